"""`GET /metrics`, for Prometheus."""

import asyncio
from typing import get_args

from fastapi import APIRouter, Response
from prometheus_client import (
    CONTENT_TYPE_LATEST,
    CollectorRegistry,
    Gauge,
    Histogram,
    Info,
    generate_latest,
)

from fishdyn.errors import StoreError
from fishdyn.schemas.jobs import JobStatus
from fishdyn.server.api.service import Service
from fishdyn.version import VERSION

_BUCKETS = (0.002, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30, 60)
_STORE_SECONDS = 2


class Metrics:
    def __init__(self, service: Service) -> None:
        self._service, self._registry = service, CollectorRegistry()
        pool, registry = service.pool, self._registry

        def gauge(name: str, meaning: str, *labels: str) -> Gauge:
            return Gauge(f"fishdyn_{name}", meaning, labels, registry=registry)

        Info("fishdyn_build", "The version", registry=registry).info({"version": VERSION})
        self.latency = Histogram(
            "fishdyn_request_duration_seconds",
            "From a request's headers to the end of its answer",
            ["route", "method", "status"],
            registry=registry,
            buckets=_BUCKETS,
        )
        gauge("queue_length", "Calls that wait for a worker").set_function(lambda: pool.waiting)
        gauge("queue_capacity", "Requests that may wait").set(service.settings.queue_size)
        workers = gauge("workers", "Worker processes", "state")
        workers.labels("busy").set_function(lambda: pool.running)
        workers.labels("idle").set_function(lambda: pool.warm - pool.running)
        workers.labels("starting").set_function(lambda: pool.size - pool.warm)
        if cluster := service.cluster:
            gauge("dask_workers", "Running Dask workers").set_function(lambda: cluster.workers)
        self._jobs = gauge("jobs", "Jobs in the store, of all replicas", "status")
        self._store_up = gauge("store_up", "Whether the store of jobs answers")
        self.router = APIRouter()
        self.router.add_api_route("/metrics", self._read, include_in_schema=False)

    async def _read(self) -> Response:
        try:
            counts = await asyncio.wait_for(self._service.store.counts(), _STORE_SECONDS)
        except (StoreError, TimeoutError):
            self._jobs.clear()
            self._store_up.set(0)
        else:
            for status in get_args(JobStatus):
                self._jobs.labels(status).set(counts.get(status, 0))
            self._store_up.set(1)
        return Response(generate_latest(self._registry), media_type=CONTENT_TYPE_LATEST)
