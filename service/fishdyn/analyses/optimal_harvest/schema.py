"""The request and the result of `/v1/optimal-harvest`."""

from typing import Annotated

from pydantic import Field

from fishdyn import limits
from fishdyn.analyses.analysis import Analysis
from fishdyn.models.specification import Model
from fishdyn.schemas.common import (
    Answer,
    Growing,
    Input,
    Name,
    Number,
    Output,
    Range,
    WithOutputSeries,
)
from fishdyn.schemas.economics import Economics
from fishdyn.schemas.verdict import Verdict
from fishdyn.terms import ArcType


class OptimalHarvestRequest(Input):
    model: Model
    control: Name
    """The parameter that the manager sets, such as an effort or a quota."""
    range: Range
    """Its lowest and highest value."""
    economics: Economics
    t_start: Number = 0.0
    t_end: Number
    floor: dict[Name, Number] = Field(default_factory=dict, max_length=limits.STATES)
    """The lowest size of a state or a definition at any time."""
    final: dict[Name, Number] = Field(default_factory=dict, max_length=limits.STATES)
    """The same at `t_end` alone. Without it, what is left then is worth nothing."""


class Arc(Output):
    """A stretch with the control at an end of its range, within it, or in a closed season."""

    type: Annotated[ArcType, Growing(ArcType)]
    start: float
    end: float


class OptimalHarvestResult(WithOutputSeries, Answer):
    verdict: Verdict | None = None
    """Whether the stocks last under this path, and would recover if all harvest then stopped. It is
    null only in a result that an earlier version stored."""
    t: list[float]
    """Closer together where the control changes fast. In a map, every step."""
    control: list[float]
    """Each value holds from its time until the next, as in a `table` schedule."""
    states: dict[str, list[float]]
    """From a run with that control, as are `catch` and `present_value`."""
    catch: dict[str, list[float]]
    """Since `t_start`."""
    shadow_prices: dict[str, list[float]]
    """The costates: what one more unit of each stock is worth, in money of that time."""
    present_value: float
    arcs: list[Arc]
    converged: bool
    """Whether the optimiser reached a local optimum, and the run bears it out."""
    error_estimate: float
    """The largest relative difference between the optimiser's path and value, and the run's."""


optimal_harvest = Analysis(
    "optimal-harvest",
    "The path of effort or quota with the highest present value",
    OptimalHarvestRequest,
    OptimalHarvestResult,
    {
        "model": {"id": "schaefer"},
        "control": "F",
        "range": [0, 0.8],
        "economics": {"prices": {"B": 10}, "cost": 2000, "discount": 0.05},
        "t_end": 10,
        "final": {"B": 500},
    },
)
