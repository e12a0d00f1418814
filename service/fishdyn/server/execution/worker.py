"""The server's end of one worker process, which shares no pipe or lock with any other."""

import asyncio
import logging
import os
import pickle
import sys
from asyncio.subprocess import PIPE, Process
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager, suppress
from typing import Any

from fishdyn.errors import WorkerLostError
from fishdyn.logs import request_id
from fishdyn.server.execution import child

# The pool has a process for each CPU already, and threads would change the order of sums.
_ONE_THREAD = dict.fromkeys(
    ["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"], "1"
)


class NotDeliveredError(WorkerLostError):
    """The worker had ended before the call reached it, so another may run it."""


def pack(function: Callable[..., Any], *arguments: Any) -> bytes:
    """A call as a worker takes it. The function must be importable by its name."""
    return child.frame((request_id.get(), function, arguments))


class Worker:
    def __init__(self, process: Process) -> None:
        assert process.stdin and process.stdout
        self._calls, self._replies = process.stdin, process.stdout
        self.pid = process.pid
        self.ended = asyncio.create_task(process.wait())
        """Done, with the exit status, once the process is no more."""

    async def run(self, call: bytes) -> Any:
        """The value of a packed call, or its error. If cancelled, the worker is of no more use."""
        lost: type[WorkerLostError] = NotDeliveredError
        try:
            if not self._calls.is_closing():
                self._calls.write(call)
            await self._replies.readexactly(len(child.RECEIPT))
            lost = WorkerLostError
            header = await self._replies.readexactly(child.LENGTH.size)
            reply = await self._replies.readexactly(*child.LENGTH.unpack(header))
        except (asyncio.IncompleteReadError, ConnectionError):
            raise lost(
                "The worker process ended, perhaps for lack of memory. Send the request again, "
                "and if this recurs, ask for less at once."
            ) from None
        error, value = pickle.loads(reply)
        if error:
            raise error
        return value


@asynccontextmanager
async def spawn() -> AsyncIterator[Worker]:
    """A new worker process, which is killed on leaving."""
    level = logging.getLogger("fishdyn").getEffectiveLevel()
    # -P keeps files of the working directory from standing in for installed modules.
    command = (sys.executable, "-P", "-m", child.__name__, str(level), str(os.getpid()))
    process = await asyncio.create_subprocess_exec(
        *command, stdin=PIPE, stdout=PIPE, env=os.environ | _ONE_THREAD
    )
    worker = Worker(process)
    try:
        yield worker
    finally:
        with suppress(ProcessLookupError):
            process.kill()
        with suppress(ConnectionError):
            await process.communicate()  # A half-read reply would keep the pipe open.
        await asyncio.shield(worker.ended)
