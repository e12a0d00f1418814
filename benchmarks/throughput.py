"""Requests a second under wrk on loopback, against a FastAPI route that does nothing."""

import re
import statistics
import subprocess
import sys
import tempfile
from contextlib import contextmanager
from itertools import count
from pathlib import Path

import psutil
from fastapi import FastAPI

import fishdyn
from benchmarks.measuring import Figure, side_by_side
from tests.support.servers import ROOT, free_port, serving, wait_until

ROUNDS, SECONDS, CONNECTIONS = 5, 3, 32
# No two requests of a round have the same harvest, and all are under the threshold.
SCRIPT = """
local harvest = 100000
request = function()
  harvest = harvest + 0.37
  local body = '{"model": {"id": "tilapia", "parameters": {"H": ' .. harvest .. '}}}'
  return wrk.format("POST", "/v1/equilibria", {["Content-Type"] = "application/json"}, body)
end
"""

empty = FastAPI()


@empty.post("/v1/equilibria")
async def nothing():
    pass


@contextmanager
def serving_with_uvicorn(app, *more_options):
    """The id of its process, and its port."""
    port = free_port()
    options = "--host", "127.0.0.1", "--port", str(port), "--log-level", "warning"
    with subprocess.Popen(
        [sys.executable, "-m", "uvicorn", app, *options, *more_options], cwd=ROOT
    ) as process:
        try:
            wait_until(psutil.Process(process.pid).net_connections)
            yield process.pid, port
        finally:
            process.terminate()


def load(port, script):
    """Requests a second."""
    command = ["wrk", "-t1", f"-c{CONNECTIONS}", f"-d{SECONDS}s", "-s", script]
    report = subprocess.check_output([*command, f"http://127.0.0.1:{port}"], text=True)
    assert "Non-2xx" not in report and "Socket errors" not in report, report
    return float(re.search(r"Requests/sec:\s*(\S+)", report)[1])


def in_the_library():
    """The part of each request that is no server's."""
    harvests = count(100_000, 0.37)

    def ask():
        fishdyn.equilibria({"model": {"id": "tilapia", "parameters": {"H": next(harvests)}}})

    (seconds,) = side_by_side(ask)
    what, detail = "Equilibria through the library", "tilapia, with a different H each time"
    return Figure(what, 1e3 * seconds, "ms", at_most=0.5, detail=detail)


def measure():
    yield in_the_library()
    with (
        tempfile.TemporaryDirectory() as name,
        serving(Path(name)) as server,
        serving_with_uvicorn(f"{__name__}:empty") as (_, peer),
    ):
        script = Path(name, "requests.lua")
        script.write_text(SCRIPT)
        processes = [psutil.Process(pid) for pid in (server.process.pid, *server.workers)]
        before = [sum(each.cpu_times()[:2]) for each in processes]
        rounds = [
            [load(port, script) for port in (server.client.base_url.port, peer)]
            for _ in range(ROUNDS)
        ]
        used = [
            sum(each.cpu_times()[:2]) - start for each, start in zip(processes, before, strict=True)
        ]
    ours, theirs = map(statistics.median, zip(*rounds, strict=True))
    each = 1e3 / (SECONDS * sum(rate for rate, _ in rounds))
    detail = (
        f"{ours:.0f} against {theirs:.0f} a second; each takes {each * used[0]:.2f} ms of CPU in "
        f"the server and {each * sum(used[1:]):.2f} ms in a worker"
    )
    yield Figure(
        "Equilibria against an empty route", 100 * ours / theirs, "%", at_least=20, detail=detail
    )
