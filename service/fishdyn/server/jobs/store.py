"""Jobs as their owners see them."""

import hashlib
import json
import secrets
from collections.abc import Sequence
from typing import Any, NamedTuple

import sqlalchemy as sa
from pydantic import TypeAdapter
from sqlalchemy.dialects import postgresql, sqlite

from fishdyn.analyses.registry import UPLOADS
from fishdyn.errors import KeyReusedError, NotFoundError, QueueFullError, TooManyRequestsError
from fishdyn.models.catalogue.own import NO_OWN_MODELS, OwnModels
from fishdyn.schemas.common import Caveat
from fishdyn.schemas.jobs import Job, Jobs, JobStatus
from fishdyn.schemas.problem import Problem
from fishdyn.server.jobs.database import Database
from fishdyn.server.jobs.schema import contents, jobs
from fishdyn.settings import ServerSettings

UNFINISHED = jobs.c.status.in_(["accepted", "running"])
_LISTED_AS = {each.name: route for route, each in UPLOADS.items()}
_WARNINGS = TypeAdapter(list[Caveat])


class Contents(NamedTuple):
    analysis: str
    request: bytes
    warnings: list[Caveat]
    """About the address to which the request was sent."""
    own: OwnModels
    """The operator's model that the request names, as it was when the request was sent."""
    result: bytes | None


def unpacked(stored: bytes) -> tuple[bytes, list[Caveat], OwnModels]:
    """A stored request's JSON, the warnings about its address, and its operator's model.

    Each is a line of JSON. The last two may be empty or absent.
    """
    request, _, rest = stored.partition(b"\n")
    warnings, _, own = rest.partition(b"\n")
    return (
        request,
        _WARNINGS.validate_json(warnings or b"[]"),
        OwnModels.model_validate_json(own or b"{}"),
    )


def _packed(request: bytes, warnings: Sequence[Caveat], own: OwnModels) -> bytes:
    lines = [
        request,
        _WARNINGS.dump_json(list(warnings)) if warnings else b"",
        own.model_dump_json(exclude_defaults=True).encode() if own != NO_OWN_MODELS else b"",
    ]
    return b"\n".join(lines).rstrip(b"\n")


class Store:
    def __init__(self, database: Database, settings: ServerSettings) -> None:
        self.database, self._settings = database, settings
        self._kept = sa.or_(jobs.c.expires.is_(None), jobs.c.expires > database.now)

    def ending(self, status: JobStatus) -> dict[str, Any]:
        """The values of a job that ends now."""
        now = self.database.now
        expires = now + self._settings.job_retention
        return {"status": status, "finished": now, "expires": expires, "claim": None}

    async def add(
        self,
        owner: str,
        analysis: str,
        request: bytes,
        key: str | None,
        warnings: Sequence[Caveat] = (),
        own: OwnModels = NO_OWN_MODELS,
    ) -> Job:
        """With an idempotency `key` that is known, the job that has it, as it was first sent.

        `request` is JSON on one line, and `warnings` are about its address. Neither they nor
        the operator's `own` model count in whether two requests are the same.
        """
        once = hashlib.sha256(key.encode()).hexdigest() if key else None
        same = (jobs.c.owner == owner) & (jobs.c.idempotency == (once or ""))

        def add(connection: sa.Connection) -> Job:
            identity = secrets.token_hex(16)
            in_order = json.dumps([analysis, json.loads(request)], sort_keys=True)
            fingerprint = hashlib.sha256(in_order.encode()).hexdigest()
            connection.execute(jobs.delete().where(same, ~self._kept))
            dialect = sqlite if connection.dialect.name == "sqlite" else postgresql
            insert = dialect.insert(jobs).on_conflict_do_nothing().returning(jobs)
            values = {"id": identity, "owner": owner, "idempotency": once, "analysis": analysis}
            fresh = {"status": "accepted", "progress": 0, "attempts": 0, "fingerprint": fingerprint}
            row = connection.execute(
                insert.values(**values, **fresh, created=self.database.now)
            ).first()
            if row is None:
                row = connection.execute(jobs.select().where(same)).one()
                if row.fingerprint != fingerprint:
                    detail = "This Idempotency-Key came with another request. Use a new key."
                    raise KeyReusedError(detail)
            else:
                self._check_room(connection, owner)
                stored = _packed(request, warnings, own)
                connection.execute(contents.insert().values(id=identity, request=stored))
            return _job(row)

        return await self.database.run(add)

    def _check_room(self, connection: sa.Connection, owner: str) -> None:
        query = sa.select(jobs.c.owner, sa.func.count()).where(UNFINISHED).group_by(jobs.c.owner)
        counts, most = dict(connection.execute(query).all()), self._settings.max_jobs
        if self._settings.is_shared and counts[owner] > max(most // 2, 1):
            raise TooManyRequestsError(
                f"This key has {counts[owner] - 1} unfinished jobs. Wait for some."
            )
        if sum(counts.values()) > most:
            raise QueueFullError("Too many jobs are waiting. Send this one again shortly.")

    def _find(self, connection: sa.Connection, owner: str, identity: str) -> Job:
        own = jobs.select().where(jobs.c.id == identity, jobs.c.owner == owner, self._kept)
        row = connection.execute(own).first() if identity.isalnum() else None
        if row is None:
            raise NotFoundError("There is no such job. It may have expired, or be another key's.")
        return _job(row)

    async def get(self, owner: str, identity: str) -> Job:
        return await self.database.run(lambda connection: self._find(connection, owner, identity))

    async def with_contents(self, owner: str, identity: str) -> tuple[Job, Contents | None]:
        """A dismissed job has none."""

        def read(connection: sa.Connection) -> tuple[Job, Contents | None]:
            job = self._find(connection, owner, identity)
            query = sa.select(jobs.c.analysis, contents.c.request, contents.c.result)
            row = connection.execute(
                query.join_from(jobs, contents).where(jobs.c.id == job.id)
            ).first()
            return job, Contents(row.analysis, *unpacked(row.request), row.result) if row else None

        return await self.database.run(read)

    async def page(
        self, owner: str, status: JobStatus | None, before: int | None, most: int
    ) -> Jobs:
        query = jobs.select().where(jobs.c.owner == owner, self._kept)
        query = query.where(jobs.c.status == status) if status else query
        query = query if before is None else query.where(jobs.c.number < before)
        query = query.order_by(jobs.c.number.desc()).limit(most + 1)
        rows = await self.database.run(lambda connection: connection.execute(query).all())
        cursor = str(rows[most - 1].number) if len(rows) > most else None
        return Jobs(jobs=[_job(row) for row in rows[:most]], next=cursor)

    async def dismiss(self, owner: str, identity: str) -> Job:
        """Its claim goes, which stops whoever runs it, and so do its request and its result."""

        def dismiss(connection: sa.Connection) -> Job:
            if self._find(connection, owner, identity).status != "dismissed":
                ending = self.ending("dismissed") | {"problem": None}
                connection.execute(jobs.update().where(jobs.c.id == identity).values(ending))
                connection.execute(contents.delete().where(contents.c.id == identity))
            return self._find(connection, owner, identity)

        return await self.database.run(dismiss)

    async def counts(self) -> dict[str, int]:
        query = sa.select(jobs.c.status, sa.func.count()).where(self._kept).group_by(jobs.c.status)
        return dict(await self.database.run(lambda connection: connection.execute(query).all()))

    async def delete_expired(self) -> None:
        some = sa.select(jobs.c.number).where(jobs.c.expires <= self.database.now).limit(100)
        delete = jobs.delete().where(jobs.c.number.in_(some))
        while await self.database.run(lambda connection: connection.execute(delete).rowcount):
            pass


def _job(row: sa.Row[Any]) -> Job:
    problem = row.problem and Problem.model_validate_json(row.problem)
    changes = {"problem": problem, "analysis": _LISTED_AS.get(row.analysis, row.analysis)}
    return Job.model_validate(row._asdict() | changes)
