"""What it means to lose a stock. Every verdict, on every route and kind of system, is judged here.

A stock is lost if

- it dies out and stays out, or
- it falls under its floor (one that starts under it need only get above it), or
- it has no floor, and its long-run mean is under a tenth of its mean when unfished.

The mean is over the season or the cycle, so a stage that empties each year, or a trough, is no
loss. A run that ends at a set time can lose a stock in two more ways: see `LossRule.losses_at_end`.
"""

from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property, partial
from typing import Any, Literal, NamedTuple, TypeVar

import numpy as np

from fishdyn.dynamics.persistence.harvest import Harvest, harvest_of, unfished
from fishdyn.dynamics.persistence.long_runs.efforts import QUICK, THOROUGH, Effort
from fishdyn.dynamics.persistence.long_runs.record import LongRuns, lowered
from fishdyn.dynamics.persistence.long_runs.rounds import AT_INITIAL, IN_REGIME, Start
from fishdyn.dynamics.persistence.long_runs.runner import LongRunner, Values
from fishdyn.dynamics.persistence.long_runs.settling import VANISHED_SHARE
from fishdyn.dynamics.persistence.recovery import SafeZone, find_safe_zone
from fishdyn.dynamics.persistence.stocks import stocks_of
from fishdyn.models.resolution import broken_rule
from fishdyn.numerics.kernels import Array, Flags, Indices
from fishdyn.systems.model_warnings import warn_of_negative_pulse
from fishdyn.systems.sampling import scatter
from fishdyn.systems.system import System
from fishdyn.terms import Doubt, Loss, Reason, VerdictOutcome

COLLAPSED_SHARE = 0.1
"""A stock has collapsed under this share of its unfished size, as fishery science usually has
it."""
LEAST_MARGIN = 1e-6
"""A point has no margin if so small a relative change of the harvest changes the outcome."""
_SCATTERED_STARTS = 8
"""The runs by which the largest regime is sought, where there is no `initial`."""
_LARGE_START = 10.0
"""They are scattered round this many times the typical sizes, so that some start above it."""
_SAME_REGIME = 0.5
"""A draw that recovers to this share of the usual unfished size is taken to be back in its own
unfished regime, which then needs no run of its own."""

_Value = TypeVar("_Value")


class Finding(NamedTuple):
    """Whether the stocks last in one run."""

    outcome: VerdictOutcome
    reason: Reason
    lost: Sequence[str] = ()
    """The stocks that are lost for that reason."""
    means: Mapping[str, float] = {}
    """The long-run mean of each stock, where the run showed it."""
    at_rest: bool = False
    """Whether the stocks stand still or repeat with the seasons, and do not swing."""
    began_under: bool = False
    """Whether the stocks that are lost all began under their floors."""
    negative_pulse: int = -1
    """The number of a pulse that had a negative amount to add in the run, or -1."""

    @property
    def persists(self) -> bool:
        return self.outcome == "persists"


class Yardstick(NamedTuple):
    """The sizes of which a tenth is a collapse. It holds nothing compiled, so it can be pickled."""

    kind: Literal["unfished", "present"]
    """`present` where the model shows no harvest, or has no lasting size without it."""
    harvest: Harvest
    means: Array
    """The long-run mean of each stock. It is 0 for one that is absent, and NaN if unknown."""


class EndOfRuns(NamedTuple):
    """Runs that ended at a set time. The arrays have the shape (runs, stocks)."""

    time: float
    states: Values
    first_sizes: Array
    """The sizes at the very start."""
    first_means: Array
    """The means over the first period. With no seasons, they are the sizes at the start."""
    last_means: Array
    last_lows: Array
    """The lowest sizes in the last period."""
    breached: Flags
    """Whether each stock was ever under its floor."""

    def of(self, rows: Flags) -> "EndOfRuns":
        """Some of the runs."""
        states = {name: np.broadcast_to(v, len(rows))[rows] for name, v in self.states.items()}
        arrays: list[Any] = [np.asarray(each)[rows] for each in self[2:]]
        return EndOfRuns(self.time, states, *arrays)


class LossRule:
    """The stocks of one system, their floors and their yardstick, and runs that are judged by them.

    `controls` and `varied` are as in `harvest_of`. `central` are values of states and parameters
    that take the place of the system's own. `start` is when the runs begin.
    """

    def __init__(
        self,
        system: System,
        floors: Mapping[str, float],
        *,
        controls: Iterable[str] = (),
        varied: Iterable[str] = (),
        central: Values | None = None,
        start: Start = AT_INITIAL,
        yardstick: Yardstick | None = None,
    ) -> None:
        self.system, self.floors, self.start = system, floors, start
        self.central = dict(central or {})
        self._controls, self._varied = list(controls), list(varied)
        self.stocks = stocks_of(system, floors)
        if not floors.keys() <= set(system.states):
            harvest = self._harvest()
            self.stocks = stocks_of(system, floors, [*harvest.parameters, *harvest.states])
        self._has_floor = np.array([name in floors for name in self.stocks], bool)
        self._can_die = np.array([name not in system.model.signed for name in self.stocks], bool)
        if yardstick:
            self.yardstick = yardstick

    # The levels

    def _harvest(self) -> Harvest:
        return harvest_of(self.system, self.stocks, self._controls, self._varied)

    @cached_property
    def yardstick(self) -> Yardstick:
        """The unfished means from `initial` or, with none, in the largest regime that runs find."""
        system, harvest = self.system, self._harvest()
        if harvest.exists:
            runner = LongRunner(unfished(system, harvest), self.stocks, {})
            values = _without(self.central, harvest.parameters)
            if self.start.in_regime:
                values |= largest_regime(runner, values)
            runs = runner.run(values, self.start, THOROUGH)
            if np.isfinite(runs.means).all() and not runs.unbounded[0]:
                is_effort = np.isin(self.stocks, harvest.states)
                return Yardstick("unfished", harvest, np.where(is_effort, 0.0, runs.means[0]))
        runs = LongRunner(system, self.stocks, {}).run(self.central, self.start, THOROUGH)
        return Yardstick("present", Harvest([], []), np.where(runs.settled, runs.means[0], np.nan))

    @cached_property
    def tenths(self) -> Array:
        """The mean under which each stock has collapsed, or 0 if that does not apply to it."""
        if self._has_floor.all():
            return np.zeros(len(self.stocks))
        return self._tenths_of(self.yardstick.means)

    def _tenths_of(self, means: Array) -> Array:
        return np.where(~self._has_floor & (means > 0), COLLAPSED_SHARE * means, 0.0)

    @property
    def levels(self) -> dict[str, float]:
        """The floors and the tenths that apply, by stock."""
        tenths = zip(self.stocks, self.tenths.tolist(), strict=True)
        return {name: tenth for name, tenth in tenths if tenth} | dict(self.floors)

    # Runs with no end

    @cached_property
    def runner(self) -> LongRunner:
        return LongRunner(self.system, self.stocks, self.floors, self.tenths)

    def judge(self, values: Values, effort: Effort = QUICK) -> list[Finding]:
        """Whether the stocks last in a long run with each row of `values`."""
        runs = self.runner.run(self.central | dict(values), self.start, effort)
        losses = self._long_run_losses(runs)
        findings = []
        for row, means in enumerate(runs.means.tolist()):
            shown = dict(zip(self.stocks, means, strict=True)) if runs.settled[row] else {}
            finding = self.first_loss({loss: each[row] for loss, each in losses.items()})
            if (pulse := int(runs.negative_pulses[row])) >= 0:
                finding = (finding or Finding("unknown", "negative_pulse"))._replace(
                    negative_pulse=pulse
                )
            elif finding is None and runs.settled[row]:
                finding = Finding("persists", "no_loss")
            elif finding is None:
                finding = Finding("unknown", "unbounded" if runs.unbounded[row] else "undecided")
            began_under = [runs.began_under[row, self.stocks.index(n)] for n in finding.lost]
            at_rest = bool(runs.at_rest[row] and not runs.swings_between[row])
            finding = finding._replace(means=shown, at_rest=at_rest)
            findings.append(finding._replace(began_under=bool(began_under) and all(began_under)))
        return findings

    def _long_run_losses(self, runs: LongRuns) -> dict[Loss, Flags]:
        is_final = runs.settled[:, None] | runs.sinking
        was_present = runs.peaks > 0
        # A stock that was never there is not lost, unless there is no stock at all.
        counts = was_present | ~was_present.any(axis=1, keepdims=True)
        return {
            "dies_out": is_final & (runs.means == 0) & counts & self._can_die,
            "floor": runs.breached | (runs.sinking & self._has_floor),
            "depleted": is_final & (self.tenths > 0) & (runs.means < self.tenths),
        }

    def first_loss(self, losses: Mapping[Loss, Flags]) -> Finding | None:
        """The finding for the first kind of loss that any stock of one run has suffered."""
        for loss, flags in losses.items():
            if flags.any():
                return Finding("collapses", loss, [self.stocks[k] for k in np.flatnonzero(flags)])
        return None

    def judge_with_margin(self, values: Mapping[str, float], nudged: Iterable[str]) -> Finding:
        """The finding of one thorough run, unless the least change would turn it.

        Two more runs have the parameters `nudged` a little higher and lower, within their valid
        ranges. Their first states move the other way, so that a run that stands on an unstable
        state leaves it.
        """
        if not self.stocks:
            return Finding("unknown", "no_stocks")
        system = self.system
        known = {**system.given_parameters, **system.model.initial, **self.central, **values}
        if system.has_initial:
            (first,) = system.inputs_with(system.initial_inputs(self.start.time), known, 1)
            known |= dict(zip(system.model.equations, first, strict=False))
        factors = 1 + LEAST_MARGIN * np.array([0, -1, 1])
        beside = {name: known[name] / factors for name in self.system.states if name in known}
        for name in known.keys() & nudged:
            moved = known[name] * factors
            is_valid = [not broken_rule(each, system.descriptions.get(name)) for each in moved]
            beside[name] = np.where(is_valid, moved, known[name])
        finding, *others = self.judge({**values, **beside}, THOROUGH)
        if {"persists", "collapses"} <= {each.outcome for each in [finding, *others]}:
            return finding._replace(outcome="unknown", reason="no_margin", lost=())
        return finding

    def qualified(self, finding: Finding) -> Finding:
        """The finding, unless the model itself is such that it cannot be trusted."""
        doubt: Doubt | None = None
        if not self.stocks:
            doubt = "no_stocks"
        elif finding.negative_pulse >= 0:
            warn_of_negative_pulse(self.system, finding.negative_pulse)
            doubt = "negative_pulse"
        elif finding.persists and self.system.model.is_unreliable:
            doubt = "unreliable_fit"
        return finding._replace(outcome="unknown", reason=doubt, lost=()) if doubt else finding

    # Runs that end

    def losses_at_end(
        self, ends: EndOfRuns, drawn: Values, effort: Effort, zone: SafeZone | None = None
    ) -> dict[Loss, Flags]:
        """The losses of runs that ended at a set time, with a row for each run.

        Besides dying out or breaching its floor, a stock is lost if its last period's mean is under
        the tenth, unless it began there and has risen. It is also lost if it would not get back
        above the tenth, or a lower floor, once all harvest stopped. `drawn` has the values in which
        the runs differ from the central one, and so have unfished sizes of their own. Those that
        end well stocked in the `zone` are taken to recover.
        """
        floors = np.array([self.floors.get(name, -np.inf) for name in self.stocks])
        began_under = ends.first_sizes <= floors
        ends_under = ends.last_lows <= [lowered(floor) for floor in floors]
        largest = np.maximum(ends.first_sizes, ends.first_means)
        # A stock that was never there is not lost, unless there is no stock at all.
        counts = (largest > 0) | ~(np.fmax(largest, ends.last_means) > 0).any(axis=1, keepdims=True)
        is_gone = counts & (ends.last_means <= VANISHED_SHARE * largest)
        is_clear = np.full(len(is_gone), not (self.yardstick.means > 0).any())
        if zone:
            is_high = ends.last_means >= COLLAPSED_SHARE * zone.largest_means
            is_clear = zone.holds(ends.states) & is_high.all(axis=1)
        doubtful = np.flatnonzero(~is_clear | is_gone.any(axis=1))
        recovered, unfished_means = self._after_closure(ends, doubtful, drawn, effort)
        tenths = self._tenths_of(unfished_means)
        is_rebuilding = (ends.first_means < tenths) & (ends.last_means > ends.first_means)
        enough = np.where(self._has_floor, floors, np.inf).clip(
            max=COLLAPSED_SHARE * unfished_means
        )
        return {
            # With no seasons the last period is an instant, so a stock that is zero may return.
            "dies_out": is_gone & ~(recovered > 0) & self._can_die,
            "floor": np.where(began_under, ends_under, ends.breached),
            "depleted": (tenths > 0) & (ends.last_means < tenths) & ~is_rebuilding,
            "no_recovery": (unfished_means > 0) & ~((recovered >= enough) & (recovered > 0)),
        }

    def safe_zone(
        self, ends: EndOfRuns, probes: Mapping[str, Array], effort: Effort
    ) -> SafeZone | None:
        """The zone round those of a few runs that ended above their tenths: see `recovery`.

        `probes` has the values of the most extreme draws.
        """
        usual = self.yardstick.means
        is_high = (ends.last_means >= COLLAPSED_SHARE * usual)[:, usual > 0].all(axis=1)
        if not ((usual > 0).any() and is_high.any()):
            return None
        known = self._unfished_runner.system.states
        states = {name: np.asarray(ends.states[name])[is_high] for name in known}
        closure = Start(ends.time, before_jumps=False)
        close = partial(self._unfished_means, start=closure, effort=effort)
        probes = _without(probes, [*known, *self.yardstick.harvest.parameters])
        return find_safe_zone(close, probes, states, usual)

    def _after_closure(
        self, ends: EndOfRuns, rows: Indices, drawn: Values, effort: Effort
    ) -> tuple[Array, Array]:
        """The long-run means with no harvest from the end of each run, and from its beginning.

        The yardstick's means stand for both, except in these `rows`. They also stand for the second
        where a draw would lose a stock even unfished, since that is a loss all the same.
        """
        yardstick, count = self.yardstick, len(ends.last_means)
        usual = yardstick.means
        recovered, means = np.tile(usual, (count, 1)), np.tile(usual, (count, 1))
        if not len(rows):
            return recovered, means

        def of_rows(values: Values, rows: Indices) -> Values:
            return {name: np.broadcast_to(v, count)[rows] for name, v in values.items()}

        drawn = _without(drawn, yardstick.harvest.parameters)
        closure = Start(ends.time, before_jumps=False)
        recovered[rows] = self._unfished_means(
            of_rows({**drawn, **ends.states}, rows), closure, effort
        )
        if drawn and yardstick.kind == "unfished":
            means[rows] = recovered[rows]
            is_back = ((means >= _SAME_REGIME * usual) & (means < np.inf))[:, usual > 0].all(axis=1)
            if len(rows := np.flatnonzero(~is_back)):
                means[rows] = self._unfished_means(of_rows(drawn, rows), self.start, effort)
            means = np.where((usual > 0) & (means > 0) & (means < np.inf), means, usual)
        return recovered, means

    @cached_property
    def _unfished_runner(self) -> LongRunner:
        return LongRunner(unfished(self.system, self.yardstick.harvest), self.stocks, {})

    def _unfished_means(self, values: Values, start: Start, effort: Effort) -> Array:
        """The long-run means with no harvest. They are infinite in a run that is unbounded."""
        central = _without(self.central, self.yardstick.harvest.parameters)
        runs = self._unfished_runner.run(central | dict(values), start, effort)
        return np.where(runs.unbounded[:, None], np.inf, runs.means)


def largest_regime(
    runner: LongRunner, values: Values, effort: Effort = QUICK
) -> dict[str, Array | float]:
    """The states of the regime with the most and the largest stocks, of those that some runs reach.

    One run starts from the states in `values`, if it has them, and the others are scattered.
    """
    system = runner.system
    sizes = _LARGE_START * system.typical_sizes()
    starts = scatter(_SCATTERED_STARTS, sizes, system.populations)
    starts[0] = [values.get(name, size) for name, size in zip(system.states, sizes, strict=True)]
    runs = runner.run(
        dict(values) | dict(zip(system.states, starts.T, strict=True)), IN_REGIME, effort
    )
    merits = np.log(np.fmax(runs.means, 1e-300)).sum(axis=1)
    best = int(np.where(runs.settled, merits, -np.inf).argmax())
    return dict(system.named(runs.late_states[best, -1] if runs.settled[best] else starts[0]))


def _without(values: Mapping[str, _Value], names: Sequence[str]) -> dict[str, _Value]:
    return {name: value for name, value in values.items() if name not in names}
