"""The catalogue: a TOML file beside this one for each built-in model, named by its id.

An operator's own models are part of it while they are in force: see `own`.
"""

import tomllib
from collections.abc import Collection
from functools import cache
from importlib.resources import files

from fishdyn.errors import InvalidInputError, suggestion
from fishdyn.models.catalogue.ages import with_ages
from fishdyn.models.catalogue.own import NO_OWN_MODELS, models_in_force
from fishdyn.models.specification import CatalogueEntry


@cache
def _built_in(name: str, ages: int | None = None) -> CatalogueEntry:
    document = tomllib.loads(files(__name__).joinpath(f"{name}.toml").read_text("utf-8"))
    if "ages" in document:
        document = with_ages(document, ages or document["ages"])
    return CatalogueEntry(id=name, **document)


@cache
def _entries() -> dict[str, CatalogueEntry]:
    names = (file.name for file in files(__name__).iterdir() if file.name.endswith(".toml"))
    return {name: _built_in(name) for name in sorted(n.removesuffix(".toml") for n in names)}


def built_in_ids() -> Collection[str]:
    return _entries().keys()


def catalogue() -> dict[str, CatalogueEntry]:
    """The built-in models and then the operator's own, by id."""
    entries = _entries() | (models_in_force() or NO_OWN_MODELS).entries
    return {name: entry.model_copy(deep=True) for name, entry in entries.items()}


def find_entry(name: str, ages: int | None = None) -> CatalogueEntry:
    """The catalogue's own entry, which the caller must not change."""
    own = models_in_force() or NO_OWN_MODELS
    # The own one wins, since a stored job may be older than a built-in model of its id.
    entries = own.entries if name in own.entries else _entries()
    if name not in entries:
        known = [*own.entries, *own.other_ids, *entries]
        detail = f"The catalogue has no model '{name}'. {suggestion(name, known)}"
        raise InvalidInputError.at(("model", "id"), detail)
    if ages and not entries[name].ages:
        detail = f"The number of ages of '{name}' cannot be set. Leave `ages` out."
        raise InvalidInputError.at(("model", "ages"), detail)
    return _built_in(name, ages) if ages else entries[name]
