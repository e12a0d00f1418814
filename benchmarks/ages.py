"""The age-structured model: many draws against vectorised numpy, and its reference points."""

import time
from functools import partial
from itertools import pairwise

import numpy as np

import fishdyn
from benchmarks.measuring import Figure, relative_error, side_by_side

AGES, YEARS, DRAWS, SIGMA = 20, 50, 10_000, 0.6
MODEL = {"id": "age-structured", "ages": AGES}
VALUES = fishdyn.catalogue()[MODEL["id"]].model.parameters
RANGES = {"M": (0.15, 0.25), "steepness": (0.6, 0.9)}
REQUEST = {
    "model": MODEL,
    "t_end": YEARS,
    "draws": DRAWS,
    "strategies": [{"name": "as it is"}],
    "noise": {"process": {"recruits": SIGMA}},
    "uncertainty": {
        name: {"distribution": "uniform", "low": low, "high": high}
        for name, (low, high) in RANGES.items()
    },
}
QUANTILES = np.array([0.05, 0.25, 0.5, 0.75, 0.95])


def logistic(ages, name):
    a50, a95 = VALUES[f"{name}_a50"], VALUES[f"{name}_a95"]
    return 1 / (1 + np.exp(-np.log(19) * (ages - a50) / (a95 - a50)))


def numpy_runs():
    """The numbers by year, age and draw, the SSB, biomass and landings, and the unfished SSB."""
    p, ages, random = VALUES, np.arange(1, AGES + 1), np.random.default_rng(0)
    natural, h = (random.uniform(*ends, DRAWS) for ends in RANGES.values())
    shocks = random.lognormal(-(SIGMA**2) / 2, SIGMA, (YEARS, DRAWS))
    weight = p["lw_a"] * (p["Linf"] * (1 - np.exp(-p["k"] * (ages - p["t0"])))) ** p["lw_b"]
    spawning = weight * logistic(ages, "maturity")
    fishing = p["F"] * logistic(ages, "selectivity")[:, None]
    survival = np.exp(-natural - fishing)
    landed = weight[:, None] * fishing / (natural + fishing) * (1 - survival)
    numbers, ssb = np.empty((YEARS + 1, AGES, DRAWS)), np.empty((YEARS + 1, DRAWS))
    numbers[0] = p["R0"] * np.exp(-natural * (ages[:, None] - 1))
    numbers[0, -1] /= 1 - np.exp(-natural)
    ssb[0] = spawning @ numbers[0]
    top, unfished, crowding = 4 * h * p["R0"], (1 - h) * ssb[0], 5 * h - 1
    for year, (now, after) in enumerate(pairwise(numbers)):
        np.multiply(now[:-1], survival[:-1], out=after[1:])
        after[-1] += now[-1] * survival[-1]
        after[0] = shocks[year] * top * ssb[year] / (unfished + crowding * ssb[year])
        ssb[year + 1] = spawning @ after
    return numbers, ssb, weight @ numbers, np.einsum("yad,ad->yd", numbers, landed)


def spread(values):
    """Sorting in place is numpy's quickest way to several quantiles."""
    mean = values.mean(axis=-1)
    values.sort()
    quantiles = values[..., (QUANTILES * DRAWS).astype(int)]
    values -= mean[..., None]
    return mean, np.sqrt(np.einsum("...d,...d->...", values, values) / DRAWS), quantiles


def numpy_answer():
    """What /v1/strategies gives, except that no run checks whether a draw would recover."""
    numbers, ssb, biomass, landings = numpy_runs()
    collapsed = (np.minimum.accumulate(ssb) <= 0.01 * np.median(ssb[0])).mean(axis=1)
    lost, catch = (ssb[-1] < 0.1 * ssb[0]).mean(), landings[:-1].sum(axis=0)
    variability = abs(np.diff(landings[:-1], axis=0)).mean(axis=0) / (catch / YEARS)
    series = ssb, biomass, landings, numbers, catch, variability
    return [spread(each) for each in series], collapsed, lost


def measure():
    ours = partial(fishdyn.strategies, REQUEST)
    (outcome,), (spreads, *_) = ours().strategies, numpy_answer()
    apart = relative_error(outcome.outputs["SSB"].mean, spreads[0][0])
    own, peer, runs = side_by_side(
        ours, numpy_answer, numpy_runs, rounds=7, clock=time.process_time
    )
    detail = (
        f"{own * 1e3:.0f} ms of CPU with the bands of each age and output and the verdict, against "
        f"{peer * 1e3:.0f} ms with the bands ({runs * 1e3:.0f} ms without); the mean SSB agrees to "
        f"{apart:.1%}, on other draws"
    )
    what = f"{DRAWS} draws of {AGES} ages over {YEARS} years against numpy"
    yield Figure(what, peer / own, "times as fast", 5, detail=detail)
    points = partial(fishdyn.reference_points, {"model": MODEL, "control": "F"})
    (seconds,) = side_by_side(points, rounds=11, clock=time.process_time)
    detail = "CPU time for the MSY with its verdict, and the points per recruit"
    yield Figure(f"Reference points of {AGES} ages", seconds, "s", at_most=0.2, detail=detail)
