"""One step of Rodas5P, an L-stable Rosenbrock method of order 5, for stiff problems.

It is written in the transformed variables u_i, which need no product with the Jacobian J. A step of
length h from (t, y) solves eight linear systems with one matrix,

    (I / (gamma h) - J) u_i = f(t + alpha_i h, y + sum_{j<i} a_ij u_j)
                              + h gamma_i df/dt + sum_{j<i} c_ij u_j / h.

The last stage's argument is the embedded solution of order 4. Adding the last u to it gives the
solution, so that u is also the error estimate.

`stepping` calls `attempt` and, if the error is acceptable, `complete`. `dop853` has the same two
functions.

Reference: Steinebach (2023), Construction of Rosenbrock-Wanner method Rodas5P and numerical
benchmarks within the Julia Differential Equations package, BIT Numerical Mathematics 63, 27.
"""

import math

import numpy as np

from fishdyn.numerics.integration.dense_output import measure_defect
from fishdyn.numerics.integration.error_weights import set_weights
from fishdyn.numerics.integration.slopes import evaluate_rates, evaluate_slope, evaluate_stage
from fishdyn.numerics.integration.workspace import Run, load_inputs, stage_sum
from fishdyn.numerics.kernels import EPSILON, Array, call, helper, inlined, outlined, unrolled
from fishdyn.numerics.linear import lu_factor, lu_solve

_DIFFERENCE_STEP = 6e-6
"""The relative step of central differences. The cube root of epsilon balances truncation against
rounding."""
_CANCELLATION = 16 * EPSILON
"""A logarithm's diagonal entry of J is zero if it is under this fraction of the slope. The rounding
left in that difference would otherwise shorten the steps of a steady exponential decay."""
_LOOSE_TOLERANCE = 1e-2
"""The interpolant's tolerance in a run with no guard or floor. Steps end at the output times, so it
has only to show whether a population reaches zero."""

_STAGES = 8
_GAMMA = 0.21193756319429014


def _rows(*rows: list[float]) -> Array:
    """A matrix with a column for each stage, whose rows are padded with zeros."""
    return np.array([row + [0.0] * (_STAGES - len(row)) for row in rows])


# fmt: off
_NODES, _TIME_WEIGHTS = _rows(
    [0, 0.6358126895828704, 0.4095798393397535, 0.9769306725060716, 0.4288403609558664, 1, 1, 1],
    [_GAMMA, -0.42387512638858027, -0.3384627126235924, 1.8046452872882734, 2.325825639765069],
)
"""The alpha_i and the gamma_i."""
_SHARED_ROW = [
    -7.502846399306121, 2.561846144803919, -11.627539656261098, -0.18268767659942256,
    0.030198172008377946,
]
"""The start of the last three rows of a_ij. Each of those stages corrects the one before it."""
_A = _rows(
    [],
    [3.0],
    [2.849394379747939, 0.45842242204463923],
    [-6.954028509809101, 2.489845061869568, -10.358996098473584],
    [2.8029986275628964, 0.5072464736228206, -0.3988312541770524, -0.04721187230404641],
    _SHARED_ROW,
    [*_SHARED_ROW, 1],
    [*_SHARED_ROW, 1, 1],
)
_C = _rows(
    [],
    [-14.155112264123755],
    [-17.97296035885952, -2.859693295451294],
    [147.12150275711716, -1.41221402718213, 71.68940251302358],
    [165.43517024871676, -0.4592823456491126, 42.90938336958603, -5.961986721573306],
    [24.854864614690072, -3.0009227002832186, 47.4931110020768, 5.5814197821558125,
     -0.6610691825249471],
    [30.91273214028599, -3.1208243349937974, 77.79954646070892, 34.28646028294783,
     -19.097331116725623, -28.087943162872662],
    [37.80277123390563, -3.2571969029072276, 112.26918849496327, 66.9347231244047,
     -40.06618937091002, -54.66780262877968, -9.48861652309627],
)
_DENSE = _rows(
    [25.948786856663858, -2.5579724845846235, 10.433815404888879, -2.3679251022685204,
     0.524948541321073, 1.1241088310450404, 0.4272876194431874, -0.17202221070155493],
    [-9.91568850695171, -0.9689944594115154, 3.0438037242978453, -24.495224566215796,
     20.176138334709044, 15.98066361424651, -6.789040303419874, -6.710236069923372],
    [11.419903575922262, 2.8879645146136994, 72.92137995996029, 80.12511834622643,
     -52.072871366152654, -59.78993625266729, -0.15582684282751913, 4.883087185713722],
)
"""Weights of the stages in q0, q1 and q2. At the fraction s of a step, the interpolant differs from
the chord by s (1 - s) (q0 + q1 s + q2 s^2)."""
# fmt: on


@helper
def _jacobian_entry(run: Run, row: int, column: int) -> float:
    """The derivative of a slope by a coordinate, or by time if `column` is `run.states`.

    The chain rule converts the model's derivative to the run's coordinates. Between two logarithms
    it gives (x_j / x_i) df_i/dx_j, less the slope f_i / x_i on the diagonal.

    An entry that is not finite counts as zero. So do the row and the column of a population that is
    held at zero, so that pivoting mixes no rounding into it, and the rows of its catches.
    """
    value: float = run.derivatives[row * (run.states + 1) + column]
    if value == 0 and row != column:
        return 0.0
    if column < run.states and run.logarithmic[column]:
        value *= run.inputs[column]
    if run.logarithmic[row]:
        value /= run.inputs[row]
        if row == column:
            value -= run.slope[row]
            if abs(value) < _CANCELLATION * abs(run.slope[row]):
                return 0.0
    held = run.held[run.owner[row]] or (column < run.states and run.held[column])
    return value if math.isfinite(value) and not held else 0.0


@helper
def _difference_jacobian(run: Run, step: float) -> None:
    """Fill `run.derivatives` by central differences, as sliding motion has no compiled Jacobian.

    The width is relative to the state, or for time to the step. A state at zero thus gets a column
    of NaN, which `_jacobian_entry` reads as zeros.
    """
    for column in range(run.states + 1):
        centre = run.inputs[column]
        width = _DIFFERENCE_STEP * (abs(centre) if column < run.states else step)
        for side in (1, -1):
            run.inputs[column] = centre + side * width
            evaluate_rates(run)
            for row in range(run.size):
                entry = row * (run.states + 1) + column
                term = run.result[row] / (2 * width)
                run.derivatives[entry] = term if side > 0 else run.derivatives[entry] - term
        run.inputs[column] = centre


@helper
def _factorise_matrix(run: Run, step: float) -> None:
    """Factorise I / (gamma h) - J, and keep df/dt in the row of `run.stages` after the last stage.

    No rate reads a total, so the matrix is block triangular and only the states' block is factored.
    It also estimates the spectral radius as sqrt(sum_ij |J_ij J_ji|). This is our own heuristic.
    Unlike a norm of J, it does not depend on the units of the states.
    """
    load_inputs(run, run.time, run.current)
    if run.surfaces:
        _difference_jacobian(run, step)
    else:
        call(run.jacobian, run.inputs, run.derivatives)
    for i in range(run.size):
        for j in range(run.states):
            run.matrix[i, j] = -_jacobian_entry(run, i, j)
        run.stages[_STAGES, i] = _jacobian_entry(run, i, run.states)
    products = 0.0
    for i in range(run.states):
        for j in range(run.states):
            products += abs(run.matrix[i, j] * run.matrix[j, i])
    run.spectral_radius = math.sqrt(products)
    for i in range(run.states):
        run.matrix[i, i] += 1 / (_GAMMA * step)
    for i in range(run.states, run.size):
        run.matrix[i, i] = 1 / (_GAMMA * step)
    lu_factor(run.matrix, run.pivots, run.states)


@inlined
def _take_stage(run: Run, step: float, stage: int) -> None:
    slope = run.result if stage > 0 else run.slope
    per_step = 1 / step
    if stage > 0:
        positive = True
        for i in range(run.states):
            run.point[i] = run.inputs[i] = run.current[i] + stage_sum(run, i, _A[stage], stage)
            positive &= run.point[i] > 0
        evaluate_stage(run, run.time + _NODES[stage] * step, run.point, positive, slope)
    for i in range(run.size):
        by_time = step * _TIME_WEIGHTS[stage] * run.stages[_STAGES, i]
        run.stages[stage, i] = slope[i] + (by_time + per_step * stage_sum(run, i, _C[stage], stage))
    _solve(run, stage)


@outlined
def _solve(run: Run, stage: int) -> None:
    """Solve with the factorised matrix, in place in one row of `run.stages`."""
    vector = run.stages[stage]
    lu_solve(run.matrix, run.pivots, run.states, vector)
    for i in range(run.states, run.size):
        remainder = vector[i]
        for j in range(run.states):
            if run.matrix[i, j] != 0:
                remainder -= run.matrix[i, j] * vector[j]
        vector[i] = remainder / run.matrix[i, i]


_take_stages = unrolled(_take_stage, range(_STAGES))


@helper
def attempt(run: Run, step: float) -> float:
    """Step from `run.current` to `run.after`, and return the error in units of the tolerance.

    It is the weighted Euclidean norm of the last u, not divided by the root of the dimension.
    """
    _factorise_matrix(run, step)
    _take_stages(run, step)
    for i in range(run.size):
        change = stage_sum(run, i, _A[_STAGES - 1], _STAGES - 1) + run.stages[_STAGES - 1, i]
        run.after[i] = run.current[i] + change
    set_weights(run, step)
    squares = 0.0
    for i in range(run.size):
        squares += (run.stages[_STAGES - 1, i] * run.weight[i]) ** 2
    return math.sqrt(squares)


@helper
def complete(run: Run, step: float) -> float:
    """Build the attempted step's interpolant, and return its error in units of its tolerance.

    A very stiff state is accurate at the end of a step however long, while its interpolant may be
    far off. We estimate that error as (I / (gamma h) - J)^-1 times the defect, which allows for the
    damping of stiff components, and take its largest weighted entry among the states. The slope at
    the end of the step is left in `run.result`.
    """
    for i in range(run.size):
        terms = run.dense[i]
        terms[0] = run.after[i] - run.current[i]
        terms[1] = stage_sum(run, i, _DENSE[0], _STAGES)
        terms[3] = -stage_sum(run, i, _DENSE[2], _STAGES)
        terms[2] = stage_sum(run, i, _DENSE[1], _STAGES) - terms[3]
        terms[4] = terms[5] = terms[6] = 0.0
    measure_defect(run, step)
    for i in range(run.size):
        run.stages[0, i] = run.result[i] / step
    _solve(run, 0)
    worst = 0.0
    for i in range(run.states):
        worst = max(worst, abs(run.stages[0, i]) * run.weight[i])
    evaluate_slope(run, run.time + step, run.after)
    return worst if run.needs_interpolant else worst * min(run.tolerance / _LOOSE_TOLERANCE, 1.0)
