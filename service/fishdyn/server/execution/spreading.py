"""One request's way through the workers: in one call, or in chunks on all of them."""

import asyncio
from collections.abc import Awaitable, Callable
from dataclasses import dataclass, field
from typing import Any, Protocol, TypeVar

from fishdyn.analyses.analysis import Analysis
from fishdyn.errors import TimeLimitError
from fishdyn.models.catalogue.own import OwnModels
from fishdyn.parallel import share_done
from fishdyn.schemas.common import Input
from fishdyn.server.execution import tasks
from fishdyn.server.execution.pool import Pool

Value = TypeVar("Value")


class Executor(Protocol):
    """Where chunks run: the pool, or a cluster."""

    @property
    def size(self) -> int:
        """How many chunks keep it busy."""

    def follow_up(
        self, function: Callable[..., Value], *arguments: Any, time_limit: float
    ) -> Awaitable[Value]: ...


class AllButOne:
    """The pool as jobs have it: a worker is left for direct requests, unless it is the only one."""

    def __init__(self, pool: Pool) -> None:
        self._pool, self.size = pool, max(pool.size - 1, 1)
        self._places = asyncio.Semaphore(self.size)

    async def follow_up(
        self, function: Callable[..., Value], *arguments: Any, time_limit: float
    ) -> Value:
        async with self._places:
            return await self._pool.follow_up(function, *arguments, time_limit=time_limit)


@dataclass
class Progress:
    share: float = 0.0


@dataclass
class Way:
    pool: Executor
    executor: Executor
    """Of the chunks."""
    limit: float
    """Seconds, from when the first call reaches a worker."""
    progress: Progress = field(default_factory=Progress)

    async def answer(self, analysis: Analysis[Any, Any], request: Input, own: OwnModels) -> bytes:
        """The result as JSON. The pool itself may turn a request away, but a job has its place."""
        pool, limit = self.pool, self.limit
        begin = pool.submit if isinstance(pool, Pool) else pool.follow_up
        step = await begin(tasks.answer, analysis, request, own, time_limit=limit)
        if isinstance(step, bytes):
            return step
        try:
            async with asyncio.timeout(limit - step.seconds):
                while not isinstance(step, bytes):
                    parts = await self._work_through(step)
                    step = await pool.follow_up(tasks.resume, step.then, parts, time_limit=limit)
        except TimeoutError:
            raise TimeLimitError.after(limit) from None
        return step

    async def _work_through(self, step: tasks.PackedStep) -> list[bytes]:
        """With no more chunks out than there are workers, so others wait for one at most."""
        parts, pending, done = [b""] * len(step.chunks), enumerate(step.chunks), 0
        progress = self.progress

        async def feed() -> None:
            nonlocal done
            for number, chunk in pending:
                parts[number] = await self.executor.follow_up(
                    tasks.work, step.work, chunk, time_limit=self.limit
                )
                done += 1
                share = share_done(step.shares, done, len(parts))
                progress.share = min(max(progress.share, share), 0.99)

        feeders = [asyncio.create_task(feed()) for _ in range(min(self.executor.size, len(parts)))]
        try:
            await asyncio.gather(*feeders)
        finally:
            for feeder in feeders:
                feeder.cancel()
        return parts
