"""The states of rest of a flow with switches, including those that are held on a switch."""

from dataclasses import replace
from typing import Self

from fishdyn.models.instantiation import instantiate
from fishdyn.models.structure import ATTRACTION, Extras
from fishdyn.numerics.continuation.curve import Node
from fishdyn.systems.steady.curve import SteadyStateCurve
from fishdyn.systems.steady.faces import Faces
from fishdyn.systems.steady.residual import with_value


class SlidingCurve(SteadyStateCurve):
    """The zeros of the rates in `fishdyn.models.sliding`.

    Only its residual has those rates. Its `system`, of which callers make runs, is the true one.
    """

    @classmethod
    def beside(cls, plain: SteadyStateCurve) -> Self:
        """The curve with the parameter, the range and the scaling of the model's own."""
        system, sizes = plain.system, plain.sizes
        model = system.model.model_copy(update={"parameters": system.given_parameters})
        sliding = replace(system, **vars(instantiate(model, Extras(sliding=True))))
        rate = plain.residual.typical_rate(with_value(sizes[None], plain.residual.value)[0], sizes)
        residual = sliding.with_parameters({ATTRACTION: rate}).steady_residual(plain.parameter)
        faces = Faces(residual, sizes, plain.faces.values)
        linear_scale = float(plain.scaling.scales[-1])
        curve = cls(faces, faces[plain.face.key], sizes, plain.ranges[0], linear_scale)
        curve.system = system
        return curve

    def is_on_switch(self, node: Node) -> bool:
        compiled = self.residual.system.compiled
        inputs = self.residual.inputs(self.points([node.point])[0])
        known = dict(zip(compiled.inputs, inputs.tolist(), strict=False))
        known |= dict.fromkeys(compiled.graph.switches.values(), 0.0)
        return any(0 < compiled.graph.value(share, known) < 1 for share in compiled.sliding_shares)


def with_switches(plain: SteadyStateCurve) -> SteadyStateCurve:
    """The curve on which to follow the regimes of a flow that has a switch.

    Stocks that rest off every switch have an ordinary steady state, which ends where it meets one.
    So it is the `plain` curve if there are stable regimes now, and all of them are such.
    """
    curve = SlidingCurve.beside(plain)
    if any(map(curve.is_on_switch, _stable_now(curve))) or not _stable_now(plain):
        return curve
    return plain


def _stable_now(curve: SteadyStateCurve) -> list[Node]:
    nodes = curve.solutions(curve.residual.value)
    return [node for node in nodes if curve.certain_test_values([node])[0, 0] < 0]
