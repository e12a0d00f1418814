"""The summary of the reference points: the verdict on each, with its drawbacks."""

from typing import NamedTuple

from fishdyn.analyses import verdicts
from fishdyn.analyses.reference_points.schema import ReferencePoint
from fishdyn.dynamics.persistence.loss import Finding, LossRule
from fishdyn.presentation import wording
from fishdyn.presentation.tidy import leading
from fishdyn.systems.system import System

MSY = "The maximum sustainable yield"
MEY = "The maximum economic yield"
BIONOMIC = "A bionomic equilibrium"
OPTIMAL = "The discounted optimum"
_MAXIMISED = {MSY: "yield", MEY: "profit"}
_SWITCHING = "Stocks held at a switch are not counted, and may yield more."


class Account(NamedTuple):
    """What was found of one point, and its sentences."""

    rule: LossRule
    control: str
    title: str
    """One of the four above."""
    point: ReferencePoint
    finding: Finding
    drawbacks: list[str]
    is_range_end: bool

    @property
    def name(self) -> str:
        """The point in a few words, for the middle of a sentence."""
        title = _lowered(self.title)
        if self._peaks_nowhere:
            title = f"the highest {_MAXIMISED[self.title]} in the range"
        return f"{title} ({self._where})"

    @property
    def _where(self) -> str:
        return wording.setting(self.rule.system, self.control, self.point.control)

    @property
    def _peaks_nowhere(self) -> bool:
        return self.is_range_end and self.title in _MAXIMISED

    def sentences(self) -> str:
        """The verdict on the point, and its drawbacks."""
        rule, finding, name = self.rule, self.finding, self._full_name()
        at_point, drawbacks, opening = f"at {name}", self.drawbacks, ""
        if self._peaks_nowhere:
            opening = (
                f"the {_MAXIMISED[self.title]} has no peak in the range of {self.control}, so "
                f"there is no maximum to aim for: it is highest at an end, with {self._figures()}, "
                "and "
            )
            name, at_point = "that point", "there"
        elif self.is_range_end:
            drawbacks = [*drawbacks, "at an end of the range"]
        faults = wording.listing(drawbacks)
        if finding.persists:
            text = f"{verdicts.lasting(rule)} {at_point}"
            text += f", but that point is {faults}." if faults else "."
        else:
            text = f"{name} is not safe"
            if finding.outcome == "unknown":
                text = f"{verdicts.not_known(rule)} {at_point}"
            cause = verdicts.cause(rule, finding)
            text += f", since {cause}." if opening else f": {cause}."
            text += f" That point is {faults}." if faults else ""
        return verdicts.capitalised(opening + text)

    def _full_name(self) -> str:
        title = _lowered(self.title)
        if self.title == MSY:
            return f"{title} of {self._figures()}"
        if self.title == MEY:
            profit = wording.number(self.point.profit or 0)
            return f"{title} (a profit of {profit}, at {self._where})"
        return self.name

    def _figures(self) -> str:
        """The yield or the profit that is highest at the point, and where that is."""
        point = self.point
        amount = point.total_yield if self.title == MSY else point.profit or 0
        stocks = wording.settings(self.rule.system, leading(point.state, point.outputs))
        if point.period and point.period != self.rule.system.time_step:
            period = wording.amount(self.rule.system, "t", point.period)
            stocks = f"a period of {period} and a mean of {stocks}"
        return f"{wording.number(amount)} ({self._where}, with {stocks})"


def summarise(
    system: System, accounts: list[Account], sentences: list[str], omissions: list[str]
) -> str:
    """Joins the sentences. If there is none, the summary is the last thing that was not reached.

    The first is about the first point. It is made to begin with any other that may lose a stock.
    """
    remarks = wording.remarks(system.diagnostics, {"switching": _SWITCHING})
    text = " ".join(sentences + remarks) or omissions[-1]
    if accounts:  # A proviso to "the stocks last" is needed only once.
        rule = accounts[0].rule
        whole, short = (verdicts.capitalised(f(rule)) for f in (verdicts.lasting, verdicts.lasts))
        before, first, after = text.partition(whole)
        text = before + first + after.replace(whole, short)
    return verdicts.capitalised("; ".join([*_doubts(accounts[1:]), _lowered(text)]))


def _doubts(accounts: list[Account]) -> list[str]:
    """Clauses that name the points at which the stocks are not shown to last, the worst first."""
    unsafe, unknown = (
        [each.name for each in accounts if each.finding.outcome == outcome]
        for outcome in ("collapses", "unknown")
    )
    clauses = []
    if unsafe:
        verb = "is" if len(unsafe) == 1 else "are"
        clauses.append(f"{wording.listing(unsafe, len(unsafe))} {verb} not safe")
    if unknown:
        names = wording.listing(unknown, len(unknown))
        clauses.append(f"at {names} {verdicts.not_known(accounts[0].rule)}")
    return clauses


def _lowered(text: str) -> str:
    """For a text that begins with a word of ours."""
    return text[:1].lower() + text[1:]
