"""The stroboscopic map, which takes the state at the start of a period to that one period later.

It is the shooting map with a single segment, adapted to two things that fisheries often have.

- **A stage that is emptied every period**, as when all juveniles mature on one day. Its reaching
  zero is no extinction. If it is still empty when the period starts it has no logarithm, and is
  held at zero there.
- **The value in force of a reviewed rule.** It is a state, and may be zero, so its coordinate is
  linear. But a quota that shrinks with its stock must be varied in proportion to that stock.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fishdyn.models.instantiation import instantiate
from fishdyn.numerics.continuation.scaling import Scaling
from fishdyn.numerics.integration.timetable import Effect
from fishdyn.numerics.integration.workspace import Outcome
from fishdyn.numerics.kernels import Array, Flags, evaluate_many
from fishdyn.systems.orbits.shooting_map import Orbit
from fishdyn.systems.periodic.differences import differentiate
from fishdyn.systems.periodic.shooting_map import FixedPeriodMap
from fishdyn.systems.sampling import scatter
from fishdyn.systems.system import System

_PROBES = 4
"""The scattered states at which pulses are examined, and from which one period is run."""
_HUGE = 1e6
"""A pulse empties a stage only if it also takes all of one that is this many times as large."""
_PROBE_TIMES = 8
"""The evenly spaced times at which such a run is sampled, besides the timetable's edges."""
_SMALLEST_HARVEST = 0.01
"""The least size of a reviewed value, as a share of its typical size times `change_per_period`."""
_RUN_NOISE = 1e-14
"""The rounding error of a run, in coordinates."""


class Jacobian(NamedTuple):
    """The map less the identity, P(x) - x, and its derivatives. They are NaN for a failed run."""

    residual: Array
    slopes: Array
    """A column for each state's coordinate, and perhaps a last one for the parameter."""
    noise: float
    """The error of the slopes from rounding."""


def without_idle_caps(system: System, period: float) -> System:
    """The system without the `max_change` of any rule that is reviewed just once in a `period`.

    In a regime such a rule sets the same value at every review, so its cap does not bind there or
    nearby. The regimes and their stability are the same without it, and the map has fewer corners.
    """
    rules = dict(system.model.rule)
    for name, rule in rules.items():
        if rule.max_change and rule.review and period < 1.5 * rule.review:
            rules[name] = rule.model_copy(update={"max_change": None, "previous": None})
    if rules == system.model.rule:
        return system
    changes = {"rule": rules, "parameters": system.given_parameters}
    instance = instantiate(system.model.model_copy(update=changes))
    return type(system)(**vars(instance), diagnostics=system.diagnostics)


def after_reviews(system: System, points: Array) -> Array:
    """Rows of the states, and perhaps time, with each reviewed value as its rule would have it."""
    reviewed = system.reviewed_states
    points = points.copy()
    if len(reviewed):
        points[:, reviewed] = 0.0  # No cap holds after a value of 0.
        reviews = len(system.model.pulses) + np.arange(len(reviewed))
        points[:, reviewed] = _amounts(system, points)[:, reviews]
    return points


def _amounts(system: System, points: Array) -> Array:
    """The amount of each jump, at rows of the states and perhaps time."""
    compiled, given = system.compiled, np.arange(points.shape[1])
    count = len(compiled.amounts)
    return evaluate_many(compiled.amounts_address, system.inputs, given, points, count)


@dataclass(eq=False)
class StroboscopicMap(FixedPeriodMap):
    """The map over a whole period, with every state present. An orbit has one mesh point."""

    def __post_init__(self) -> None:
        super().__post_init__()
        system = self.system
        self._reviewed = system.reviewed_states
        self.sizes = self._with_reviewed_sizes(self.sizes)
        probes = abs(scatter(_PROBES, self.sizes, system.populations))
        self.emptied = self._emptied_stages(probes)
        """Whether a pulse takes all of each state, whatever its size."""
        self.starts_empty, self.steps_per_period = self._probe_one_period(probes)
        """Whether each state is an emptied stage that is refilled only after the period's start,
        and about the number of steps that a run over one period takes."""
        self._in_logarithms = system.populations & ~self.starts_empty
        self.scaling = Scaling.of_states(self.sizes, self._in_logarithms)

    def _with_reviewed_sizes(self, sizes: Array) -> Array:
        """Gives each reviewed value the size of its parameter, within limits.

        The typical size of a batch is that of its stock, which is far too large for a daily one.
        """
        system, sizes = self.system, sizes.copy()
        own = [abs(system.parameters[n]) for n, rule in system.model.rule.items() if rule.review]
        typical = sizes[self._reviewed]
        least = _SMALLEST_HARVEST * self.change_per_period * typical
        sizes[self._reviewed] = np.fmin(np.maximum(own, least), typical)
        return sizes

    def _emptied_stages(self, probes: Array) -> Flags:
        """A pulse that uses the varied parameter does not count: to be emptied by it is a loss."""
        system, compiled = self.system, self.system.compiled
        emptied = np.zeros(system.size, bool)
        if not system.model.pulses:
            return emptied
        states = np.vstack([probes, _HUGE * probes])
        amounts = _amounts(system, states)
        varied = compiled.in_force.get(self.parameter or "")
        for number, (effect, state) in enumerate(compiled.jumps):
            is_varied = varied in compiled.graph.reachable([compiled.amounts[number]])
            if effect == Effect.REMOVE and not is_varied:
                emptied[state] |= (amounts[:, number] >= states[:, state]).all()
        return emptied & system.populations

    def _probe_one_period(self, probes: Array) -> tuple[Flags, float]:
        """Runs from `probes`, with the emptied stages at zero in every second one."""
        even = np.linspace(0, 1, _PROBE_TIMES + 1)[1:]
        phases = np.union1d(even, self.edge_phases()) if self.emptied.any() else even[-1:]
        starts = probes.copy()
        starts[::2, self.emptied] = 0.0
        value = self.system.parameters[self.parameter] if self.parameter else 0.0
        runs = self.run(starts, np.zeros(len(starts)), self.period * phases[None], value)
        is_filled = runs.values[:, : self.system.size] > 0
        is_refilled = is_filled[::2].any(axis=(0, 2))
        starts_empty = self.emptied & is_refilled & ~is_filled[:, :, -1].any(axis=0)
        return starts_empty, runs.steps / len(starts)

    def states(self, coordinates: Array) -> Array:
        states = self.scaling.values(coordinates)
        states[..., self.starts_empty] = 0.0
        return states

    def _end_states(self, states: Array, starts: Array, ends: Array, values: Array) -> Array:
        """They are NaN if a run fails or loses a stock, or if a stage does not end as it began."""
        runs = self.run(states, starts, ends[:, None], values)
        end_states = runs.values[:, self.present, 0]
        end_states[runs.outcomes != Outcome.FINISHED] = np.nan
        if len(runs.extinctions):
            numbers, extinct = runs.extinctions[:, :2].astype(int).T
            end_states[numbers[~self.emptied[extinct]]] = np.nan
        if self.starts_empty.any():
            end_states[end_states[:, self.starts_empty].any(axis=1)] = np.nan
        return end_states

    def units(self, point: Array) -> Array:
        """For each axis of the states' and the parameter's coordinates, a change that is large.

        For a reviewed value it is the value itself, plus the smallest stock, each as
        a share of its typical size. It is at most 1, which it is for every other axis.
        """
        units = np.ones(len(point))
        if len(self._reviewed):
            smallest_stock = np.exp(point[:-1][self._in_logarithms].min(initial=0))
            units[self._reviewed] = np.minimum(abs(point[self._reviewed]) + smallest_stock, 1)
        return units

    def jacobian(self, orbit: Orbit, parameter_unit: float = 0.0) -> Jacobian:
        """The column for the parameter is per change of `parameter_unit`, unless that is 0."""
        size = self.system.size
        axes = size + 1 if parameter_unit else size
        units = self.units(np.append(orbit.coordinates, 0.0))

        def residuals(shifts: Array) -> Array:
            moved = np.zeros((len(shifts), size + 1))
            moved[:, :axes] = shifts * units[:axes]
            (images,) = self._shifted_images(orbit, moved, parameter_unit)
            changes: Array = images - (orbit.coordinates + moved[:, :-1])
            return changes / units[:-1]

        widths = self._widths()
        # The widths grow as the change shrinks, and so does a smooth map's bend across them.
        least_slope = max(self.change_per_period ** (2 / 3), _RUN_NOISE ** (1 / 2))
        found = differentiate(residuals, axes, widths, least_slope)
        slopes = found.slopes.T * units[:-1, None] / units[:axes]
        return Jacobian(found.image * units[:-1], slopes, _RUN_NOISE / found.width)
