"""Runs of a pond by scipy's DOP853 and its events, with the jumps made in plain numpy."""

from typing import NamedTuple

import numpy as np
from scipy.integrate import solve_ivp

from checks.differential.oracles import UndecidedError

_ON_LEVEL = 1e-11
"""A condition still holds this far short of its level, to allow for the error of an event."""


class Firing(NamedTuple):
    time: float
    before: np.ndarray
    after: np.ndarray
    """Each has the states, and then the catch so far."""
    pulses: int


class Run(NamedTuple):
    values: np.ndarray
    """A row of the states and the catch for each output time."""
    firings: list[Firing]
    lowest: float
    """The least value of the first state at the solver's steps."""


def run(case, state, times, *, firings=np.inf, is_new=True, tolerance=1e-11, **changes):
    """It ends at the last of `times`, or after so many `firings`. `changes` are to the case."""
    own = {"level": case.level, "loss": case.loss, "swing": 0.0} | changes
    now, point, rows, fired, lowest = 0.0, np.append(state, 0.0), [], [], np.inf

    def excesses(point):
        return np.array([each.excess(point[:-1], own["level"]) for each in case.triggers])

    held = (excesses(point) >= -_ON_LEVEL) & (not is_new)
    while len(fired) < firings:
        holds = excesses(point) >= -_ON_LEVEL * np.where(held, 1, 0.1)
        due, held = np.flatnonzero(holds & ~held), holds
        if len(due) > 1:
            raise UndecidedError("two conditions turn true together")
        if len(due):
            after, landed = case.triggers[due[0]].jump(point[:-1])
            after = np.append(after, point[-1] + landed)
            fired.append(Firing(now, point, after, case.triggers[due[0]].pulses))
            point = after
            continue
        if now == times[-1]:
            break
        events = [_event(excesses, k, is_held) for k, is_held in enumerate(held)]
        piece = solve_ivp(
            lambda t, y: case.rates(t, y[:-1], own["loss"], own["swing"]),
            (now, times[-1]),
            point,
            "DOP853",
            events=events,
            dense_output=len(times) > 1,
            rtol=tolerance,
            atol=1e-3 * tolerance,
            max_step=0.5,
        )
        now, point, lowest = piece.t[-1], piece.y[:, -1], min(lowest, piece.y[0].min())
        rows += [piece.sol(t) for t in times[len(rows) : -1] if t < now]
    return Run(np.array([*rows, point]), fired, lowest)


def _event(excesses, number, is_held):
    """A condition that holds is watched until it is clearly false, and any other until it holds."""

    def event(_, point):
        return excesses(point)[number] + 2 * _ON_LEVEL * is_held

    event.terminal, event.direction = True, -1 if is_held else 1
    return event


def settled_cycle(case, state, **changes):
    """The firings of the last cycle of the run from `state`, after the one that begins it.

    It is None if the run stops firing.
    """
    end, is_new = np.array([150.0]), True
    for _ in range(16):
        fired = run(case, state, end, firings=8, is_new=is_new, tolerance=1e-9, **changes).firings
        if len(fired) < 8:
            return None
        state, is_new = fired[-1].after[:-1], False
        gaps = {count: abs(fired[-1 - count].after[:-1] - state).max() for count in (1, 2, 3, 4)}
        # A run that spirals in comes nearer after two firings than after one.
        count = next((count for count, gap in gaps.items() if gap < 1e-4), 1)
        if gaps[count] < 1e-7:
            return fired[-1 - count :]
    raise UndecidedError("the run does not settle")
