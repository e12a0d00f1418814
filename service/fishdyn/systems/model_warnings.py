"""Warnings about a model that is valid, but probably not what its author meant."""

import math

import numpy as np

from fishdyn.expressions.tape import record
from fishdyn.models.specification import UNRELIABLE_FIT, SeasonalSchedule, TableSchedule
from fishdyn.models.structure import OPEN
from fishdyn.models.timing.schedules import opens_within
from fishdyn.numerics.integration.driver import Solution
from fishdyn.numerics.intervals.arithmetic import enclose_many
from fishdyn.numerics.kernels import evaluate
from fishdyn.systems.switch_times import values_in_time
from fishdyn.systems.system import System

_GENERIC_TIMES = math.e * np.geomspace(1e-3, 1e6, 256)
"""Times of many sizes, none of which is a round number."""


def warn_of_model(system: System) -> None:
    """Warns of what is doubtful in any analysis of this model."""
    warn = system.diagnostics.warn
    caution = system.model.caution or ""
    if system.model.unreliable and UNRELIABLE_FIT not in caution:
        warn("model_caution", UNRELIABLE_FIT)
    if caution:
        warn("model_caution", caution, "danger" if UNRELIABLE_FIT in caution else "caution")
    for number in _pulses_that_only_subtract(system):
        warn_of_negative_pulse(system, number)
    for name in system.compiled.unmentioned:
        if name not in system.model.process_error.values():
            warn("unused_parameter", f"No expression uses the parameter '{name}'.")
    _warn_of_partial_initial(system)
    if _holds_only_for_instants(system):
        warn(
            "instant_condition",
            "An == of the time holds only for an instant, so what it switches on has no effect in "
            'continuous time. Use a range, floor(t), `pulses`, or "kind": "map".',
        )
    for name in system.compiled.unsubtracted:
        warn(
            "catch_not_subtracted",
            f"The equation of {name} does not seem to subtract its `catch`. Check that it "
            "does: a `catch` is only reported.",
        )


def _warn_of_partial_initial(system: System) -> None:
    """Numbers for ten ages of twenty leave the old fish unfished, which flatters the stock."""
    model = system.model
    rest = [name for name in model.initial_expressions if name not in model.initial]
    if 0 < len(rest) < len(model.initial_expressions):
        system.diagnostics.warn(
            "partial_initial",
            f"`initial` replaces only some of the model's own starts. It has no {', '.join(rest)}, "
            "so `initial_expressions` give those: in a model with ages, the unfished numbers.",
        )


def _holds_only_for_instants(system: System) -> bool:
    """Whether an equality in time is false at every time tried, as max(t - 5, 0) == 0 is not."""
    if not system.compiled.instants:
        return False
    differences = values_in_time(system, system.compiled.instants, _GENERIC_TIMES)
    return bool(differences.all(axis=0).any())


def warn_of_negative_pulse(system: System, number: int) -> None:
    """Warns that the `add` of the pulse with this number came out negative.

    `number` may be a run's `negative_jump` as it stands: -1 means that there was none. The words
    depend on the pulse alone, so it gets one warning however many runs report it.
    """
    if number < 0:
        return
    pulse, event = system.model.pulses[number], system.recurring_events[number]
    which = f"fires when {pulse.when}" if pulse.when else f"starts at t = {event.first:g}"
    system.diagnostics.warn(
        "negative_pulse",
        f"The pulse of {pulse.state} that {which} has a negative `add`, "
        "which counts as zero, so it takes nothing from the stock. For a harvest, use `remove`.",
    )


def warn_of_stuck_pulses(system: System, run: Solution) -> None:
    """Warns of a pulse whose condition on its own state has held ever since it last fired."""
    compiled = system.compiled
    fired = dict(run.firings.tolist())
    if not fired:
        return
    inputs = system.inputs.copy()
    inputs[: system.size], inputs[system.size] = run.values[: system.size, -1], run.time
    values = evaluate(compiled.amounts_address, inputs, len(compiled.amounts))
    for number, holds in enumerate(values[-len(compiled.jumps) :] > 0):
        if holds and number in fired:
            pulse, needed = system.model.pulses[number], compiled.triggers[number]
            if compiled.input_node(pulse.state) in compiled.graph.reachable(needed):
                system.diagnostics.warn(
                    "no_firing",
                    f"{pulse.when} has held since its pulse fired at t = {fired[number]:g}. A "
                    "pulse fires only when its condition turns true, so it has not fired again.",
                )


def _pulses_that_only_subtract(system: System) -> list[int]:
    """The numbers of the pulses whose `add` can be negative and is never positive.

    Each amount is bounded by interval arithmetic, over all states and times and all the values of
    the schedules. An amount that may have either sign is left for a run to report.
    """
    adding = [number for number, each in enumerate(system.model.pulses) if each.add is not None]
    if not adding:
        return []
    compiled = system.compiled
    ranges = _ranges_in_a_run(system)
    indices = np.array([compiled.input_index[name] for name in ranges])
    lows, highs = (np.array([ends]) for ends in zip(*ranges.values(), strict=True))
    tape = record(compiled.graph, [compiled.amounts[number] for number in adding])
    lowest, highest = enclose_many(*tape, system.inputs, indices, lows, highs)
    return [adding[k] for k in np.flatnonzero((lowest[0] < 0) & (highest[0] <= 0))]


def _ranges_in_a_run(system: System) -> dict[str, tuple[float, float]]:
    """The lowest and highest possible value of each input that changes during a run."""
    ranges = {"t": (-math.inf, math.inf)}
    for name, is_population in zip(system.states, system.populations, strict=True):
        ranges[name] = (0.0 if is_population else -math.inf, math.inf)
    for name, schedule in system.model.schedules.items():
        if OPEN.format(name) in system.compiled.input_index:
            ranges[OPEN.format(name)] = (0.0, 1.0)
            continue
        values = schedule.values if isinstance(schedule, TableSchedule) else [0.0]
        if not math.isnan(system.parameters[name]):
            values = [*values, system.parameters[name]]
        ranges[name] = (min(values), max(values))
    return ranges


def warn_of_idle_parts(system: System, start: float, end: float) -> None:
    """Warns of a table, season or pulse that begins after a run, or happens only before it.

    The usual cause is a table in calendar years, in a run that starts at t = 0. A season that never
    opens holds its parameter at 0. A repeating pulse that skips over a short run is not noticed.
    """
    schedules = system.model.schedules.items()
    if not (schedules or system.model.pulses):
        return
    idle = [
        f"The table of {name}"
        for name, each in schedules
        if isinstance(each, TableSchedule) and each.times[0] > end
    ]
    idle += [
        f"The season of {name}"
        for name, each in schedules
        if isinstance(each, SeasonalSchedule) and not opens_within(each, start, end)
    ]
    idle += [
        f"The pulse of {pulse.state} at t = {each.first:g}"
        for pulse, each in zip(system.model.pulses, system.recurring_events, strict=False)
        if each.first > end or (each.first < start and not (each.period or each.on_condition))
    ]
    if idle:
        others = f", as do {len(idle) - 1} more" if len(idle) > 1 else ""
        where = f"outside the run from t = {start:g} to {end:g}"
        system.diagnostics.warn("no_effect", f"{idle[0]} lies {where} and does nothing{others}.")
