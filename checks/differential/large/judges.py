"""What must hold of a large web's answers. `faces_left_out` excuses none of it."""

from itertools import pairwise

import numpy as np

from checks.differential.large.oracle import growth, is_steady, settled, solved, stable_branch
from checks.differential.oracles import UndecidedError

_TOLERANCE = 1e-7
_SHARES = 0.01, 0.07, 0.21, 0.53, 0.97
"""Where in a diagram's range the oracle makes its runs."""


def _same(state, other):
    return other is not None and np.allclose(state, other, rtol=_TOLERANCE, atol=0)


def _faults_of_state(web, state, effort, stability):
    if not is_steady(web, state, effort, _TOLERANCE):
        yield f"a state at {effort} is not steady"
    rate = growth(web, state, effort)
    if abs(rate) > 1e-6 and stability != ("stable" if rate < 0 else "unstable"):
        yield f"a state at {effort} has the growth rate {rate}, and is called {stability}"


class Equilibria:
    """Each one listed is right, and the one that the run reaches is among them."""

    ADMISSIONS = frozenset({"too_many_equilibria", "overflow"})

    @staticmethod
    def request(web):
        return {"model": web.model}

    @staticmethod
    def faults(web, answer):
        states = [web.unscaled(each.state) for each in answer.equilibria]
        for state, each in zip(states, answer.equilibria, strict=True):
            yield from _faults_of_state(web, state, web.effort, each.stability)
        reached = settled(web, web.effort)
        if reached is None:
            raise UndecidedError("the run does not come to rest")
        if not any(_same(state, reached) for state in states):
            yield f"the stable state with {np.count_nonzero(reached)} species is missing"


class Thresholds:
    """The state with every species is stable up to the threshold, and no further."""

    ADMISSIONS = frozenset({"branch_stopped", "search_stopped"})

    @staticmethod
    def request(web):
        return {"model": web.model, "parameter": "E"}

    @staticmethod
    def faults(web, answer):
        reached = settled(web, web.effort)
        if reached is None:
            raise UndecidedError("the run does not come to rest")
        if not reached.all():
            if answer.verdict.outcome == "persists":
                yield "a species dies out, and the stocks are said to last"
            return
        if answer.status != "within":
            yield f"the run keeps every species, and the status is {answer.status}"
            return
        margin = answer.threshold.value - web.effort
        before = answer.threshold.value - margin * np.geomspace(1, 1e-4, 40)
        pairs = stable_branch(web, reached, [*before, answer.threshold.value + 1e-4 * margin])
        if len(pairs) != len(before):
            yield f"the regime ends near {pairs[-1][1]}, and not at {answer.threshold.value}"


class Bifurcations:
    """The states that runs reach are on its branches, and a point lies between any that differ."""

    ADMISSIONS = frozenset({"branch_stopped", "not_followed", "too_many_branches", "overflow"})

    @staticmethod
    def request(web):
        return {"model": web.model, "parameter": "E", "range": [0, web.highest]}

    @staticmethod
    def faults(web, answer):
        for point in answer.points:
            state = web.unscaled(point.state)
            nearest = abs(np.linalg.eigvals(web.jacobian(state, point.value)).real).min()
            if nearest > _TOLERANCE or not is_steady(web, state, point.value, _TOLERANCE):
                yield f"there is no {point.type} point at {point.value}"
        for branch in answer.branches:
            k = len(branch.values) // 2
            state = web.unscaled(branch.states)[k]
            yield from _faults_of_state(web, state, branch.values[k], branch.stability[k])
        runs = [(settled(web, share * web.highest), share * web.highest) for share in _SHARES]
        runs = [(state, effort) for state, effort in runs if state is not None]
        if not runs:
            raise UndecidedError("no run comes to rest")
        for state, effort in runs:
            if not any(_passes(web, branch, state, effort) for branch in answer.branches):
                yield f"no branch has the stable state at {effort}"
        for (first, low), (second, high) in pairwise(runs):
            differ = ((first > 0) != (second > 0)).any()
            if differ and not any(low < point.value < high for point in answer.points):
                yield f"the species change between {low} and {high}, at no point"


def _passes(web, branch, state, effort):
    """Whether a branch has this state between two of its nodes, of which one is called stable."""
    states, values = web.unscaled(branch.states), np.array(branch.values)
    for k in np.flatnonzero((values[:-1] - effort) * (values[1:] - effort) <= 0):
        guess = states[k : k + 2].mean(axis=0)
        is_alike = "stable" in branch.stability[k : k + 2] and ((guess > 0) == (state > 0)).all()
        if is_alike and _same(state, solved(web, guess, effort)):
            return True
    return False


class ReferencePoints:
    """The maximum sustainable yield is steady, is beaten by no stable state with every species,
    and is said to be safe only if the run keeps a tenth of each."""

    ADMISSIONS = frozenset({"branch_stopped", "no_reference_point", "not_followed"})

    @staticmethod
    def request(web):
        return {"model": web.model, "control": "E"}

    @staticmethod
    def faults(web, answer):
        msy, unfished = answer.msy, settled(web, 0.0)
        if unfished is None:
            raise UndecidedError("the unfished run does not come to rest")
        if msy is None:
            if unfished.all():
                yield "there is none, though the unfished web keeps every species"
            return
        state = web.unscaled(msy.state)
        yield from _faults_of_state(web, state, msy.control, msy.stability)
        if not np.isclose(msy.total_yield, web.catch(state, msy.control), rtol=_TOLERANCE, atol=0):
            yield f"the yield at {msy.control} is not {msy.total_yield}"
        efforts = np.union1d(np.linspace(0, 3, 61), [0.999, 1.001]) * msy.control
        for rival in stable_branch(web, unfished, efforts) if unfished.all() else []:
            if web.catch(*rival) > msy.total_yield * (1 + _TOLERANCE):
                yield f"the effort {rival[1]} yields {web.catch(*rival)}, over {msy.total_yield}"
        reached = settled(web, msy.control) if msy.verdict.outcome == "persists" else None
        if reached is not None and (reached < 0.1 * unfished).any():
            yield f"a species is lost at {msy.control}, and the stocks are said to last"
