"""The division of an experiment's draws into chunks that workers can share.

Pooled quantiles depend a little on the division. So the size of a chunk depends on the experiment
alone, and never on the number of workers or their speed. Chunks are handed out in *rounds*, and the
statistics are pooled after each, which bounds the memory.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any, Generic, NamedTuple

import numpy as np

from fishdyn.management.strategies.experiment import Experiment, Variant
from fishdyn.management.strategies.simulation import MOST_NUMBERS, Pilot, Simulation
from fishdyn.numerics.vectors import LANES
from fishdyn.parallel import ParallelStep, Result
from fishdyn.stochastic.draws import Draws
from fishdyn.stochastic.statistics import Casualties, EnsembleStatistics

_CHUNK_WORK = 60_000
"""The work of a chunk, in steps of a model with two states. Smaller chunks are shared more evenly,
but each has to be sent and set up."""
_CHUNK_NUMBERS = 600_000
"""About the most numbers that a chunk holds in memory, unless its sketch is large."""
_LARGE_SKETCH, _DRAWS_PER_LARGE_SKETCH = 5_000, 128
"""A sketch of so many rows takes as long to pool as many draws take to run. So its chunk has at
least these draws, as far as `MOST_NUMBERS` allows."""
_CHUNK_MULTIPLE = 4
"""The number of chunks aimed at is a multiple of this, which two or four workers can share."""
_ROWS_PER_ROUND = 50_000
"""About how many rows a round's sketches may have in all, since they are in memory together. Each
chunk returns a `statistics.Sketch`, with a row for each state at each output time."""
_FEWEST_CHUNKS, _MOST_ROWS_PER_ROUND = 8, 150_000
"""To keep several workers busy, a round with large sketches still has this many chunks, or as many
as have these rows. They take 50 MB, and as much again on their way to be pooled."""
_MOST_CHUNKS = 128
"""A round has at most this many chunks. Quantiles are pooled through one sample of fixed size,
so more chunks would each get fewer of its points."""
_MOST_PROBED, _WORTH_PROBING = 256, 4
"""A trial is probed with at most this many draws, and only if it has this many times more."""

Outcome = EnsembleStatistics | Casualties
Outcomes = dict[int, Outcome]
"""By the index of the strategy."""


class Order(NamedTuple):
    """Some draws of a variant that are to be run."""

    variant: Variant
    draws: Draws
    is_trial: bool
    """Whether only their `Casualties` are wanted, and not their `EnsembleStatistics`."""
    decisive: int = 0
    """If positive, so many casualties decide a trial."""
    chunk_size: int = 0


def run_orders(
    experiment: Experiment,
    orders: Sequence[Order],
    then: Callable[[Outcomes], Result | ParallelStep[Result]],
    shares: tuple[float, float],
) -> ParallelStep[Result]:
    """Runs the orders, which are of different strategies, and passes their outcomes to `then`.

    `shares` are how much of the whole analysis is done before this, and after it.
    """
    pending, rows = [], 1
    presumed: Outcomes = {}
    for order in orders:
        pilot = Simulation(experiment, order.variant).pilot()
        variant, draws = order.variant._replace(zone=pilot.zone), order.draws
        if _is_hopeless(experiment, order._replace(variant=variant), pilot):
            others, draws = draws[: -order.decisive], draws[-order.decisive :]
            presumed[variant.strategy] = Casualties(len(others), np.asarray(others))
        size, rows = _chunk_size(pilot, len(draws)), max(rows, pilot.sketch_rows)
        pending.append(order._replace(variant=variant, draws=draws, chunk_size=size))
        if not pilot.accurate:
            name = experiment.strategies[variant.strategy].name
            experiment.diagnostics.warn(
                "accuracy_not_reached",
                f"Under '{name}', single draws change by over 0.1% when run more finely. They may "
                "be chaotic or near a tipping point, which need not spoil the statistics.",
            )
    fewest = min(_FEWEST_CHUNKS, _MOST_ROWS_PER_ROUND // rows)
    chunks_per_round = min(max(_ROWS_PER_ROUND // rows, fewest), _MOST_CHUNKS)
    return _Rounds(experiment, pending, chunks_per_round, then, presumed).next_round(*shares)


def _is_hopeless(experiment: Experiment, order: Order, pilot: Pilot) -> bool:
    """Whether a trial's last draws are all casualties, and enough to decide it.

    The others are then presumed to be casualties too, and so stay suspects. That saves the slowest
    runs, since one in which a stock dies out leaves the lanes.
    """
    most = min(_MOST_PROBED, len(order.draws) // _WORTH_PROBING, MOST_NUMBERS // pilot.numbers)
    if not 0 < order.decisive <= most:
        return False
    probed = order.draws[-order.decisive :]
    return Simulation(experiment, order.variant).casualties(probed).total == len(probed)


def _chunk_size(pilot: Pilot, draws: int) -> int:
    """The number of draws in a chunk, from the limits on its work and its memory.

    The draws are divided evenly, and a size above `LANES` is rounded up to a multiple of it.
    """
    size = max(int(min(_CHUNK_WORK / pilot.work, _CHUNK_NUMBERS / pilot.numbers)), 1)
    if pilot.sketch_rows >= _LARGE_SKETCH:
        size = max(size, min(_DRAWS_PER_LARGE_SKETCH, MOST_NUMBERS // pilot.numbers))
    if size < draws:
        chunks = _CHUNK_MULTIPLE * math.ceil(draws / size / _CHUNK_MULTIPLE)
        size = math.ceil(draws / chunks)
    if size > LANES:
        size = LANES * math.ceil(size / LANES)
    return size


@np.errstate(all="ignore")
def _run_chunk(experiment: Experiment, chunk: Order) -> Outcome:
    simulation = Simulation(experiment, chunk.variant)
    return simulation.casualties(chunk.draws) if chunk.is_trial else simulation.run(chunk.draws)


@dataclass
class _Rounds(Generic[Result]):
    """The draws that are still to be run, and the pooled statistics of those that have been."""

    experiment: Experiment
    pending: list[Order]
    chunks_per_round: int
    then: Callable[[Outcomes], Result | ParallelStep[Result]]
    pooled: Outcomes = field(default_factory=dict)

    def next_round(self, share_done: float, final_share: float) -> ParallelStep[Result]:
        draws_left = sum(len(each.draws) for each in self.pending)
        chunks: list[Order] = []
        while self.pending and len(chunks) < self.chunks_per_round:
            order = self.pending.pop(0)
            chunks.append(order._replace(draws=order.draws[: order.chunk_size]))
            if len(order.draws) > order.chunk_size:
                self.pending.insert(0, order._replace(draws=order.draws[order.chunk_size :]))
        taken = sum(len(each.draws) for each in chunks)
        share = share_done + (final_share - share_done) * taken / draws_left
        pool = partial(self._pool, chunks, share, final_share)
        return ParallelStep(partial(_run_chunk, self.experiment), chunks, pool, (share_done, share))

    @np.errstate(all="ignore")
    def _pool(
        self,
        chunks: list[Order],
        share: float,
        final_share: float,
        parts: list[Outcome],
    ) -> Result | ParallelStep[Result]:
        groups: dict[int, list[Any]] = {number: [each] for number, each in self.pooled.items()}
        for chunk, part in zip(chunks, parts, strict=True):
            groups.setdefault(chunk.variant.strategy, []).append(part)
        self.pooled = {number: group[0].pooled(group) for number, group in groups.items()}
        return self.next_round(share, final_share) if self.pending else self.then(self.pooled)
