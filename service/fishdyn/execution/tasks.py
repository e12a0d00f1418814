"""What the workers run."""

import runpy
from collections.abc import Iterable
from typing import Any

import orjson

from fishdyn.analyses.table import Analysis
from fishdyn.schemas.common import Input


def fill_kernel_cache() -> None:
    """In a process of its own, so that no worker compiles or keeps the compiler's memory."""
    runpy.run_module("fishdyn.numerics", run_name="__main__")


def warm_up(analyses: Iterable[Analysis[Any, Any]]) -> None:
    """Loads all that each analysis needs, by answering its example."""
    for analysis in analyses:
        analysis(analysis.example)


def answer(analysis: Analysis[Any, Any], request: Input) -> bytes:
    """The result as JSON, so that the server has only to pass it on."""
    return orjson.dumps(analysis.function(request).model_dump(by_alias=True))
