"""The service's HTTP parser against uvicorn's two, on a route that only reads its body."""

import statistics
import subprocess
import tempfile
from contextlib import ExitStack
from pathlib import Path

import psutil
from fastapi import FastAPI, Request

from benchmarks.measuring import Figure
from benchmarks.throughput import serving_with_uvicorn

ROUNDS, SECONDS = 15, 1
OURS = "fishdyn.server.api.upgrades:DecliningUpgrades"
PLAIN = """
wrk.method = "POST"
wrk.body = '{"model": {"id": "tilapia"}, "parameter": "H"}'
wrk.headers["Content-Type"] = "application/json"
"""
OFFER = """
wrk.headers["Connection"] = "Upgrade, HTTP2-Settings"
wrk.headers["Upgrade"] = "h2c"
wrk.headers["HTTP2-Settings"] = "AAEAAEAAAAIAAAABAAMAAABkAAQBAAAAAAUAAEAA"
"""

reader = FastAPI()


@reader.post("/")
async def read(request: Request):
    assert await request.body()


def microseconds_each(process, port, script):
    """Of the server's CPU, which other load on the machine disturbs less than it does a rate."""
    before = sum(process.cpu_times()[:2])
    command = ["wrk", "-t1", "-c32", f"-d{SECONDS}s", "-s", script, f"http://127.0.0.1:{port}"]
    report = subprocess.check_output(command, text=True)
    assert "Non-2xx" not in report, report
    count = int(report.partition(" requests in")[0].split()[-1])
    return 1e6 * (sum(process.cpu_times()[:2]) - before) / count


def measure():
    with tempfile.TemporaryDirectory() as name, ExitStack() as stack:
        plain, offer = Path(name, "plain.lua"), Path(name, "offer.lua")
        plain.write_text(PLAIN)
        offer.write_text(PLAIN + OFFER)
        servers = {}
        for parser in ("httptools", OURS, "h11"):
            pid, port = stack.enter_context(
                serving_with_uvicorn(f"{__name__}:reader", "--http", parser, "--ws", "none")
            )
            servers[parser] = psutil.Process(pid), port
        cases = [("httptools", plain), (OURS, plain), (OURS, offer), ("h11", plain)]
        rounds = [
            [microseconds_each(*servers[parser], script) for parser, script in cases]
            for _ in range(ROUNDS)
        ]
    base, ours, offered, h11 = map(statistics.median, zip(*rounds, strict=True))
    detail = (
        f"CPU a request: httptools {base:.0f} us, ours {ours:.0f} us, ours with an offer to "
        f"upgrade {offered:.0f} us, h11 {h11:.0f} us"
    )
    yield Figure("Our parser against httptools", base / ours, "times", at_least=0.95, detail=detail)
