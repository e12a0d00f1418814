"""The checks of a catalogue entry that need its equations compiled."""

from fishdyn.models.instance import instantiate
from fishdyn.models.resolution import check_known, check_values
from fishdyn.models.specification import CatalogueEntry


def compile_entry(entry: CatalogueEntry) -> None:
    """Refuses a model that does not compile, or that does not match what the entry says of it."""
    instance = instantiate(entry.model)
    parameters = [*instance.parameters, *entry.model.rule]
    check_known(("states",), entry.states, entry.model.equations, "a state")
    check_known(("parameters",), entry.parameters, parameters, "a parameter")
    check_values(entry.model, entry.parameters)
    for name in entry.harvest_parameters:
        if name not in entry.model.rule:
            instance.check_parameter(name, ("harvest_parameters",))
