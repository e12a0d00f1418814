"""Servers and stores for tests of the service."""

import sys
from contextlib import ExitStack
from itertools import count

import pytest

from tests.support.postgres import running_postgres
from tests.support.servers import IMPORT_PATH, serving


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    """The real service, started when a test first asks for it."""
    with serving(tmp_path_factory.mktemp("server"), FISHDYN_WORKERS=2) as running:
        yield running


def _serving_double(folder, **options):
    command = (sys.executable, "-m", "tests.support.double_server")
    return serving(folder, command, PYTHONPATH=IMPORT_PATH, **({"FISHDYN_WORKERS": 1} | options))


@pytest.fixture(scope="session")
def double(tmp_path_factory):
    """A server without the engine, for tests that leave it as they found it."""
    with _serving_double(tmp_path_factory.mktemp("double")) as server:
        yield server


@pytest.fixture
def start_double(tmp_path):
    """Starts servers without the engine, for this test alone. They share a store."""
    with ExitStack() as stack:
        folders = (tmp_path / f"server {number}" for number in count())
        shared = {"FISHDYN_DATA_DIR": tmp_path / "data"}
        yield lambda **options: stack.enter_context(
            _serving_double(next(folders), **shared | options)
        )


@pytest.fixture(scope="session")
def cluster_of_databases():
    with running_postgres() as postgres:
        yield postgres


@pytest.fixture
def postgres(cluster_of_databases):
    """With a new and empty database at its `url`."""
    cluster_of_databases.new_database()
    return cluster_of_databases


@pytest.fixture(params=["sqlite", "postgres"])
def store(request):
    """The settings for an empty store of each kind."""
    if request.param == "sqlite":
        return {}
    return {"FISHDYN_DATABASE_URL": request.getfixturevalue("postgres").url}
