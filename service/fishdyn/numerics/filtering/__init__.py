"""Paths of a stock that takes one step and one random shock in each period.

    stepping      the step on vector lanes, and projections under given catches
    guided_paths  paths that are drawn towards the observations, and their importance weights

The step is x' = max(x + h f(x), `FLOOR` x0), where f is the model's rate of change under the
period's catch, h is the period's length and x0 is the unfished state. The shock multiplies each
state by exp(s Z), with independent standard normal Z, so its median is 1.

The kernels take the model as follows, for n states:

- `address` is a function on vector lanes. Each state has a row of n + 2 outputs: the derivatives of
  its rate with respect to the states and to the catch rate, and then the rate.
- `catch_index` is the position of the catch rate among that function's inputs.
- `rows` has one array of inputs for each draw. It begins with the draw's unfished states.
"""
