"""Answers `/v1/equilibria`: every steady state, with its Jacobian, eigenvalues and stability."""

import math

import numpy as np

from fishdyn.analyses.equilibria.description import describe, warn_of_proof
from fishdyn.analyses.equilibria.schema import EquilibriaRequest, EquilibriaResult, PhaseInterval
from fishdyn.analyses.equilibria.summary import summary
from fishdyn.diagnostics import Diagnostics
from fishdyn.dynamics.equilibria.phase_line import phase_line
from fishdyn.dynamics.equilibria.search import EquilibriumSearch, find_equilibria
from fishdyn.errors import InvalidInputError
from fishdyn.models.resolution import check_known
from fishdyn.presentation import wording
from fishdyn.schemas.common import caveats
from fishdyn.systems.steady.residual import SteadyResidual
from fishdyn.systems.system import System
from fishdyn.systems.totals.lasting import lasting_system


@np.errstate(all="ignore")
def analyse(request: EquilibriaRequest) -> EquilibriaResult:
    system = lasting_system(request.model, Diagnostics(), watched=request.bounds)
    system.require_steady_states()
    residual, sizes = system.steady_residual(), system.typical_sizes()
    search = find_equilibria(residual, sizes, checked_bounds(system, request.bounds), request.prove)
    equilibria = describe(residual, search.within(search.box), search.without_limit, sizes)
    if left_out := len(search.equilibria) - len(equilibria):
        count = wording.counted(left_out, "equilibrium", "equilibria")
        system.diagnostics.warn("outside_bounds", f"Left out for being outside `bounds`: {count}.")
    complete = search.proof is not None and not search.proof.unresolved
    if search.proof is not None and not complete:
        warn_of_proof(system, search.proof)
    return EquilibriaResult(
        summary=summary(system, equilibria, search.box, complete),
        equilibria=equilibria,
        bounds=dict(zip(system.states, search.box.tolist(), strict=True)),
        complete=complete,
        phase_line=_phase_line(residual, search, sizes[0]) if system.size == 1 else None,
        warnings=caveats(system.diagnostics),
    )


def checked_bounds(system: System, bounds: dict[str, list[float]]) -> dict[int, list[float]]:
    """Checks a request's `bounds`, and returns them by the index of each state."""
    check_known(("bounds",), bounds, system.states, "a state")
    for name, (low, _) in bounds.items():
        if low < 0 and name not in system.model.signed:
            detail = f"A population cannot be negative. If {name} may be, list it in `signed`."
            raise InvalidInputError.at(("bounds", name, 0), detail)
    return {system.states.index(name): ends for name, ends in bounds.items()}


def _phase_line(
    residual: SteadyResidual, search: EquilibriumSearch, size: float
) -> list[PhaseInterval]:
    """The whole phase line, whatever the bounds. An infinite end is given as None."""
    roots = [float(each.point[0]) for each in search.equilibria if each.isolated]
    intervals = phase_line(residual, size, roots, has_continuum=len(roots) < len(search.equilibria))
    return [
        PhaseInterval(
            low=low if math.isfinite(low) else None,
            high=high if math.isfinite(high) else None,
            direction=trend,
        )
        for low, high, trend in intervals
    ]
