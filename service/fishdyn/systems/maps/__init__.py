"""Models in discrete time, x(t + 1) = F(t, x(t)), such as those of a stock assessment.

`system` makes their runs. An `autonomous` map does not vary in time, and has the fixed points of
`residual`, whose borderline cases `normal_forms` decides. A `forced` one has periodic regimes.
The cycles of both are solved for with `shooting_map`, and found by `search`.
"""
