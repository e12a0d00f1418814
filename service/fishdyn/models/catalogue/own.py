"""An operator's own models, and which of them the catalogue has at present.

Only the process that takes a request reads their folder. It sends the model along with the request
to a worker, to Dask and to the store, and whoever does the work puts it `in_force` meanwhile. So
the model of a request cannot change on its way, and no other process needs the folder.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, Self, TypeVar

from pydantic import BaseModel, Field

from fishdyn.models.specification import CatalogueEntry

Value = TypeVar("Value")


class OwnModels(BaseModel):
    """All of a folder's models, or what one request needs of them. Jobs are stored with this."""

    entries: dict[str, CatalogueEntry] = Field(default_factory=dict)
    """By id."""
    other_ids: list[str] = Field(default_factory=list)
    """Of models that are not among `entries`, for an error to suggest."""

    def only(self, name: str) -> Self:
        """What a request for this id needs: its model, or the ids that it may have meant."""
        if name in self.entries:
            return type(self)(entries={name: self.entries[name]})
        return type(self)(other_ids=list(self.entries))

    @contextmanager
    def in_force(self) -> Iterator[None]:
        """Within this, the catalogue is the built-in models and these."""
        token = _in_force.set(self)
        try:
            yield
        finally:
            _in_force.reset(token)

    def call(self, function: Callable[..., Value], *arguments: Any) -> Value:
        """Calls a function with these in force. It can be pickled for another process to run."""
        token = _in_force.set(self)
        try:
            return function(*arguments)
        finally:
            _in_force.reset(token)


NO_OWN_MODELS = OwnModels()

_in_force: ContextVar[OwnModels] = ContextVar("own models")


def models_in_force() -> OwnModels | None:
    """None outside any `in_force`."""
    return _in_force.get(None)
