"""A comparison of strategies in words: the verdicts, and then the risk, catch and value of each."""

from dataclasses import dataclass

from fishdyn.analyses import verdicts
from fishdyn.analyses.strategies.schema import StrategyOutcome
from fishdyn.diagnostics import WarningCode
from fishdyn.dynamics.persistence.loss import LossRule
from fishdyn.management.strategies.experiment import Experiment
from fishdyn.management.strategies.later_losses import LaterLosses
from fishdyn.management.strategies.levels import LevelSearch
from fishdyn.management.strategies.losses import Judgement
from fishdyn.presentation import wording

_MOST_DESCRIBED = 4
"""This many strategies get a sentence each. Of any others, only the riskiest does."""
_MOST_LISTED = 3
"""A sentence names at most this many floors or catches."""
_DOUBTFUL_FACTOR = 2.0
"""There are too few draws if an accepted risk's interval reaches this many times its limit."""
_REMARKS: dict[WarningCode, str] = {
    "no_process_noise": "There is no process noise, so the real risks are likely to be higher.",
    "failed_draws": "Some draws failed: see the warnings.",
    "few_draws": "There are too few draws to show so small a risk.",
    "catch_not_subtracted": "A catch may not be taken from its stock. Then the risks are too low.",
    "no_effect": "Part of the request has no effect: see the warnings.",
}
"""The summary gives these in this order, whatever the order of the warnings."""


@dataclass
class Account:
    """What was found of one strategy, and its sentences."""

    experiment: Experiment
    rule: LossRule
    judgement: Judgement
    later: LaterLosses
    """Its draws when they are kept on for good. None are, unless its verdict is `persists`."""
    outcome: StrategyOutcome
    risk: float
    """The acceptable share of draws that lose a stock."""
    search: LevelSearch | None

    @property
    def title(self) -> str:
        """The strategy's name, and the level at which it was judged."""
        name, level = f"'{self.outcome.name}'", self.outcome.search
        if level is None:
            return name
        return f"{name} at {wording.setting(self.rule.system, level.parameter, level.value)}"

    @property
    def loss(self) -> float:
        assert self.outcome.loss_probability is not None
        return self.outcome.loss_probability

    @property
    def highest_accepted(self) -> float:
        """How high a risk that the verdict or the search accepts may be, by its interval."""
        outcome, level = self.outcome, self.outcome.search
        accepted = [outcome.loss_interval] if self.judgement.finding.persists else []
        if level and level.status != "none_acceptable":
            is_of_loss = level.risk_of == "loss"
            accepted.append(outcome.loss_interval if is_of_loss else outcome.collapse_interval)
        return max((interval[1] for interval in accepted if interval), default=0.0)

    @property
    def has_few_draws(self) -> bool:
        return self.highest_accepted > _DOUBTFUL_FACTOR * self.risk

    @property
    def is_dependable(self) -> bool:
        """Whether the stocks last, and the draws that were kept on do not speak against that."""
        return self.judgement.finding.persists and not self.later.exceed(self.risk)

    @property
    def later_share(self) -> str:
        return f"about {100 * self.later.lost / self.later.draws:.0f}%"

    def later_losses(self) -> str:
        """What became of the draws that were kept on."""
        draws, lost, undecided = self.later
        text = f"When {draws} draws of {self.title} were kept on for good with no noise, "
        text += f"{lost} lost a stock ({self.later_share})" if lost else "none lost a stock"
        text += f", and {undecided} could not be decided" if undecided else ""
        return f"{text}. A risk of {_percent(self.risk)} is accepted."

    def verdict(self) -> str:
        """One sentence, which is safe to read alone."""
        rule, (finding, kept_on, _) = self.rule, self.judgement
        if finding.outcome == "unknown":
            doubt = verdicts.cause(rule, finding)
            return f"Under {self.title} {verdicts.not_known(rule)}: {doubt}."
        if self.later.exceed(self.risk):
            return (
                f"Do not rely on {self.title}: if it is kept on, {self.later_share} of the draws "
                f"lose a stock, although the median values lose none and it has "
                f"{self._risk_of_loss()}."
            )
        if finding.persists:
            text = f"{verdicts.capitalised(verdicts.lasting(rule))} under {self.title}"
            if self.experiment.is_random:
                text += f", with {self._risk_of_loss()}"
            return f"{text}{_provisos([self])}."
        causes = []
        if kept_on.outcome == "collapses":
            causes.append(f"if it is kept on, {verdicts.cause(rule, kept_on)}")
        if self.loss > self.risk and (self.experiment.is_random or not causes):
            causes.append(self._losses_in_draws())
        return f"{self.title} is not safe: {'; and '.join(causes)}."

    def _risk_of_loss(self) -> str:
        end = wording.setting(self.rule.system, "t", self.experiment.end)
        accepted = f"{_percent(self.risk)} is accepted"
        return f"a risk of loss of {_percent(self.loss)} by {end} ({accepted})"

    def _losses_in_draws(self) -> str:
        in_draws = self.judgement.in_draws
        if in_draws is None:
            return f"it has {self._risk_of_loss()}"
        cause = verdicts.cause(self.rule, in_draws)
        if not self.experiment.is_random:
            return f"by {wording.setting(self.rule.system, 't', self.experiment.end)}, {cause}"
        return f"it has {self._risk_of_loss()}, most often because {cause}"

    def figures(self) -> str:
        """The search, the risk of collapse, the catch and the value within the run."""
        experiment, system, outcome = self.experiment, self.rule.system, self.outcome
        text = f"'{outcome.name}'{self._level()}"
        if not experiment.floors:
            text += " has no floor to fall under"
        elif experiment.is_random:
            low, high = map(_percent, outcome.collapse_interval)
            risk = _percent(outcome.collapse_probability)
            text += f" has a {risk} risk of collapse ({low} to {high})"
        else:
            text += " collapses" if outcome.collapse_probability else " does not collapse"
        is_risky = outcome.collapse_probability > self.risk
        if is_risky and self.judgement.finding.persists:
            text += ", in lows that do not count as the loss of a stock"
        elif experiment.floors and not is_risky and self.judgement.finding.outcome == "collapses":
            text += " that soon"
        mean = "mean " if experiment.is_random else ""
        totals = outcome.total_catch.items()
        if catches := [wording.catch(system, n, total.mean) for n, total in totals]:
            text += f", with a {mean}catch of {wording.listing(catches, _MOST_LISTED)}"
        if outcome.present_value:
            text += f" and a {mean}present value of {wording.number(outcome.present_value.mean)}"
        return text + "."

    def _level(self) -> str:
        """What a search found. A level is offered only if the stocks last at it."""
        level, system = self.outcome.search, self.rule.system
        if level is None or self.search is None:
            return ""
        where = wording.setting(system, level.parameter, level.value)
        risk = f"a risk of {_percent(level.risk)}"
        if level.risk_of == "loss":
            risk = f"a {_percent(level.risk)} risk of loss"
        way = "up" if level.side == "upper" else "down"
        if level.status == "none_acceptable":
            return f" cannot be brought within {risk}. At {where} it"
        if not self.is_dependable:
            limit = f"the limit for {risk} within this run only"
            if level.status == "all_acceptable":
                limit = "the end of its range"
            return f" has no level to offer. Its search ended at {where}, {limit}. There it"
        if level.status == "all_acceptable":
            return f" stays within {risk} as far as {where}. There it"
        text = f" can go {way} to {where} within {risk}"
        if level.side == "upper" and (lower := [x for x in self.search.risky if x < level.value]):
            text += f" (but not down to {wording.amount(system, level.parameter, max(lower))})"
        return f"{text}. There it"


def summarise(experiment: Experiment, accounts: list[Account]) -> str:
    system = accounts[0].rule.system
    described = accounts[:_MOST_DESCRIBED]
    others = accounts[_MOST_DESCRIBED:]
    riskiest = [max(others, key=_danger)] if others else []
    parts = [accounts[0].verdict()]
    if len(accounts) > 1:
        unsafe = [each for each in described + riskiest if not each.is_dependable]
        parts = [_verdicts(experiment, accounts), *(each.verdict() for each in unsafe)]
    basis = f"in {experiment.draws} draws" if experiment.is_random else "with nothing uncertain"
    parts.append(f"Up to {wording.setting(system, 't', experiment.end)}, {basis}:")
    parts += [each.figures() for each in described]
    parts += [f"The riskiest of {len(others)} more: {each.figures()}" for each in riskiest]
    falls = [f"{n} falls to {wording.amount(system, n, x)}" for n, x in experiment.floors.items()]
    if len(falls) > _MOST_LISTED:
        falls = ["a stock falls to its `floor`"]
    if falls:
        parts.append(f"Collapse means that {' or '.join(falls)}.")
    parts += _search_advice(accounts)
    remarks = wording.remarks(experiment.diagnostics, _REMARKS)
    return " ".join(parts + sorted(remarks, key=list(_REMARKS.values()).index))


def _search_advice(accounts: list[Account]) -> list[str]:
    """How to search again, if a search accepted a level at which a stock is lost."""
    measures = {
        level.risk_of
        for each in accounts
        if (level := each.outcome.search) and level.status != "none_acceptable"
        if each.judgement.finding.outcome == "collapses" or each.later.exceed(each.risk)
    }
    if "collapse" in measures:
        return ["For a level that lasts, search a long run with `risk_of` set to `loss`."]
    return ["For a level that lasts, search again with a later `t_end`."] if measures else []


def _verdicts(experiment: Experiment, accounts: list[Account]) -> str:
    """The verdicts of several strategies in one sentence, the worst first."""
    rule, clauses = accounts[0].rule, []
    unsafe, unknown, persisting = (
        [each for each in accounts if each.judgement.finding.outcome == outcome]
        for outcome in ("collapses", "unknown", "persists")
    )
    safe = [each for each in persisting if each.is_dependable]
    lost_later = [each for each in persisting if not each.is_dependable]

    def titles(group: list[Account]) -> str:
        return wording.listing((each.title for each in group), _MOST_DESCRIBED)

    if unsafe:
        clauses.append(f"{titles(unsafe)} {'is' if len(unsafe) == 1 else 'are'} not safe")
    if lost_later:
        worst = max(lost_later, key=lambda each: each.later.lost / each.later.draws)
        share = worst.later_share if len(lost_later) == 1 else f"up to {worst.later_share}"
        loss = f"{share} of the draws lose a stock in the long run"
        clauses.append(f"do not rely on {titles(lost_later)}, under which {loss}")
    if unknown:
        clauses.append(f"under {titles(unknown)} {verdicts.not_known(rule)}")
    if safe:
        risk = f", within an accepted risk of {_percent(max(each.risk for each in safe))}"
        lasting = f"{verdicts.lasting(rule)} under {titles(safe)}"
        clauses.append(lasting + risk * experiment.is_random + _provisos(safe))
    return verdicts.capitalised("; ".join(clauses)) + "."


def _provisos(safe: list[Account]) -> str:
    """What weakens the verdict that the stocks last under these strategies."""
    experiment, clauses = safe[0].experiment, []
    if any(each.rule.system.compiled.unsubtracted for each in safe):
        clauses.append("a catch may not be taken from its stock")
    if not experiment.is_random:
        clauses.append("nothing was uncertain")
    if not experiment.process_noise:
        clauses.append("there was no process noise")
    if any(each.has_few_draws for each in safe):
        clauses.append("the draws are too few to be sure")
    if any(each.later.may_exceed(each.risk) for each in safe):
        clauses.append("some draws are not shown to last in the long run")
    return f", but {wording.listing(clauses)}" if clauses else ""


def _danger(account: Account) -> tuple[bool, float, float]:
    return not account.is_dependable, account.loss, account.outcome.collapse_probability


def _percent(share: float) -> str:
    return f"{100 * share:.3g}%"
