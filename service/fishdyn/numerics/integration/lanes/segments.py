"""What begins a segment of the timetable, on every lane at once.

These are `timetable.set_inputs` and `timetable.apply_jumps` for vectors. No jump has a condition.
"""

import math

from fishdyn.numerics.integration.lanes.block import (
    Block,
    keep_only,
    load_current_point,
    record_breaches,
)
from fishdyn.numerics.integration.timetable import Effect, Jumps, Timetable
from fishdyn.numerics.kernels import Array, call, inlined
from fishdyn.numerics.vectors import LANES, absolute, maximum, minimum, read, where, write


@inlined
def set_inputs(block: Block, segments: Timetable, segment: int, own: Array, random: Array) -> None:
    """`own` and `random` have the block's rows of inputs and random numbers, or a row for all."""
    for k in range(len(segments.indices)):
        value, index = segments.values[segment, k], segments.indices[k]
        for lane in range(LANES):
            own_value = own[min(lane, len(own) - 1), index]
            block.inputs[index, lane] = own_value if math.isnan(value) else value
    count = len(segments.random_indices)
    for k in range(count):
        index, pick = segments.random_indices[k], segments.picks[segment * count + k]
        for lane in range(LANES):
            block.inputs[index, lane] = random[min(lane, len(random) - 1), pick]


@inlined
def apply_jumps(block: Block, jumps: Jumps, segments: Timetable, segment: int) -> None:
    """Make the jumps that set a state, and then those that add or remove.

    A run is abandoned if a jump has no finite amount, has a negative one to add, or empties a
    population.
    """
    load_current_point(block)
    for setting in (True, False):
        evaluated = False
        for k in range(segments.first_jumps[segment], segments.first_jumps[segment + 1]):
            number = segments.jumps[k]
            if (jumps.effects[2 * number] == Effect.SET.value) != setting:
                continue
            if not evaluated:
                call(jumps.address, block.inputs, block.amounts)
                evaluated = True
            keep_only(block, absolute(read(block.amounts[number])) < math.inf)
            if setting:
                write(block.inputs[jumps.effects[2 * number + 1]], read(block.amounts[number]))
            else:
                _add_or_remove(block, jumps, number)
    sound = read(block.active)
    for i in range(block.states):
        before, after = read(block.current[i]), read(block.inputs[i])
        if block.population[i]:
            sound = where(after == 0.0, where(before == 0.0, sound, 0.0), sound)
        write(block.current[i], after)
    record_breaches(block)
    write(block.active, sound)


@inlined
def _add_or_remove(block: Block, jumps: Jumps, number: int) -> None:
    """Make one such jump on the states in the inputs, pay its cost, and land its catch."""
    count, state = len(jumps.effects) // 2, jumps.effects[2 * number + 1]
    amount, before = read(block.amounts[number]), read(block.inputs[state])
    cost = read(block.amounts[2 * count + 1 + number])
    keep_only(block, absolute(cost) < math.inf)
    for i in range(block.states, block.size):
        if jumps.owners[i] >= block.states:
            write(block.current[i], read(block.current[i]) + cost)
            break
    if jumps.effects[2 * number] == Effect.ADD.value:
        keep_only(block, amount >= 0.0)
        write(block.inputs[state], before + amount)
        return
    taken = maximum(amount, 0.0)
    if block.population[state]:
        taken = minimum(taken, before)
    write(block.inputs[state], before - taken)
    landed = where(taken == 0.0, 0.0, taken * read(block.amounts[count + 1 + number]))
    for i in range(block.states, block.size):
        if jumps.owners[i] == state:
            write(block.current[i], read(block.current[i]) + landed)
            landed = landed * read(block.amounts[count])
    keep_only(block, absolute(landed) < math.inf)
