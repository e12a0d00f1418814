"""Translates the engine's equilibria into an answer's, with the warnings that they call for.

`/v1/phase-portraits` lists its equilibria in the same way.
"""

import math
from functools import partial

import numpy as np

from fishdyn.analyses.equilibria.schema import Equilibrium
from fishdyn.analyses.outputs import in_words, outputs_at
from fishdyn.dynamics.equilibria.catch import catch_rates
from fishdyn.dynamics.equilibria.classification import ClassifiedEquilibrium
from fishdyn.numerics.kernels import Array
from fishdyn.presentation import wording
from fishdyn.schemas.common import Complex
from fishdyn.systems.steady.proof import Proof
from fishdyn.systems.steady.residual import SteadyResidual
from fishdyn.systems.system import System

_MOST_REGIONS = 3
"""The most regions that the warning of an incomplete proof names, which keeps it readable."""


def describe(
    residual: SteadyResidual,
    listed: list[ClassifiedEquilibrium],
    without_limit: list[Array],
    sizes: Array,
) -> list[Equilibrium]:
    """Translates the `listed` equilibria, and warns of what is uncertain or left out.

    `without_limit` is as in `EquilibriumSearch`, and `sizes` are the states' typical sizes.
    """
    system, warn = residual.system, residual.system.diagnostics.warn
    equilibria = [_translate(residual, each, sizes) for each in listed]
    for state in without_limit:
        warn(
            "no_limit",
            f"At {wording.settings(system, system.named(state))} the equations have no value, and "
            "tend to zero only from some sides. That point is left out.",
        )
    if system.has_state_switch:
        warn(
            "switching",
            "A step(), a floor() or a condition of a state makes the rates jump. A stock may come "
            "to rest at the jump, which is no zero of the equations and is not listed.",
        )
    for each in listed:
        _warn_of_stability(system, each)
    return equilibria


def warn_of_proof(system: System, proof: Proof) -> None:
    """Says why a proof is incomplete, and where more equilibria may be."""
    why = "A multiple or singular root, a pole or a jump stops the proof"
    if proof.exhausted:
        why = "The proof ran out of its budget. Narrower `bounds` may let it finish"
    regions = proof.unresolved_regions(_MOST_REGIONS)
    where = "; or with ".join(wording.region(system, region) for region in regions)
    system.diagnostics.warn("not_proved", f"{why}. There may be more equilibria with {where}.")


def _translate(residual: SteadyResidual, found: ClassifiedEquilibrium, sizes: Array) -> Equilibrium:
    system, state = residual.system, residual.system.named(found.point[:-1])
    jacobian = eigenvalues = None
    if found.jacobian is not None and found.exponents is not None:
        rows = map(system.named, residual.equation_jacobian(found.jacobian))
        jacobian = dict(zip(system.states, rows, strict=True))
        values = residual.eigenvalues(found.exponents)
        eigenvalues = [Complex(re=z.real + 0.0, im=z.imag + 0.0) for z in values.tolist()]
    caught, catch = system.compiled.caught, {}
    rates = catch_rates(residual, found.point, sizes).tolist() if caught else []
    for name, rate in zip(caught, rates, strict=True):
        if math.isfinite(rate):
            catch[name] = rate
        else:
            detail = f"The catch of {name} has no value at {wording.settings(system, state)}."
            system.diagnostics.warn("undefined_catch", detail)
    return Equilibrium(
        state=state,
        outputs=outputs_at(system, found.point[:-1], {}),
        jacobian=jacobian,
        eigenvalues=eigenvalues,
        stability=found.stability,
        type=found.type,
        catch=catch,
        isolated=found.isolated,
    )


def _warn_of_stability(system: System, point: ClassifiedEquilibrium) -> None:
    where, warn = partial(in_words, system, point.point[:-1], {}), system.diagnostics.warn
    totals = len(system.compiled.conserved)
    if not point.isolated:
        detail = f"The point {where()} stands for a whole line or surface of equilibria."
        warn("line_of_equilibria", detail)
    elif point.stability == "neutral":
        warn(
            "neutral",
            f"At {where()} small swings neither grow nor die down: the first Lyapunov coefficient "
            "is zero within rounding. Higher terms could still make it stable or unstable.",
        )
    elif point.stability == "undetermined":
        warn("stability_undetermined", f"The stability at {where()} could not be decided.")
    elif point.exponents is None or np.count_nonzero(point.exponents == 0) > 1 + totals:
        detail = f"No Jacobian decides the stability at {where()}. It is judged from nearby runs."
        warn("stability_from_runs", detail)
