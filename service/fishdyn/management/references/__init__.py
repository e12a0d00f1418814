"""The reference points of a fishery: what to aim for with one control that is held constant.

With catches h_i, prices p_i, and a control u that costs c, they are the regimes with:

- the maximum sustainable yield (MSY): the largest Σ h_i;
- the maximum economic yield (MEY): the largest profit Σ p_i h_i - c u, less any pulses' costs;
- a bionomic equilibrium: no profit at a positive control, where open access leads (Gordon 1954);
- the discounted optimum: where the path with the highest present value settles.

With seasons or pulses, the catches and the profit are means for each unit of time. `search` is the
contract, and `choice` picks one of three ways to meet it: on `steady` states, on `cycles`, or from
`long_runs` where the stocks need not repeat.

Gordon, H. S. (1954). The economic theory of a common-property resource: the fishery. Journal of
Political Economy 62(2), 124-142.
"""
