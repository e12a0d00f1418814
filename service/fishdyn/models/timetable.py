"""A run's schedules, pulses, reviews and random numbers, as the integrator takes them.

An *edge* is a time at which an input changes or a state jumps. The edges cut the run into
*segments*, within which every input that the timetable sets is constant. A *firing* is one
occurrence of a jump.
"""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from fishdyn import limits
from fishdyn.errors import InvalidInputError
from fishdyn.models import schedules
from fishdyn.models.specification import Schedule
from fishdyn.numerics.integration.timetable import NO_INDICES, SIMULTANEOUS, Timetable
from fishdyn.numerics.kernels import EPSILON, Array, Indices

_SHORTEST_PERIOD = 1e3 * SIMULTANEOUS
"""The shortest period of a jump, as a share of the largest time involved. Its repeats must be far
enough apart not to count as simultaneous."""
_INTERVAL_SLACK = 1e-6
"""An edge this share of a noise interval early still counts as in it, to allow for rounding."""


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
    firings = []
    for event in events:
        times = event.times(low, high)
        times = times[(low <= times) & (times <= high)]
        firings.append(np.append(times, start) if event.at_start else times)
    changes = [schedules.edges_of(name, each, start, high) for name, each in scheduled.values()]
    changes += [start + s.interval * np.arange(1, s.length) for s in streams if s.interrupts]
    edges = np.concatenate([np.empty(0), *changes])
    edges = np.unique(np.concatenate([edges[(start < edges) & (edges < high)], *firings]))
    if events:
        edges = edges[np.diff(edges, prepend=-np.inf) > SIMULTANEOUS * abs(edges)]
    if len(edges) > limits.SCHEDULE_EDGES:
        raise schedules.too_many_edges(events[0].path if events else ("model", "schedules"))
    starts, ends = np.append(start, edges), np.append(edges, np.inf)
    # A schedule is read in the middle of each segment, where rounding cannot reach another.
    middles = np.maximum(starts + (np.minimum(ends, high) - starts) / 2, start)
    values = np.empty((len(ends), len(scheduled)))
    for column, (_, schedule) in enumerate(scheduled.values()):
        values[:, column] = schedules.scheduled_values(schedule, middles)
    indices = np.array(list(scheduled), np.int64)
    jumps, picks = _jumps_by_segment(edges, firings), _random_picks(streams, starts - start)
    return Timetable(indices, ends, values, *jumps, *picks)


def _jumps_by_segment(edges: Array, firings: Sequence[Array]) -> tuple[Indices, Indices]:
    """Which jumps open each segment, in compressed sparse row form: offsets, and then numbers.

    Each firing is coded as segment * (number of events) + event, so that one sort orders them all.
    """
    codes = [
        np.searchsorted(edges, times, "right") * len(firings) + number
        for number, times in enumerate(firings)
    ]
    ordered = np.unique(np.concatenate([NO_INDICES, *codes]))
    segments, numbers = np.divmod(ordered, len(firings) or 1)
    return np.searchsorted(segments, np.arange(len(edges) + 2)), numbers


def _random_picks(streams: Sequence[NoiseStream], elapsed: Array) -> tuple[Indices, Indices]:
    """The random inputs, and which of a run's numbers each takes in each segment.

    `elapsed` is the time from the run's start to that of each segment. The second result is an
    array of shape (segments, random inputs), flattened.
    """
    indices, columns, offset = [], [], 0
    for stream in streams:
        intervals = (elapsed / stream.interval + _INTERVAL_SLACK).astype(np.int64)
        for index in stream.indices:
            indices.append(index)
            columns.append(offset + intervals.clip(0, stream.length - 1))
            offset += stream.length
    return np.array(indices, np.int64), np.array(columns, np.int64).T.ravel()
