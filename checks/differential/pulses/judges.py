"""For each route, a request about a pond and the faults that the oracle finds in its answer."""

import numpy as np

from checks.differential.oracles import UndecidedError
from checks.differential.pulses.oracle import run, settled_cycle

_POINTS = 21
_LONG = np.array([100.0])


class Trajectories:
    """Every state and the catch to the default relative error, and every firing."""

    ADMISSIONS = frozenset({"accuracy_not_reached"})

    @staticmethod
    def request(case):
        end = case.duration * case.time_scale
        return {"model": case.model(seasonal=True), "t_end": end, "num_points": _POINTS}

    @staticmethod
    def faults(case, answer):
        expected = run(case, case.initial, np.linspace(0, case.duration, _POINTS), swing=case.swing)
        wanted = [each.time for each in expected.firings for _ in range(each.pulses)]
        times = [event.time / case.time_scale for event in answer.events]
        if len(times) != len(wanted) or not np.allclose(times, wanted, rtol=1e-6, atol=0):
            yield f"the firings are at {wanted}, not {times}"
        given = np.column_stack([case.unscaled(answer.states), answer.catch["x0"] / case.scales[0]])
        if not np.allclose(given, expected.values, rtol=1e-6, atol=1e-12):
            yield f"the run is off by {abs(given - expected.values).max():.2g}"


class Cycles:
    """Each listed cycle closes, with its catch and multiplier, and that of `initial` is listed."""

    ADMISSIONS = frozenset({"unsettled_runs", "cycle_budget"})

    @staticmethod
    def request(case):
        return {"model": case.model()}

    @staticmethod
    def faults(case, answer):
        for cycle in answer.cycles:
            yield from _cycle_faults(case, cycle)
        if fired := settled_cycle(case, case.initial):
            period = (fired[-1].time - fired[0].time) * case.time_scale
            stable = [each.period for each in answer.cycles if each.stability == "stable"]
            if not np.isclose(stable, period, rtol=1e-5, atol=0).any():
                yield f"the run settles with a period of {period}, but {stable} are listed"


def _cycle_faults(case, cycle):
    """The multipliers are those of a run over one period, from a moment between two firings."""
    state, period = case.unscaled(cycle.state), cycle.period / case.time_scale
    fired = run(case, state, np.array([period * (1 + 1e-6)]), is_new=False).firings
    if not fired or not np.allclose(fired[-1].after[:-1], state, rtol=1e-6):
        yield f"the cycle through {state} does not close"
        return
    if not np.isclose(fired[-1].time, period, rtol=1e-7):
        yield f"the period is {fired[-1].time}, not {period}"
    if not np.isclose(fired[-1].after[-1], cycle.catch["x0"] / case.scales[0], rtol=1e-6):
        yield f"the catch is {fired[-1].after[-1] * case.scales[0]}, not {cycle.catch}"
    corners = np.array([point[:-1] for each in fired for point in (each.before, each.after)])
    lows, highs = case.unscaled(cycle.min), case.unscaled(cycle.max)
    if ((corners < lows * (1 - 1e-6)) | (corners > highs * (1 + 1e-6))).any():
        yield f"the jumps {corners.tolist()} are not between {lows} and {highs}"
    if not state.all():
        return
    middle = run(case, state, np.array([fired[0].time / 2]), is_new=False).values[-1, :-1]
    columns = [
        np.subtract(
            *(
                run(case, middle + side * shift, np.array([period]), is_new=False).values[-1, :-1]
                for side in (1, -1)
            )
        )
        / (2 * shift.sum())
        for shift in 1e-5 * np.diag(middle)
    ]
    trace, given = np.trace(columns), sum(each.re for each in cycle.multipliers)
    if not np.isclose(trace, given, rtol=1e-4, atol=1e-4):
        yield f"the multipliers add up to {trace}, not {given}"


class Thresholds:
    """The first state stays over a floor up to the verdict's limit, and not just beyond it."""

    ADMISSIONS = frozenset()

    @staticmethod
    def _floor(case):
        return 0.4 * min(case.level, case.initial[0], 0.5)

    @staticmethod
    def request(case):
        floor = {"x0": Thresholds._floor(case) * case.scales[0]}
        return {"model": case.model(), "parameter": "loss", "floor": floor, "range": [0, 2]}

    @staticmethod
    def faults(case, answer):
        def lasts(loss):
            found = run(case, case.initial, _LONG, firings=12, tolerance=1e-6, loss=loss)
            lows = [found.lowest, *(each.after[0] for each in found.firings)]
            return min(lows) > Thresholds._floor(case)

        verdict = answer.verdict
        if verdict.outcome == "unknown":
            raise UndecidedError(f"the verdict is unknown: {verdict.reason}")
        if lasts(case.loss) != (verdict.outcome == "persists"):
            yield f"the stock does not do as {verdict.outcome} says"
        elif verdict.outcome == "persists":
            limit = 2.0 if verdict.limit is None else verdict.limit
            if not all(map(lasts, np.linspace(case.loss, 0.99 * limit, 3)[1:])):
                yield f"the stock is lost short of the limit {limit}"
            if verdict.reason == "undecided":
                raise UndecidedError(f"the answer says that nothing is known beyond {limit}")
            if verdict.limit is not None and lasts(1.03 * limit):
                yield f"the stock lasts beyond the limit {limit}"


class ReferencePoints:
    """The maximum yield is that of its level, and no other level tried yields more."""

    ADMISSIONS = frozenset({"branch_stopped", "unstable_point"})

    @staticmethod
    def request(case):
        return {"model": case.model(), "control": "level", "range": list(case.levels)}

    @staticmethod
    def faults(case, answer):
        def mean_yield(level):
            starts = (factor * case.initial for factor in (1, 0.2, 20, [1, 0.2][: case.size]))
            start = next(each for each in starts if case.triggers[0].excess(each, level) < 0)
            if fired := settled_cycle(case, start, level=level):
                landed = fired[-1].after[-1] - fired[0].after[-1]
                return landed / (fired[-1].time - fired[0].time)
            rest = run(case, start, _LONG, tolerance=1e-9, level=level).values[-1]
            is_beyond = case.triggers[0].excess(rest[:-1], level) >= 0
            return np.nan if is_beyond else case.loss * rest[0]

        if answer.msy is None:
            yield "no maximum is given"
            return
        best, given = answer.msy.control, answer.msy.total_yield * case.time_scale / case.scales[0]
        if np.isnan(mean_yield(best)):
            raise UndecidedError("the run comes to rest beyond the condition")
        if not np.isclose(mean_yield(best), given, rtol=1e-5):
            yield f"the yield at {best} is {mean_yield(best)}, not {given}"
        for level in {*case.levels, *np.clip([0.97 * best, 1.03 * best], *case.levels)} - {best}:
            if mean_yield(level) > given * (1 + 1e-5):
                yield f"{level} yields {mean_yield(level)}, which is more than {given} at {best}"
