"""What the workers run."""

import gc
import pickle
import runpy
import time
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any, NamedTuple

import orjson

from fishdyn.analyses.analysis import Analysis
from fishdyn.models.catalogue.own import NO_OWN_MODELS, OwnModels
from fishdyn.parallel import ParallelStep
from fishdyn.schemas.common import Answer, Input

_TURN_SECONDS = 0.1
"""A worker does single chunks itself for this long, and then lets other requests have a turn."""


def fill_kernel_cache() -> None:
    """In a process of its own, so that no worker compiles or keeps the compiler's memory."""
    runpy.run_module("fishdyn.numerics", run_name="__main__")


def warm_up(analyses: Iterable[Analysis[Any, Any]]) -> None:
    """Loads all that each analysis needs, by answering its example.

    What is loaded stays for good, so it is put out of the garbage collector's sight. A full
    collection would otherwise hold up some later request for a tenth of a second.
    """
    for analysis in analyses:
        NO_OWN_MODELS.call(analysis, analysis.example)
    gc.collect()
    gc.freeze()


class PackedStep(NamedTuple):
    """A parallel step that the server can pass on without loading the engine."""

    work: bytes
    chunks: list[bytes]
    then: bytes
    shares: tuple[float, float]
    seconds: float
    """That it took to get here."""


def answer(analysis: Analysis[Any, Any], request: Input, own: OwnModels) -> bytes | PackedStep:
    """The result as JSON, so that the server has only to pass it on."""
    return _outcome(own, analysis.function, request)


def work(function: bytes, chunk: bytes) -> bytes:
    return pickle.dumps(pickle.loads(function)(pickle.loads(chunk)))


def resume(then: bytes, parts: list[bytes]) -> bytes | PackedStep:
    own, function = pickle.loads(then)
    outputs = [pickle.loads(parts.pop(0)) for _ in range(len(parts))]  # Each is freed once read.
    return _outcome(own, function, outputs)


def _outcome(
    own: OwnModels, begin: Callable[[Any], Answer | ParallelStep[Answer]], argument: object
) -> bytes | PackedStep:
    """The operator's model goes into a packed step, for whichever process takes that up."""
    start = time.monotonic()
    step = own.call(begin, argument)
    while isinstance(step, ParallelStep):
        if len(step.chunks) > 1 or (step.chunks and time.monotonic() - start > _TURN_SECONDS):
            function = pickle.dumps(partial(own.call, step.work))
            then = pickle.dumps((own, step.then))
            chunks = [pickle.dumps(chunk) for chunk in step.chunks]
            return PackedStep(function, chunks, then, step.shares, time.monotonic() - start)
        step = own.call(step.here)
    return orjson.dumps(step.model_dump(by_alias=True))
