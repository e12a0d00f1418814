"""The CPU time of the slowest kinds of ordinary request, in the library and so on one core."""

import time

import fishdyn
from benchmarks.measuring import Figure
from benchmarks.models import twelve_ponds
from checks.fisheries.generator import Fishery
from fishdyn.analyses.registry import ANALYSES

RULES = {
    "hockey stick": {"type": "hockey_stick", "stock": "P", "trigger": 4e5, "limit": 1e5},
    "escapement": {"type": "escapement", "stock": "P", "escapement": 3e5},
    "on and off": {"type": "expression", "value": "H*step(P - 300000)"},
}


def search(rule, **observation):
    return {
        "model": {"id": "tilapia"},
        "t_end": 120,
        "noise": {"process": {"P": 0.1}, "observation": observation},
        "floor": {"P": 2e5},
        "strategies": [{"name": "rule", "rule": {"H": rule}, "search": {"parameter": "H"}}],
    }


def three_stocks(growth, catchabilities, initial, prices, cost, discount, **fields):
    """The optimal harvest of x, y and z by one effort over 100 years."""
    catch = {name: f"{q}*E*{name}" for name, q in zip("xyz", catchabilities, strict=True)}
    model = {
        "equations": {n: f"{f} - {catch[n]}" for n, f in zip("xyz", growth, strict=True)},
        "parameters": {"E": 0.1},
        "initial": dict(zip("xyz", initial, strict=True)),
        "catch": catch,
    }
    prices = dict(zip("xyz", prices, strict=True))
    economics = {"prices": prices, "cost": cost, "discount": discount}
    request = {"model": model, "control": "E", "range": [0, 1], "economics": economics}
    return request | {"t_end": 100, **fields}


def landings(growth, amount, parameter, per_year):
    """The threshold of a stock that grows by 4% a year."""
    pulse = {"state": "B", "start": 0, "period": 1 / per_year, "remove": f"{amount}/{per_year}"}
    model = {"equations": {"B": growth}, "initial": {"B": 900}, "pulses": [pulse]}
    values = {"r": 0.04, "K": 1000, parameter: {"H": 4, "F": 0.01}[parameter]}
    return {"model": model | {"parameters": values}, "parameter": parameter}


COMPETITORS = (
    "0.8*x*(1 - (x + 0.3*y + 0.2*z)/1000)",
    "0.5*y*(1 - (y + 0.4*x + 0.3*z)/800)",
    "0.3*z*(1 - (z + 0.2*x + 0.2*y)/600)",
)
SATURATING_CHAIN = (
    "x*(1 - x/100) - x*y/(40 + x)",
    "0.6*x*y/(40 + x) - 0.1*y - 0.4*y*z/(20 + y)",
    "0.3*y*z/(20 + y) - 0.05*z",
)
CYCLING_CHAIN = "x*(1 - x/100) - 0.1*x*y", "0.05*x*y - 0.4*y - 0.1*y*z", "0.05*y*z - 0.2*z"

SEARCHES = {name: search(rule, P=0.2) for name, rule in RULES.items()}
SEARCHES["escapement with no observation error"] = search(RULES["escapement"])
STEADY_HARVESTS = {
    "competitors": three_stocks(COMPETITORS, (1, 0.7, 0.4), (600, 400, 300), (1, 2, 4), 200, 0.05),
    "a food chain": three_stocks(
        SATURATING_CHAIN,
        (0.3, 0.4, 0.2),
        (60, 20, 8),
        (1, 4, 12),
        5,
        0.05,
        final={"x": 20, "y": 5, "z": 2},
    ),
}
PULSED_HARVEST = three_stocks(
    CYCLING_CHAIN, (1, 1, 1), (30, 5, 4), (1, 5, 20), 5, 0.03, floor={"x": 2, "y": 1, "z": 0.5}
)
LANDINGS = {
    "a daily quota": landings("r*B*(1 - B/K)", "H", "H", 365),
    "a daily share, with a power": landings("r*B*(1 - (B/K)^1.4)", "F*B", "F", 365),
    "a weekly quota": landings("r*B*(1 - B/K)", "H", "H", 52),
    "weekly under a rule": Fishery(500_059).request,
}


def slowest(what, analysis, requests, at_most):
    seconds = {}
    for name, request in requests.items():
        start = time.process_time()
        analysis(request)
        seconds[name] = time.process_time() - start
    detail = "CPU time: " + "; ".join(f"{name} {each:.1f}" for name, each in seconds.items())
    return Figure(what, max(seconds.values()), "s", at_most=at_most, detail=detail)


def measure():
    for name in "strategies", "thresholds", "optimal-harvest":
        ANALYSES[name](ANALYSES[name].example)
    yield slowest("Twelve ponds", fishdyn.strategies, {"daily bands": twelve_ponds()}, 5)
    yield slowest("A noisy search with a continuous rule", fishdyn.strategies, SEARCHES, 5)
    yield slowest("The threshold of frequent landings", fishdyn.thresholds, LANDINGS, 5)
    harvest = fishdyn.optimal_harvest
    yield slowest("An optimal harvest of three stocks", harvest, STEADY_HARVESTS, 10)
    yield slowest("The same, fished in pulses", harvest, {"a cycling chain": PULSED_HARVEST}, 10)
