"""An analysis as every way in sees it: the service, the library, the client and the command."""

import threading
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from importlib import import_module
from types import ModuleType
from typing import Any, Generic, TypeVar

from fishdyn.analyses.models_folder import local_models
from fishdyn.parallel import ParallelStep, complete
from fishdyn.schemas.common import Answer, Input
from fishdyn.schemas.validation import validate

Request = TypeVar("Request", bound=Input)
Result = TypeVar("Result", bound=Answer)

ENGINE = threading.RLock()
"""The lock that threads take to use the engine, whose compiled models are shared between them."""
_imported = cache(import_module)
"""Even for a module that is loaded, `import_module` costs a small request 2% of its time."""


@dataclass(frozen=True)
class Analysis(Generic[Request, Result]):
    """One question that fishdyn answers. Call it with a request, or with a mapping like its JSON.

    It is declared in the `schema.py` of its folder. The other modules there are imported on first
    use, because they may load the engine, which only a worker should.

    - `run.py` has `analyse(request)`, and may have `analyse_together(requests)`.
    - `rows.py` has `rows(answer)`, and may have `digest(answer, rows)` and `in_sweep(rows)`.
      If parts of the answer have verdicts of their own, its `judged(answer)` names them.
    - `chart.py` has `draw(request, result)`, and `headlines(answer, options)` for a sweep's chart.
    """

    name: str
    """The last part of its route's address."""
    title: str
    request: type[Request]
    result: type[Result]
    example: Mapping[str, Any]
    """A request that is quick to answer, since every worker runs it when it starts."""
    lengthy: bool = False
    """Whether it reports its progress, so that the command runs it as a job."""
    part_of: str | None = None
    """The route that it serves, if it has none of its own. Its `analyse` is then in `<name>.py`."""

    @property
    def route(self) -> str:
        return self.part_of or self.name

    @property
    def python_name(self) -> str:
        """The name of its folder, of its function in the library, and of the client's method."""
        return self.route.replace("-", "_")

    def module(self, name: str) -> ModuleType:
        """The module of this name in its folder."""
        return _imported(f"{__package__}.{self.python_name}.{name}")

    @property
    def function(self) -> Callable[[Request], Result | ParallelStep[Result]]:
        """Its `analyse`, which takes a validated request."""
        module = self.module(self.name if self.part_of else "run")
        function: Callable[[Request], Result | ParallelStep[Result]] = module.analyse
        return function

    def together(self, requests: Sequence[Request]) -> Sequence[Result | None]:
        """The results that are quicker to get all at once, and None for the other requests.

        The requests differ only in their models' values, as those of a sweep do.
        """
        shortcut = getattr(self.module("run"), "analyse_together", None)
        return shortcut(requests) if shortcut else [None] * len(requests)

    def __call__(self, request: Request | Mapping[str, Any]) -> Result:
        with ENGINE:
            return local_models().call(self._answer, request)

    def _answer(self, request: Request | Mapping[str, Any]) -> Result:
        return complete(self.function(validate(self.request, request)))
