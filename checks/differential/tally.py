"""Verdicts over many seeds, and their counts."""

from collections import Counter

import fishdyn
from checks.differential import large, maps, pulses
from checks.differential.cases import Case
from checks.differential.judges import (
    bifurcations,
    equilibria,
    reference_points,
    thresholds,
    trajectories,
)
from checks.differential.verdicts import RIGHT, VERDICTS, verdict_on

JUDGES = {
    "equilibria": equilibria,
    "trajectories": trajectories,
    "thresholds": thresholds,
    "bifurcations": bifurcations,
    "reference_points": reference_points,
}
FAMILIES = {
    "webs": (Case, JUDGES),
    "maps": (maps.MapCase, maps.JUDGES),
    "large": (large.LargeWeb, large.JUDGES),
    "pulses": (pulses.PondCase, pulses.JUDGES),
}
"""For each family of random models: what makes a case from a seed, and the judge of each route."""
_DOUBTED = "right, with a doubt"


def tally(seeds, analyses, library=fishdyn, family="webs"):
    """Count by analysis and verdict, and print each answer that is not plainly right."""
    counts = Counter()
    case_of, judges = FAMILIES[family]
    for seed in seeds:
        case = case_of(seed)
        for name in analyses:
            verdict = verdict_on(judges[name], case, getattr(library, name))
            counts[name, verdict.kind] += 1
            counts[name, _DOUBTED] += verdict.kind == RIGHT and bool(verdict.doubts)
            if verdict.kind != RIGHT or verdict.doubts:
                detail = " ".join([*sorted(verdict.doubts), *verdict.detail.split()])
                print(f"seed {seed}, {name}: {verdict.kind}: {detail}", flush=True)
    return counts


def table(counts, analyses):
    columns = [*VERDICTS, _DOUBTED]
    rows = [["analysis", *columns], ["---"] * (1 + len(columns))]
    rows += [[name, *(str(counts[name, kind]) for kind in columns)] for name in analyses]
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)
