"""The summary of `/v1/equilibria`."""

from fishdyn.analyses.equilibria.schema import Equilibrium
from fishdyn.numerics.kernels import Array
from fishdyn.presentation import wording
from fishdyn.presentation.tidy import leading
from fishdyn.systems.system import System

_MOST_NAMED = 3
"""The stable equilibria that are written out. Any others are only counted."""


def summary(system: System, equilibria: list[Equilibrium], box: Array, complete: bool) -> str:
    """Says how many equilibria are in `box`, whether that is proved, and which are stable."""
    isolated = [each for each in equilibria if each.isolated]
    text = f"Found {wording.counted(len(isolated), 'steady state')}"
    if len(isolated) < len(equilibria):
        text += ", and a line or surface of them,"
    shown = leading(dict.fromkeys(system.states), dict.fromkeys(system.output_names))
    shows_states = system.states[0] in shown
    text += f" with {wording.region(system, box)}" if shows_states else " within `bounds`"
    text += "; that there is no other is "
    text += "proved." if complete else "not proved."
    stable = [
        wording.settings(system, leading(each.state, each.outputs))
        for each in isolated
        if each.stability == "stable"
    ]
    if not stable:
        return f"{text} None is shown to be stable." if equilibria else text
    more = f"; and {len(stable) - _MOST_NAMED} more" if len(stable) > _MOST_NAMED else ""
    return f"{text} Stable: {'; '.join(stable[:_MOST_NAMED])}{more}."
