"""The choice of a search for reference points, by what a system's regimes allow."""

from collections.abc import Sequence

from fishdyn.dynamics.branches.diagram import scales_of
from fishdyn.dynamics.branches.search import diagram_of
from fishdyn.management.references.cycles import CycleReferences
from fishdyn.management.references.long_runs import LongRunReferences
from fishdyn.management.references.search import ReferenceSearch
from fishdyn.management.references.steady import SteadyReferences
from fishdyn.systems.system import System


def search_references(system: System, control: str, ends: Sequence[float]) -> ReferenceSearch:
    """The search over the values of `control` between `ends`."""
    if system.has_steady_states:
        return SteadyReferences(
            diagram_of(system.steady_residual(control), ends, unstable_too=False)
        )
    _, linear_scale = scales_of(system, control, ends)
    curves = system.repeating_regimes(control, system.typical_sizes(control), ends, linear_scale)
    if curves:
        return CycleReferences(curves, linear_scale)
    return LongRunReferences(system, control, ends, linear_scale)
