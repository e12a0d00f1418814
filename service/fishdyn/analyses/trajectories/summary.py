"""The end of a run in words, after any stock that dies out on the way."""

from fishdyn.analyses.trajectories.schema import Event
from fishdyn.presentation import wording
from fishdyn.schemas.common import OutputSeries
from fishdyn.systems.system import System


def summarise(
    system: System,
    end: float,
    shown: OutputSeries,
    catch: dict[str, list[float]],
    events: list[Event],
    accurate: bool,
) -> str:
    final = wording.settings(system, {name: values[-1] for name, values in shown.items()})
    text = f"At {wording.setting(system, 't', end)}, {final}"
    if catch:
        totals = (wording.catch(system, name, values[-1]) for name, values in catch.items())
        text += f", after a catch of {wording.listing(totals)}"
    if firings := sorted({event.time for event in events if event.type == "pulse"}):
        last = wording.setting(system, "t", firings[-1])
        text += (
            f". Pulses fired on a condition {wording.counted(len(firings), 'time')}, last at {last}"
        )
    # A pond or a clock that its own pulse sets to zero has not died out.
    fired = {(event.state, event.time) for event in events if event.type == "pulse"}
    if lost := [e for e in events if e.type == "extinction" and (e.state, e.time) not in fired]:
        deaths = (f"{e.state} dies out at {wording.setting(system, 't', e.time)}" for e in lost)
        text = f"{wording.listing(deaths, most=3)}. {text}"
    return text + ("." if accurate else ". These figures are not accurate: see the warnings.")
