"""`/v1/jobs`."""

from datetime import datetime
from typing import Literal

from fishdyn.schemas.common import Output
from fishdyn.schemas.problem import Problem

JobStatus = Literal["accepted", "running", "successful", "failed", "dismissed"]


class Job(Output):
    id: str
    analysis: str
    """The name of its route."""
    status: JobStatus
    progress: float
    """The share of the work that is done, from 0 to 1. Work in one piece goes straight to 1."""
    attempts: int
    """The times that it was begun. One that a clean stop interrupted is not counted."""
    created: datetime
    started: datetime | None
    finished: datetime | None
    expires: datetime | None
    """When it will be deleted, with its result. Null until it has ended."""
    problem: Problem | None
    """Why it failed."""


class Jobs(Output):
    jobs: list[Job]
    """The newest first."""
    next: str | None
    """The `cursor` of the next page. Null on the last."""
