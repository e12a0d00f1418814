"""The ways to reach a real PostgreSQL: through PgBouncer, among several hosts, and by a socket."""

import asyncio
from concurrent.futures import ThreadPoolExecutor
from urllib.parse import quote

import psycopg
import pytest
import sqlalchemy as sa

from fishdyn.server.jobs.database import Database
from fishdyn.settings import ServerSettings
from tests.support.jobs import result_of, submit
from tests.support.postgres import running_pgbouncer
from tests.support.servers import free_port


def ask(address, query):
    database = Database(ServerSettings(database_url=address))
    try:
        return asyncio.run(database.run(lambda connection: connection.scalar(sa.text(query))))
    finally:
        database.close()


@pytest.mark.parametrize(
    ("address", "by_socket"),
    [
        ("test@127.0.0.1:{closed},127.0.0.1:{port}/{name}?target_session_attrs=read-write", False),
        ("test@/{name}?host=127.0.0.1,127.0.0.1&port={closed},{port}", False),
        ("test@/{name}?host=127.0.0.1:{closed}&host=127.0.0.1:{port}", False),
        ("test@{encoded}:{port}/{name}", True),
        ("test@127.0.0.1:{closed},{encoded}:{port}/{name}", True),
        ("/{name}?host={folder}&port={port}&user=test", True),
    ],
)
def test_an_address_reaches_its_database(postgres, address, by_socket):
    places = {"folder": postgres.folder, "encoded": quote(str(postgres.folder), safe="")}
    address = address.format(closed=free_port(), port=postgres.port, name=postgres.name, **places)
    assert ask(f"postgresql://{address}", "SELECT inet_client_addr() IS NULL") is by_socket
    assert ask(postgres.url, "SELECT count(*) FROM fishdyn_jobs") == 0


def test_a_hung_transaction_is_limited_without_changing_a_poolers_session(postgres):
    setting = "SHOW idle_in_transaction_session_timeout"
    with running_pgbouncer(postgres, sessions=1) as address:
        assert ask(address, setting) == "20s"
        with psycopg.connect(address) as other_program:
            assert other_program.execute(setting).fetchone() == ("0",)


@pytest.mark.long
def test_jobs_go_through_pgbouncer_in_transaction_mode(postgres, start_double):
    with running_pgbouncer(postgres, sessions=3) as address, ThreadPoolExecutor(6) as threads:
        pair = [start_double(FISHDYN_DATABASE_URL=address) for _ in range(2)]
        jobs = list(threads.map(lambda k: submit(pair[k % 2], {"text": str(k)}), range(60)))
        summaries = [result_of(pair[0], job).json()["summary"] for job in jobs]
        assert summaries == list(map(str, range(60)))
        assert "cannot be used" not in pair[0].log + pair[1].log
