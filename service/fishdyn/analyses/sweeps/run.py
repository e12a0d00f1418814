"""One analysis over a grid or a list of cases."""

import logging
import time
from collections.abc import Sequence
from functools import partial

import orjson

from fishdyn import limits
from fishdyn.analyses.conversion import json_reader
from fishdyn.analyses.registry import ANALYSES
from fishdyn.analyses.sweeps.cases import cases_of, check_overrides
from fishdyn.analyses.sweeps.schema import Case, SweepItem, SweepsRequest, SweepsResult
from fishdyn.analyses.sweeps.summary import summarise
from fishdyn.diagnostics import Diagnostics
from fishdyn.errors import Fault, FishdynError, InvalidInputError, suggestion
from fishdyn.models.resolution import overlaid
from fishdyn.parallel import ParallelStep
from fishdyn.schemas.common import Answer, Input, caveats
from fishdyn.schemas.problem import Problem
from fishdyn.schemas.validation import validate

_CHUNK_SECONDS = 0.05
"""The time that a chunk of items should take: long beside the cost of sending it to a worker, and
short enough that other requests get their turn."""
_LONGEST_CHUNK_SECONDS = 0.25
"""After this long a chunk hands back the items that it has not begun."""
_LARGEST_CHUNK = 256
"""The most items in a chunk, however quick they are."""
_ALWAYS_KEPT = ("summary", "warnings", "verdict")
"""The fields without which the others could read as safe when they are not."""

Outcome = bytes | Problem
"""An item's result or problem. A result is kept as JSON, which takes a tenth of the memory."""


class _Sweep:
    """What every item shares."""

    def __init__(self, request: SweepsRequest, count: int) -> None:
        others = [name for name in ANALYSES if name not in ("sweeps", "tables")]
        if request.analysis not in others:
            detail = f"There is no such analysis to sweep. {suggestion(request.analysis, others)}"
            raise InvalidInputError.at(("analysis",), detail)
        self.name, analysis = request.analysis, ANALYSES[request.analysis]
        if "model" in request.options:
            raise InvalidInputError.at(("options", "model"), "The model goes beside `options`.")
        try:
            self.request = validate(analysis.request, request.options | {"model": request.model})
        except InvalidInputError as error:
            faults = [Fault(f"/options{f.pointer}", f.detail, f.column) for f in error.errors]
            raise InvalidInputError.of(faults) from None
        known = analysis.result.model_fields
        for number, field in enumerate(request.fields or ()):
            if field not in known:
                detail = f"The result has no field '{field}'. {suggestion(field, known)}"
                raise InvalidInputError.at(("fields", number), detail)
        self.fields = {*_ALWAYS_KEPT, *(known if request.fields is None else request.fields)}
        self.bytes_each = limits.SWEEP_BYTES // count

    def run(self, cases: Sequence[Case]) -> list[Outcome]:
        """The outcomes of the first cases. It leaves the rest if they prove slow."""
        deadline, outcomes = time.perf_counter() + _LONGEST_CHUNK_SECONDS, []
        analysis, model = ANALYSES[self.name], self.request.model
        requests = [self.request.model_copy(update={"model": overlaid(model, c)}) for c in cases]
        for request, ready in zip(requests, analysis.together(requests), strict=True):
            outcomes.append(self._outcome(request, ready))
            if time.perf_counter() > deadline:
                break
        return outcomes

    def _outcome(self, request: Input, ready: Answer | None) -> Outcome:
        try:
            result = ready or ANALYSES[self.name](request)
        except FishdynError as error:
            return Problem.of(error)
        except Exception:
            logging.getLogger("fishdyn").exception("An item of a sweep met an unexpected error.")
            return Problem.of(FishdynError.unexpected())
        text = orjson.dumps(result.model_dump(include=self.fields))
        if len(text) <= self.bytes_each:
            return text
        detail = (
            f"This result has {len(text)} bytes, and with so many items each may have "
            f"{self.bytes_each}. Keep fewer `fields`, ask for fewer points, or sweep less at once."
        )
        return Problem.of(InvalidInputError.at(("fields",), detail))


def analyse(request: SweepsRequest) -> ParallelStep[SweepsResult]:
    cases = cases_of(request)
    sweep = _Sweep(request, len(cases))
    check_overrides(sweep.request, cases)
    # The first item pays for compiling, so the second shows the pace. No result depends on it.
    first = sweep.run(cases[:1])
    start = time.perf_counter()
    first += sweep.run(cases[1:2])
    size = min(int(_CHUNK_SECONDS / (time.perf_counter() - start + 1e-6)) + 1, _LARGEST_CHUNK)
    return _spread(request, sweep, dict(enumerate(first)), size)


def _spread(
    request: SweepsRequest, sweep: _Sweep, known: dict[int, Outcome], size: int
) -> ParallelStep[SweepsResult]:
    cases = cases_of(request)
    left = [number for number in range(len(cases)) if number not in known]
    groups = [left[k : k + size] for k in range(0, len(left), size)]
    chunks = [[cases[number] for number in group] for group in groups]
    gather = partial(_gather, request, sweep, known, groups)
    return ParallelStep(sweep.run, chunks, gather, (len(known) / len(cases), 1.0))


def _gather(
    request: SweepsRequest,
    sweep: _Sweep,
    known: dict[int, Outcome],
    groups: list[list[int]],
    parts: list[list[Outcome]],
) -> SweepsResult | ParallelStep[SweepsResult]:
    pairs = list(zip(groups, parts, strict=True))
    for group, part in pairs:
        known.update(zip(group, part, strict=False))
    if short := [len(part) for group, part in pairs if len(part) < len(group)]:
        return _spread(request, sweep, known, max(min(short) // 4, 1))
    return _result(request, [known[number] for number in range(len(known))])


def _result(request: SweepsRequest, outcomes: list[Outcome]) -> SweepsResult:
    read = json_reader(*(each for each in outcomes if isinstance(each, bytes)))
    items = [
        SweepItem(
            **vars(case),
            result=read(outcome) if isinstance(outcome, bytes) else None,
            problem=None if isinstance(outcome, bytes) else outcome,
        )
        for case, outcome in zip(cases_of(request), outcomes, strict=True)
    ]
    diagnostics = Diagnostics()
    summary = summarise(request.analysis, items, diagnostics)
    return SweepsResult(
        analysis=request.analysis,
        summary=summary,
        warnings=caveats(diagnostics),
        items=items,
        failed_items=sum(item.problem is not None for item in items),
    )
