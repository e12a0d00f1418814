"""One request's way through the workers: in one call, or in chunks on all of them."""

import asyncio
from collections.abc import Awaitable, Callable
from dataclasses import dataclass, field
from typing import Any, Protocol, TypeVar

from fishdyn.analyses.table import Analysis
from fishdyn.errors import TimeLimitError
from fishdyn.execution import tasks
from fishdyn.execution.pool import Pool
from fishdyn.schemas.common import Input

Value = TypeVar("Value")


class Executor(Protocol):
    """Where chunks run: the pool, or a cluster."""

    @property
    def size(self) -> int:
        """How many chunks keep it busy."""

    def follow_up(
        self, function: Callable[..., Value], *arguments: Any, time_limit: float
    ) -> Awaitable[Value]: ...


@dataclass
class Progress:
    share: float = 0.0


@dataclass
class Way:
    pool: Pool
    executor: Executor
    limit: float
    """Seconds, from when the first call reaches a worker."""
    progress: Progress = field(default_factory=Progress)

    async def answer(
        self, analysis: Analysis[Any, Any], request: Input, *, admitted: bool = False
    ) -> bytes:
        """The result as JSON. A request that is `admitted` is not turned away by a full queue."""
        pool, limit = self.pool, self.limit
        begin = pool.follow_up if admitted else pool.submit
        step = await begin(tasks.answer, analysis, request, time_limit=limit)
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

    async def _work_through(self, fork: tasks.PackedFork) -> list[bytes]:
        """With no more chunks out than there are workers, so others wait for one at most."""
        parts, pending, done = [b""] * len(fork.chunks), enumerate(fork.chunks), 0
        (first, last), progress = fork.shares, self.progress

        async def feed() -> None:
            nonlocal done
            for number, chunk in pending:
                parts[number] = await self.executor.follow_up(
                    tasks.work, fork.work, chunk, time_limit=self.limit
                )
                done += 1
                share = first + (last - first) * done / len(parts)
                progress.share = min(max(progress.share, share), 0.99)

        feeders = [asyncio.create_task(feed()) for _ in range(min(self.executor.size, len(parts)))]
        try:
            await asyncio.gather(*feeders)
        finally:
            for feeder in feeders:
                feeder.cancel()
        return parts
