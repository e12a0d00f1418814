"""Many draws of the competition model through the real server, against a loop over solve_ivp."""

import tempfile
from contextlib import ExitStack
from functools import partial
from pathlib import Path

import numpy as np
import psutil
from scipy.integrate import solve_ivp

from benchmarks.measuring import Figure, side_by_side
from tests.servers import serving

DRAWS, LOOPED = 10_000, 100
TIMES = np.linspace(0, 50, 101)
METHODS = ("RK45", "DOP853", "LSODA")
TOLERANCES = 10 ** -np.arange(4, 13, 0.25)
RANGES = {"a": (1.6, 2.4), "b": (0.9, 1.3), "c": (0.8, 1.2), "d": (0.7, 1.1)}
REQUEST = {
    "model": {"id": "lotka-volterra-competition"},
    "strategies": [{"name": "unfished"}],
    "t_end": 50,
}


def send(server, **fields):
    return server.client.post("/v1/strategies", json=REQUEST | fields).raise_for_status().content


def draw(server, count=DRAWS):
    uncertainty = {
        name: {"distribution": "uniform", "low": low, "high": high}
        for name, (low, high) in RANGES.items()
    }
    return send(server, uncertainty=uncertainty, draws=count)


def loop(rows, method, rtol, **options):
    def rates(_, state, a, b, c, d):
        x, y = state.tolist()
        return [a * x - b * x * y - 0.1 * x * x, -c * y + d * x * y - 0.1 * y * y]

    solve = partial(solve_ivp, rates, (0, 50), [1, 0.5], method, TIMES, rtol=rtol, atol=1e-16)
    return np.array([solve(args=row, **options).y for row in rows])


def own_run(server, row):
    """The mean of a single draw is that draw."""
    request = REQUEST | {"samples": {name: [x] for name, x in zip(RANGES, row, strict=True)}}
    (outcome,) = server.client.post("/v1/strategies", json=request).json()["strategies"]
    return [band["mean"] for band in outcome["bands"].values()]


def against_scipy(server):
    rows = np.random.default_rng(0).uniform(*np.transpose([*RANGES.values()]), (LOOPED, 4)).tolist()
    checked = rows[:10]
    exact = loop(checked, "DOP853", 1e-13, max_step=0.05)
    reached = abs(np.array([own_run(server, row) for row in checked]) / exact - 1).max()
    peers = {}
    for method in METHODS:
        errors = ((t, abs(loop(checked, method, t) / exact - 1).max()) for t in TOLERANCES)
        peers[method] = partial(loop, rows, method, next(t for t, e in errors if e <= reached))
    own, *others = side_by_side(partial(draw, server), *peers.values(), rounds=5)
    best, method = min(zip(others, peers, strict=True))
    best *= DRAWS / LOOPED
    detail = (
        f"{own * 1e3:.0f} ms over HTTP, against {best:.0f} s for {method} (from {LOOPED} draws); "
        f"largest relative error {reached:.1e}"
    )
    return Figure(f"{DRAWS} draws against a loop", best / own, "times as fast", 250, detail=detail)


def peak_megabytes(server):
    """Of the server and its worker together."""
    total = 0
    for pid in [server.process.pid, *server.workers]:
        status = Path(psutil.PROCFS_PATH, str(pid), "status").read_text()
        total += int(status.partition("VmHWM:")[2].split()[0]) * 1024 / 1e6
    return total


def measure():
    with ExitStack() as stack:
        one, two = (
            stack.enter_context(serving(folder, FISHDYN_WORKERS=count))
            for count in (1, 2)
            for folder in [Path(stack.enter_context(tempfile.TemporaryDirectory()))]
        )
        yield against_scipy(one)
        before = peak_megabytes(one)
        small, large = side_by_side(partial(draw, one), partial(draw, one, 10 * DRAWS), rounds=7)
        detail = f"{small * 1e3:.0f} ms and {large * 1e3:.0f} ms"
        yield Figure(
            "Ten times the draws", large / small, "times as long", at_most=11, detail=detail
        )
        after = peak_megabytes(one)
        detail = f"peaks of {before:.0f} MB and {after:.0f} MB, server and worker together"
        yield Figure("Their memory", after / before, "times as much", at_most=1.1, detail=detail)
        for count in (DRAWS, 10 * DRAWS):
            assert draw(one, count) == draw(two, count), "The answers differ."
            alone, both = side_by_side(partial(draw, one, count), partial(draw, two, count))
            detail = f"{alone * 1e3:.0f} ms and {both * 1e3:.0f} ms, with the same bytes as answer"
            what = f"Two workers against one, on {count} draws"
            yield Figure(what, alone / both, "times as fast", 1.7, detail=detail)
