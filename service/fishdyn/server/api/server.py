"""The server process: uvicorn and the service, started and stopped together."""

import asyncio
import logging
import math
import signal
import socket
from collections.abc import Sequence
from ipaddress import ip_address
from pathlib import Path
from typing import Any

import uvicorn

from fishdyn.analyses.analysis import Analysis
from fishdyn.analyses.models_folder import read_folder
from fishdyn.analyses.registry import ANALYSES
from fishdyn.logs import configure_logging
from fishdyn.models.catalogue.own import NO_OWN_MODELS, OwnModels
from fishdyn.server.api.app import create_app
from fishdyn.server.api.service import Service
from fishdyn.server.api.upgrades import DecliningUpgrades
from fishdyn.server.execution import tasks
from fishdyn.server.execution.child import STOP_SIGNALS
from fishdyn.server.execution.worker import pack, spawn
from fishdyn.settings import ServerSettings
from fishdyn.version import VERSION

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


def own_models(settings: ServerSettings) -> OwnModels:
    """Those of the operator's folder, or an error that names the file at fault.

    They are read this once, in a short-lived process, since checking them takes the engine.
    """

    async def read(folder: Path) -> OwnModels:
        async with spawn() as worker:
            await worker.run(pack(tasks.fill_kernel_cache))
            own: OwnModels = await worker.run(pack(read_folder, folder))
        return own

    if settings.models_dir is None:
        return NO_OWN_MODELS
    own = asyncio.run(read(settings.models_dir))
    logging.getLogger("fishdyn").info("Models from %s: %d.", settings.models_dir, len(own.entries))
    return own


class Server(uvicorn.Server):
    def __init__(
        self,
        settings: ServerSettings,
        analyses: Sequence[Analysis[Any, Any]] = tuple(ANALYSES.values()),
        own: OwnModels = NO_OWN_MODELS,
    ) -> None:
        self._settings, self._service = settings, Service(settings, analyses, own)
        self.app, whole = create_app(self._service)
        patience = _QUEUE_GRACE_SECONDS + math.ceil(settings.time_limit) + _SENDING_GRACE_SECONDS
        super().__init__(
            uvicorn.Config(
                whole,
                http=DecliningUpgrades,
                lifespan="off",
                ws="none",
                log_config=None,
                access_log=False,
                server_header=False,
                timeout_graceful_shutdown=patience,
            )
        )

    def run_on(self, listener: socket.socket) -> None:
        """Serves until SIGTERM or Ctrl-C, and then until the running requests are answered."""
        configure_logging(self._settings.log_level.upper(), self._settings.log_format)
        logging.getLogger("uvicorn").setLevel(self._settings.log_level.upper())
        # uvicorn raises its signal again once it has stopped. A clean stop is to exit with 0.
        for number in STOP_SIGNALS:
            signal.signal(number, self.handle_exit)
        host, port = listener.getsockname()[:2]
        url = f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"
        logging.getLogger("fishdyn").info(
            "fishdyn %s is listening on %s (see /docs). Starting the workers.", VERSION, url
        )
        if not (self._settings.keys or ip_address(host).is_loopback):
            logging.getLogger("fishdyn").warning(
                "Anyone who can reach %s may use the service and read its jobs. Set "
                "FISHDYN_API_KEYS, unless a proxy controls access.",
                url,
            )
        self.run([listener])

    async def startup(self, sockets: list[socket.socket] | None = None) -> None:
        self._service.start()
        await super().startup(sockets)

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        asyncio.get_running_loop().call_later(_QUEUE_GRACE_SECONDS, self._service.pool.drain)
        try:
            await asyncio.gather(self._service.runner.stop(), super().shutdown(sockets))
        finally:
            await self._service.close()
