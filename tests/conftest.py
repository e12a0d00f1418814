import pytest

pytest.register_assert_rewrite("tests.servers", "tests.service.problems")

from tests.servers import serving  # noqa: E402


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    """The real service, started when a test first asks for it."""
    with serving(tmp_path_factory.mktemp("server"), FISHDYN_WORKERS=2) as running:
        yield running
