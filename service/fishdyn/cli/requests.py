"""The request that a command's MODEL and `--set` stand for."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from fishdyn.analyses.analysis import Analysis
from fishdyn.analyses.cycles.schema import CyclesRequest
from fishdyn.analyses.models_folder import local_models
from fishdyn.cli import display, documents
from fishdyn.errors import InvalidInputError, suggestion
from fishdyn.models.catalogue import built_in_ids, catalogue
from fishdyn.models.catalogue.own import NO_OWN_MODELS, OwnModels
from fishdyn.models.resolution import resolve
from fishdyn.schemas.validation import validate


def own_models(source: str, has_settings: bool, url: str | None, key: str | None) -> OwnModels:
    """The operator's models where the analysis is to run: in this machine's folder, or at `url`.

    A service is asked for its catalogue only if the request cannot be made without it: to tell an
    id from the name of a missing file, or a parameter from a state.
    """
    if not url:
        return local_models()
    may_be_a_missing_file = bool(Path(source).suffix) and not Path(source).is_file()
    if source in built_in_ids() or not (has_settings or may_be_a_missing_file):
        return NO_OWN_MODELS
    from fishdyn.client import Client

    with Client(url, key=key, retries=3) as client:
        return OwnModels(entries=client.catalogue())


def default_request(analysis: Analysis[Any, Any]) -> dict[str, Any]:
    """A request with the model that the analysis takes if none is named, or else an empty one."""
    field = analysis.request.model_fields.get("model")
    if field is None or field.is_required():
        return {}
    return {"model": field.default.model_dump(exclude_defaults=True)}


def is_table(source: str) -> bool:
    """Whether what stands in a model's place is a file that can hold no model."""
    is_document = Path(source).suffix.lower() in ("", ".json", ".toml", ".yaml", ".yml")
    return not is_document and source not in built_in_ids() and Path(source).is_file()


def request_from(analysis: Analysis[Any, Any], source: str) -> dict[str, Any]:
    """A catalogue id, or a file with a model, a whole request or the answer of a fit."""
    looks_like_a_file = source == "-" or Path(source).suffix or Path(source).is_file()
    if source in catalogue() or not looks_like_a_file:
        return {"model": {"id": source}}
    document = documents.read_document(source)
    if not isinstance(document, dict):
        raise InvalidInputError(f"{source} must hold a model or a request, as names and values.")
    if "model" not in document:
        default = default_request(analysis)
        is_request = default and document.keys() <= analysis.request.model_fields.keys()
        return default | document if is_request else {"model": document}
    if "reliable" not in document:
        return document
    carried = analysis.request.model_fields.keys() & {"model", "samples", "floor"}
    return {name: document[name] for name in carried if document.get(name)}


def apply_settings(request: dict[str, Any], settings: Sequence[str]) -> None:
    """Each is NAME=VALUE, for a parameter, the initial size of a state, or the number of `ages`."""
    if not settings:
        return
    model = request["model"]
    # The plainest request that has a model, so that faults point into `/model`.
    whole = resolve(validate(CyclesRequest, {"model": model}).model)[0]
    for setting in settings:
        name, _, text = map(str.strip, setting.partition("="))
        try:
            value = float(text)
        except ValueError:
            raise InvalidInputError(
                f"--set takes NAME=NUMBER, such as K=5e5, not {setting!r}."
            ) from None
        if name == "ages" and "id" in model and name not in whole.parameters:
            model["ages"] = int(value) if value.is_integer() else value
            continue
        texts = [*whole.equations.values(), *whole.definitions.values(), *whole.catch.values()]
        known = [*whole.parameters, *whole.equations]
        if name not in known and name not in re.findall(r"\w+", " ".join(texts)):
            raise InvalidInputError(f"--set: the model has no '{name}'. {suggestion(name, known)}")
        for drawn in ("samples", "uncertainty"):
            if isinstance(request.get(drawn), dict) and request[drawn].pop(name, None):
                display.warn(f"{name} is fixed by --set, and no longer drawn from `{drawn}`.")
        field = "initial" if name in whole.equations else "parameters"
        model[field] = model.get(field, {}) | {name: value}
