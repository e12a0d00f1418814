"""Timing on a machine whose speed drifts, and a figure beside its target."""

import math
import statistics
import time
from dataclasses import dataclass

import numpy as np

_TOLERANCES = 10 ** -np.arange(3, 14, 0.25)


@dataclass
class Figure:
    what: str
    value: float
    unit: str
    at_least: float = float("-inf")
    at_most: float = float("inf")
    detail: str = ""

    @property
    def met(self):
        return self.at_least <= self.value <= self.at_most

    def __str__(self):
        ends = {"at least": self.at_least, "at most": self.at_most}
        target = " and ".join(f"{word} {end:g}" for word, end in ends.items() if math.isfinite(end))
        verdict = "met   " if self.met else "MISSED"
        return (
            f"{verdict} {self.what}: {self.value:.3g} {self.unit} ({target})\n       {self.detail}"
        )


def seconds(work, clock=time.perf_counter):
    start = clock()
    work()
    return clock() - start


def side_by_side(*works, rounds=21, least=0.02, clock=time.perf_counter):
    """The median seconds of each. They take turns, so that a drift of the machine hits all."""
    for work in works:
        work()
    counts = [max(1, round(least / seconds(work))) for work in works]
    samples = [[] for _ in works]
    for _ in range(rounds):
        for work, count, times in zip(works, counts, samples, strict=True):
            times += [seconds(work, clock) for _ in range(count)]
    return [statistics.median(times) for times in samples]


def relative_error(values, exact):
    return float(abs(np.asarray(values) / exact - 1).max())


def loosest(error_at, reached):
    """The loosest tolerance, in quarters of a decade, whose error is at most `reached`, or None."""
    return next((each for each in _TOLERANCES.tolist() if error_at(each) <= reached), None)


def against_the_best(own, peers, **options):
    """Our seconds, and the seconds and name of the quickest of `peers`."""
    ours, *others = side_by_side(own, *peers.values(), **options)
    return ours, *min(zip(others, peers, strict=True))
