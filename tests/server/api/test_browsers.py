"""Pages of other sites, by their headers and in a real browser."""

import pytest
from pydantic import ValidationError

from fishdyn.settings import ServerSettings
from tests.support.browser import chromium
from tests.support.jobs import state_of, submit
from tests.support.problems import problem_of

OTHER = "https://other.example"


@pytest.mark.parametrize(
    ("site", "origin", "more", "passes"),
    [
        (None, None, {}, True),
        ("same-origin", "https://public.example", {}, True),
        ("none", None, {}, True),
        ("cross-site", OTHER, {}, False),
        ("cross-site", None, {}, False),
        ("same-site", "http://pond.example:3000", {}, False),
        ("cross-site", "http://pond.example", {}, False),
        (None, "http://pond.example", {}, True),
        (None, "http://pond.example", {"Host": "POND.example:80"}, True),
        (None, "http://[::1]:8000", {"Host": "[::1]:8000"}, True),
        (None, "http://public.example:81", {"X-Forwarded-Host": "public.example:81, inner"}, True),
        (None, "http://pond.example:3000", {}, False),
        (None, OTHER, {}, False),
        (None, "null", {}, False),
    ],
)
def test_a_post_goes_by_sec_fetch_site_and_then_by_its_origin(double, site, origin, more, passes):
    marks = {"Host": "pond.example", "Sec-Fetch-Site": site, "Origin": origin} | more
    headers = {name: value for name, value in marks.items() if value}
    response = double.client.post("/v1/act", json={}, headers=headers)
    if passes:
        assert response.status_code == 200
    else:
        assert "FISHDYN_CORS_ORIGINS" in problem_of(response, 403, "cross-site")["detail"]


def test_another_site_may_link_to_the_service_but_not_dismiss_a_job(double):
    headers, job = {"Sec-Fetch-Site": "cross-site"}, submit(double, {})
    assert double.client.get("/", headers=headers).status_code == 200
    problem_of(double.client.delete(job, headers=headers), 403, "cross-site")
    assert state_of(double, job)["status"] != "dismissed"


def test_a_star_lists_every_origin(start_double):
    server = start_double(FISHDYN_CORS_ORIGINS="*")
    headers = {"Sec-Fetch-Site": "cross-site", "Origin": OTHER}
    assert server.client.post("/v1/act", json={}, headers=headers).status_code == 200


def test_only_listed_names_are_answered(start_double):
    server = start_double(FISHDYN_ALLOWED_HOSTS="Fish.example:8443, *.ponds.example")

    def get(host, path="/v1/models"):
        return server.client.get(path, headers={"Host": host, "X-Forwarded-Host": "fish.example"})

    for host in ("fish.example", "FISH.example.:80", "a.b.ponds.example", "localhost:1", "[::1]:1"):
        assert get(host).status_code == 200, host
    assert server.client.get("/v1/models").status_code == 200
    for host in ("other.example", "fish.example.other", "myponds.example", "127.0.0.1.other", ""):
        problem_of(get(host), 403, "host-not-allowed")
    assert get("pod-7", "/readyz").status_code == 200


@pytest.mark.parametrize("hosts", [",", "https://fish.example", "a b", "fish.example/api", "*fish"])
def test_a_list_of_hosts_holds_only_names(hosts):
    with pytest.raises(ValidationError, match="give names such as"):
        ServerSettings(allowed_hosts=hosts)


@pytest.mark.long
def test_in_chromium(start_double, double):
    """The names all lead to loopback. Only `localhost` and 127.0.0.1 get `Sec-Fetch-Site`."""
    elsewhere = double.client.base_url.port
    listed = f"http://listed.test:{elsewhere}"
    server = start_double(FISHDYN_CORS_ORIGINS=listed, FISHDYN_ALLOWED_HOSTS="fish.test")
    port = server.client.base_url.port
    with chromium("--host-resolver-rules=MAP *.test 127.0.0.1") as browser:
        page = browser.new_page()

        def post(origin, host, mode="no-cors"):
            """The status on the wire, which the page itself may not be allowed to see."""
            page.goto(f"{origin}/healthz")
            url = f"http://{host}:{port}/v1/act"
            with page.expect_response(url) as response:
                script = "([url, mode]) => void fetch(url, {method: 'POST', body: '{}', mode})"
                page.evaluate(script, [url, mode])
            return response.value.status

        for host in ("127.0.0.1", "fish.test"):
            assert post(f"http://{host}:{port}", host, "cors") == 200
            assert post(f"http://{host}:{elsewhere}", host) == 403
            assert post(f"http://localhost:{elsewhere}", host) == 403
            assert post(listed, host, "cors") == 200
        assert post(f"http://rebound.test:{port}", "rebound.test", "cors") == 403
