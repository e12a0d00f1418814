"""A browser, and the workbench opened in it."""

import pytest

from tests.support.browser import Workbench, chromium


@pytest.fixture(scope="module")
def browser():
    with chromium("--host-resolver-rules=MAP fish.test 127.0.0.1") as running:
        yield running


@pytest.fixture
def open_page(browser):
    """The browser itself logs each status in `refusals`, which a test then expects."""
    opened = []

    def open_page(server, refusals=(), **options):
        opened.append((Workbench(browser, server.client.base_url, **options), refusals))
        return opened[-1][0]

    yield open_page
    for bench, refusals in opened:
        expected = [f"the server responded with a status of {status}" for status in refusals]
        complaints = [each for each in bench.complaints if not any(e in each for e in expected)]
        bench.page.context.close()
        assert (complaints, bench.outside) == ([], [])


@pytest.fixture
def bench(open_page, server):
    return open_page(server)
