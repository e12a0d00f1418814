"""The items of a sweep, from its grid and its cases."""

from itertools import product
from typing import Any

from fishdyn.analyses.strategies.schema import StrategiesRequest
from fishdyn.analyses.sweeps.schema import Case, SweepsRequest
from fishdyn.errors import InvalidInputError
from fishdyn.models.resolution import check_known, resolve
from fishdyn.models.timing.schedules import tabled_from


def check_overrides(request: Any, cases: list[Case]) -> None:
    """Refuses to vary what the options, or a table, would replace in every item."""
    varied = {name for case in cases for name in (*case.parameters, *case.initial)}
    taken: set[str] = set()
    schedules = resolve(request.model)[0].schedules
    if isinstance(request, StrategiesRequest):
        taken = set.intersection(*(set(each.parameters) for each in request.strategies))
        taken |= {*request.uncertainty, *request.samples}
        replaced = {name for each in request.strategies for name in each.schedules}
        schedules = {name: each for name, each in schedules.items() if name not in replaced}
    for name in sorted(taken & varied):
        raise InvalidInputError.at(("options",), f"These set {name}, so varying it does nothing.")
    for name in sorted(varied.intersection(tabled_from(schedules, getattr(request, "t_start", 0)))):
        detail = f"This sets {name} for all of the run, so varying it would do nothing."
        raise InvalidInputError.at(("model", "schedules", name), detail)


def cases_of(request: SweepsRequest) -> list[Case]:
    """The values of each item: every case at every point of the grid."""
    whole = resolve(request.model)[0]
    states, parameters = whole.equations, [*whole.parameters, *whole.schedules]
    check_known(("grid",), request.grid, [*parameters, *states], "a parameter or a state")
    for number, case in enumerate(request.cases):
        check_known(("cases", number, "parameters"), case.parameters, parameters, "a parameter")
        check_known(("cases", number, "initial"), case.initial, states, "a state")
        for name in request.grid.keys() & {*case.parameters, *case.initial}:
            raise InvalidInputError.at(("cases", number), f"{name} is set by the `grid` already.")
    points = [dict(zip(request.grid, row, strict=True)) for row in product(*request.grid.values())]
    return [
        Case(
            name=case.name,
            parameters=case.parameters | {n: x for n, x in point.items() if n not in states},
            initial=case.initial | {n: x for n, x in point.items() if n in states},
        )
        for case in request.cases or [Case()]
        for point in points
    ]
