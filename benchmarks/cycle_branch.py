"""A new model's branch of cycles, against AUTO's compiling and running the same."""

import math
import shutil
import tempfile
from functools import cache, partial
from itertools import count
from pathlib import Path

import numpy as np
from scipy.integrate import solve_ivp

import fishdyn
from benchmarks import auto
from benchmarks.measuring import Figure, against_the_best
from benchmarks.models import predator_and_prey, predator_and_prey_rates

LOW, HIGH = 0.01, 0.7
RATES = [
    "u(1)*(1 - u(1)/3) - u(1)*u(2)/(1 + u(1))",
    "0.8d0*u(1)*u(2)/(1 + u(1)) - (0.1d0 + par(1))*u(2)",
]
# AUTO is given the equilibrium at this effort, from which it finds the Hopf point.
START, EFFORT = [5 / 3, 32 / 27], 0.4
STEADY = {
    "NDIM": 2, "IPS": 1, "IRS": 0, "ILP": 1, "ICP": [1], "ISP": 2, "ISW": 1, "MXBF": 0, "JAC": 0,
    "NMX": 500, "NPR": 500, "DS": -0.01, "DSMIN": 1e-5, "DSMAX": 0.1, "IADS": 1, "IID": 0,
    "EPSL": 1e-9, "EPSU": 1e-9, "EPSS": 1e-7, "ITMX": 20, "UZSTOP": {1: [LOW, HIGH]},
}  # fmt: skip
# With more Newton iterations allowed, its steps grow to give about as many orbits as fishdyn does.
CYCLES = STEADY | {
    "IPS": 2,
    "ICP": [1, 11],
    "DS": 0.02,
    "DSMAX": 0.9,
    "ITNW": 9,
    "IAD": 3,
    "THL": {11: 0.0},
}
DEGREES, INTERVALS = (4, 7), (10, 14, 20, 28, 40, 56, 80, 112, 160)
# AUTO writes a period with eleven digits.
PRINTED = 5e-11


@cache
def exact_period(effort):
    """Between the last two crests of the predator in a long run."""
    rates = partial(predator_and_prey_rates, effort=effort)
    options = {"rtol": 1e-13, "atol": 1e-30, "events": lambda t, state: rates(t, state)[1]}
    (turns,) = solve_ivp(rates, (0, 500), np.ones(2), "DOP853", **options).t_events
    return turns[-1] - turns[-3]


def error(effort, period):
    """Of an orbit at the lowest effort, or as near to that as AUTO stops."""
    slope = (exact_period(LOW + 1e-6) - exact_period(LOW)) / 1e-6
    return abs(period / (exact_period(LOW) + slope * (effort - LOW)) - 1)


def ours(serial):
    question = {"parameter": "E", "range": [LOW, HIGH], "cycles": True}
    (branch,) = fishdyn.bifurcations(
        {"model": predator_and_prey(serial), **question}
    ).cycle_branches
    return branch.period


def follow(folder, mesh):
    """The equilibria, and then the cycles from their Hopf point."""
    auto.write_constants(folder, STEADY)
    auto.run(folder)
    (label,) = (each.label for each in auto.points(folder) if each.kind == auto.HOPF)
    shutil.move(folder / "fort.8", folder / "fort.3")
    auto.write_constants(folder, CYCLES | mesh | {"IRS": label})
    auto.run(folder)


def compile_and_follow(folder, mesh):
    auto.compile_model(folder)
    follow(folder, mesh)


def matched_runs(folder, reached):
    """For each degree of collocation, the coarsest mesh that is no less accurate."""
    for degree in DEGREES:
        for intervals in INTERVALS:
            mesh = {"NCOL": degree, "NTST": intervals}
            follow(folder, mesh)
            orbits = auto.points(folder)
            if error(orbits[-1].value, orbits[-1].last) <= max(reached, PRINTED):
                name = f"{len(orbits)} orbits on {intervals} intervals of degree {degree}"
                yield name, partial(compile_and_follow, folder, mesh)
                break


def measure():
    what = "A new model's branch of cycles against AUTO's compile and run"
    if not auto.is_installed():
        yield Figure(what, math.nan, "", 2, detail=auto.MISSING)
        return
    periods, serials = ours(0), count(1)
    reached = error(LOW, periods[-1])
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        auto.write_model(folder, RATES, START, EFFORT)
        auto.compile_model(folder)
        runs = dict(matched_runs(folder, reached))
        own, best, mesh = against_the_best(lambda: ours(next(serials)), runs, rounds=7)
    detail = (
        f"{own * 1e3:.0f} ms for {len(periods)} orbits, against {best * 1e3:.0f} ms for {mesh}; "
        f"the longest period is off by {reached:.0e}"
    )
    yield Figure(what, best / own, "times as fast", 2, detail=detail)
