import json
import subprocess
import sys
import threading
import time
from contextlib import contextmanager
from email.utils import formatdate
from http.server import BaseHTTPRequestHandler, HTTPServer

import numpy as np
import pytest

import fishdyn
from fishdyn.analyses.registry import ANALYSES
from tests.support.servers import ROOT, free_port
from tests.support.tables import BY_MONTH

TILAPIA = {"model": {"id": "tilapia"}, "parameter": "H"}
EXAMPLE = ROOT / "examples/simulated_stock.csv"
BUSY = {"type": "/problems/queue-full", "title": "Busy", "status": 503, "detail": "Later."}


@pytest.fixture
def client(server):
    with fishdyn.Client(str(server.client.base_url)) as connected:
        yield connected


@contextmanager
def scripted(*replies, **options):
    """A client of a stand-in that gives these statuses, headers and bodies in turn."""
    seen, pending = [], iter(replies)

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            self.rfile.read(int(self.headers["content-length"]))
            seen.append(self.headers)
            status, headers, body = next(pending)
            self.send_response(status)
            for pair in headers.items():
                self.send_header(*pair)
            self.end_headers()
            self.wfile.write(json.dumps(body).encode())

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as stand_in:
        threading.Thread(target=stand_in.serve_forever, args=[0.01]).start()
        try:
            with fishdyn.Client(f"http://127.0.0.1:{stand_in.server_port}", **options) as client:
                yield client, seen
        finally:
            stand_in.shutdown()


@pytest.fixture
def pauses(monkeypatch):
    asked = []
    monkeypatch.setattr("fishdyn.client.connection.time.sleep", asked.append)
    return asked


@pytest.mark.parametrize("analysis", ANALYSES.values(), ids=ANALYSES)
def test_every_analysis_is_a_typed_method(client, analysis):
    method = getattr(client, analysis.name.replace("-", "_"))
    answer = method(analysis.example)
    assert type(answer) is analysis.result
    assert method(analysis.request(**analysis.example)) == answer


def test_typed_requests_that_were_changed_and_arrays(client):
    request = fishdyn.ThresholdsRequest(**TILAPIA)
    request.model.parameters["K"] = 800_000
    assert client.thresholds(request).threshold.value == pytest.approx(160_000)
    run = client.trajectories({"model": request.model, "times": np.arange(3)})
    assert run.t == [0, 1, 2]


def test_files_downloads_and_the_catalogue(client):
    fit = client.fits({"model": {"id": "schaefer"}, "time": "Year", "draws": 3}, files=[EXAMPLE])
    assert len(fit.samples["r"]) == 3
    limit = client.thresholds({"model": fit.model, "parameter": "C"}).threshold.value
    assert limit == pytest.approx(fit.estimates["r"].value * fit.estimates["K"].value / 4)
    assert b"fold, 156100" in client.thresholds.download(TILAPIA, "svg")
    assert client.catalogue() == fishdyn.catalogue()


def test_tables_takes_several_files_and_the_options_for_rows(client):
    options = {"where": ["port=North", "gear=net"], "sum_to_years": True, "missing_as_zero": True}
    data = client.tables(options, files=[BY_MONTH, b"year,cpue\n2001,3\n2002,2\n"]).data
    assert (data.catch, data.indices[0].values) == ([7, 7], [3, 2])


def test_problems_are_the_library_s_exceptions(client):
    with pytest.raises(fishdyn.InvalidInputError) as raised:
        client.equilibria({"model": {"equations": {"x": "2x"}}})
    assert [(f.pointer, f.column) for f in raised.value.errors] == [("/model/equations/x", 2)]
    with pytest.raises(fishdyn.InvalidInputError, match="/model/parameters/K"):
        client.equilibria({"model": {"id": "tilapia", "parameters": {"K": float("nan")}}})
    with pytest.raises(fishdyn.UnboundedGrowthError):
        client.trajectories.submit(
            {"model": {"equations": {"x": "x^2"}, "initial": {"x": 1}}, "t_end": 2}
        ).wait()
    with pytest.raises(fishdyn.NotFoundError):
        client.job("../models")


def test_jobs(client):
    job, shares = client.thresholds.submit(TILAPIA), []
    assert job.wait(progress=shares.append).threshold.value == pytest.approx(156100)
    assert shares[-1] == 1 and job.id in [each.id for each in client.jobs("successful")]
    assert client.job(job.id).wait().status == "within"
    assert b"within" in job.download("csv")
    long = client.strategies.submit(ANALYSES["strategies"].example | {"draws": 10**6})
    with pytest.raises(fishdyn.JobUnfinishedError):
        long.wait(0)
    long.dismiss()
    with pytest.raises(fishdyn.JobDismissedError):
        long.wait()


def test_retries_honour_retry_after_and_keep_the_idempotency_key(pauses):
    date = formatdate(time.time() + 100, usegmt=True)
    replies = [
        (429, {"Retry-After": "7"}, BUSY),
        (503, {"Retry-After": date}, BUSY),
        (503, {}, BUSY),
    ]
    with (
        scripted(*replies, retries=2, key="secret") as (client, seen),
        pytest.raises(fishdyn.UnavailableError, match="Later"),
    ):
        client.thresholds.submit(TILAPIA)
    assert 7 <= pauses[0] < 10 and 60 < pauses[1] < 126 and len(pauses) == 2
    assert len({(each["idempotency-key"], each["authorization"]) for each in seen}) == 1
    assert (len(seen), seen[0]["authorization"]) == (3, "Bearer secret")


@pytest.mark.parametrize(
    ("reply", "error"),
    [
        ((504, {}, BUSY | {"type": "/problems/time-limit"}), fishdyn.TimeLimitError),
        ((401, {}, BUSY | {"type": "/problems/unauthorized"}), fishdyn.UnauthorizedError),
        ((503, {"Retry-After": "9999"}, BUSY), fishdyn.UnavailableError),
        ((404, {}, "a proxy's page"), fishdyn.UnreachableError),
        ((200, {}, "a login page"), fishdyn.UnreachableError),
    ],
)
def test_what_is_not_sent_again(reply, error):
    with scripted(reply) as (client, seen), pytest.raises(error):
        client.thresholds(TILAPIA)
    assert len(seen) == 1


def test_a_newer_service_may_add_fields_causes_and_problems(client):
    answer = client.thresholds(TILAPIA).model_dump()
    answer["threshold"] |= {"cause": "new", "extra": 1}
    problem = BUSY | {"type": "/problems/new", "status": 422}
    with scripted((200, {}, answer), (422, {}, problem)) as (newer, _):
        assert newer.thresholds(TILAPIA).threshold.cause == "new"
        with pytest.raises(fishdyn.FishdynError) as raised:
            newer.thresholds(TILAPIA)
    assert raised.value.type == "/problems/new"


def test_a_service_that_is_away(pauses):
    with (
        fishdyn.Client(f"http://me:secret@127.0.0.1:{free_port()}") as client,
        pytest.raises(fishdyn.UnreachableError) as raised,
    ):
        client.catalogue()
    assert (
        len(pauses) == 5 and "127.0.0.1" in str(raised.value) and "secret" not in str(raised.value)
    )


def test_it_loads_no_engine(server):
    code = (
        "import sys, fishdyn; print(fishdyn.Client(sys.argv[1]).thresholds("
        f"{TILAPIA}).status, {{'numba', 'llvmlite', 'scipy', 'fastapi'}} & sys.modules.keys())"
    )
    printed = subprocess.check_output([sys.executable, "-c", code, str(server.client.base_url)])
    assert printed.split() == [b"within", b"set()"]
