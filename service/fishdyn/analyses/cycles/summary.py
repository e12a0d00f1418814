"""The summary of `/v1/cycles`."""

from fishdyn.analyses.cycles.schema import Cycle
from fishdyn.presentation import wording
from fishdyn.presentation.tidy import leading
from fishdyn.systems.system import System


def summarise(system: System, cycles: list[Cycle]) -> str:
    """Counts the cycles, and describes up to two of them, stable ones first."""
    count = wording.counted(len(cycles), system.cycle_name)
    claim = "is no other" if cycles else "are none"
    text = f"Found {count}; that there {claim} is not proved."
    for cycle in sorted(cycles, key=lambda each: each.stability != "stable")[:2]:
        lows, highs = leading(cycle.min, cycle.output_min), leading(cycle.max, cycle.output_max)
        defined = [name for name in lows if None not in (lows[name], highs[name])]
        spans = (wording.span(system, name, lows[name], highs[name]) for name in defined)
        period = wording.amount(system, "t", cycle.period)
        region = wording.listing(spans, most=12) or "no output defined"
        text += f" One is {cycle.stability}, with a period of {period} and {region}."
    return f"{text} {system.cycle_search_limits}".strip()
