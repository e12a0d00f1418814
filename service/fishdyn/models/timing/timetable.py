"""A run's schedules, pulses, reviews and random numbers, as the integrator takes them.

An *edge* is a time at which an input changes or a state jumps. The edges cut the run into
*segments*, within which every input that the timetable sets is constant. A *firing* is one
occurrence of a jump.
"""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np

from fishdyn import limits
from fishdyn.errors import InvalidInputError
from fishdyn.models.specification import Schedule
from fishdyn.models.timing import schedules
from fishdyn.numerics.integration.timetable import SIMULTANEOUS, Timetable
from fishdyn.numerics.kernels import EPSILON, Array, Indices

_SHORTEST_PERIOD = 1e3 * SIMULTANEOUS
"""The shortest period of a jump, as a share of the largest time involved. Its repeats must be far
enough apart not to count as simultaneous."""
_INTERVAL_SLACK = 1e-6
"""An edge this share of a noise interval early still counts as in it, to allow for rounding."""
_MOST_UNMERGED = 1_000_000
"""About the most times of jumps and changes that are held before their repeats are dropped."""


class RecurringEvent(NamedTuple):
    """The times of a jump: `first`, and then every `period`, if it has one."""

    path: Sequence[str | int]
    """Where in the request it is defined, for errors."""
    first: float
    period: float | None
    endless: bool = False
    """Whether it has always been repeating, and not only from `first` on."""
    at_start: bool = False
    """Whether it also happens at the very start of a run."""
    on_condition: bool = False
    """Whether it has no set times, and happens only if and when its condition holds."""

    def times(self, start: float, end: float) -> Array:
        """Its times from `start` to `end`, and perhaps some outside, which the caller must drop."""
        if self.period is None:
            return np.array([] if self.on_condition else [self.first])
        since = start if self.endless else max(start, self.first)
        if not (end - since) / self.period <= limits.SCHEDULE_EDGES:
            raise schedules.too_many_edges(self.path)
        if self.period < _SHORTEST_PERIOD * max(abs(start), abs(end), abs(self.first)):
            detail = (
                f"A period of {self.period:g} is too short to place at times as large as these."
            )
            raise InvalidInputError.at(self.path, detail)
        phase = math.remainder(self.first, self.period)
        if abs(phase) <= 4 * EPSILON * abs(self.first):  # It is a whole number of periods.
            phase = 0.0
        first_turn = math.floor((since - phase) / self.period)
        last_turn = (max(since, end) - phase) / self.period
        times = phase + self.period * np.arange(first_turn, last_turn + 1)
        return times if self.endless else times[times > self.first - self.period / 2]


class NoiseStream(NamedTuple):
    """Inputs that take a new random number after each interval from the start."""

    indices: Sequence[int]
    """The inputs that it sets."""
    interval: float
    length: int
    """How many numbers each input takes. A run's numbers are in one row, ordered by stream, then by
    input, then by time."""
    interrupts: bool
    """Whether the rates use it, so that each new number needs an edge. If only jumps use it, their
    own edges are enough."""


def build_timetable(
    scheduled: Mapping[int, tuple[str, Schedule]],
    events: Sequence[RecurringEvent],
    streams: Sequence[NoiseStream],
    start: float,
    end: float,
) -> Timetable:
    """The timetable of a run from `start` to `end`.

    `scheduled` has the name and the schedule of each input, by its index. `events` has the times of
    each of the model's jumps, in order.
    """
    # A jump that is at an end of the run but for rounding belongs to the run.
    slack = 2 * SIMULTANEOUS * np.abs([start, end]) if events else np.zeros(2)
    low, high = start - slack[0], end + slack[1]

    def firings(event: RecurringEvent) -> Array:
        times = event.times(low, high)
        times = times[(low <= times) & (times <= high)]
        return np.append(times, start) if event.at_start else times

    def changes() -> Iterator[Array]:
        yield from (
            schedules.edges_of(name, each, start, high) for name, each in scheduled.values()
        )
        yield from (start + s.interval * np.arange(1, s.length) for s in streams if s.interrupts)

    inner_changes = (times[(start < times) & (times < high)] for times in changes())
    edges = _edges(chain(map(firings, events), inner_changes), events)
    starts, ends = np.append(start, edges), np.append(edges, np.inf)
    # A schedule is read in the middle of each segment, where rounding cannot reach another.
    middles = np.maximum(starts + (np.minimum(ends, high) - starts) / 2, start)
    values = np.empty((len(ends), len(scheduled)))
    for column, (_, schedule) in enumerate(scheduled.values()):
        values[:, column] = schedules.scheduled_values(schedule, middles)
    indices = np.array(list(scheduled), np.int64)
    jumps = _jumps_by_segment(edges, map(firings, events))
    return Timetable(indices, ends, values, *jumps, *_random_picks(streams, starts - start))


def _edges(all_times: Iterable[Array], events: Sequence[RecurringEvent]) -> Array:
    """The distinct times among all these, in order. With any `events`, simultaneous ones are one.

    They are merged as they come, so that too many are refused before they fill the memory.
    """

    def distinct(times: Array) -> Array:
        if events:
            times = times[np.diff(times, prepend=-np.inf) > SIMULTANEOUS * abs(times)]
        if len(times) > limits.SCHEDULE_EDGES:
            raise schedules.too_many_edges(events[0].path if events else ("model", "schedules"))
        return times

    gathered, unmerged = [np.empty(0)], 0
    for times in all_times:
        gathered.append(times)
        unmerged += len(times)
        if unmerged > _MOST_UNMERGED:
            gathered, unmerged = [distinct(np.unique(np.concatenate(gathered)))], 0
    return distinct(np.unique(np.concatenate(gathered)))


def _jumps_by_segment(edges: Array, firings: Iterable[Array]) -> tuple[Indices, Indices]:
    """Which jumps open each segment, in compressed sparse row form: offsets, and then numbers.

    `firings` has the times of each jump. Its segments are kept as bits until they can be placed.
    """
    offsets, opened = np.zeros(len(edges) + 2, np.int64), []
    for times in firings:
        opens = np.zeros(len(edges) + 1, bool)
        opens[np.searchsorted(edges, times, "right")] = True
        offsets[1:] += opens
        opened.append(np.packbits(opens))
    offsets = offsets.cumsum()
    numbers, next_free = np.empty(offsets[-1], np.int64), offsets.copy()
    for number, bits in enumerate(opened):
        segments = np.flatnonzero(np.unpackbits(bits))
        numbers[next_free[segments]] = number
        next_free[segments] += 1
    return offsets, numbers


def _random_picks(streams: Sequence[NoiseStream], elapsed: Array) -> tuple[Indices, Indices]:
    """The random inputs, and which of a run's numbers each takes in each segment.

    `elapsed` is the time from the run's start to that of each segment. The second result is an
    array of shape (segments, random inputs), flattened.
    """
    indices = [index for stream in streams for index in stream.indices]
    picks, column, offset = np.empty((len(elapsed), len(indices)), np.int64), 0, 0
    for stream in streams:
        intervals = (elapsed / stream.interval + _INTERVAL_SLACK).astype(np.int64)
        for _ in stream.indices:
            picks[:, column] = offset + intervals.clip(0, stream.length - 1)
            column += 1
            offset += stream.length
    return np.array(indices, np.int64), picks.ravel()
