import sys
from contextlib import ExitStack

import pytest

from tests.servers import ROOT, serving


def _serving_double(folder, **options):
    command = (sys.executable, "-m", "tests.service.double_server")
    return serving(folder, command, PYTHONPATH=ROOT, **({"FISHDYN_WORKERS": 1} | options))


@pytest.fixture(scope="session")
def double(tmp_path_factory):
    """A server without the engine, for tests that leave it as they found it."""
    with _serving_double(tmp_path_factory.mktemp("double")) as server:
        yield server


@pytest.fixture
def start_double(tmp_path):
    """Starts a server without the engine, for this test alone."""
    with ExitStack() as stack:
        yield lambda **options: stack.enter_context(_serving_double(tmp_path, **options))
