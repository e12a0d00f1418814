"""The kernel that takes blocks of runs through a timetable to their output times."""

import math

import numpy as np

from fishdyn.numerics import kernels
from fishdyn.numerics.integration import timetable
from fishdyn.numerics.integration.lanes.block import BLOCK, Block, record_breaches
from fishdyn.numerics.integration.lanes.segments import apply_jumps, set_inputs
from fishdyn.numerics.integration.lanes.steps import advance
from fishdyn.numerics.integration.lanes.switches import restart
from fishdyn.numerics.integration.timetable import TIMETABLE, Jumps, Timetable
from fishdyn.numerics.kernels import Array, Flags, Indices, helper, kernel
from fishdyn.numerics.vectors import LANES, any_lane, read, write

_FIRST_GUARDED_STEP = 1e-6
"""The first step where there are guards, as a fraction of the run. A longer one would save steps,
but could pass over two changes of sign. The general integrator has its own, shorter, value."""

_BLOCK_SIZE = BLOCK.itemsize // 8
_CACHE_LINE = 8
MEMORY_SIZE = _BLOCK_SIZE + _CACHE_LINE
"""The room for a block that is aligned to a cache line. All three sizes count doubles."""


@helper
def _initialise(block: Block, inputs: Array, length: float) -> None:
    """Start a run on each lane. Spare lanes hold a copy of the last run, and are not active."""
    for lane in range(LANES):
        own = inputs[min(lane, len(inputs) - 1)]
        for k in range(len(own)):
            block.inputs[k, lane] = own[k]
        block.active[lane] = 1.0 if lane < len(inputs) else 0.0
    for i in range(block.size):
        write(block.current[i], 0.0)
    for i in range(block.states):
        write(block.current[i], read(block.inputs[i]))
        write(block.breach[i], math.inf)
    for k in range(block.guard_count):
        write(block.side[k], 1.0)
    write(block.time, read(block.inputs[block.states]))
    write(block.next_step, _FIRST_GUARDED_STEP * length if block.guard_count else length)
    write(block.wait, 1.0)
    write(block.aim, math.inf)
    write(block.misses, 0.0)
    write(block.surface, -1.0)


@helper
def _run_block(
    block: Block,
    jumps: Jumps,
    segments: Timetable,
    inputs: Array,
    random: Array,
    times: Array,
    values: Array,
    first: int,
) -> None:
    """Take up to `LANES` runs through the timetable. They fill `values` from the run `first` on."""
    now = inputs[0, block.states]
    _initialise(block, inputs, times[-1] - now)
    segment = first_segment = timetable.first_segment(segments, now, before_jumps=True)
    end = jump_time = now
    entering = True
    column = 0
    while column < len(times) and any_lane(read(block.active) > 0.0):
        if entering:
            set_inputs(block, segments, segment, inputs, random)
            if segment > first_segment and jump_time < math.inf:
                apply_jumps(block, jumps, segments, segment)
            end, jump_time = segments.ends[segment], timetable.jump_time(segments, segment)
            if now < jump_time:
                record_breaches(block)
                restart(block, read(block.active) > 0.0, False)
            entering = False
        elif times[column] <= now and times[column] < jump_time:
            for i in range(block.size):
                for lane in range(len(inputs)):
                    values[i, column, first + lane] = block.current[i, lane]
            column += 1
        elif now >= min(end, jump_time):
            segment += 1
            entering = True
        else:
            now = end if times[column] >= jump_time else min(end, times[column])
            advance(block, now, len(segments.ends) > 1)


@kernel(
    kernels.VECTOR,
    *[kernels.INTEGER] * 5,
    *(kernels.FLAGS, kernels.INDICES, kernels.INDICES),
    *TIMETABLE,
    *(kernels.MATRIX, kernels.VECTOR, kernels.REAL, kernels.VECTOR, kernels.MATRIX),
)
def run_lanes(
    memory: Array,
    rates: int,
    amounts: int,
    guard_count: int,
    switches: int,
    first_switch: int,
    populations: Flags,
    owners: Indices,
    effects: Indices,
    indices: Indices,
    ends: Array,
    scheduled: Array,
    first_jumps: Indices,
    jump_numbers: Indices,
    random_indices: Indices,
    picks: Indices,
    inputs: Array,
    times: Array,
    tolerance: float,
    floors: Array,
    random: Array,
) -> tuple[Array, Array, Flags, int]:
    """Integrate runs block by block, starting before any jumps at their initial time.

    `memory` has `MEMORY_SIZE` doubles. `rates` is the address of a function from inputs of shape
    (inputs, LANES) to the rates, the guards and the guards' rates, with the same last axis.
    `amounts` is that of `timetable.Jumps` in the same form. The other arguments are parts of
    `driver.Equations`, `timetable.Timetable` and `driver.Batch`. Runs may start at different times
    only if the timetable is `EMPTY_TIMETABLE` and every output is after every start.

    Returns the fields `values`, `breaches`, `on_lanes` and `steps` of `ensemble.Ensemble`.
    """
    padding = _CACHE_LINE - np.int64(memory.ctypes.data) // 8 % _CACHE_LINE
    block = memory[padding : padding + _BLOCK_SIZE].view(BLOCK)[0]
    segments = Timetable(indices, ends, scheduled, first_jumps, jump_numbers, random_indices, picks)
    jumps = Jumps(amounts, effects, owners, populations)
    block.rates, block.guard_count, block.tolerance = rates, guard_count, tolerance
    block.switches, block.first_switch = switches, first_switch
    block.states, block.size = len(populations), len(owners)
    block.attempts = 0
    for i in range(block.states):
        block.population[i] = populations[i]
        block.floor[i] = floors[i] if len(floors) else -math.inf
    values = np.empty((len(owners), len(times), len(inputs)))
    breaches = np.empty((len(inputs), block.states))
    finished = np.empty(len(inputs), np.bool_)
    for first in range(0, len(inputs), LANES):
        own, numbers = inputs[first : first + LANES], random[first % len(random) : first + LANES]
        _run_block(block, jumps, segments, own, numbers, times, values, first)
        for lane in range(len(own)):
            finished[first + lane] = block.active[lane] > 0
            for i in range(block.states):
                breaches[first + lane, i] = block.breach[i, lane]
    return values, breaches, finished, block.attempts
