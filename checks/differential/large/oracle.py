"""The steady states of a large web, by scipy's runs and root finder, in logarithms."""

from functools import lru_cache

import numpy as np
from scipy.integrate import solve_ivp
from scipy.optimize import root

_DURATIONS = 300.0, 3_000.0, 30_000.0
_EXTINCT = -200.0
"""The logarithm at which a species' decline is no longer followed."""


def growth(web, state, effort):
    """The largest real part of an eigenvalue."""
    return np.linalg.eigvals(web.jacobian(state, effort)).real.max()


def is_steady(web, state, effort, tolerance=1e-8):
    """Whether no rate is over this share of what the species loses by natural death."""
    return (abs(web.rates(state, effort)) <= tolerance * web.deaths * state).all()


def solved(web, guess, effort):
    """The steady state near a guess with the same species present, or None."""
    present = guess > 0

    def whole(logarithms):
        state = np.zeros(web.size)
        state[present] = np.exp(logarithms)
        return state

    def per_capita(logarithms):
        return web.rates(whole(logarithms), effort)[present] / np.exp(logarithms)

    if not present.any():
        return guess
    state = whole(root(per_capita, np.log(guess[present]), tol=1e-13).x)
    is_found = (state[present] > 1e-12 * web.balanced[present]).all()
    return state if is_found and is_steady(web, state, effort, 1e-10) else None


@lru_cache(maxsize=32)
def settled(web, effort):
    """The stable state that the run from `initial` reaches, or None if it does not come to rest."""

    def per_capita(_, logarithms):
        state = np.exp(np.maximum(logarithms, _EXTINCT))
        return web.rates(state, effort) / state

    logarithms = np.log(web.initial)
    for duration in _DURATIONS:
        run = solve_ivp(per_capita, (0, duration), logarithms, "LSODA", rtol=1e-8, atol=1e-8)
        logarithms = run.y[:, -1]
        end = np.where(logarithms > np.log(1e-9 * web.balanced), np.exp(logarithms), 0.0)
        state = solved(web, end, effort)
        is_near = state is not None and np.allclose(state, end, rtol=1e-3, atol=0)
        if is_near and growth(web, state, effort) < 0:
            return state
        if len(run.t) > 5_000:
            break
    return None


def stable_branch(web, state, efforts):
    """The (state, effort) pairs through `efforts` in turn, for as long as they are stable."""
    pairs = []
    for effort in efforts:
        state = solved(web, state, effort)
        if state is None or growth(web, state, effort) >= 0:
            break
        pairs.append((state, effort))
    return pairs
