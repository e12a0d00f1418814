"""Steps every lane to a common time. The controller of the step size is that of `stepping`."""

import math

from fishdyn.numerics.integration import stepping
from fishdyn.numerics.integration.dop853 import END
from fishdyn.numerics.integration.lanes import methods, switches
from fishdyn.numerics.integration.lanes.block import (
    Block,
    Mask,
    Vector,
    keep_only,
    record_breaches,
    write_where,
)
from fishdyn.numerics.integration.workspace import HUGE, TINY
from fishdyn.numerics.kernels import helper, outlined
from fishdyn.numerics.vectors import (
    absolute,
    any_lane,
    broadcast,
    maximum,
    minimum,
    read,
    sqrt,
    where,
    write,
)

_MAX_ATTEMPTS = 1_000
"""The most steps attempted between two output times or ends of segments. A run that needs more may
be stiff, and holds up the rest of its block."""
_DIP_MARGIN = 0.5
"""Stands for the 4/27 in the bound of `_reject_dips`. It is larger as the solution is no cubic."""
_REJECTED = 1e9
"""An error so large that the step is rejected, and shrinks as far as the controller allows."""
_SHORT_SHARE = 0.25
"""The cheap method is tried for a stretch of at most this share of the step size."""
_WAIT_AFTER_FAILURE = 32.0
"""A lane's `wait` after the cheap method was not accurate enough. It bounds the work wasted."""


@helper
def advance(block: Block, target: float, is_interrupted: bool) -> None:
    """Step all active lanes to the time `target`, and abandon those that do not get there.

    A lane that has arrived or is abandoned takes steps of length zero. The cheap method is only for
    runs that a timetable interrupts.
    """
    if is_interrupted:
        _step_cheaply(block, target)
    for _ in range(_MAX_ATTEMPTS):
        left = (target - read(block.time)) * read(block.active)
        if not any_lane(left > 0.0):
            return
        _step(block, target, left)
    keep_only(block, read(block.time) == target)


@helper
def _step_cheaply(block: Block, target: float) -> None:
    """Take to `target` in one cheap step each lane for which that is accurate and uneventful."""
    left = (target - read(block.time)) * read(block.active)
    is_short = (left > 0.0) & (left <= _SHORT_SHARE * read(block.next_step))
    tries = is_short & (read(block.wait) <= 0.0)
    if not any_lane(tries):
        return
    step = where(tries, left, 0.0)
    write(block.has_slipped, 0.0)
    error = _reject_dips(block, step, methods.attempt_cheaply(block, step))
    write_where(tries & (error > 1.0), block.wait, _WAIT_AFTER_FAILURE)
    for stage in methods.CHEAP_STAGES:
        error = where(switches.has_crossed(block, stage), _REJECTED, error)
    accepted = tries & (error <= 1.0) & (read(block.has_slipped) == 0.0)
    _accept(block, accepted, broadcast(target))
    if not any_lane((target - read(block.time)) * read(block.active) > 0.0):
        block.attempts += 1


@helper
def _step(block: Block, target: float, left: Vector) -> None:
    """Attempt a step of DOP853 on each lane that has time `left`.

    A lane that is between one and two steps from the target goes half way, as two even steps are
    more accurate than uneven ones. An accurate step that was cut short never reduces the step size.
    """
    time, next_step = read(block.time), read(block.next_step)
    step = free_step = where(next_step >= left, left, minimum(next_step, 0.5 * left))
    slack = past = broadcast(0.0)
    if block.guard_count:
        slack = switches.slack(block)
        step = minimum(step, switches.time_to_event(block) + slack)
        write(block.slips, 0.0)
        write(block.has_slipped, 0.0)
    block.attempts += 1
    error = _reject_dips(block, step, methods.attempt_dop853(block, step))
    if block.guard_count:
        # A lane that left its surface and came back within the step may have ended off it.
        error = where(read(block.has_slipped) > read(block.slips), _REJECTED, error)
        past = switches.time_past_event(block, step)
    factor = stepping.SAFETY / sqrt(sqrt(sqrt(error + TINY)))
    wanted = step * minimum(maximum(factor, stepping.MIN_FACTOR), stepping.MAX_FACTOR)
    accurate = (error <= 1.0) & (step > 0.0)
    accepted = accurate & (past <= 2.0 * slack)
    overshot = accurate & (past > 2.0 * slack)
    arrives, aimed = step == left, step < free_step
    shortened = (step == 0.0) | (accepted & (arrives | aimed))
    wanted = where(shortened, maximum(next_step, wanted), wanted)
    write(block.next_step, where(overshot, next_step, wanted))
    write_where(accepted & (factor >= stepping.MAX_FACTOR), block.wait, read(block.wait) - 1.0)
    _accept(block, accepted, where(arrives, target, time + step))
    if block.guard_count:
        write(block.aim, where(overshot, step - past, math.inf))
        at_event = accepted & (switches.has_crossed(block, END) | (read(block.slips) > 0.0))
        switches.count_misses(block, accurate, aimed | overshot)
        if any_lane(at_event):
            switches.restart(block, at_event, True)


@outlined
def _accept(block: Block, lanes: Mask, time: Vector) -> None:
    """Move these lanes to the end of the step, which is at `time`.

    A run is then abandoned unless each state is under `HUGE`, and each population is above `TINY`
    or has stayed at zero. A floor that it passed on the way down is recorded first.
    """
    write_where(lanes, block.time, time)
    sound = broadcast(1.0)
    for i in range(block.states):
        after = read(block.after[i])
        sound = where(absolute(after) < HUGE, sound, 0.0)
        if block.population[i]:
            stays_empty = (after == 0.0) & (read(block.current[i]) == 0.0)
            sound = where((after > TINY) | stays_empty, sound, 0.0)
    for i in range(block.size):
        write_where(lanes, block.current[i], read(block.after[i]))
    for row in range(block.size + 2 * block.guard_count):
        write_where(lanes, block.stages[0, row], read(block.stages[END, row]))
    record_breaches(block)
    keep_only(block, where(lanes, sound, 1.0) > 0.0)


@helper
def _reject_dips(block: Block, step: Vector, error: Vector) -> Vector:
    """Set the error to `_REJECTED` where a state may dip to its floor or zero and rise again.

    Only the ends of steps are tested for those, so such a step has to be shorter. Let d be a
    state's change over the step, and m0 and m1 its slopes at the ends times the step. The cubic
    Hermite interpolant is under its chord by at most 4/27 (max(d - m0, 0) + max(m1 - d, 0)). A step
    is tested only where m0 < 0 < m1, so a dip with a peak in the same step is missed.

    An error of NaN becomes `_REJECTED` too.
    """
    for i in range(block.states):
        lowest = 0.0 if block.population[i] else -math.inf
        level = where(read(block.breach[i]) == math.inf, max(block.floor[i], lowest), lowest)
        before, after = read(block.current[i]), read(block.after[i])
        m0, m1 = step * read(block.stages[0, i]), step * read(block.stages[END, i])
        sag = maximum(after - before - m0, 0.0) + maximum(m1 - after + before, 0.0)
        clearance = minimum(before, after) - level
        dips = (m0 < 0.0) & (m1 > 0.0) & (clearance > 0.0) & (clearance <= _DIP_MARGIN * sag)
        error = where(dips, _REJECTED, error)
    return where(error < _REJECTED, error, _REJECTED)
