"""Events on lanes: stepping to a change of a guard's sign, and sliding along a switch.

As in `events`, each switch is frozen on one side between events, so that the equations are smooth.
With no interpolant, an event is found by Newton's method on the steps themselves. A guard g that is
heading for zero limits the step to -g/g', and a step that ends past the zero is taken again, less
g/g' at its end. Each aims a negligible `slack` beyond the zero, where the lane restarts.

If the rates on the new side drive the guard straight back, the lane slides. Its rates are then

    f = f_off + alpha (f_on - f_off),   alpha = g'_off / (g'_off - g'_on),

as in `slopes` (Filippov 1988). alpha is clipped to [0, 1], so the end of the sliding is only a kink
in the rates, which the control of the error resolves. The lane restarts after that step.
"""

import math

from fishdyn.numerics.integration.dop853 import END, NODES
from fishdyn.numerics.integration.lanes.block import (
    Block,
    Mask,
    Vector,
    keep_only,
    load_current_point,
    write_where,
)
from fishdyn.numerics.integration.workspace import TINY
from fishdyn.numerics.kernels import EPSILON, call, helper, inlined, outlined
from fishdyn.numerics.vectors import (
    absolute,
    any_lane,
    broadcast,
    maximum,
    minimum,
    read,
    where,
    write,
)

_SLACK_PER_TOLERANCE = 0.01
"""The slack, as a fraction of a step, is this times the tolerance."""
_LEAST_SLACK, _MOST_SLACK = 1e-13, 1e-9
"""The bounds of that fraction. A state must change within it by more than its rounding, and by far
less than a verdict allows to a stock that rests on its floor."""
_TIME_SLACK = 4 * EPSILON
"""The fraction of the time that is added to the slack, so that the time changes within it."""
_MAX_MISSES = 40
"""A run is abandoned after this many steps in a row that fail to reach an event, as where a guard
only touches zero."""
_SCRATCH = 1
"""The stage in which a restart evaluates the model."""


@inlined
def evaluate(block: Block, stage: int) -> None:
    """Evaluate a stage at the point that is in the inputs."""
    if block.any_sliding:
        _evaluate_sliding(block, stage)
    else:
        call(block.rates, block.inputs, block.stages[stage])


@outlined
def _evaluate_sliding(block: Block, stage: int) -> None:
    """Evaluate both sides of each lane's surface, and mix their rates and their guards' rates."""
    off, on, surface = block.stages[stage], block.switched_on, read(block.surface)
    first_guard_rate = block.size + block.guard_count
    for k in range(block.switches):
        write_where(surface == k, block.inputs[block.first_switch + k], -math.inf)
    call(block.rates, block.inputs, off)
    for k in range(block.switches):
        write_where(surface == k, block.inputs[block.first_switch + k], math.inf)
    call(block.rates, block.inputs, on)
    rate_off, rate_on = broadcast(1.0), broadcast(-1.0)
    for k in range(block.switches):
        rate_off = where(surface == k, read(off[first_guard_rate + k]), rate_off)
        rate_on = where(surface == k, read(on[first_guard_rate + k]), rate_on)
    share = where(rate_off > 0.0, where(rate_on < 0.0, rate_off / (rate_off - rate_on), 1.0), 0.0)
    write(block.slips, where((rate_off > 0.0) & (rate_on < 0.0), 0.0, 1.0))
    write(block.has_slipped, maximum(read(block.has_slipped), read(block.slips)))
    for row in range(first_guard_rate + block.guard_count):
        if not block.size <= row < first_guard_rate:
            mixed = read(off[row]) + share * (read(on[row]) - read(off[row]))
            write_where(surface >= 0.0, off[row], mixed)


@inlined
def _side_at(block: Block, stage: int, guard: int) -> Vector:
    return where(read(block.stages[stage, block.size + guard]) >= 0.0, 1.0, -1.0)


@inlined
def _watched_side(block: Block, guard: int) -> Vector:
    """A guard's `side`, or 0 on the lanes that slide along it and so cannot cross it."""
    return where(read(block.surface) == guard, 0.0, read(block.side[guard]))


@inlined
def has_crossed(block: Block, stage: int) -> Mask:
    """Whether any guard has changed its sign by this stage."""
    agreement = broadcast(1.0)
    for k in range(block.guard_count):
        agreement = minimum(agreement, _watched_side(block, k) * _side_at(block, stage, k))
    return agreement < 0.0


@helper
def slack(block: Block) -> Vector:
    """A time in which nothing changes that matters: a tiny share of a step or of a turnover."""
    scale = read(block.next_step)
    for i in range(block.states):
        turnover = absolute(read(block.current[i]) / read(block.stages[0, i]))
        if block.population[i]:
            scale = where(turnover > 0.0, minimum(scale, turnover), scale)
    share = min(max(_SLACK_PER_TOLERANCE * block.tolerance, _LEAST_SLACK), _MOST_SLACK)
    return share * scale + _TIME_SLACK * absolute(read(block.time)) + TINY


@helper
def time_to_event(block: Block) -> Vector:
    """The time until the first event, as far as it can be foreseen, or infinity."""
    soonest = read(block.aim)
    for k in range(block.guard_count):
        value = read(block.stages[0, block.size + k])
        rate = read(block.stages[0, block.size + block.guard_count + k])
        approaches = _watched_side(block, k) * rate < 0.0
        soonest = where(approaches, minimum(soonest, absolute(value / rate)), soonest)
    return soonest


@helper
def time_past_event(block: Block, step: Vector) -> Vector:
    """About how far a step of DOP853 has gone past its first event, or 0 if it has none.

    Half of the step stands in where Newton's estimate does not lie within it.
    """
    past = broadcast(0.0)
    for stage in range(1, END):
        since = where(has_crossed(block, stage), (1 - NODES[stage]) * step, 0.0)
        past = maximum(past, since)
    for k in range(block.guard_count):
        value = read(block.stages[END, block.size + k])
        since = value / read(block.stages[END, block.size + block.guard_count + k])
        since = where((since >= 0.0) & (since < step), since, 0.5 * step)
        crossed = _watched_side(block, k) * _side_at(block, END, k) < 0.0
        past = where(crossed, maximum(past, since), past)
    return past


@helper
def count_misses(block: Block, tried: Mask, missed: Mask) -> None:
    """Add a miss on the lanes that `missed`, and clear the count of the others that `tried`."""
    write_where(tried, block.misses, where(missed, read(block.misses) + 1.0, 0.0))
    keep_only(block, read(block.misses) <= _MAX_MISSES)


@outlined
def restart(block: Block, lanes: Mask, at_event: bool) -> None:
    """On these lanes, freeze each switch on the side that its guard is on, and evaluate stage 0.

    Any sliding ends. If the surface still attracts, the next step finds it again at once. A run is
    abandoned where a state's rate is not finite, or is negative at zero.
    """
    load_current_point(block)
    for k in range(block.switches):
        write_where(lanes, block.inputs[block.first_switch + k], 0.0)
    call(block.rates, block.inputs, block.stages[_SCRATCH])
    surface = _attracting_switch(block, lanes) if at_event else broadcast(-1.0)
    for k in range(block.guard_count):
        write_where(lanes, block.side[k], _side_at(block, _SCRATCH, k))
        if k < block.switches:
            write(block.inputs[block.first_switch + k], read(block.side[k]) * math.inf)
    write_where(lanes, block.surface, surface)
    write_where(lanes, block.aim, math.inf)
    write_where(lanes, block.misses, 0.0)
    block.any_sliding = any_lane((read(block.surface) >= 0.0) & (read(block.active) > 0.0))
    if any_lane(lanes & (surface >= 0.0)):
        _evaluate_sliding(block, _SCRATCH)
    for row in range(block.size + 2 * block.guard_count):
        write_where(lanes, block.stages[0, row], read(block.stages[_SCRATCH, row]))
    for i in range(block.states):
        slope = read(block.stages[0, i])
        keep_only(block, absolute(slope) < math.inf)
        if block.population[i]:
            keep_only(block, (read(block.current[i]) > 0.0) | (slope >= 0.0))


@helper
def _attracting_switch(block: Block, lanes: Mask) -> Vector:
    """The guard that has just crossed and that its new side drives back, or -1.

    The run is abandoned if another guard changed with it, if the lane was sliding already, or if
    the guard belongs to no switch. The general integrator sorts out such surfaces.
    """
    attracting = broadcast(-1.0)
    involved = where(read(block.surface) >= 0.0, 1.0, 0.0)
    for k in range(block.guard_count):
        side = _side_at(block, _SCRATCH, k)
        changed = lanes & (_watched_side(block, k) * side < 0.0)
        crossed = changed & (_side_at(block, 0, k) == side)  # Else it jumped with another switch.
        rate = read(block.stages[_SCRATCH, block.size + block.guard_count + k])
        attracting = where(crossed & (side * rate < 0.0), k, attracting)
        involved = involved + where(changed, 1.0, 0.0)
    keep_only(block, (attracting < 0.0) | ((involved == 1.0) & (attracting < block.switches)))
    return attracting
