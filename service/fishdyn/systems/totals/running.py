"""Running totals: states that only keep count, such as the catch so far."""

from collections.abc import Collection

from fishdyn.models.instance import ModelInstance
from fishdyn.models.specification import Model


def running_totals(system: ModelInstance) -> list[str]:
    """The states that no equation, catch, pulse or rule reads, and that are not fished.

    In a map a total may add to itself, as C + F*B does. If all the states are such, as in a pond
    that is only stocked, none counts as a total.
    """
    compiled, own = system.compiled, list(system.model.equations)
    # A map's rate F - x names x unless x adds to itself, and then F does.
    changes = [
        rate if name in compiled.states_of(after) else after
        for name, rate, after in zip(
            system.states, compiled.rates, compiled.next_states, strict=True
        )
    ]
    read = set(compiled.caught).union(
        *map(compiled.states_of, changes + compiled.catch + compiled.amounts)
    )
    totals = [name for name in own if name not in read]
    return totals if len(totals) < len(own) else []


def without_states(system: ModelInstance, states: Collection[str]) -> Model:
    """The model without these unread states, and without all that served only them."""
    model, compiled = system.model, system.compiled
    gone = {*states, *(n for n in model.definitions if set(compiled.states_in(n)) & set(states))}
    pulses = [number for number, pulse in enumerate(model.pulses) if pulse.state not in gone]
    kept = [
        rate for name, rate in zip(system.states, compiled.rates, strict=True) if name not in gone
    ]
    kept += [
        node
        for name, node in compiled.quantities.items()
        if name in model.definitions.keys() - gone
    ]
    kept += [*compiled.catch, *compiled.times.values()] + [
        node for number in pulses for node in compiled.pulses[number] if node is not None
    ]
    needed = set(compiled.graph.reachable(kept))
    idle = {
        name
        for name, node in compiled.in_force.items()
        if needed.isdisjoint([node, compiled.input_node(name)])
    }
    changes: dict[str, object] = {"pulses": [model.pulses[number] for number in pulses]}
    for field in (
        "equations",
        "definitions",
        "initial",
        "initial_expressions",
        "units",
        "schedules",
        "rule",
    ):
        entries = getattr(model, field).items()
        changes[field] = {name: each for name, each in entries if name not in gone | idle}
    for field in ("signed", "outputs"):
        changes[field] = [name for name in getattr(model, field) if name not in gone]
    return model.model_copy(update=changes)
