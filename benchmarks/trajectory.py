"""A warm 501-point trajectory through the library, against libroadrunner, heyoka and scipy."""

from functools import partial

import heyoka
import numpy as np
from scipy.integrate import solve_ivp

import fishdyn
from benchmarks import sbml
from benchmarks.measuring import Figure, against_the_best, loosest, relative_error
from benchmarks.models import COMPETITION, competition_rates, reference

REQUEST = {"model": {"id": COMPETITION}, "t_end": 50, "num_points": 501}
TIMES = np.linspace(0, 50, 501)
# Its implicit methods take several times as long here.
METHODS = ("RK45", "DOP853", "LSODA")


def scipy_run(method, rtol):
    return solve_ivp(competition_rates, (0, 50), [1, 0.5], method, TIMES, rtol=rtol, atol=1e-16).y


def scipy_runs(exact, reached):
    def error_at(method, rtol):
        return relative_error(scipy_run(method, max(rtol, 1e-13)), exact)

    return {
        method: partial(scipy_run, method, rtol)
        for method in METHODS
        if (rtol := loosest(partial(error_at, method), reached))
    }


def heyoka_integrator(tolerance):
    """Its Taylor method's order is compiled in, and follows from the tolerance."""
    x, y = heyoka.make_vars("x", "y")
    a, b, c, d = (heyoka.par[k] for k in range(4))
    rates = [(x, x * (a - b * y - 0.1 * x)), (y, y * (d * x - c - 0.1 * y))]
    options = {"tol": tolerance, "pars": [2, 1.1, 1, 0.9], "fast_math": True}
    return heyoka.taylor_adaptive(rates, [1.0, 0.5], **options)


def heyoka_run(integrator):
    integrator.time, integrator.state[:] = 0.0, (1, 0.5)
    return integrator.propagate_grid(TIMES)[-1].T


def heyoka_runs(exact, reached):
    def error_at(tolerance):
        return relative_error(heyoka_run(heyoka_integrator(tolerance)), exact)

    integrator = heyoka_integrator(loosest(error_at, reached))
    return {f"order {integrator.order}": partial(heyoka_run, integrator)}


def measure():
    exact = reference(competition_rates, [1, 0.5], TIMES)
    ours = partial(fishdyn.trajectories, REQUEST)
    reached = relative_error(list(ours().states.values()), exact)
    model = fishdyn.catalogue()[COMPETITION].model.model_dump()
    settings, run = sbml.quickest(model, TIMES, exact, reached)
    for peer, runs, target in (
        ("libroadrunner", {settings.method: run}, 8),
        ("heyoka", heyoka_runs(exact, reached), 0.5),
        ("solve_ivp", scipy_runs(exact, reached), 100),
    ):
        own, best, method = against_the_best(ours, runs)
        detail = (
            f"{own * 1e3:.3f} ms, checking run included, against {best * 1e3:.3f} ms for {method}; "
            f"largest relative error {reached:.1e}"
        )
        what = f"A 501-point trajectory against {peer}"
        yield Figure(what, best / own, "times as fast", target, detail=detail)
