"""A warm 501-point trajectory through the library, against scipy's best method at matched error."""

from functools import partial

import numpy as np
from scipy.integrate import solve_ivp

import fishdyn
from benchmarks.measuring import Figure, side_by_side

REQUEST = {"model": {"id": "lotka-volterra-competition"}, "t_end": 50, "num_points": 501}
TIMES = np.linspace(0, 50, 501)
METHODS = ("RK45", "DOP853", "LSODA", "Radau", "BDF")


def rates(_, state):
    x, y = state.tolist()
    return [2 * x - 1.1 * x * y - 0.1 * x * x, -y + 0.9 * x * y - 0.1 * y * y]


def scipy_run(method, rtol, **options):
    return solve_ivp(rates, (0, 50), [1, 0.5], method, TIMES, rtol=rtol, atol=1e-16, **options).y


def measure():
    exact = scipy_run("DOP853", 1e-13, max_step=0.02)

    def error(states):
        return abs(states / exact - 1).max()

    ours = partial(fishdyn.trajectories, REQUEST)
    reached = error(np.array(list(ours().states.values())))
    # Each method gets the loosest tolerance, in quarters of a decade, that is no less accurate.
    tolerances = 10 ** -np.arange(6, 13, 0.25)
    peers = {
        method: partial(scipy_run, method, rtol)
        for method in METHODS
        if (rtol := next((t for t in tolerances if error(scipy_run(method, t)) <= reached), None))
    }
    own, *others = side_by_side(ours, *peers.values(), rounds=11)
    best, method = min(zip(others, peers, strict=True))
    yield Figure(
        "501-point trajectory against solve_ivp",
        best / own,
        "times as fast",
        at_least=50,
        detail=f"{own * 1e3:.3f} ms, checking run included, against {best * 1e3:.1f} ms for "
        f"{method}; largest relative error {reached:.1e}",
    )
