"""A Dask cluster as an executor. While none of its workers is running, chunks run in the pool.

A Dask worker that is short of memory *pauses*: it stays in the cluster but begins no task, perhaps
for good. Dask does not always move the tasks that wait on it, so those are taken back too.
"""

import asyncio
import logging
from collections.abc import Callable
from concurrent.futures import CancelledError
from contextlib import suppress
from typing import Any, TypeVar

from distributed import Client, KilledWorker

from fishdyn.analyses.analysis import ENGINE
from fishdyn.errors import FishdynError, WorkerLostError
from fishdyn.server.execution.spreading import Executor
from fishdyn.version import VERSION

Value = TypeVar("Value")

_WATCH_SECONDS, _PATIENCE_SECONDS = 1.0, 5.0
# A second chunk for each worker hides the scheduler's round trip.
_CHUNKS_PER_WORKER = 2

_log = logging.getLogger("fishdyn")


def call(version: str, function: Callable[..., Value], *arguments: Any) -> Value:
    """On a Dask worker."""
    if version != VERSION:
        raise RuntimeError(f"A Dask worker has fishdyn {VERSION}, and the server has {version}.")
    with ENGINE:
        return function(*arguments)


class Cluster:
    def __init__(self, address: str, pool: Executor) -> None:
        self._address, self._pool = address, pool
        self._client: Any = None
        self.workers = self._paused = 0
        """Those that are running, and the others."""
        self._stranded: set[str] = set()
        """The keys of the tasks that are on a worker which is not running."""

    @property
    def size(self) -> int:
        return _CHUNKS_PER_WORKER * self.workers or self._pool.size

    def start(self) -> None:
        self._watcher = asyncio.create_task(self._watch())

    async def close(self) -> None:
        self._watcher.cancel()
        await asyncio.wait([self._watcher])
        await self._disconnect()

    async def _watch(self) -> None:
        reported = None
        while True:
            try:
                async with asyncio.timeout(_PATIENCE_SECONDS):
                    if self._client is None:
                        self._client = Client(
                            self._address, asynchronous=True, set_as_default=False
                        )
                        await self._client
                    await self._look(self._client)
            except Exception:
                await self._disconnect()
            if (self.workers, self._paused) != reported:
                reported = self.workers, self._paused
                self._report()
            await asyncio.sleep(_WATCH_SECONDS)

    async def _look(self, client: Any) -> None:
        tasks_by_worker = await client.processing()
        running = await client.scheduler.ncores_running()
        paused = tasks_by_worker.keys() - running.keys()
        self.workers, self._paused = len(running), len(paused)
        self._stranded = {key for worker in paused for key in tasks_by_worker[worker]}

    def _report(self) -> None:
        if self._paused:
            _log.warning(
                "Dask workers that have paused for lack of memory, or are stopping: %d. If this "
                "lasts, raise their --memory-limit.",
                self._paused,
            )
        if self.workers:
            _log.info("Dask workers: %d.", self.workers)
        else:
            state = "is running" if self._paused else "can be reached"
            _log.warning("No Dask worker %s. Meanwhile jobs run in the pool.", state)

    async def _disconnect(self) -> None:
        client, self._client = self._client, None
        self.workers = self._paused = 0
        with suppress(Exception):
            async with asyncio.timeout(_WATCH_SECONDS):
                await client.close()

    async def follow_up(
        self, function: Callable[..., Value], *arguments: Any, time_limit: float
    ) -> Value:
        """Dask itself runs a chunk again if its worker dies. It cannot stop one that has begun."""
        try:
            if self.workers:
                return await self._remotely(function, arguments)
        except FishdynError:
            raise
        except KilledWorker:
            raise WorkerLostError("A chunk kept ending its Dask worker.") from None
        except Exception as error:
            _log.warning("A chunk failed on Dask, and runs in the pool: %r", error)
        return await self._pool.follow_up(function, *arguments, time_limit=time_limit)

    async def _remotely(self, function: Callable[..., Value], arguments: tuple[Any, ...]) -> Value:
        client = self._client
        future = client.submit(call, VERSION, function, *arguments, pure=False)
        outcome: asyncio.Future[Value] = asyncio.ensure_future(future)
        try:
            while not (await asyncio.wait([outcome], timeout=_WATCH_SECONDS))[0]:
                if not self.workers or self._client is not client or future.key in self._stranded:
                    break
            if outcome.cancelled() or not outcome.done():
                raise CancelledError("Its worker has paused, or the cluster has gone.")
            return outcome.result()
        finally:
            outcome.cancel()
            future.release()
