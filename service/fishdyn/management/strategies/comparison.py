"""The course of an experiment: any searches are run to their ends, and each strategy is run once.

The work is returned as parallel steps. A `Comparison` is pickled with each step's continuation, so
it carries the searches, the statistics and the warnings from one worker to the next.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Generic

import numpy as np

from fishdyn.management.strategies.chunks import Order, Outcomes, run_orders
from fishdyn.management.strategies.experiment import Experiment, Variant
from fishdyn.management.strategies.levels import LevelSearch
from fishdyn.management.strategies.losses import averaging_period
from fishdyn.parallel import ParallelStep, Result
from fishdyn.stochastic.statistics import Casualties, EnsembleStatistics


@dataclass
class Comparison(Generic[Result]):
    """An experiment in progress. Its dictionaries are by the index of the strategy."""

    experiment: Experiment
    searches: dict[int, LevelSearch]
    then: Callable[["Comparison[Result]"], Result]
    """What makes the result of the finished comparison."""
    variants: dict[int, Variant] = field(default_factory=dict)
    """Each strategy as it was last run: in the end, at the level that its search found."""
    statistics: dict[int, EnsembleStatistics] = field(default_factory=dict)
    """The statistics of each strategy that is finished."""

    @np.errstate(all="ignore")
    def run(self, share_done: float = 0.0) -> ParallelStep[Result]:
        """Runs the unfinished strategies side by side, each search at its next level."""
        unfinished = [k for k in range(len(self.experiment.strategies)) if k not in self.statistics]
        self.variants |= {number: self._next_variant(number) for number in unfinished}
        share = min((search.share_done for search in self.searches.values()), default=1)
        orders = [self._order(number) for number in unfinished]
        then = partial(self._record, share)
        return run_orders(self.experiment, orders, then, (share_done, share))

    def _order(self, number: int) -> Order:
        variant, search = self.variants[number], self.searches.get(number)
        all_draws = range(self.experiment.draws)
        if not search or search.next_level is None:
            return Order(variant, all_draws, is_trial=False)
        suspects = search.suspects()
        draws = all_draws if suspects is None else suspects
        return Order(variant, draws, is_trial=True, decisive=search.decisive(len(all_draws)))

    def _next_variant(self, number: int) -> Variant:
        """Losses are counted in a strategy's last run, and earlier only for a search on them."""
        variant, counts_losses = Variant(number), True
        if search := self.searches.get(number):
            level = search.best() if search.next_level is None else search.next_level
            variant = Variant(number, (search.parameter, level))
            counts_losses = search.next_level is None or search.risk_of == "loss"
        yardstick = self.experiment.loss_rule(variant).yardstick if counts_losses else None
        period = averaging_period(self.experiment, variant)
        return variant._replace(yardstick=yardstick, period=period)

    def _record(self, share_done: float, new: Outcomes) -> Result | ParallelStep[Result]:
        for number, outcome in new.items():
            search = self.searches.get(number)
            if isinstance(outcome, Casualties):
                self.searches[number].record(outcome.total / self.experiment.draws, outcome.listed)
            elif not search or search.confirm(outcome):
                self.statistics[number] = outcome
        if len(self.statistics) < len(self.experiment.strategies):
            return self.run(share_done)
        return self.then(self)
