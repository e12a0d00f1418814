"""The request and the result of `/v1/reference-points`."""

from fishdyn.analyses.analysis import Analysis
from fishdyn.models.specification import Model
from fishdyn.schemas.common import Answer, Input, Name, Output, Range, WithOutputs
from fishdyn.schemas.economics import Economics
from fishdyn.schemas.verdict import Verdict
from fishdyn.terms import Stability


class ReferencePointsRequest(Input):
    model: Model
    control: Name
    """The parameter that the manager sets, such as an effort or a quota."""
    range: Range | None = None
    """Its values. By default all valid ones, over many orders of magnitude."""
    economics: Economics | None = None


class ReferencePoint(WithOutputs):
    """A regime. Its catches and its profit are for a unit of time.

    With seasons or pulses those are means over time, and so are its `state` and its `outputs`.
    """

    verdict: Verdict | None = None
    """Whether the stocks last with the control held at this value, from `initial` or else from
    beside the point. It is null only in a result that an earlier version stored."""
    control: float
    state: dict[str, float]
    stability: Stability
    """With the control held constant."""
    catch: dict[str, float]
    total_yield: float
    """The plain sum of the catches."""
    profit: float | None
    """Null without `economics`."""
    period: float | None = None
    """The time after which the stocks repeat. Null if they stand still, or need not repeat."""


class OptimalPoint(ReferencePoint):
    shadow_prices: dict[str, float]
    """What one more unit of each stock is worth, in money of that time. With seasons or pulses
    it is at the start of a period, for the stocks there are then. It is empty if the stocks need
    not repeat."""
    present_value: float | None = None
    """With seasons or pulses and a discount, that of all profit after the start of a period, or
    from `initial` if the stocks need not repeat."""


class PerRecruit(Output):
    """Fishing mortalities from one recruit's lifetime. Each is null if there is none."""

    f_01: float | None
    """The yield per recruit rises a tenth as fast as it does with no fishing."""
    f_max: float | None
    """The yield per recruit is highest. That ignores recruitment, and may not be safe."""
    f_40: float | None
    """The spawners per recruit are 40% of those with no fishing."""
    f_crash: float | None
    """From here on the stock cannot replace itself."""


class ReferencePointsResult(Answer):
    msy: ReferencePoint | None
    """The maximum sustainable yield. Null, with a warning, if there is none."""
    mey: ReferencePoint | None
    """The maximum economic yield: the highest steady profit."""
    bionomic: list[ReferencePoint]
    """Zero profit at a positive control, where open access leads."""
    optimal: OptimalPoint | None
    """The regime in which the path with the highest present value settles."""
    per_recruit: PerRecruit | None = None
    """Null unless the catalogue's model has ages."""
    searched: list[float]
    """The lowest and highest value of the control that the answer is about."""


reference_points = Analysis(
    "reference-points",
    "The maximum sustainable and economic yields, open access, and the discounted optimum",
    ReferencePointsRequest,
    ReferencePointsResult,
    {
        "model": {"id": "schaefer"},
        "control": "F",
        "economics": {"prices": {"B": 10}, "cost": 2000, "discount": 0.05},
    },
)
