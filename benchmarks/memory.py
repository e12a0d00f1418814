"""The peak memory of a real worker, under the largest requests that the limits allow."""

import re
import tempfile
from pathlib import Path

from benchmarks.measuring import Figure
from benchmarks.models import ponds, twelve_ponds
from fishdyn import limits
from tests.support.servers import serving

UNCERTAIN = {"r": {"distribution": "uniform", "low": 0.6, "high": 1}}


def strategies(model, count=1, **fields):
    named = [{"name": f"s{k}", "parameters": {"E": 0.01 * k}} for k in range(count)]
    request = {"model": model, "t_end": 20, "uncertainty": UNCERTAIN, "strategies": named}
    return "strategies", request | fields


def landed(count):
    return ponds(count) | {"catch": {f"P{k}": f"E*P{k}" for k in range(count)}}


def with_definitions(count, **fields):
    return landed(1) | {"definitions": {f"D{k}": f"{k + 1}*P0" for k in range(count)}, **fields}


def with_pulses(count, times):
    pulse = {"state": "P0", "start": 0, "period": 1 / times, "remove": 1e-6}
    return {"model": ponds(1) | {"pulses": [pulse] * count}, "t_end": 1}


def with_seasons(count, changes):
    season = {"type": "seasonal", "period": 2 / changes, "open": [{"start": 0, "end": 1 / changes}]}
    names = [f"a{k}" for k in range(count)]
    model = ponds(1) | {"schedules": dict.fromkeys(names, season)}
    model["parameters"] |= dict.fromkeys(names, 0.01)
    model["equations"]["P0"] += f" - {' - '.join(names)}"
    return {"model": model, "t_end": 1}


def sweep(model, options, **grid):
    return "sweeps", {"model": model, "analysis": "trajectories", "options": options, "grid": grid}


ALL_PONDS = list(ponds(limits.STATES)["equations"])
LONG_RUN = {"model": landed(10), "t_end": 20, "num_points": limits.OUTPUT_POINTS}
_, ZEROS = sweep(
    ponds(10) | {"initial": {f"P{k}": 0 for k in range(10)}},
    {"t_end": 9_999, "num_points": 10_000},
    E=[k / 100 for k in range(68)],
)
REQUESTS = {
    "twelve ponds": ("strategies", twelve_ponds()),
    "50,000 times": strategies(landed(1), num_points=limits.BAND_VALUES, draws=600),
    "64 ponds with catches and profits": strategies(
        landed(limits.STATES),
        num_points=781,
        draws=300,
        catch_period=20 / 2000,
        economics={"prices": {"P0": 1}, "discount": 0.05},
    ),
    "50 strategies": strategies(landed(10), limits.STRATEGIES, num_points=100, draws=100),
    "49 outputs": strategies(
        with_definitions(49, outputs=[f"D{k}" for k in range(49)]), num_points=1000, draws=600
    ),
    "64 floors on definitions": strategies(
        with_definitions(64), num_points=50_000, draws=4, floor={f"D{k}": 1 for k in range(64)}
    ),
    "a million draws": strategies(landed(1), num_points=2, draws=limits.DRAWS),
    "100,000 shocks a draw": strategies(
        landed(limits.STATES),
        draws=32,
        noise={"process": dict.fromkeys(ALL_PONDS, 0.1), "process_interval": 20 / 1560},
    ),
    "a trajectory of two million values": ("trajectories", LONG_RUN),
    "the same as CSV": ("trajectories?format=csv", LONG_RUN),
    "64 schedules with 200,000 changes": ("trajectories", with_seasons(64, 199_000)),
    "100 pulses, 200,000 times each": ("trajectories", with_pulses(100, 199_000)),
    "a sweep of 10,000 items": sweep(
        ponds(1), {"t_end": 20, "num_points": 100}, E=[k / 2e4 for k in range(limits.SWEEP_ITEMS)]
    ),
    "a sweep of 32 MB of zeros": ("sweeps", ZEROS),
    "that sweep as CSV": ("sweeps?format=csv", ZEROS),
    "the finest phase portrait": (
        "phase-portraits",
        {"model": {"id": "rosenzweig-macarthur"}, "resolution": limits.RESOLUTION},
    ),
}


def peak_megabytes(pid):
    status = Path(f"/proc/{pid}/status").read_text()
    return int(re.search(r"VmHWM:\s*(\d+)", status)[1]) * 1024 / 1e6


def peaks(names):
    """One worker answers them in turn, so each peak includes what the earlier ones left behind."""
    settings = {"FISHDYN_WORKERS": 1, "FISHDYN_TIME_LIMIT": 600}
    with tempfile.TemporaryDirectory() as folder, serving(Path(folder), **settings) as server:
        (worker,) = server.workers
        for name in names:
            route, request = REQUESTS[name]
            Path(f"/proc/{worker}/clear_refs").write_text("5")  # This resets the peak.
            response = server.client.post(f"/v1/{route}", json=request, timeout=600)
            assert response.is_success, response.text
            yield name, peak_megabytes(worker)


def measure():
    found = dict(peaks(REQUESTS))
    detail = "; ".join(f"{name} {size:.0f}" for name, size in found.items())
    yield Figure("A worker's peak memory", max(found.values()), "MB", at_most=600, detail=detail)
