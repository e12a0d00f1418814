"""The catalogue: a TOML file beside this one for each built-in model, named by its id.

An operator's own models are part of it while they are in force: see `own`.
"""

import tomllib
from collections.abc import Collection
from functools import cache
from importlib.resources import files

from fishdyn.errors import InvalidInputError, suggestion
from fishdyn.models.catalogue.own import NO_OWN_MODELS, models_in_force
from fishdyn.models.specification import CatalogueEntry


@cache
def _entries() -> dict[str, CatalogueEntry]:
    entries = {}
    for file in files(__name__).iterdir():
        if file.name.endswith(".toml"):
            name = file.name.removesuffix(".toml")
            entries[name] = CatalogueEntry(id=name, **tomllib.loads(file.read_text("utf-8")))
    return dict(sorted(entries.items()))


def built_in_ids() -> Collection[str]:
    return _entries().keys()


def catalogue() -> dict[str, CatalogueEntry]:
    """The built-in models and then the operator's own, by id."""
    entries = _entries() | (models_in_force() or NO_OWN_MODELS).entries
    return {name: entry.model_copy(deep=True) for name, entry in entries.items()}


def find_entry(name: str) -> CatalogueEntry:
    """The catalogue's own entry, which the caller must not change."""
    own = models_in_force() or NO_OWN_MODELS
    # The own one wins, since a stored job may be older than a built-in model of its id.
    entries = own.entries if name in own.entries else _entries()
    if name not in entries:
        known = [*own.entries, *own.other_ids, *entries]
        detail = f"The catalogue has no model '{name}'. {suggestion(name, known)}"
        raise InvalidInputError.at(("model", "id"), detail)
    return entries[name]
