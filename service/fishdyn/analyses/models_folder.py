"""The TOML files in `FISHDYN_MODELS_DIR`, read as models of the catalogue.

The engine, which checks them, is imported only when a folder is read. The server does not do that
itself.
"""

import json
import os
import tomllib
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from importlib import import_module
from pathlib import Path
from typing import Any

from pydantic import ConfigDict, Field

from fishdyn import limits
from fishdyn.errors import InvalidInputError
from fishdyn.models import catalogue as in_catalogue
from fishdyn.models.catalogue.ages import with_ages
from fishdyn.models.catalogue.own import NO_OWN_MODELS, OwnModels, models_in_force
from fishdyn.models.resolution import check_known, resolve
from fishdyn.models.specification import (
    CatalogueEntry,
    Model,
    ParameterDescription,
    PerRecruitNames,
)
from fishdyn.schemas.common import Input, Name
from fishdyn.schemas.validation import validate
from fishdyn.settings import EngineSettings

Contents = tuple[tuple[Path, bytes], ...]

_VARIABLE = "FISHDYN_MODELS_DIR"
_HIDDEN = (".", "~")
"""How the names of editors' locks, and of a system's own files, begin."""


class _Description(ParameterDescription):
    """A misspelt `minimum` must not pass for no minimum."""

    model_config = ConfigDict(extra="forbid")


class _ModelFile(Input):
    """As a built-in model's file, but only `model` is required."""

    title: str = ""
    description: str = ""
    citation: str = ""
    states: dict[Name, str] = Field(default_factory=dict)
    parameters: dict[Name, _Description] = Field(default_factory=dict)
    harvest_parameters: list[Name] | None = None
    per_recruit: PerRecruitNames | None = None
    model: Model


class _AgedFile(Input):
    """What `with_ages` needs of a file that is written as that of `age-structured` is."""

    model_config = ConfigDict(extra="ignore")

    ages: int = Field(ge=2, le=limits.STATES, strict=True)
    model: dict[str, Any]


def catalogue() -> dict[str, CatalogueEntry]:
    """The built-in models and those in `FISHDYN_MODELS_DIR`, by id."""
    return local_models().call(in_catalogue.catalogue)


def local_models() -> OwnModels:
    """The models in force, or else those of this machine's folder as it is now, checked in full."""
    if (in_force := models_in_force()) is not None:
        return in_force
    # Reading all the settings takes longer than a small analysis does.
    folder = EngineSettings().models_dir if os.environ.get(_VARIABLE) else None
    return read_folder(folder) if folder else NO_OWN_MODELS


def read_folder(folder: Path) -> OwnModels:
    """Refuses the first file that is at fault. This loads the engine, to compile each model."""
    return _models_of(_contents(folder))


@lru_cache(maxsize=1)
def _models_of(contents: Contents) -> OwnModels:
    compile_entry = import_module("fishdyn.systems.entries").compile_entry
    entries: dict[str, CatalogueEntry] = {}
    taken = {name.casefold(): "a built-in model" for name in in_catalogue.built_in_ids()}
    with NO_OWN_MODELS.in_force():
        for file, content in contents:
            with _blaming(file):
                name = _id_of(file)
                if owner := taken.get(name.casefold()):
                    raise InvalidInputError(f"Its id is taken by {owner}. Rename the file.")
                taken[name.casefold()] = file.name
                entries[name] = _entry(name, _parsed(content))
                compile_entry(entries[name])
    return OwnModels(entries=entries)


@contextmanager
def _blaming(file: Path) -> Iterator[None]:
    """An error within this names the file, and the key at fault as TOML writes it."""
    opening = f"{file}, in {_VARIABLE}, cannot be used."
    try:
        yield
    except OSError as error:
        raise InvalidInputError(f"{opening} {error.strerror}.") from None
    except InvalidInputError as error:
        causes = [
            f"{fault.pointer[1:].replace('/', '.')}: {fault.detail}".removeprefix(": ")
            for fault in error.errors
        ]
        text = " ".join(causes or [error.detail]).replace("a JSON object", "a table")
        raise InvalidInputError(f"{opening} {text}") from None


def _contents(folder: Path) -> Contents:
    """The folder's TOML files with their bytes. Other files and subfolders are left alone."""
    try:
        files = sorted(folder.expanduser().iterdir())
    except OSError as error:
        raise InvalidInputError(f"{_VARIABLE} cannot be {folder}. {error.strerror}.") from None
    contents = []
    for file in (each for each in files if not each.name.startswith(_HIDDEN)):
        with _blaming(file):
            if file.name.lower().endswith(".toml.txt"):
                raise InvalidInputError("Take .txt off its name. Windows may hide that ending.")
            if file.suffix.lower() == ".toml":
                contents.append((file, file.read_bytes()))
    return tuple(contents)


def _id_of(file: Path) -> str:
    """macOS may keep an accent apart from its letter, though a client sends them as one."""
    name = unicodedata.normalize("NFC", file.stem)
    if len(name) > limits.NAME_LENGTH or not name.isprintable() or name != name.strip():
        raise InvalidInputError(
            f"Its name is its id, which is at most {limits.NAME_LENGTH} printable characters with "
            "no space at either end."
        )
    return name


def _parsed(content: bytes) -> dict[str, Any]:
    """Windows editors save UTF-8 with a byte order mark, UTF-16, or their code page."""
    try:
        text = content.decode(json.detect_encoding(content))
    except UnicodeDecodeError:
        text = content.decode("cp1252", "replace")
    try:
        return tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InvalidInputError(f"It is not valid TOML: {error}.") from None


def _entry(name: str, document: dict[str, Any]) -> CatalogueEntry:
    """The entry stands alone: what it takes from a built-in model is copied into it."""
    is_bare = "model" not in document and ("equations" in document or "id" in document)
    if not is_bare and "ages" in document:
        count = validate(_AgedFile, document).ages
        document = {key: each for key, each in with_ages(document, count).items() if key != "ages"}
    file = validate(_ModelFile, {"model": document} if is_bare else document)
    model, _ = resolve(file.model)
    base = in_catalogue.find_entry(file.model.id, file.model.ages) if file.model.id else None
    if base:
        known = [*base.parameters, *base.model.parameters]
        check_known(("model", "parameters"), file.model.parameters, known, "a parameter")
    inherited_harvests = base.harvest_parameters if base else []
    harvests = inherited_harvests if file.harvest_parameters is None else file.harvest_parameters
    described = {key: ParameterDescription(**vars(each)) for key, each in file.parameters.items()}
    return CatalogueEntry(
        id=name,
        title=file.title or name,
        description=file.description,
        citation=file.citation or (base.citation if base else ""),
        states=(base.states if base else {}) | file.states,
        parameters=(base.parameters if base else {}) | described,
        per_recruit=file.per_recruit or (base.per_recruit if base else None),
        harvest_parameters=harvests,
        # Merging may take it past a limit that neither of its parts passes.
        model=validate(_ModelFile, {"model": model.model_dump(exclude_defaults=True)}).model,
    )
