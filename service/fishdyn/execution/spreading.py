"""One request's way through the pool: in one call, or in chunks on all the workers."""

import asyncio
from typing import Any

from fishdyn.analyses.table import Analysis
from fishdyn.errors import TimeLimitError
from fishdyn.execution import tasks
from fishdyn.execution.pool import Pool
from fishdyn.schemas.common import Input


async def answer(pool: Pool, analysis: Analysis[Any, Any], request: Input, limit: float) -> bytes:
    """The result as JSON. The time limit counts from when the first call reaches a worker."""
    step = await pool.submit(tasks.answer, analysis, request, time_limit=limit)
    if isinstance(step, bytes):
        return step
    try:
        async with asyncio.timeout(limit - step.seconds):
            while not isinstance(step, bytes):
                parts = await _work_through(pool, step, limit)
                step = await pool.follow_up(tasks.resume, step.then, parts, time_limit=limit)
    except TimeoutError:
        raise TimeLimitError.after(limit) from None
    return step


async def _work_through(pool: Pool, fork: tasks.PackedFork, limit: float) -> list[bytes]:
    """With no more chunks in the pool than it has workers, so others wait for one at most."""
    parts, pending = [b""] * len(fork.chunks), enumerate(fork.chunks)

    async def feed() -> None:
        for number, chunk in pending:
            parts[number] = await pool.follow_up(tasks.work, fork.work, chunk, time_limit=limit)

    feeders = [asyncio.create_task(feed()) for _ in range(min(pool.size, len(parts)))]
    try:
        await asyncio.gather(*feeders)
    finally:
        for feeder in feeders:
            feeder.cancel()
    return parts
