"""The record that holds the state of a block of runs."""

import math
from typing import Any

import numpy as np

from fishdyn import limits
from fishdyn.numerics.integration.dop853 import END
from fishdyn.numerics.integration.workspace import MAX_AMOUNTS, MAX_COMPONENTS, MAX_INPUTS, fields
from fishdyn.numerics.kernels import helper, inlined
from fishdyn.numerics.vectors import LANES, minimum, read, where, write

Vector = Any
"""A number for each lane."""
Mask = Any
"""A truth value for each lane."""
Block = Any
"""A record of type `BLOCK`."""

_MAX_OUTPUTS = MAX_COMPONENTS + 2 * limits.SWITCHES
BLOCK = np.dtype(
    fields("f8", "inputs", MAX_INPUTS, LANES)
    + fields("f8", "stages", END + 1, _MAX_OUTPUTS, LANES)
    + fields("f8", "switched_on", _MAX_OUTPUTS, LANES)
    + fields("f8", "current after", MAX_COMPONENTS, LANES)
    + fields("f8", "breach", limits.STATES, LANES)
    + fields("f8", "side", limits.SWITCHES, LANES)
    + fields("f8", "amounts", MAX_AMOUNTS, LANES)
    + fields("f8", "time next_step active wait aim misses surface slips has_slipped", LANES)
    + fields("f8", "floor", limits.STATES)
    + fields("f8", "tolerance")
    + fields("i8", "rates states size guard_count switches first_switch attempts")
    + fields("i1", "population", limits.STATES)
    + fields("?", "any_sliding"),
    align=True,
)
"""The state of a block. Most fields are those of `workspace.RUN`, some with a last axis of lanes.

    stages: Each stage has the rates, the guards, and then the guards' own rates of change. Stage 0
        is at the current point.
    active: 1 until a lane's run is abandoned, and then 0.
    wait: The steps of DOP853 that must yet prove needlessly short before a cheap one is tried.
    attempts: The steps attempted by all blocks so far.

Events (see `switches`)
    side: 1 where a guard was at least 0 at the latest restart, and -1 where it was not.
    aim: The length of the next step, if the last one went past an event. Otherwise infinity.
    misses: The steps in a row that were cut short for an event, and did not end at one.
    surface, any_sliding: The switch that a lane slides along or -1, and whether any lane has one.
    switched_on: A stage with each lane's `surface` held on.
    slips, has_slipped: 1 where the surface does not attract at the latest stage, and at any stage
        of the latest step. Otherwise 0.
"""


@inlined
def write_where(lanes: Mask, row: Any, vector: Vector) -> None:
    """Set these lanes of a row, and leave the others."""
    write(row, where(lanes, vector, read(row)))


@inlined
def keep_only(block: Block, lanes: Mask) -> None:
    """Abandon the runs on all the other lanes."""
    write(block.active, where(lanes, read(block.active), 0.0))


@helper
def load_current_point(block: Block) -> None:
    for i in range(block.states):
        write(block.inputs[i], read(block.current[i]))
    write(block.inputs[block.states], read(block.time))


@helper
def record_breaches(block: Block) -> None:
    """Note the time for each state of an active run that is first at or under its floor."""
    now = where(read(block.active) > 0.0, read(block.time), math.inf)
    for i in range(block.states):
        breach = where(read(block.current[i]) <= block.floor[i], now, math.inf)
        write(block.breach[i], minimum(read(block.breach[i]), breach))
