"""The choice of a kind of system for a model. A new kind is added here, and nowhere else."""

from dataclasses import replace

from fishdyn.diagnostics import Diagnostics
from fishdyn.models.instance import ModelInstance
from fishdyn.models.instantiation import instantiate
from fishdyn.models.specification import Model
from fishdyn.models.structure import NO_EXTRAS, Extras
from fishdyn.systems.conditional.system import ConditionalFlow, SeasonalConditionalFlow
from fishdyn.systems.flow.system import AutonomousFlow
from fishdyn.systems.maps.autonomous import AutonomousMap
from fishdyn.systems.maps.forced import ForcedMap
from fishdyn.systems.model_warnings import warn_of_model
from fishdyn.systems.periodic.system import PeriodicFlow
from fishdyn.systems.system import System


def system_of(model: Model, diagnostics: Diagnostics, extras: Extras = NO_EXTRAS) -> System:
    """The system that a request's model describes. Its warnings go to `diagnostics`."""
    instance = instantiate(model, extras)
    system = _kind_of(instance)(**vars(instance), diagnostics=diagnostics)
    warn_of_model(system)
    return system


def with_extras(system: System, extras: Extras) -> System:
    """The same system at its present values, compiled with these extras in place of its own."""
    model = system.model.model_copy(update={"parameters": system.given_parameters})
    return type(system)(**vars(instantiate(model, extras)), diagnostics=system.diagnostics)


def variant_of(system: System, model: Model, extras: Extras = NO_EXTRAS) -> System:
    """The system of a changed copy of `system.model`, with what the catalogue says of the first.

    The first has given its warnings already, so this one gives none.
    """
    instance = replace(
        instantiate(model, extras),
        descriptions=system.descriptions,
        harvest_parameters=system.harvest_parameters,
    )
    return _kind_of(instance)(**vars(instance), diagnostics=system.diagnostics)


def time_step_of(model: Model) -> float:
    """The `time_step` of a resolved model's system, for a caller that needs no more of it."""
    return (AutonomousMap if model.kind == "map" else AutonomousFlow).time_step


def _kind_of(instance: ModelInstance) -> type[System]:
    uses_time = not instance.compiled.used.isdisjoint(["t", *instance.model.schedules])
    conditions = len(instance.compiled.conditions)
    is_forced = uses_time or len(instance.compiled.jumps) > conditions
    if instance.model.kind == "map":
        return ForcedMap if is_forced else AutonomousMap
    if conditions:
        return SeasonalConditionalFlow if is_forced else ConditionalFlow
    return PeriodicFlow if is_forced else AutonomousFlow
