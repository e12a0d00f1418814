"""For each analysis of a map: its request, the warnings that admit a fault, and its faults."""

from itertools import pairwise

import numpy as np

from checks.differential.oracles import UndecidedError

_TOLERANCE = 1e-8
_STEPS = 20
"""Of a trajectory. In so few, chaos does not magnify rounding to the tolerance."""
_BESIDE_LIMIT = 5e-3


def _is_near(one, other, tolerance=_TOLERANCE):
    return np.allclose(one, other, rtol=tolerance, atol=tolerance * 1e-3)


def _are_the_multipliers(listed, true):
    """Compared by their characteristic polynomials, which a repeated multiplier does not upset."""
    return np.allclose(np.poly([complex(z.re, z.im) for z in listed]), np.poly(true), 1e-6, 1e-6)


def _point_faults(case, kind, state, harvest):
    """Whether a fixed point has the multiplier of its kind of bifurcation."""
    if not np.allclose(case.step(state, harvest)[0], state, rtol=1e-6, atol=1e-7):
        yield f"the {kind} at {harvest}, {state} is no fixed point"
    if kind == "boundary":
        return
    multipliers = case.multipliers(state, harvest)
    misses = {
        "period_doubling": abs(multipliers + 1),
        "torus": np.where(abs(multipliers.imag) > 1e-4, abs(abs(multipliers) - 1), 1),
    }.get(kind, abs(multipliers - 1))
    if misses.min() > 1e-6:
        yield f"the {kind} at {harvest} has the multipliers {multipliers}"


class Trajectories:
    ADMISSIONS = frozenset({"accuracy_not_reached"})

    @staticmethod
    def request(case):
        return {"model": case.model, "t_end": _STEPS}

    @staticmethod
    def faults(case, answer):
        states, catches, deaths = [case.initial], [0.0], []
        for time in range(1, _STEPS + 1):
            after, catch = case.step(states[-1], case.harvest)
            catches.append(
                catches[-1] + (max(catch + after[0], 0) if after[0] < 0 < catch else catch)
            )
            deaths += [
                (case.names[k], time) for k in np.flatnonzero((after < 0) & (states[-1] > 0))
            ]
            states.append(after.clip(0))
        if answer.t != list(range(_STEPS + 1)) or not _is_near(
            case.unscaled(answer.states), states
        ):
            yield "the states differ"
        if not _is_near(np.array(answer.catch["x0"]) / case.scales[0], catches):
            yield "the catches differ"
        if [(each.state, each.time) for each in answer.events] != deaths:
            yield f"the extinctions are {deaths}, not {answer.events}"


class Equilibria:
    ADMISSIONS = frozenset({"overflow", "too_many_equilibria", "stability_undetermined"})

    @staticmethod
    def request(case):
        return {"model": case.model}

    @staticmethod
    def faults(case, answer):
        listed = [case.unscaled(each.state) for each in answer.equilibria]
        for state in case.fixed_points(case.harvest):
            if sum(_is_near(each, state) for each in listed) != 1:
                yield f"{state} is not listed once in {listed}"
        for state, each in zip(listed, answer.equilibria, strict=True):
            multipliers = case.multipliers(state, case.harvest)
            if not _is_near(case.step(state, case.harvest)[0], state):
                yield f"{state} is no fixed point"
            if not _are_the_multipliers(each.eigenvalues, multipliers):
                yield f"the multipliers are {multipliers}, not {each.eigenvalues}"
            if each.stability != ("stable" if abs(multipliers).max() < 1 else "unstable"):
                yield f"{state} is not {each.stability}"


class Bifurcations:
    ADMISSIONS = frozenset({"branch_stopped", "not_followed", "overflow"})

    @staticmethod
    def request(case):
        ends = [0.0, case.highest * case.harvest_scale]
        return {"model": case.model, "parameter": "H", "range": ends}

    @staticmethod
    def faults(case, answer):
        values = np.array([point.value for point in answer.points]) / case.harvest_scale
        for value, point in zip(values, answer.points, strict=True):
            yield from _point_faults(case, point.type, case.unscaled(point.state), value)
        signatures = []
        for harvest, states in case.scanned:
            sides = [np.array(b.values) / case.harvest_scale > harvest for b in answer.branches]
            crossings = sum(np.count_nonzero(np.diff(each)) for each in sides)
            if crossings != len(states):
                yield f"at {harvest}, {crossings} branches stand for {states}"
            unstable = [(abs(case.multipliers(s, harvest)) > 1).sum() for s in states if s.all()]
            signatures.append((harvest, sorted(unstable)))
        for (low, before), (high, after) in pairwise(signatures):
            if before != after and not ((low < values) & (values < high)).any():
                yield f"no point is listed between {low} and {high}"


class ReferencePoints:
    ADMISSIONS = frozenset({"branch_stopped", "no_reference_point", "overflow"})

    @staticmethod
    def request(case):
        return {
            "model": case.model,
            "control": "H",
            "range": [0.0, case.highest * case.harvest_scale],
        }

    @staticmethod
    def faults(case, answer):
        yields = [
            float(case.step(state, harvest)[1])
            for harvest, states in case.scanned
            for state in states
            if state.all() and abs(case.multipliers(state, harvest)).max() < 1
        ]
        if answer.msy is None:
            if yields:
                yield "there is no maximum sustainable yield"
            return
        state, harvest = case.unscaled(answer.msy.state), answer.msy.control / case.harvest_scale
        after, catch = case.step(state, harvest)
        if not (
            _is_near(after, state, 1e-6)
            and _is_near(answer.msy.total_yield / case.scales[0], catch)
        ):
            yield f"{answer.msy} is no fixed point with that yield"
        for nearby in np.clip(harvest * np.array([0.999, 1.001]), 0, case.highest):
            states = [s for s in case.fixed_points(nearby) if np.allclose(s, state, rtol=0.1)]
            yields += [float(case.step(each, nearby)[1]) for each in states]
        if max(yields, default=0) > catch * (1 + _TOLERANCE):
            yield f"a yield of {max(yields)} is more than {catch}"


class Thresholds:
    """The regime's threshold, and the verdict at the current value and beside its limit."""

    ADMISSIONS = frozenset({"search_stopped", "overflow"})

    @staticmethod
    def request(case):
        return {
            "model": case.model,
            "parameter": "H",
            "range": [0.0, case.highest * case.harvest_scale],
        }

    @staticmethod
    def faults(case, answer):
        if answer.threshold:
            state, value = case.unscaled(answer.threshold.state), answer.threshold.value
            yield from _point_faults(
                case, answer.threshold.cause, state, value / case.harvest_scale
            )
        verdict = answer.verdict
        if verdict.outcome == "unknown":
            raise UndecidedError(f"the verdict is unknown: {verdict.reason}")
        persists = verdict.outcome == "persists"
        end = case.highest if persists else 0.0
        limit = end if verdict.limit is None else verdict.limit / case.harvest_scale
        beyond = 1 + _BESIDE_LIMIT * (1 if persists else -1)
        within = np.linspace(case.harvest, limit / beyond, 12)
        if (within[-1] - case.harvest) * (beyond - 1) < 0:
            within = within[:1]
        *across, past = case.lasts(np.append(within, limit * beyond))
        if np.isnan(across[0]):
            raise UndecidedError("the run at the current value does not settle")
        if float(not persists) in across:
            yield f"{verdict.outcome} up to {limit}, but {within} give {across}"
        if verdict.limit is not None and past == persists:
            yield f"{verdict.outcome} only up to {limit}, but also just beyond"
