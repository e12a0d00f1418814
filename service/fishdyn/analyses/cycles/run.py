"""`/v1/cycles`: the limit cycles of a model, or its periodic regimes if it varies in time."""

import numpy as np

from fishdyn.analyses.cycles.schema import Cycle, CyclesRequest, CyclesResult
from fishdyn.analyses.cycles.summary import summarise
from fishdyn.analyses.outputs import by_output, outputs_along
from fishdyn.diagnostics import Diagnostics
from fishdyn.dynamics.cycles.description import CycleDescription, describe_cycle
from fishdyn.presentation import wording
from fishdyn.schemas.common import Complex, Path, caveats
from fishdyn.systems.orbits.search import warn_of_searches
from fishdyn.systems.orbits.shooting_map import WorkBudget
from fishdyn.systems.system import System
from fishdyn.systems.totals.lasting import lasting_system

_BUDGET = 6e6
"""The work allowed for the search, in the units of a `WorkBudget`. It comes to a few seconds."""


@np.errstate(all="ignore")
def analyse(request: CyclesRequest) -> CyclesResult:
    system = lasting_system(request.model, Diagnostics())
    cycles = find_cycles(system, WorkBudget(_BUDGET))
    return CyclesResult(
        summary=summarise(system, cycles), warnings=caveats(system.diagnostics), cycles=cycles
    )


def find_cycles(system: System, budget: WorkBudget) -> list[Cycle]:
    """The cycles that a search finds, as an answer lists them: in the order of their maxima."""
    search = system.search_cycles(budget)
    warn_of_searches(system.diagnostics, [search])
    cycles = [_cycle(system, describe_cycle(found)) for found in search.orbits]
    return sorted(cycles, key=lambda each: (list(each.max.values()), each.period))


def _cycle(system: System, cycle: CycleDescription) -> Cycle:
    """Translates one cycle for the answer, and warns if it lacks some multipliers."""
    if len(cycle.judged_from_runs):
        absent = wording.listing(system.states[each] for each in cycle.judged_from_runs)
        detail = f"A cycle without {absent} has no multipliers for that, and is judged from runs."
        system.diagnostics.warn("stability_from_runs", detail)
    outputs = outputs_along(system, cycle.states, {"t": cycle.times})
    ranges = by_output(system, cycle.output_ranges)
    return Cycle(
        period=cycle.period,
        state=system.named(cycle.states[0]),
        min=system.named(cycle.extremes.lows),
        max=system.named(cycle.extremes.highs),
        outputs={name: values[0] for name, values in outputs.items()},
        output_min={name: low for name, (low, _) in ranges.items()},
        output_max={name: high for name, (_, high) in ranges.items()},
        orbit=Path(t=cycle.times.tolist(), states=system.columns(cycle.states), outputs=outputs),
        catch=dict(zip(system.compiled.caught, cycle.catches.tolist(), strict=True)),
        stability=cycle.stability,
        multipliers=[Complex(re=z.real, im=z.imag + 0.0) for z in cycle.multipliers],
        error_estimate=cycle.error,
    )
