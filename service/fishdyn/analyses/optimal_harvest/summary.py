"""The summary of an optimal harvest: the verdict, the value and the course of the control."""

import math
from itertools import groupby, pairwise
from statistics import median_low

from fishdyn.analyses import verdicts
from fishdyn.analyses.optimal_harvest.schema import Arc
from fishdyn.dynamics.persistence.loss import Finding, LossRule
from fishdyn.management.control.problem import Problem
from fishdyn.presentation import wording

_MOST_ARCS = 4
"""The longest list of arcs in a summary. A longer one is cut short with "so on"."""
_FEWEST_RESTS = 3
"""A control that falls to its lowest value so many times is said to fish in pulses."""
_ARC_PHRASES = {"minimum": "at its lowest", "maximum": "at its highest", "interior": "in between"}


def verdict_sentence(rule: LossRule, finding: Finding, problem: Problem) -> str:
    """Whether the stocks last. The `means` of the finding are their sizes at the end."""
    system, end = rule.system, wording.setting(rule.system, "t", problem.end)
    cause = "" if finding.persists else verdicts.cause(rule, finding, with_share=False)
    if finding.outcome == "unknown":
        return f"Under the best path found {verdicts.not_known(rule)}: {cause}."
    if not finding.persists:
        left = wording.settings(system, {n: float(f"{finding.means[n]:.3g}") for n in finding.lost})
        return f"The best path found is not safe: {cause}. At {end} it leaves {left}."
    text = f"{verdicts.capitalised(verdicts.lasting(rule))} under the best path found, up to {end}"
    tenths = zip(rule.stocks, rule.tenths, strict=True)
    if low := [name for name, tenth in tenths if tenth and finding.means[name] < tenth]:
        size = f"{rule.yardstick.kind} size"
        return f"{text}, but it leaves {wording.listing(low)} under a tenth of the {size}."
    return f"{text}."


def summarise(problem: Problem, value: float, arcs: list[Arc], converged: bool) -> str:
    phrases = _arc_phrases(problem, arcs) if problem.acts_between_pulses else []
    course = f", with {problem.control} {wording.listing(phrases)}" if phrases else ""
    if phrases and any(arc.type == "closed" for arc in arcs):
        course += ", while the season is open"
    status = "It is not shown to be an optimum: see the warnings."
    if converged:
        status = "It is a local optimum: that no other path does better is not proved."
    pulses = _pulse_fishing(problem, arcs)
    return f"The path has a present value of {wording.number(value)}{course}. {pulses}{status}"


def _pulse_fishing(problem: Problem, arcs: list[Arc]) -> str:
    """A sentence on a control that keeps returning to its lowest value, or else nothing.

    Where cells are divisible, such pulses may be only the mesh's, and the warning is `chattering`.
    """
    rests = [
        after.start
        for before, after in pairwise(arcs)
        if after.type == "minimum" and before.type != "closed"
    ]
    if problem.scheme.is_divisible or not problem.acts_between_pulses or len(rests) < _FEWEST_RESTS:
        return ""
    interval = median_low(later - earlier for earlier, later in pairwise(rests))
    return (
        f"This is pulse fishing: {problem.control} rises from its lowest about every {interval:g} "
        "steps. In this model that pays more than any steady level that was tried. "
    )


def _arc_phrases(problem: Problem, arcs: list[Arc]) -> list[str]:
    """A phrase for each arc in an open season, with its end rounded to three digits of the run.

    Arcs of one type that only closed seasons part share a phrase.
    """
    digits = 3 - math.ceil(math.log10(arcs[-1].end - arcs[0].start))
    about = "about " if problem.scheme.is_divisible else ""
    phrases = []
    open_arcs = [arc for arc in arcs if arc.type != "closed"]
    for arc_type, (*_, last) in groupby(open_arcs, lambda arc: arc.type):
        end = wording.setting(problem.system, "t", round(last.end, digits) if about else last.end)
        until = "to the end" if last is open_arcs[-1] else f"until {about}{end}"
        phrases.append(f"{_ARC_PHRASES[arc_type]} {until}")
    return phrases if len(phrases) <= _MOST_ARCS else [*phrases[: _MOST_ARCS - 1], "so on"]
