"""Makes the diagram of a model's steady states by the search that its number of faces allows."""

from collections.abc import Sequence

import numpy as np

from fishdyn.dynamics.branches.diagram import EquilibriumDiagram, scales_of
from fishdyn.dynamics.branches.large_diagram import LargeDiagram
from fishdyn.systems.sampling import GENERIC_SHARE
from fishdyn.systems.steady.faces import Faces
from fishdyn.systems.steady.residual import SteadyResidual
from fishdyn.systems.steady.roots import require_defined

_PROBE_SHARES = np.array([GENERIC_SHARE, 0.873, 0.137, 0.618])
"""The shares of the range at which to see whether the model is defined and a face is invariant."""
_MOST_FACES = 256
"""With up to this many faces, as in any web of 8 species, every one is searched."""
_MOST_FACES_FOR_STABLE = 64
"""The same limit where only stable states are wanted of the faces that lack a stock."""


def diagram_of(
    residual: SteadyResidual, ends: Sequence[float], *, unstable_too: bool = True
) -> EquilibriumDiagram:
    """The branches of steady states as the residual's parameter varies between `ends`.

    Without `unstable_too`, the diagram may leave out unstable states that lack a stock.
    """
    system = residual.system
    sizes, linear_scale = scales_of(system, residual.parameter, ends)
    probes = ends[0] + (ends[1] - ends[0]) * _PROBE_SHARES
    require_defined(residual, sizes, probes)
    faces = Faces(residual, sizes, probes)
    signed = np.flatnonzero(~system.populations).tolist()
    listing = faces.listing(signed, _MOST_FACES if unstable_too else _MOST_FACES_FOR_STABLE)
    if listing.is_complete:
        diagram = EquilibriumDiagram(faces, ends, sizes, linear_scale)
    else:
        diagram = LargeDiagram(faces, ends, sizes, linear_scale, unstable_too=unstable_too)
    diagram.search(listing.faces)
    return diagram
