"""What a manager should know before aiming for a reference point."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from fishdyn.analyses import verdicts
from fishdyn.analyses.reference_points.schema import ReferencePoint
from fishdyn.diagnostics import WarningCode
from fishdyn.dynamics.persistence.loss import Finding, LossRule
from fishdyn.dynamics.persistence.stocks import vanishing_stocks
from fishdyn.management.references.search import Candidate, ReferenceSearch
from fishdyn.presentation import wording
from fishdyn.units import unit_of

_DEPLETED = 0.01
"""A stock under this share of its unfished size gets a warning."""
_ELSEWHERE = 0.01
"""A run has missed a point if a stock's mean differs from it by more than this share."""
_CLEARLY_MORE = 1.01
"""Fishing on without a stock is mentioned only if it yields more than this multiple of the MSY."""


class Caution(NamedTuple):
    """A drawback of a reference point, in the words of its warning and of the summary."""

    code: WarningCode
    detail: str
    phrase: str = ""
    """What follows "that point is" in the summary, if anything."""


def point_cautions(
    search: ReferenceSearch,
    subject: str,
    candidate: Candidate,
    point: ReferencePoint,
    finding: Finding,
) -> Iterator[Caution]:
    """The drawbacks that any kind of reference point may have. `subject` names the point."""
    system, control = search.system, search.control
    stocks = [system.states[index] for index in np.flatnonzero(system.populations)]
    if gone := vanishing_stocks(system, [name for name in stocks if point.state[name] == 0]):
        detail = f"{subject} is reached only as {wording.listing(gone)} dies out."
        yield Caution("removes_stock", detail, "at the cost of a stock")
    elif search.lacks_margin(candidate):
        detail = (
            f"{subject} lies on a fold, and has no margin: held there, any setback or error "
            "sends the stocks away for good."
        )
        is_said = finding.reason == "no_margin"
        yield Caution("no_margin", detail, "" if is_said else "on the very edge of collapse")
    elif point.stability != "stable":
        doubt = "is unstable" if point.stability == "unstable" else "is not shown to be stable"
        detail = f"{subject} {doubt}. Holding {control} there will not hold the stocks there."
        yield Caution("unstable_point", detail, "unstable")
    elif finding.reason == "no_margin":
        detail = f"{subject} has no margin: held there, the least setback or error loses a stock."
        yield Caution("no_margin", detail)
    if candidate.ending == "range":
        detail = f"{subject} is at an end of the range of {control}, and is no peak."
        yield Caution("at_range_end", detail)
    elif candidate.ending not in (None, "limit"):
        detail = f"{subject} is where the {search.regime_name}s could be followed no further."
        yield Caution("search_stopped", detail, "where the search stopped")


def run_cautions(
    rule: LossRule, subject: str, point: ReferencePoint, finding: Finding, *, is_target: bool
) -> Iterator[Caution]:
    """The drawbacks that the verdict's run shows, and the point itself does not.

    A target is a point that a manager may aim for, which open access is not.
    """
    means, yardstick = finding.means, rule.yardstick
    sizes = zip(rule.stocks, yardstick.means, strict=True)
    present = [(name, size) for name, size in sizes if point.state.get(name) != 0]
    if low := [name for name, size in present if 0 < means.get(name, 0) < _DEPLETED * size]:
        left = f"{wording.listing(low)} under {_DEPLETED:.0%} of its {yardstick.kind} size"
        yield Caution("depleted", f"{subject} leaves {left}.")
    elif is_target and finding.reason == "depleted":
        yield Caution("unsafe_target", f"{subject} is not safe: {verdicts.cause(rule, finding)}.")
    elsewhere = any(
        abs(mean - point.state[name]) > _ELSEWHERE * abs(point.state[name])
        for name, mean in means.items()
        if name in point.state
    )
    is_missed = elsewhere or finding.reason == "dies_out"
    if is_missed and point.stability == "stable" and rule.system.has_initial:
        detail = f"{subject} is stable, but the stocks given as `initial` do not reach it."
        yield Caution("initial_outside_basin", detail, "not reached from `initial`")


def warn_of_summed_yield(search: ReferenceSearch, msy: ReferencePoint) -> list[str]:
    """Warns where the MSY of several stocks may mislead, and returns sentences for the summary."""
    system, sentences = search.system, []
    other, total = search.best_yield_without_a_stock() or (None, 0.0)
    if other is not None and total > _CLEARLY_MORE * max(msy.total_yield, 0):
        gone = [system.states[i] for i in np.flatnonzero(system.populations & (other[:-1] == 0))]
        rough_total, rough_control = (float(f"{each:.2g}") for each in (total, other[-1]))
        detail = (
            f"Fishing on without {wording.listing(gone)} yields more: roughly "
            f"{wording.number(rough_total)}, near "
            f"{wording.setting(system, search.control, rough_control)}."
        )
        system.diagnostics.warn("more_without_stock", detail)
        sentences.append(detail)
    units = {unit for name in msy.catch if (unit := system.model.catch_unit(name))}
    if len({unit_of(unit) or unit.casefold() for unit in units}) > 1:
        mixed = f"The yield adds up {wording.listing(sorted(units))}: nothing is converted."
        detail = f"{mixed} With `economics`, prices weigh the catches."
        system.diagnostics.warn("mixed_units", detail)
        sentences.append(mixed)
    return sentences
