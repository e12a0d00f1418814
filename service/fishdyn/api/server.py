"""The server process: uvicorn and the worker pool, started and stopped together."""

import asyncio
import logging
import math
import signal
import socket
from collections.abc import Sequence
from functools import partial
from typing import Any

import uvicorn

from fishdyn import __version__
from fishdyn.analyses.table import ANALYSES, Analysis
from fishdyn.api.app import create_app
from fishdyn.execution import tasks
from fishdyn.execution.cpus import usable_cpus
from fishdyn.execution.pool import Pool
from fishdyn.logs import configure_logging
from fishdyn.settings import ServerSettings

_QUEUE_GRACE_SECONDS = 2
"""After a signal to stop, queued requests have this long to reach a worker."""
_SENDING_GRACE_SECONDS = 3
"""And the last answers this long to reach their clients."""


def listen(host: str, port: int) -> socket.socket:
    """The server's socket, or an `OSError` before anything else has started."""
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    listener = socket.create_server((host, port), family=family)
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, True)
    return listener


class Server(uvicorn.Server):
    def __init__(
        self,
        settings: ServerSettings,
        analyses: Sequence[Analysis[Any, Any]] = tuple(ANALYSES.values()),
    ) -> None:
        self._settings = settings
        self._pool = Pool(
            settings.workers or usable_cpus(),
            settings.queue_size,
            prepare=tasks.fill_kernel_cache,
            warm_up=partial(tasks.warm_up, analyses),
        )
        self.app = create_app(analyses, self._pool, settings)
        patience = _QUEUE_GRACE_SECONDS + math.ceil(settings.time_limit) + _SENDING_GRACE_SECONDS
        super().__init__(
            uvicorn.Config(
                self.app,
                lifespan="off",
                ws="none",
                log_config=None,
                access_log=settings.log_level == "debug",
                server_header=False,
                timeout_graceful_shutdown=patience,
            )
        )

    def run_on(self, listener: socket.socket) -> None:
        """Serves until SIGTERM or Ctrl-C, and then until the running requests are answered."""
        configure_logging(self._settings.log_level.upper())
        logging.getLogger("uvicorn").setLevel(self._settings.log_level.upper())
        # uvicorn raises its signal again once it has stopped. A clean stop is to exit with 0.
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, self.handle_exit)
        host, port = listener.getsockname()[:2]
        url = f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"
        logging.getLogger("fishdyn").info(
            "fishdyn %s is listening on %s (see /docs). Starting the workers.", __version__, url
        )
        self.run([listener])

    async def startup(self, sockets: list[socket.socket] | None = None) -> None:
        self._pool.start()
        await super().startup(sockets)

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        asyncio.get_running_loop().call_later(_QUEUE_GRACE_SECONDS, self._pool.drain)
        try:
            await super().shutdown(sockets)
        finally:
            await self._pool.close()
