"""The system whose regimes an analysis looks for."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from fishdyn.diagnostics import Diagnostics
from fishdyn.models.specification import Model
from fishdyn.models.structure import RESTORING, TOTAL, Extras
from fishdyn.systems.kinds import system_of, variant_of
from fishdyn.systems.system import System
from fishdyn.systems.totals.conserved import conserved_weights
from fishdyn.systems.totals.running import running_totals, without_states

_RESTORING_SHARE = 0.5
"""The rate at which a total is restored, as a share of the slowest state's. Under 1, it neither
makes a flow stiff nor lets a map overshoot."""


def lasting_system(
    model: Model, diagnostics: Diagnostics, varied: Sequence[str] = (), watched: Iterable[str] = ()
) -> System:
    """As `system_of`, without running totals, and with each conserved total held at `initial`.

    `varied` are the parameters that the analysis will change. A total that is `watched`, as by a
    floor, stays in. So does one among the model's `stocks`.
    """
    system = _without_running_totals(system_of(model, diagnostics), watched)
    if not system.has_initial:
        return system
    return _with_totals_held(system, [name for name in varied if name in system.parameters])


def _without_running_totals(system: System, watched: Iterable[str]) -> System:
    compiled = system.compiled
    names = [name for name in (*watched, *system.model.stocks) if name in compiled.quantities]
    needed = {state for name in names for state in compiled.states_in(name)}
    totals = [name for name in running_totals(system) if name not in needed]
    for name in totals:
        detail = (
            f"No equation reads {name}, so it is a running total and no part of a regime. It is "
            "left out, with any output that names it."
        )
        system.diagnostics.warn("running_total", detail)
    return variant_of(system, without_states(system, totals)) if totals else system


def _with_totals_held(system: System, varied: Sequence[str]) -> System:
    weights = conserved_weights(system, varied)
    if not weights:
        return system
    held = variant_of(system, system.model, Extras(conserved=weights))
    inputs, index = held.inputs.copy(), held.compiled.input_index
    inputs[index[RESTORING]] = _RESTORING_SHARE / system.slowest_time_scale(
        system.initial_inputs(0.0)[None]
    )
    for number, total in enumerate(np.array(weights) @ system.initial_state()):
        inputs[index[TOTAL.format(number)]] = total
        detail = (
            f"The equations conserve {_written(system, weights[number])}, so it is held at "
            f"{total:.6g}, its value in `initial`. Stability is against changes that keep it so."
        )
        system.diagnostics.warn("conserved_total", detail)
    return replace(held, inputs=inputs)


def _written(system: System, weights: Sequence[float]) -> str:
    """A weighted sum of the states as a model would write it."""
    terms = (
        f"{'-' if weight < 0 else '+'} {'' if abs(weight) == 1 else f'{abs(weight):.6g}*'}{name}"
        for name, weight in zip(system.states, weights, strict=True)
        if weight
    )
    return " ".join(terms).removeprefix("+ ")
