"""Jumps that fire when a condition turns true, and what any jump does to a run's coordinates.

A condition is made of switches, so it can change only at an event or at the start of a segment.
Both are followed by a restart. The conditions are therefore read just after each restart, with the
switches as it has frozen them, and no change of one can be lost to rounding.

The jumps whose conditions have turned true fire together, with amounts from the same states. The
run then restarts again, so one firing may set off another at the same instant. A condition must be
false at some time before it can fire again.

A model may fire infinitely often in a finite time, which is known as Zeno behaviour. The test for
it is our own heuristic.
"""

import math

from fishdyn.numerics.integration import timetable, workspace
from fishdyn.numerics.integration.slopes import set_side
from fishdyn.numerics.integration.timetable import Effect, Jumps
from fishdyn.numerics.integration.workspace import Outcome, Run, load_inputs
from fishdyn.numerics.kernels import call, helper

_CROWDED = 1e-8
"""A firing is crowded if the one before is nearer than this share of the time since the start. At
such a pace no budget of steps would last."""
_MOST_CROWDED = 10
"""A run ends after so many crowded firings in a row, beyond one for each jump of the model."""
_SHORT_STEP = 1e-4
"""The step size is cut by this factor if a firing leaves its condition true. The condition may then
turn false and true again very soon, which a long step would pass over."""


@helper
def load_before_jumps(run: Run) -> None:
    """Load the current point, and keep its states in `run.point` for `take_jumped_states`."""
    load_inputs(run, run.time, run.current)
    for i in range(run.states):
        run.point[i] = run.inputs[i]


@helper
def take_jumped_states(run: Run) -> None:
    """Move the run to the states in its inputs. A state that has jumped stops being logarithmic."""
    for i in range(run.states):
        if run.inputs[i] != run.point[i]:
            run.logarithmic[i] = False
            run.current[i] = run.reference[i] = run.inputs[i]
            run.vanished[i] = run.population[i] and run.inputs[i] == 0


@helper
def fire(run: Run, jumps: Jumps) -> Outcome:
    """Just after a restart, apply the jumps whose conditions have turned true.

    They are marked in `run.fired`, and if there are any the run needs another restart.
    """
    _read_conditions(run, jumps)
    count, is_quiet = len(jumps.effects) // 2, run.time < run.quiet_until
    last_fired, stays_true = -1, False
    for number in range(count):
        condition = timetable.condition(jumps, number, run.amounts)
        if math.isnan(condition):
            run.culprit = jumps.effects[2 * number + 1]
            return Outcome.UNDEFINED
        stays_true |= condition > 0 and run.fired[number] != 0
        run.fired[number] = condition > 0 and not (run.was_true[number] or is_quiet)
        run.was_true[number] = condition > 0
        if run.fired[number]:
            last_fired = number
            if not timetable.add_or_remove(jumps, number, run.inputs, run.current, run.amounts):
                run.culprit = jumps.effects[2 * number + 1]
                return Outcome.UNDEFINED
            if jumps.effects[2 * number] == Effect.ADD.value and run.amounts[number] < 0:
                run.negative_jump = max(run.negative_jump, number)
    if stays_true:
        _shorten_step(run, _SHORT_STEP * run.next_step)
    if last_fired < 0:
        return Outcome.RUNNING
    take_jumped_states(run)
    run.needs_restart = True
    _count_firing(run)
    if run.crowded > _MOST_CROWDED + count:
        run.culprit = last_fired
        return Outcome.ENDLESS
    return Outcome.RUNNING


@helper
def _read_conditions(run: Run, jumps: Jumps) -> None:
    """Put the amounts and conditions at the current point into `run.amounts`.

    On a surface along which the run slides, every guard is zero, and so its switch counts as on.
    """
    load_before_jumps(run)
    for k in range(run.switches):
        if run.surface_of[k] >= 0:
            workspace.freeze_switch(run, k, True)
    call(jumps.address, run.inputs, run.amounts)
    for surface in range(run.surfaces):
        set_side(run, surface, False)


@helper
def _count_firing(run: Run) -> None:
    """Count a firing at the run's time. The next step is no longer than the time since the last."""
    interval = run.time - run.last_firing
    is_crowded = interval <= _CROWDED * (run.time - run.first_time)
    run.crowded = run.crowded + 1 if is_crowded else 0
    run.last_firing = run.time
    if interval > 0:
        run.firings += 1
        _shorten_step(run, interval)


@helper
def _shorten_step(run: Run, step: float) -> None:
    run.next_step = min(run.next_step, max(step, 8 * workspace.time_resolution(run)))
