"""A verdict in words, and as an answer gives it. Every route that has one uses these."""

from fishdyn.dynamics.persistence.loss import Finding, LossRule
from fishdyn.presentation import wording
from fishdyn.schemas.verdict import Verdict
from fishdyn.terms import Reason

_MOST_NAMED = 3
"""A sentence names at most this many stocks."""
_DOUBTS: dict[Reason, str] = {
    "no_margin": "there is no margin, and the least setback or error would lose a stock",
    "undecided": "the runs did not settle, or could not be made long enough",
    "unbounded": "the model grows without bound",
    "negative_pulse": "a pulse adds a negative amount, which was taken as zero",
    "unreliable_fit": "the model comes from a fit that is not reliable",
    "no_stocks": "the model has no population, and names no `stocks`",
    "failed_draws": "too many draws could not be run to the end",
}


def subject(rule: LossRule) -> str:
    return "the stock" if len(rule.stocks) == 1 else "the stocks"


def lasting(rule: LossRule) -> str:
    """The clause "the stock lasts". It begins with a proviso if depletion could not be judged."""
    if _has_no_unfished_size(rule):
        its = "its present size" if len(rule.stocks) == 1 else "their present sizes"
        return f"measured only against {its}, {lasts(rule)}"
    if not rule.levels and rule.system.model.pulses:
        return f"with restocking and no `floor` to judge by, {lasts(rule)}"
    return lasts(rule)


def _has_no_unfished_size(rule: LossRule) -> bool:
    return len(rule.stocks) > len(rule.floors) and rule.yardstick.kind == "present"


def lasts(rule: LossRule) -> str:
    """Names the stocks if the model has other populations."""
    system = rule.system
    if system.model.stocks and len(rule.stocks) < system.populations.sum():
        names = wording.listing(rule.stocks, _MOST_NAMED)
        return f"{subject(rule)} {names} {_verb(rule.stocks, 'last')}"
    return f"{subject(rule)} {_verb(rule.stocks, 'last')}"


def not_known(rule: LossRule) -> str:
    return f"it is not shown that {lasts(rule)}"


def cause(rule: LossRule, finding: Finding, *, with_share: bool = True) -> str:
    """The clause that says how a stock is lost, or why that is not known.

    `with_share` says how low a depleted stock settles, which at a limit is just the tenth.
    """
    if finding.reason in _DOUBTS:
        return _DOUBTS[finding.reason]
    lost = list(finding.lost)
    names, its = wording.listing(lost, _MOST_NAMED), "its" if len(lost) == 1 else "their"
    if finding.reason == "dies_out":
        return f"{names} {_verb(lost, 'die')} out"
    if finding.reason == "floor":
        floor = "their floors"
        if len(lost) == 1:
            floor = f"its floor of {wording.amount(rule.system, lost[0], rule.floors[lost[0]])}"
        if finding.began_under:
            never = f"never {_verb(lost, 'get')} clear for good"
            return f"{names} {_verb(lost, 'start')} under {floor}, and {never}"
        return f"{names} {_verb(lost, 'fall')} below {floor}"
    if finding.reason == "no_recovery":
        return f"{names} would not recover even if all harvest then stopped"
    size = f"{its} {rule.yardstick.kind} size"
    if not (with_share and finding.means):
        return f"{names} {_verb(lost, 'fall')} under a tenth of {size}"
    means = dict(zip(rule.stocks, rule.yardstick.means, strict=True))
    shares = wording.listing((_percent(finding.means[n] / means[n]) for n in lost), _MOST_NAMED)
    course = f"{_verb(lost, 'swing')} about a mean of"
    if finding.at_rest:
        course = f"{_verb(lost, 'become')} steady, but at"
    return f"{names} {course} {shares} of {size}, and under a tenth is a collapse"


def yardstick_sentence(rule: LossRule) -> str:
    """What the stocks were measured against."""
    system = rule.system
    parts = [f"{n} has the floor {wording.amount(system, n, x)}" for n, x in rule.floors.items()]
    sentences = [f"{wording.listing(parts, _MOST_NAMED)}."] if parts else []
    if not (others := [name for name in rule.stocks if name not in rule.floors]):
        return " ".join(sentences)
    yardstick = rule.yardstick
    means = dict(zip(rule.stocks, yardstick.means.tolist(), strict=True))
    sizes = wording.settings(system, {name: means[name] for name in others if means[name] > 0})
    if yardstick.kind == "present":
        where = f", where the mean is {sizes}" if sizes else ""
        sentences.append(
            f"No unfished size is known, so the yardstick is the present regime{where}."
        )
    else:
        harvest = yardstick.harvest
        without = [f"{name} = 0" for name in [*harvest.parameters, *harvest.states]]
        without += [f"no catch of {name}" for name in harvest.catches]
        without += ["no batches or stocking"] * bool(harvest.pulses)
        where = f", where the mean is {sizes}" if sizes else ""
        sentences.append(
            f"The yardstick is the unfished model ({wording.listing(without)}){where}."
        )
    if not (system.model.catch or yardstick.harvest.pulses):
        sentences.append("Any other harvest is counted only if the model's `catch` names it.")
    if absent := [name for name in others if not means[name] > 0]:
        sentences.append(f"The tenth does not apply to {wording.listing(absent)}, absent there.")
    return " ".join(sentences)


def verdict_of(rule: LossRule, finding: Finding, sentences: str) -> Verdict:
    if finding.persists and _has_no_unfished_size(rule):
        rule.system.diagnostics.warn(
            "no_unfished_size",
            "No unfished size is known, so a stock that is already depleted would still be said "
            "to last. Name the harvest in the model's `catch`, or give a `floor`.",
        )
    detail = f"{sentences} {yardstick_sentence(rule)}".strip()
    return Verdict(outcome=finding.outcome, reason=finding.reason, detail=detail, floor=rule.levels)


def capitalised(clause: str) -> str:
    """For a clause that begins with a word of ours. A user's name keeps its case."""
    return clause[:1].upper() + clause[1:]


def _verb(subjects: list[str], verb: str) -> str:
    return verb + "s" if len(subjects) == 1 else verb


def _percent(share: float) -> str:
    """A share under a tenth, which is never rounded up to 10%."""
    return f"only {min(100 * share, 9.9):.2g}%" if share >= 1e-4 else "less than 0.01%"
