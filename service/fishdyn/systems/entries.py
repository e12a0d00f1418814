"""The checks of a catalogue entry that need its equations compiled."""

from fishdyn.diagnostics import Diagnostics
from fishdyn.models.resolution import check_known, check_values, ranges_at
from fishdyn.models.specification import CatalogueEntry
from fishdyn.systems.kinds import system_of


def compile_entry(entry: CatalogueEntry) -> None:
    """Refuses a model that does not compile, or that does not match what the entry says of it."""
    system = system_of(entry.model, Diagnostics())
    parameters = [*system.parameters, *entry.model.rule]
    check_known(("states",), entry.states, entry.model.equations, "a state")
    check_known(("parameters",), entry.parameters, parameters, "a parameter")
    for name, each in entry.parameters.items():
        below = [each.above] if each.above else []
        check_known(("parameters", name, "above"), below, parameters, "a parameter")
    check_values(entry.model, ranges_at(entry.model, entry.parameters))
    if names := entry.per_recruit:
        system.check_parameter(names.fishing, ("per_recruit", "fishing"))
        curves = [names.landings, names.spawners, names.replacement, names.depletion]
        check_known(("per_recruit",), curves, entry.model.definitions, "a definition")
    for name in entry.harvest_parameters:
        if name not in entry.model.rule:
            system.check_parameter(name, ("harvest_parameters",))
