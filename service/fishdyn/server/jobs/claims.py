"""Jobs as a replica runs them. Every write needs the claim, so no job is recorded twice."""

import secrets
from collections.abc import Collection
from typing import Any, NamedTuple

import sqlalchemy as sa

from fishdyn.errors import FishdynError
from fishdyn.models.catalogue.own import OwnModels
from fishdyn.schemas.problem import Problem
from fishdyn.server.jobs.schema import contents, jobs
from fishdyn.server.jobs.store import UNFINISHED, Store, unpacked

LEASE_SECONDS = 8.0
"""A job whose replica has been silent for this long is anyone's."""


class Claim(NamedTuple):
    id: str
    token: str
    analysis: str
    attempts: int
    request: bytes
    own: OwnModels


class Claims:
    def __init__(self, store: Store) -> None:
        self._store, self._database = store, store.database

    async def take(self, analyses: Collection[str], held: Collection[str]) -> Claim | None:
        """The oldest free job of the key that has waited longest for a turn."""
        now, others = self._database.now, jobs.alias()
        free = UNFINISHED & ((jobs.c.status == "accepted") | (jobs.c.lease < now))
        turn = sa.select(sa.func.max(others.c.started)).where(others.c.owner == jobs.c.owner)
        first = (
            sa.select(jobs.c.id)
            .where(free, jobs.c.analysis.in_(list(analyses)), jobs.c.id.not_in(list(held)))
            .order_by(
                jobs.c.status.desc(), sa.func.coalesce(turn.scalar_subquery(), 0), jobs.c.number
            )
            .limit(1)
        )

        def take(connection: sa.Connection) -> Claim | None:
            while identity := connection.scalar(first):
                token = secrets.token_hex(16)
                update = jobs.update().where(jobs.c.id == identity, free)
                update = update.values(status="running", claim=token, lease=now + LEASE_SECONDS)
                update = update.values(started=now, progress=0, attempts=jobs.c.attempts + 1)
                if row := connection.execute(update.returning(jobs)).first():
                    request = sa.select(contents.c.request).where(contents.c.id == identity)
                    body, _, own = unpacked(connection.execute(request).scalar_one())
                    return Claim(identity, token, row.analysis, row.attempts, body, own)
            return None

        return await self._database.run(take)

    async def _write(
        self, claim: Claim, values: dict[str, Any], result: bytes | None = None
    ) -> bool:
        """Whether the claim still held."""

        def write(connection: sa.Connection) -> bool:
            update = jobs.update().where(jobs.c.id == claim.id, jobs.c.claim == claim.token)
            held = bool(connection.execute(update.values(values)).rowcount)
            if held and result is not None:
                own = contents.update().where(contents.c.id == claim.id)
                connection.execute(own.values(result=result))
            return held

        return await self._database.run(write)

    async def renew(self, claim: Claim, progress: float) -> bool:
        lease = self._database.now + LEASE_SECONDS
        return await self._write(claim, {"lease": lease, "progress": progress})

    async def succeed(self, claim: Claim, result: bytes) -> bool:
        return await self._write(claim, self._store.ending("successful") | {"progress": 1}, result)

    async def fail(self, claim: Claim, error: FishdynError, attempts: int) -> bool:
        values = {"problem": Problem.of(error).model_dump_json(), "attempts": attempts}
        return await self._write(claim, self._store.ending("failed") | values)

    async def release(self, claim: Claim, attempts: int) -> bool:
        values = {"status": "accepted", "claim": None, "progress": 0, "attempts": attempts}
        return await self._write(claim, values)
