"""Which of a model's states and definitions are the stocks that a verdict is about."""

from collections.abc import Iterable, Sequence

from fishdyn.models.instance import ModelInstance
from fishdyn.models.specification import Model
from fishdyn.systems.totals.running import running_totals


def stocks_of(
    system: ModelInstance, floored: Iterable[str], harvest: Sequence[str] = ()
) -> list[str]:
    """The model's `stocks`, or else its populations less any running totals.

    Whatever has a floor is a stock too. A definition with one stands in for the states in it,
    unless the model names them, or it depends on a `harvest` parameter. A floor on the landings
    protects no fish.
    """
    floored = list(floored)
    populations = system.model.equations.keys() - system.model.signed
    compiled = system.compiled
    harvest_nodes = {compiled.input_node(name) for name in harvest}
    harvest_nodes |= {compiled.in_force[name] for name in harvest if name in compiled.in_force}
    covered = {
        state
        for name in floored
        if name not in system.states
        and harvest_nodes.isdisjoint(compiled.graph.reachable([compiled.quantities[name]]))
        for state in compiled.states_in(name)
    }
    default = [n for n in changing_states(system) if n in populations and n not in covered]
    return list(dict.fromkeys([*(system.model.stocks or default), *floored]))


def changing_states(system: ModelInstance) -> list[str]:
    """The states that are no running totals, and so must settle before a run can end."""
    totals = running_totals(system)
    return [name for name in system.states if name not in totals]


def reported_stocks(model: Model) -> list[str]:
    """The stocks that are also outputs, as a spawning biomass is. Each speaks for its states."""
    return [name for name in model.stocks if name in model.outputs]


def vanishing_stocks(system: ModelInstance, states: Sequence[str]) -> list[str]:
    """These states, with a reported stock in the place of its own if they are all among them."""
    names = list(states)
    for stock in reported_stocks(system.model):
        parts = system.compiled.states_in(stock)
        if set(parts) <= set(states):
            names = [stock, *(name for name in names if name not in parts)]
    return names
