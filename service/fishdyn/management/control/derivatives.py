"""The derivatives of a collocation program, assembled from those of one cell.

A cell's defects and profit depend only on its own unknowns: its first states, its control and its
stages. So their Jacobian and Hessian are block diagonal but for the order of the unknowns. One
block is derived symbolically, and evaluated for each cell. Left to itself, CasADi would sweep the
whole program once for each unknown of a cell.
"""

from typing import NamedTuple

import casadi
import numpy as np

from fishdyn.management.control.symbolic import Symbol
from fishdyn.numerics.kernels import Indices

_UNKNOWN_ARGUMENTS = 0, 2, 4
"""The arguments of `Transcription.cell` that are unknowns: the states, the control, the stages."""


class Cells(NamedTuple):
    """The part of a program that comes from its cells."""

    function: Symbol
    """That of `Transcription.cell`."""
    arguments: list[Symbol]
    """Its arguments, with a column for each cell."""
    positions: Indices
    """Where each cell's unknowns are among the program's, with a row for each cell."""
    first_defect: int
    """Where the defects begin among the program's constraints."""
    weight: float
    """The factor on the cells' profits in the objective."""


def derivatives(
    program: dict[str, Symbol], rest: dict[str, Symbol], cells: Cells
) -> dict[str, Symbol]:
    """The options of `casadi.nlpsol` that give IPOPT its gradient, Jacobian and Hessian.

    `rest` has the objective `f` and the constraints `g` with zeros for what the cells give.
    """
    x, count = program["x"], len(cells.positions)
    symbols = cells.function.sx_in()
    own = casadi.vertcat(*(symbols[k] for k in _UNKNOWN_ARGUMENTS))
    defects, profit = cells.function(*symbols)
    scale, multipliers = casadi.SX.sym("scale"), casadi.SX.sym("multipliers", defects.numel())
    lagrangian = scale * cells.weight * profit + casadi.dot(multipliers, defects)

    def blocks(matrix: Symbol, more: list[Symbol], values: list[Symbol]) -> Symbol:
        """The block diagonal matrix that has this one for each cell."""
        function = casadi.Function("block", [*symbols, *more], [matrix])
        side_by_side = function.map(count)(*cells.arguments, *values)
        return casadi.sparsity_cast(
            side_by_side, casadi.kron(casadi.Sparsity.diag(count), matrix.sparsity())
        )

    columns = cells.positions.ravel().tolist()
    pattern = casadi.Sparsity.triplet(len(columns), x.numel(), list(range(len(columns))), columns)
    picking = casadi.DM(pattern, 1.0)
    first, end = cells.first_defect, cells.first_defect + count * defects.numel()
    lam_f, lam_g = casadi.MX.sym("lam_f"), casadi.MX.sym("lam_g", program["g"].numel())

    gradients = blocks(casadi.gradient(cells.weight * profit, own), [], [])
    gradient = casadi.gradient(rest["f"], x) + picking.T @ (gradients @ np.ones(count))
    others = casadi.jacobian(rest["g"], x)
    of_defects = blocks(casadi.jacobian(defects, own), [], []) @ picking
    jacobian = casadi.vertcat(others[:first, :], of_defects, others[end:, :])
    by_cell = [lam_f, lam_g[first:end].reshape((-1, count))]
    curvatures = blocks(casadi.hessian(lagrangian, own)[0], [scale, multipliers], by_cell)
    hessian = casadi.hessian(lam_f * rest["f"] + casadi.dot(lam_g, rest["g"]), x)[0]
    hessian += picking.T @ curvatures @ picking

    inputs = [x, casadi.MX.sym("p", 0)]
    return {
        "grad_f": casadi.Function("grad_f", inputs, [program["f"], casadi.densify(gradient)]),
        "jac_g": casadi.Function("jac_g", inputs, [program["g"], jacobian]),
        "hess_lag": casadi.Function("hess_lag", [*inputs, lam_f, lam_g], [casadi.triu(hessian)]),
    }
