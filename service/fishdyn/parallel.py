"""Work in chunks, which a pool may spread over its workers."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Generic, TypeVar

Result = TypeVar("Result")


@dataclass(frozen=True)
class ParallelStep(Generic[Result]):
    """One round of map and reduce, which an analysis may return in place of its result.

    `work` is applied to each chunk, perhaps in other processes, so all the fields are pickled.
    `then` takes the outputs in order, and returns the result or another round.
    """

    work: Callable[[Any], Any]
    chunks: Sequence[Any]
    then: Callable[[list[Any]], "Result | ParallelStep[Result]"]
    shares: tuple[float, float] = 0.0, 1.0
    """The shares of the whole analysis that are done before this round, and after it."""

    def here(self) -> "Result | ParallelStep[Result]":
        """Does this round in this process."""
        return self.then([self.work(chunk) for chunk in self.chunks])


def afterwards(
    change: Callable[[Result], Result], step: Result | ParallelStep[Result]
) -> Result | ParallelStep[Result]:
    """The same work, with `change` applied to its result. That is pickled too."""
    if not isinstance(step, ParallelStep):
        return change(step)
    return replace(step, then=partial(_resume, change, step.then))


def _resume(change: Callable[[Any], Any], then: Callable[[Any], Any], parts: list[Any]) -> Any:
    return afterwards(change, then(parts))


def share_done(shares: tuple[float, float], done: int, chunks: int) -> float:
    return shares[0] + (shares[1] - shares[0]) * done / chunks


def complete(
    step: Result | ParallelStep[Result], report: Callable[[float], None] | None = None
) -> Result:
    """Does every round in this process. `report` is told the share that is done."""
    while isinstance(step, ParallelStep):
        parts = []
        for chunk in step.chunks:
            parts.append(step.work(chunk))
            if report:
                report(share_done(step.shares, len(parts), len(step.chunks)))
        step = step.then(parts)
    return step
