"""The stocks and the catch over time, with closed seasons and extinctions."""

from collections.abc import Iterator

import numpy as np

from fishdyn import limits
from fishdyn.analyses.trajectories.schema import (
    TrajectoriesRequest,
    TrajectoriesResult,
    trajectories,
)
from fishdyn.models.structure import HELD
from fishdyn.numerics.kernels import Array
from fishdyn.presentation.charts import styles
from fishdyn.presentation.charts.figure import Figure, Headline, Names, sizes_in
from fishdyn.presentation.charts.series import over_time, shade_closed_seasons, stocks_over_time
from fishdyn.presentation.tidy import Json

_EXTINCTION = styles.LIMIT.called("Extinction")
_INTERVALS = (997, 2003, 9973, 99991)
"""Primes, so that no period keeps step with two grids."""
_RANDOM_STEPS = 2_000
_VISIBLE, _FEW = 0.01, 0.003
"""A line may be off by this share of its height, over this share of its length, as at a jump."""


def draw(request: TrajectoriesRequest, result: TrajectoriesResult) -> Figure:
    figure, names = Figure("Trajectory"), Names(request.model)
    run = (_at_every_step if names.time_step else _resolved)(figure, request, result)
    stocks = {name: run.states[name] for name in names.model.equations}
    reviewed = map(HELD.format, names.model.rule)
    held = {name: run.states[name] for name in reviewed if name in run.states}
    panels = stocks_over_time(figure, names, run.t, stocks, run.outputs)
    over_time(figure, names, "Catch so far", run.t, run.catch, "Catch of")
    over_time(figure, names, "Set by a rule", run.t, held)
    shade_closed_seasons(figure, names, run.t[0], run.t[-1])
    named = set[str]()
    extinctions = [event for event in result.events if event.type == "extinction"]
    for event in figure.some(extinctions, "extinctions", 200):
        if event.state in panels and event.time >= run.t[0]:
            label = "" if event.state in named else f"{event.state} dies out at {event.time:.4g}"
            panels[event.state].mark(_EXTINCTION, event.time, 0.0, label)
            named.add(event.state)
    return figure


def _most_points(run: TrajectoriesResult) -> int:
    series = len(run.states) + len(run.outputs) + len(run.catch)
    return min(limits.OUTPUT_VALUES // series, limits.OUTPUT_POINTS)


def _again(request: TrajectoriesRequest, times: Array) -> TrajectoriesResult:
    rising = np.unique(times).tolist()
    changes = {"times": rising, "t_end": None, "num_points": len(rising)}
    return trajectories(request.model_copy(update=changes))


def _at_every_step(
    figure: Figure, request: TrajectoriesRequest, run: TrajectoriesResult
) -> TrajectoriesResult:
    """Or, if there are too many, at some that are chosen at random, as no cycle keeps step with."""
    first, last = run.t[0], run.t[-1]
    count = round(last - first) + 1
    if count == len(run.t):
        return run
    if count <= _most_points(run):
        return _again(request, np.linspace(first, last, count))
    figure.notes.append("So long a run is drawn only at steps that were chosen at random.")
    chosen = first + np.random.default_rng(0).integers(count, size=_RANDOM_STEPS)
    return _again(request, np.append(chosen, [first, last]))


def _resolved(
    figure: Figure, request: TrajectoriesRequest, run: TrajectoriesResult
) -> TrajectoriesResult:
    """With enough points that joining them shows what happens between. Too few of a fast cycle
    would show a slow one, or none.
    """
    grids = [count + 1 for count in _INTERVALS if len(run.t) <= count < _most_points(run)]
    for count in grids:
        finer = _again(request, np.linspace(run.t[0], run.t[-1], count))
        if _agree(run, finer):
            return run
        run = finer
    if grids:
        figure.notes.append("The stocks change too fast for so long a run to show each swing.")
    return run


def _agree(run: TrajectoriesResult, finer: TrajectoriesResult) -> bool:
    times = np.array(finer.t)
    coarse = {**run.states, **run.outputs}
    for name, values in {**finer.states, **finer.outputs}.items():
        rough, sizes = (np.nan_to_num(np.array(each, float)) for each in (coarse[name], values))
        off = abs(np.interp(times, run.t, rough) - sizes)
        if (off > _VISIBLE * abs(sizes).max()).mean() > _FEW:
            return False
    return True


def headlines(answer: Json, options: Json) -> Iterator[Headline]:
    states, outputs = (
        {name: sizes[-1] for name, sizes in answer.get(field, {}).items()}
        for field in ("states", "outputs")
    )
    return sizes_in("Final", states, outputs)
