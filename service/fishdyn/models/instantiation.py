"""Turns a request's model into a `ModelInstance`, and refuses one whose names do not fit."""

import math

from fishdyn.errors import InvalidInputError, suggestion
from fishdyn.models.catalogue import find_entry
from fishdyn.models.compiler import compile_model
from fishdyn.models.instance import ModelInstance
from fishdyn.models.resolution import check_known, resolve
from fishdyn.models.specification import Model, TableSchedule
from fishdyn.models.structure import NO_EXTRAS, Extras, structure_of


def instantiate(given: Model, extras: Extras = NO_EXTRAS) -> ModelInstance:
    """Resolves, compiles and checks a request's model."""
    model, descriptions = resolve(given)
    tabled = [name for name, each in model.schedules.items() if isinstance(each, TableSchedule)]
    parameters = dict.fromkeys(tabled, math.nan) | model.parameters
    compiled = compile_model(structure_of(model, parameters, extras))
    inputs = compiled.default_inputs.copy()
    for name, value in parameters.items():
        inputs[compiled.input_index[name]] = value
    shape = compiled.states, compiled.size, compiled.populations
    harvests = find_entry(given.id).harvest_parameters if given.id else []
    instance = ModelInstance(model, descriptions, harvests, compiled, *shape, parameters, inputs)
    _check_names_and_signs(instance, given)
    _check_times(instance)
    return instance


def _check_times(instance: ModelInstance) -> None:
    """Refuses a start or a period that varies in time, or that has no valid value."""
    compiled, model = instance.compiled, instance.model
    for path, node in compiled.times.items():
        needed = compiled.graph.reachable([node])
        for name in compiled.timing_parameters:
            if name in model.schedules and compiled.input_node(name) in needed:
                detail = f"{name} has a schedule, so it cannot be part of a start or a period."
                raise InvalidInputError.at(("model", *path), detail)
    if compiled.times:
        _ = instance.recurring_events, instance.stated_period


def _check_names_and_signs(instance: ModelInstance, given: Model) -> None:
    """Refuses values for names that the model lacks, and a negative population.

    A parameter that no expression names is refused if it has a schedule, or if the model is from
    the catalogue and has no such parameter. An unused one of a user's own equations is allowed, and
    so is one of the catalogue's that an overridden definition no longer uses.
    """
    unmentioned = instance.compiled.unmentioned
    for name in unmentioned:
        if name in given.schedules:
            used = [each for each in instance.parameters if each not in unmentioned]
            check_known(("model", "schedules"), [name], used, "a parameter in the equations")
        if given.id and name not in given.process_error.values():
            listed = [*instance.descriptions, *find_entry(given.id).model.parameters]
            check_known(("model", "parameters"), [name], dict.fromkeys(listed), "a parameter")
    for field in ("schedules", "rule"):
        for name in getattr(given, field):
            instance.check_is_no_lag(name, ("model", field, name))
    check_known(("model", "schedules"), given.schedules, instance.parameters, "a parameter")
    check_known(("model", "initial"), given.initial, instance.model.equations, "a state")
    check_known(
        ("model", "process_error"), given.process_error, instance.model.equations, "a state"
    )
    for state, name in given.process_error.items():
        if name not in instance.model.parameters or name in (*given.schedules, *given.rule):
            detail = f"'{name}' must be one of the `parameters`, with no schedule or rule."
            raise InvalidInputError.at(("model", "process_error", state), detail)
    if given.units:
        names = [*instance.compiled.input_index, *instance.model.definitions]
        check_known(("model", "units"), given.units, names, "a name")
    for number, name in enumerate(given.stocks):
        known = [*instance.model.equations, *instance.model.definitions]
        if name not in known or not instance.compiled.states_in(name):
            detail = f"'{name}' is not a state, or a definition in some. {suggestion(name, known)}"
            raise InvalidInputError.at(("model", "stocks", number), detail)
    for number, name in enumerate(given.outputs):
        if name not in instance.model.definitions:
            hint = suggestion(name, instance.model.definitions)
            if name in instance.states:
                hint = "Every state is reported anyway."
            detail = f"'{name}' is not one of the model's `definitions`. {hint}"
            raise InvalidInputError.at(("model", "outputs", number), detail)
    for name, value in given.initial.items():
        if value < 0 and name not in instance.model.signed:
            detail = f"A population cannot be negative. If {name} may be, list it in `signed`."
            raise InvalidInputError.at(("model", "initial", name), detail)
