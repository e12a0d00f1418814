"""Takes jobs from the store and runs them, for as long as the server does."""

import asyncio
import logging
import time
from collections.abc import Awaitable, Callable, Iterable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

from fishdyn.analyses.analysis import Analysis
from fishdyn.errors import (
    FishdynError,
    JobAbandonedError,
    StoreError,
    TimeLimitError,
    UnavailableError,
    WorkerLostError,
)
from fishdyn.logs import request_id
from fishdyn.server.execution import spreading
from fishdyn.server.execution.pool import Pool
from fishdyn.server.jobs.claims import Claim, Claims
from fishdyn.server.jobs.store import Store

_MOST_ATTEMPTS = 4
_POLL_SECONDS, _RENEW_SECONDS, _CLEAN_SECONDS, _RELEASE_SECONDS = 0.5, 0.5, 60.0, 2.0

_log = logging.getLogger("fishdyn")


class Runner:
    """It holds one job for every two workers."""

    def __init__(
        self,
        store: Store,
        pool: Pool,
        way: spreading.Way,
        analyses: Iterable[Analysis[Any, Any]],
    ) -> None:
        self._store, self._claims, self._pool, self._way = store, Claims(store), pool, way
        self._analyses = {each.name: each for each in analyses}
        self._held: dict[str, asyncio.Task[None]] = {}
        self._woken = asyncio.Event()

    def start(self) -> None:
        self._loop = asyncio.create_task(self._keep_taking())

    def wake(self) -> None:
        self._woken.set()

    async def stop(self) -> None:
        """Unfinished jobs go back to the store, for another replica or the next start."""
        tasks = [self._loop, *self._held.values()]
        for task in tasks:
            task.cancel()
        await asyncio.wait(tasks)

    async def _keep_taking(self) -> None:
        cleaning = 0.0
        while True:
            self._woken.clear()
            try:
                if time.monotonic() > cleaning:
                    await self._store.delete_expired()
                    cleaning = time.monotonic() + _CLEAN_SECONDS
                await self._take_some()
            except StoreError:
                await asyncio.sleep(2 * _POLL_SECONDS)
            except Exception:
                _log.exception("Jobs could not be taken from the store.")
            with suppress(TimeoutError):
                async with asyncio.timeout(_POLL_SECONDS):
                    await self._woken.wait()

    async def _take_some(self) -> None:
        while self._pool.ready and len(self._held) < max(self._pool.size // 2, 1):
            claim = await self._claims.take(self._analyses, self._held)
            if claim is None:
                return
            self._held[claim.id] = asyncio.create_task(self._hold(claim))

    async def _hold(self, claim: Claim) -> None:
        """Renews the lease while the work goes on, and stops the work if the claim is gone."""
        request_id.set(claim.id)
        progress = spreading.Progress()
        work = asyncio.create_task(self._work(claim, progress))
        try:
            while not (await asyncio.wait([work], timeout=_RENEW_SECONDS))[0]:
                with suppress(StoreError):
                    if not await self._claims.renew(claim, progress.share):
                        return
        except asyncio.CancelledError:
            work.cancel()
            with suppress(StoreError, TimeoutError):
                async with asyncio.timeout(_RELEASE_SECONDS):
                    await self._claims.release(claim, claim.attempts - 1)
            raise
        finally:
            work.cancel()
            del self._held[claim.id]
            self.wake()

    async def _work(self, claim: Claim, progress: spreading.Progress) -> None:
        """An outcome is kept until the store can take it."""
        outcome, record = await self._attempt(claim, progress)
        while True:
            with suppress(StoreError):
                if await record():
                    _log.info("Job %s: %s.", claim.id, outcome)
                return
            await asyncio.sleep(2 * _POLL_SECONDS)

    async def _attempt(
        self, claim: Claim, progress: spreading.Progress
    ) -> tuple[str, Callable[[], Awaitable[bool]]]:
        """What came of it, and how to record that."""
        claims, attempts = self._claims, min(claim.attempts, _MOST_ATTEMPTS)
        error: FishdynError = JobAbandonedError(
            f"The job was begun {attempts} times, and each time its worker or its server ended, "
            "perhaps for lack of memory. Ask for less at once."
        )
        try:
            if claim.attempts <= _MOST_ATTEMPTS:
                result = await self._answer(claim, progress)
                return "successful", partial(claims.succeed, claim, result)
        except WorkerLostError:
            if attempts < _MOST_ATTEMPTS:
                return "its worker ended, and it waits again", partial(
                    claims.release, claim, attempts
                )
        except UnavailableError:
            return "the pool is down, and it waits again", partial(
                claims.release, claim, attempts - 1
            )
        except TimeLimitError:
            error = TimeLimitError(
                f"The job was stopped after {self._way.limit:g} s. Ask for less at once, or have "
                "the operator raise FISHDYN_JOB_TIME_LIMIT."
            )
        except FishdynError as named:
            error = named
        except Exception:
            _log.exception("A job met an unexpected error.")
            error = FishdynError.unexpected()
        return f"failed with {error.type}", partial(claims.fail, claim, error, attempts)

    async def _answer(self, claim: Claim, progress: spreading.Progress) -> bytes:
        analysis = self._analyses[claim.analysis]
        request = await asyncio.to_thread(analysis.request.model_validate_json, claim.request)
        return await replace(self._way, progress=progress).answer(analysis, request, claim.own)
