"""The request and the result of `/v1/equilibria`."""

from typing import Annotated

from pydantic import Field

from fishdyn import limits
from fishdyn.analyses.analysis import Analysis
from fishdyn.models.specification import Model
from fishdyn.schemas.common import Answer, Complex, Growing, Input, Name, Output, Range, WithOutputs
from fishdyn.terms import EquilibriumType, Stability, Trend


class EquilibriaRequest(Input):
    model: Model
    bounds: dict[Name, Range] = Field(default_factory=dict, max_length=limits.STATES)
    """Return only the equilibria with these states in these ranges."""
    prove: bool = Field(default=False, strict=True)
    """Ask for a proof that `bounds` hold no other equilibrium. See `complete`."""


class Equilibrium(WithOutputs):
    state: dict[str, float]
    jacobian: dict[str, dict[str, float]] | None
    """`jacobian[a][b]` is the derivative of a's equation by b. Null if the type is `singular`."""
    eigenvalues: list[Complex] | None
    """By falling real part. A map's are its multipliers, by falling size, and it is stable if they
    are all under 1. Null if the type is `singular`."""
    stability: Stability
    type: Annotated[EquilibriumType, Growing(EquilibriumType)]
    catch: dict[str, float]
    """The catch per unit of time."""
    isolated: bool
    """False if this point stands for a whole line or surface of equilibria."""


class PhaseInterval(Output):
    """A stretch of a single state over which it moves one way."""

    low: float | None
    """Null if there is no lower end."""
    high: float | None
    """Null if there is no upper end."""
    direction: Trend


class EquilibriaResult(Answer):
    equilibria: list[Equilibrium]
    bounds: dict[str, list[float]]
    """The region that the answer is about."""
    complete: bool
    """True only with a proof that `bounds` hold no other equilibrium."""
    phase_line: list[PhaseInterval] | None
    """Null unless the model has one state."""


equilibria = Analysis(
    "equilibria",
    "The steady states, with their eigenvalues and stability",
    EquilibriaRequest,
    EquilibriaResult,
    {"model": {"id": "squid-snapper"}},
)
