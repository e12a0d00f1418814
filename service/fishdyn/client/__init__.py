"""A client of a running service. It loads none of the engine."""

from collections.abc import Iterator
from typing import Any, Self

from fishdyn.analyses import registry
from fishdyn.client.connection import Connection, parse
from fishdyn.client.jobs import RemoteJob
from fishdyn.client.routes import Route
from fishdyn.models.specification import Catalogue, CatalogueEntry
from fishdyn.schemas.common import Answer
from fishdyn.schemas.jobs import Job, Jobs, JobStatus


class Client:
    """Each analysis is a method that takes what the library's function of that name takes.

        with fishdyn.Client("http://localhost:8000") as client:
            answer = client.thresholds({"model": {"id": "tilapia"}, "parameter": "H"})

    `timeout` is the longest wait for one response, in seconds. A request that finds the service
    busy or away is sent up to `retries` more times.
    """

    # Every analysis in the registry gets its method. These lines only tell type checkers of them.
    thresholds: Route[registry.ThresholdsRequest, registry.ThresholdsResult]
    equilibria: Route[registry.EquilibriaRequest, registry.EquilibriaResult]
    trajectories: Route[registry.TrajectoriesRequest, registry.TrajectoriesResult]
    bifurcations: Route[registry.BifurcationsRequest, registry.BifurcationsResult]
    cycles: Route[registry.CyclesRequest, registry.CyclesResult]
    bifurcation_curves: Route[registry.BifurcationCurvesRequest, registry.BifurcationCurvesResult]
    phase_portraits: Route[registry.PhasePortraitsRequest, registry.PhasePortraitsResult]
    reference_points: Route[registry.ReferencePointsRequest, registry.ReferencePointsResult]
    optimal_harvest: Route[registry.OptimalHarvestRequest, registry.OptimalHarvestResult]
    strategies: Route[registry.StrategiesRequest, registry.StrategiesResult]
    sweeps: Route[registry.SweepsRequest, registry.SweepsResult]
    tables: Route[registry.TablesRequest, registry.TablesResult]
    fits: Route[registry.FitsRequest, registry.FitsResult]
    assessments: Route[registry.AssessmentsRequest, registry.AssessmentsResult]

    def __init__(
        self,
        url: str = "http://localhost:8000",
        *,
        key: str | None = None,
        timeout: float = 120,
        retries: int = 5,
    ) -> None:
        self._connection = Connection(url, key, timeout, retries)
        for analysis in registry.ANALYSES.values():
            setattr(self, analysis.python_name, Route(self._connection, analysis))

    def catalogue(self) -> dict[str, CatalogueEntry]:
        """The service's models by id: the built-in ones, and its operator's own."""
        models = parse(Catalogue, self._connection.send("GET", "v1/models")).models
        return {entry.id: entry for entry in models}

    def job(self, id: str) -> RemoteJob[Any]:
        """One that was submitted earlier, perhaps by another program."""
        analysis = RemoteJob(self._connection, id, Answer).status().analysis
        known = registry.ANALYSES.get(analysis)
        return RemoteJob(self._connection, id, known.result if known else Answer)

    def jobs(self, status: JobStatus | None = None) -> Iterator[Job]:
        """All of this key's, the newest first."""
        query: dict[str, str] = {"status": status} if status else {}
        while True:
            page = parse(Jobs, self._connection.send("GET", "v1/jobs", params=query))
            yield from page.jobs
            if page.next is None:
                return
            query["cursor"] = page.next

    def close(self) -> None:
        self._connection.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()
