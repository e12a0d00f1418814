"""Answers `/v1/phase-portraits`: the flow of a two-state model, and where each start leads."""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from fishdyn.analyses.cycles.run import find_cycles
from fishdyn.analyses.cycles.schema import Cycle
from fishdyn.analyses.equilibria.description import describe
from fishdyn.analyses.equilibria.run import checked_bounds
from fishdyn.analyses.outputs import outputs_along
from fishdyn.analyses.phase_portraits.schema import (
    Basins,
    DirectionField,
    Fate,
    Nullcline,
    PhasePortraitsRequest,
    PhasePortraitsResult,
    Separatrix,
)
from fishdyn.analyses.phase_portraits.summary import summary
from fishdyn.diagnostics import Diagnostics
from fishdyn.dynamics.equilibria.classification import ClassifiedEquilibrium
from fishdyn.dynamics.equilibria.search import find_equilibria
from fishdyn.dynamics.portraits import layout
from fishdyn.dynamics.portraits.basins import LimitSet, destinations
from fishdyn.dynamics.portraits.nullclines import nullclines
from fishdyn.dynamics.portraits.sampling import sample_run
from fishdyn.dynamics.portraits.separatrices import separatrices
from fishdyn.errors import InvalidInputError
from fishdyn.models.resolution import check_known
from fishdyn.numerics.kernels import Array
from fishdyn.presentation import wording
from fishdyn.schemas.common import Path, caveats
from fishdyn.systems.kinds import system_of
from fishdyn.systems.orbits.shooting_map import WorkBudget
from fishdyn.systems.steady.residual import SteadyResidual
from fishdyn.systems.system import System

_CYCLE_BUDGET = 3e6
"""The work allowed for finding cycles, which are only one part of a portrait."""


@np.errstate(all="ignore")
def analyse(request: PhasePortraitsRequest) -> PhasePortraitsResult:
    system = system_of(request.model, Diagnostics())
    system.require_continuous_time(
        "It has no curves to draw in the plane. /v1/equilibria gives its steady states, with a "
        "cobweb as the chart of one state, and /v1/trajectories gives a run."
    )
    if system.size != 2:
        detail = f"A phase portrait needs two states, and this model has {system.size}."
        hint = " /v1/equilibria gives the phase line of one." if system.size == 1 else ""
        raise InvalidInputError.at(("model",), detail + hint)
    system.require_steady_states()
    residual, sizes = system.steady_residual(), system.typical_sizes()
    bounds, starts = checked_bounds(system, request.bounds), _checked_starts(system, request)

    search = find_equilibria(residual, sizes, bounds, prove=False)
    cycles = find_cycles(system, WorkBudget(_CYCLE_BUDGET))
    periods = [each.period for each in cycles]
    duration = request.t_end or layout.default_duration(residual, search.equilibria, periods, sizes)
    features = [each.point[:-1] for each in search.equilibria]
    features += [np.array(list(ends.values())) for each in cycles for ends in (each.min, each.max)]
    window = layout.default_window(system, features, starts, duration, sizes)
    for state, ends in bounds.items():
        window[state] = ends
    if request.starts is None:
        starts = np.vstack([starts, layout.ring_of_starts(window)])

    listed, cells = search.within(window), layout.cell_centres(window, request.resolution)
    equilibria = describe(residual, listed, search.without_limit, sizes)
    basins = _basins(residual, cells, window, list(_limit_sets(search.equilibria, cycles)))
    return PhasePortraitsResult(
        summary=summary(system, window, basins),
        bounds=dict(zip(system.states, window.tolist(), strict=True)),
        field=_direction_field(residual, cells),
        nullclines=[
            Nullcline(rate_of=name, states=system.columns(line))
            for state, name in enumerate(system.states)
            for line in nullclines(residual, window, state)
        ],
        equilibria=equilibria,
        cycles=cycles,
        separatrices=list(_separatrices(system, listed, window, duration)),
        orbits=[_orbit(system, start, duration, window) for start in starts],
        basins=basins,
        warnings=caveats(system.diagnostics),
    )


def _checked_starts(system: System, request: PhasePortraitsRequest) -> Array:
    """The request's `starts` as rows of states, or else the model's `initial` if it has one."""
    if request.starts is None:
        return system.initial_state()[None] if system.has_initial else np.empty((0, 2))
    for number, start in enumerate(request.starts):
        check_known(("starts", number), start, system.states, "a state")
        for name, population in zip(system.states, system.populations, strict=True):
            if name not in start or (population and start[name] < 0):
                detail = f"A start needs a value for {name}, and a population cannot be negative."
                raise InvalidInputError.at(("starts", number), detail)
    rows = [[start[name] for name in system.states] for start in request.starts]
    return np.array(rows).reshape(-1, 2)


def _direction_field(residual: SteadyResidual, cells: Array) -> DirectionField:
    system, rates = residual.system, residual.at(cells)
    defined = np.isfinite(rates).all(axis=1)
    if count := (~defined).sum():
        detail = f"The equations have no value in {count} cells, which the field leaves out."
        system.diagnostics.warn("undefined_cells", detail)
    cells, rates = cells[defined], rates[defined]
    return DirectionField(states=system.columns(cells), rates=system.columns(rates))


def _orbit(system: System, start: Array, duration: float, window: Array) -> Path:
    times, states = sample_run(system, start, duration, np.ptp(window, axis=1))
    if times[-1] < duration * (1 - 1e-9):
        detail = "Some orbits end early, where they grow without bound or cannot be followed."
        system.diagnostics.warn("orbit_stopped", detail)
    outputs = outputs_along(system, states, {"t": times})
    return Path(t=times.tolist(), states=system.columns(states), outputs=outputs)


def _separatrices(
    system: System, listed: list[ClassifiedEquilibrium], window: Array, duration: float
) -> Iterator[Separatrix]:
    for number, equilibrium in enumerate(listed):
        for manifold, states in separatrices(system, equilibrium, window, duration):
            yield Separatrix(type=manifold, equilibrium=number, states=system.columns(states))


def _limit_sets(equilibria: list[ClassifiedEquilibrium], cycles: list[Cycle]) -> Iterator[LimitSet]:
    for each in equilibria:
        yield LimitSet("equilibrium", each.point[None, :-1], each.stability)
    for cycle in cycles:
        yield LimitSet("cycle", np.array(list(cycle.orbit.states.values())).T, cycle.stability)


def _basins(
    residual: SteadyResidual, cells: Array, window: Array, limit_sets: list[LimitSet]
) -> Basins:
    """The fate of the run from each cell. The fates are listed commonest first."""
    system = residual.system
    found = destinations(residual, cells, np.ptp(window, axis=1), limit_sets)
    fates = {}
    for destination, count in Counter(found).most_common():
        kind, attractor, lost = destination
        share = count / len(cells)
        state = None if attractor is None else system.named(limit_sets[attractor].points[0])
        names = [system.states[each] for each in lost]
        fates[destination] = Fate(type=kind, state=state, lost=names, share=share)
        if kind == "undetermined":
            detail = f"The runs from {wording.share(share)} of the cells reached no attractor."
            system.diagnostics.warn("unsettled_runs", detail)
    numbers = {destination: number for number, destination in enumerate(fates)}
    fate_index = [numbers[each] for each in found]
    return Basins(states=system.columns(cells), fate_index=fate_index, fates=list(fates.values()))
