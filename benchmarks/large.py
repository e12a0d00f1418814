"""The CPU time of large models: food webs of three kinds, and stocks with 60 ages.

Each model is new to the process, so its time includes compiling it.
"""

import math
import time

import fishdyn
from benchmarks.measuring import Figure
from checks.differential.large.webs import KINDS, LargeWeb

AGES = 60


def cpu_seconds(analyse, request):
    start = time.process_time()
    analyse(request)
    return time.process_time() - start


def reference_points(web):
    return cpu_seconds(fishdyn.reference_points, {"model": web.model, "control": "E"})


def diagram(web):
    request = {"model": web.model, "parameter": "E", "range": [0, web.highest]}
    return cpu_seconds(fishdyn.bifurcations, request)


def equilibria(web):
    """At an effort that fishes some groups out."""
    return cpu_seconds(fishdyn.equilibria, {"model": web.model | {"parameters": {"E": 5}}})


def age_classes(count):
    """A flow in which fish pass from class to class, with Beverton and Holt's recruitment."""
    equations, spawners = {"N1": "a*S/(1 + S/1000) - (1 + M)*N1"}, []
    for age in range(2, count + 1):
        selectivity, maturity = (1 / (1 + math.exp((half - age) / 2)) for half in (8, 10))
        equations[f"N{age}"] = f"N{age - 1} - ({int(age < count)} + M + F*{selectivity})*N{age}"
        spawners.append(f"{maturity * (1 - math.exp(-age / 10)) ** 3}*N{age}")
    return {
        "equations": equations,
        "definitions": {"S": " + ".join(spawners)},
        "parameters": {"a": 3, "M": 0.08, "F": 0.05},
        "initial": dict.fromkeys(equations, 100),
    }


WEBS = (
    ("Reference points", reference_points, 40, 5),
    ("A diagram", diagram, 20, 5),
    ("A diagram", diagram, 40, 20),
    ("Equilibria", equilibria, 20, 3),
)
"""What is timed, on how many species, and the target in seconds."""


def measure():
    for work in (reference_points, diagram, equilibria):
        work(LargeWeb(0, 5))  # Loads the code of each analysis.
    for seed, (what, work, size, target) in enumerate(WEBS, 1):
        times = {kind: work(LargeWeb(seed, size, kind, balanced=True)) for kind in KINDS}
        detail = ", ".join(f"{kind} {each:.2g} s" for kind, each in times.items())
        title = f"{what} of a web of {size} species, at worst"
        yield Figure(title, max(times.values()), "s of CPU", at_most=target, detail=detail)
    fishdyn.thresholds({"model": {"id": "age-structured", "ages": 3}, "parameter": "F"})
    stocks = {"flow": age_classes(AGES), "yearly map": {"id": "age-structured", "ages": AGES}}
    for kind, model in stocks.items():
        request = {"model": model, "parameter": "F"}
        first, again = (cpu_seconds(fishdyn.thresholds, request) for _ in range(2))
        title, detail = f"A threshold of a {kind} with {AGES} ages", f"{again:.2g} s once compiled"
        yield Figure(title, first, "s of CPU", at_most=2, detail=detail)
