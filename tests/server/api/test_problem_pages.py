"""Each problem's `type` leads to a page."""

import re
from html import escape

from fishdyn.errors import FishdynError
from tests.support.problems import problem_of
from tests.support.servers import ROOT


def kinds(base=FishdynError):
    return [base, *(each for kind in base.__subclasses__() for each in kinds(kind))]


def test_every_type_has_a_page_with_its_title_and_the_status_in_the_docs(double):
    source = "".join(file.read_text("utf-8") for file in ROOT.glob("service/**/*.py"))
    titles = {kind.type: kind.title for kind in kinds() if kind.__module__.startswith("fishdyn")}
    assert set(re.findall(r'"(/problems/[\w-]+)"', source)) == set(titles)
    table = re.findall(r"(?m)^\| (\d{3}) \| `([\w-]+)`", (ROOT / "docs/api.md").read_text("utf-8"))
    # Only the Python client raises the last.
    statuses = {f"/problems/{name}": status for status, name in [*table, ("503", "unreachable")]}
    assert statuses.keys() == titles.keys()
    for path, title in titles.items():
        page = double.client.get(path)
        assert page.headers["content-type"] == "text/html; charset=utf-8", path
        assert f"<h1>{escape(title)}</h1>" in page.text
        assert f"HTTP status {statuses[path]}" in page.text


def test_an_unknown_type_is_not_found(double):
    problem = problem_of(double.client.get("/problems/invalid_input"), 404, "not-found")
    assert "Did you mean 'invalid-input'" in problem["detail"]


def test_a_page_needs_no_key_and_links_under_the_root_path(start_double):
    server = start_double(FISHDYN_API_KEYS="secret", FISHDYN_ROOT_PATH="/fish")
    refusal = problem_of(server.client.get("/fish/v1/models"), 401, "unauthorized")
    for prefix in ("", "/fish"):
        page = server.client.get(prefix + refusal["type"]).text
        assert "<code>Authorization: Bearer &lt;key&gt;</code>" in page
        links = re.findall(r'href="(.*?)"', page)
        assert links and all(link.startswith("/fish/") for link in links)
        assert {server.client.get(link).status_code for link in links} == {200}
