"""SQLite or PostgreSQL, opened and migrated when first needed, and again after it was down."""

import asyncio
import logging
import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, TypeVar

import sqlalchemy as sa
from alembic import command
from alembic.config import Config
from alembic.util import CommandError

from fishdyn.errors import StoreError
from fishdyn.postgres_address import connection_parameters
from fishdyn.settings import ServerSettings

Value = TypeVar("Value")

FILE_NAME = "jobs.sqlite"
_THREADS, _PATIENCE_SECONDS = 4, 8
_MIGRATION_LOCK = int.from_bytes(b"fishdyn")
_NOW = {
    "sqlite": "((julianday('now') - 2440587.5) * 86400.0)",
    "postgresql": "(extract(epoch from now())::float8)",
}
_POSTGRES = {"connect_timeout": 3, "tcp_user_timeout": 10_000, "keepalives_idle": 10}
_ENGINE_OPTIONS = {"hide_parameters": True, "pool_size": _THREADS}

_log = logging.getLogger("fishdyn")


class Database:
    def __init__(self, settings: ServerSettings) -> None:
        self._folder = None if settings.database_url else settings.data_dir
        if settings.database_url:
            self.engine = _postgres_engine(settings.database_url.get_secret_value())
        else:
            self.engine = _sqlite_engine(settings.data_dir / FILE_NAME)
        self.now = sa.literal_column(_NOW[self.engine.dialect.name], sa.Double)
        """The database's clock, on which all replicas agree."""
        self._threads = ThreadPoolExecutor(_THREADS, "store")
        self._opening, self._opened = threading.Lock(), False
        self._fault: str | None = None

    async def run(self, work: Callable[[sa.Connection], Value]) -> Value:
        """In one transaction, on a thread, so that a stuck database holds up nothing else.

        Neither database holds a read still here, so a write must test what it relies on.
        """
        deadline = time.monotonic() + _PATIENCE_SECONDS - 1
        try:
            async with asyncio.timeout(_PATIENCE_SECONDS):
                transaction = self._threads.submit(self._transact, work, deadline)
                value = await asyncio.wrap_future(transaction)
        except (sa.exc.SQLAlchemyError, CommandError, OSError) as error:
            cause = getattr(error, "orig", None) or error
            fault = str(cause).partition("\n")[0] or "it does not answer"
            if isinstance(error, CommandError):
                fault = f"a newer version of fishdyn has changed its format ({fault})"
            if fault != self._fault:
                _log.error("The store of jobs cannot be used: %s", fault)
            self._fault = fault
            raise StoreError(
                "The store of jobs is down or full, and the service's log says which. Send the "
                "request again, a job with an Idempotency-Key. Direct analyses still work."
            ) from None
        if self._fault:
            _log.info("The store of jobs answers again.")
        self._fault = None
        return value

    def _transact(self, work: Callable[[sa.Connection], Value], deadline: float) -> Value:
        with self._opening:
            if not self._opened:
                if self._folder:
                    self._folder.mkdir(0o700, parents=True, exist_ok=True)
                    (self._folder / FILE_NAME).touch(0o600)
                migrate(self.engine)
                self._opened = True
        with self.engine.begin() as connection:
            value = work(connection)
            if time.monotonic() > deadline:
                raise TimeoutError  # The caller is told that it failed, so roll it back.
            return value

    def close(self) -> None:
        self._threads.shutdown(wait=False, cancel_futures=True)
        self.engine.dispose()


def _sqlite_engine(file: Path) -> sa.Engine:
    url = sa.URL.create("sqlite", database=str(file))
    engine = sa.create_engine(url, connect_args={"timeout": 5}, **_ENGINE_OPTIONS)

    @sa.event.listens_for(engine, "connect")
    def prepare(connection: Any, _: object) -> None:
        for setting in ("journal_mode=WAL", "synchronous=FULL", "foreign_keys=1"):
            connection.execute(f"PRAGMA {setting}")

    return engine


def _postgres_engine(address: str) -> sa.Engine:
    """An engine that keeps nothing in a session: no prepared statement, and no setting.

    A pooler such as PgBouncer may give each transaction another session, which it also lends to
    other programs.
    """
    engine = sa.create_engine(
        "postgresql+psycopg://",
        connect_args=_POSTGRES | connection_parameters(address) | {"prepare_threshold": None},
        # A replica that has waited for a lock must see what its holder wrote, whatever the default.
        isolation_level="READ COMMITTED",
        pool_pre_ping=True,
        **_ENGINE_OPTIONS,
    )

    @sa.event.listens_for(engine, "begin")
    def limit_idling(connection: sa.Connection) -> None:
        """A replica that hangs in the middle of a transaction must not keep its locks."""
        connection.exec_driver_sql("SET LOCAL idle_in_transaction_session_timeout = '20s'")

    return engine


def migrate(engine: sa.Engine, revision: str = "head") -> None:
    """All or nothing, and one replica at a time."""
    config = Config()
    folder = str(Path(__file__).with_name("migrations"))
    config.set_main_option("script_location", folder.replace("%", "%%"))
    with engine.begin() as connection:
        if engine.dialect.name == "sqlite":
            connection.exec_driver_sql("BEGIN IMMEDIATE")
        else:
            connection.execute(sa.select(sa.func.pg_advisory_xact_lock(_MIGRATION_LOCK)))
        config.attributes["connection"] = connection
        command.upgrade(config, revision)
