import numpy as np
import pytest

from fishdyn import InvalidInputError
from fishdyn.models.timing.timetable import RecurringEvent, build_timetable


def test_over_a_million_firings_are_each_in_their_segment_and_in_order():
    periods = [1, 2, 3] * 10
    events = [RecurringEvent(("pulses", k), 0, period) for k, period in enumerate(periods)]
    timetable = build_timetable({}, events, [], 0, 60_000)
    assert (timetable.ends[:-1] == np.arange(60_001)).all()
    segments, numbers = np.nonzero(np.arange(60_001)[:, None] % periods == 0)
    assert (timetable.jumps == numbers).all()
    assert (np.diff(timetable.first_jumps)[1:] == np.bincount(segments)).all()


def test_too_many_edges_are_refused_before_all_are_made():
    events = [RecurringEvent(("pulses", k), k / 1_000, 1) for k in range(1_000)]
    with pytest.raises(InvalidInputError, match="/pulses/0"):
        build_timetable({}, events, [], 0, 150_000)
