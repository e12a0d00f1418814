"""The running parts that the routes share, started and stopped together."""

from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any

from fishdyn.analyses.analysis import Analysis
from fishdyn.analyses.registry import UPLOADS
from fishdyn.errors import TooManyRequestsError
from fishdyn.models.catalogue import built_in_ids
from fishdyn.models.catalogue.own import NO_OWN_MODELS, OwnModels
from fishdyn.server.execution import tasks
from fishdyn.server.execution.capacity import default_workers
from fishdyn.server.execution.pool import Pool
from fishdyn.server.execution.presenter import Presenter
from fishdyn.server.execution.spreading import AllButOne, Way
from fishdyn.server.jobs.database import Database
from fishdyn.server.jobs.runner import Runner
from fishdyn.server.jobs.store import Store
from fishdyn.settings import ServerSettings


class Service:
    def __init__(
        self, settings: ServerSettings, analyses: Sequence[Analysis[Any, Any]], own: OwnModels
    ) -> None:
        self.settings, self.analyses = settings, analyses
        self.own = own
        self.by_name = {each.name: each for each in (*analyses, *UPLOADS.values())}
        self.pool = Pool(
            settings.workers or default_workers(),
            settings.queue_size,
            prepare=tasks.fill_kernel_cache,
            warm_up=partial(tasks.warm_up, analyses),
        )
        self.presenter = Presenter(self.pool, settings)
        self.cluster, local = None, AllButOne(self.pool)
        if settings.dask_scheduler:
            from fishdyn.server.execution.cluster import Cluster  # Dask is an extra.

            self.cluster = Cluster(settings.dask_scheduler, local)
        self.store = Store(Database(settings), settings)
        way = Way(local, self.cluster or local, settings.job_time_limit)
        self.runner = Runner(self.store, self.pool, way, self.by_name.values())
        self._requests = Counter[str]()

    def start(self) -> None:
        self.pool.start()
        self.runner.start()
        if self.cluster:
            self.cluster.start()

    async def close(self) -> None:
        await self.pool.close()
        await self.presenter.close()
        if self.cluster:
            await self.cluster.close()
        self.store.database.close()

    def own_models_for(self, name: str | None) -> OwnModels:
        """What must go along with a request whose model has this id."""
        return NO_OWN_MODELS if name is None or name in built_in_ids() else self.own.only(name)

    @contextmanager
    def share_of(self, owner: str) -> Iterator[None]:
        """Among several keys, one may have the workers and half of the queue."""
        most = self.pool.size + self.settings.queue_size // 2
        if self.settings.is_shared and self._requests[owner] >= most:
            raise TooManyRequestsError(
                f"This key has {most} requests under way. Wait for some, or use jobs."
            )
        self._requests[owner] += 1
        try:
            yield
        finally:
            self._requests[owner] -= 1
