"""An option for each field of a request, and the fields that the options' texts stand for."""

import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from inspect import Parameter
from typing import Annotated, Any

import typer
from pydantic import BaseModel

from fishdyn.cli.documents import parse_yaml, read_document
from fishdyn.errors import InvalidInputError

Schema = Mapping[str, Any]

_PLAIN: dict[str, type] = {"string": str, "number": float, "integer": int}
_NAMED = ("strategies", "cases")
"""Fields whose items have a `name`, which is text even if it looks like a number."""
_ARGUMENTS = ("model", "data", "file", "more_files", "file_names")
"""Fields that the command's arguments fill."""
_PANEL = "The request"


def flag(field: str) -> str:
    return f"--{field.replace('_', '-')}"


def fields_of(*kinds: type[BaseModel]) -> dict[str, Schema]:
    """Their JSON schemas, without the null that an optional field allows."""
    fields = {}
    for kind in kinds:
        schema = kind.model_json_schema()
        for name, each in schema["properties"].items():
            each = each.get("anyOf", [{}])[0] | each
            fields[name] = (
                {"type": "object"} | each | {"needed": name in schema.get("required", ())}
            )
    return {name: each for name, each in fields.items() if name not in _ARGUMENTS}


def parameters(fields: Mapping[str, Schema]) -> Iterator[Parameter]:
    """As typer reads them from a signature. One that is not given is None."""
    for name, schema in fields.items():
        kind, metavar = _form(schema)
        words = [" ".join(schema.get("description", "").replace("`", "").split())]
        words += ["Needed, here or in the file."] if schema["needed"] else []
        default = schema.get("default")
        option = typer.Option(
            flag(name),
            metavar=metavar,
            help=" ".join(words).strip(),
            show_default=False if default in (None, False) else str(default),
            rich_help_panel=_PANEL,
        )
        yield Parameter(
            name, Parameter.KEYWORD_ONLY, default=None, annotation=Annotated[kind | None, option]
        )


def _is_range(schema: Schema) -> bool:
    return schema.get("maxItems") == 2 and schema.get("items", {}).get("type") == "number"


def _form(schema: Schema) -> tuple[Any, str | None]:
    if _is_range(schema):
        return tuple[float, float], "LOW HIGH"
    match schema["type"]:
        case "boolean":
            return bool, None
        case "object":
            return list[str], "NAME=VALUE"
        case "array":
            return list[str], "ITEM"
    return _PLAIN[schema["type"]], "|".join(schema.get("enum", ())) or None


def apply(request: dict[str, Any], fields: Mapping[str, Schema], given: Mapping[str, Any]) -> None:
    """An option replaces the file's field, except that NAME=VALUE is merged into it."""
    for name, value in given.items():
        if value is None or value == []:
            continue
        schema = fields[name]
        if schema["type"] == "object":
            for text in value:
                entry = _entry(text, name)
                if isinstance(entry, dict) and _holds_lists(schema):
                    entry = {key: v if isinstance(v, list) else [v] for key, v in entry.items()}
                request[name] = _merged(request.get(name), entry)
        elif schema["type"] == "array" and not _is_range(schema):
            request[name] = [item for text in value for item in _items(text, name, schema)]
        else:
            request[name] = list(value) if isinstance(value, tuple) else value


def _holds_lists(schema: Schema) -> bool:
    values = schema.get("additionalProperties")
    return isinstance(values, dict) and values.get("type") == "array"


def _merged(base: Any, changes: Any) -> Any:
    if not (isinstance(base, dict) and isinstance(changes, dict)):
        return changes
    return base | {key: _merged(base.get(key), value) for key, value in changes.items()}


def _items(text: str, field: str, schema: Schema) -> list[Any]:
    if schema["items"].get("type") == "string":
        return [text]
    value = _entry(text, field) if re.match(r"\w+=", text) else _value(text, field)
    return value if isinstance(value, list) else [value]


def _entry(text: str, field: str) -> Any:
    """`a.b=1,c=2,3` is {a: {b: 1}, c: [2, 3]}."""
    if text.lstrip().startswith(("{", "@")):
        return _value(text, field)
    entry: Any = {}
    pairs = re.split(r",\s*(?=[\w.]+=)", text)
    if len({pair.partition("=")[0] for pair in pairs}) < len(pairs):
        raise InvalidInputError(f"{text!r} gives a name twice. Repeat {flag(field)} for each item.")
    for pair in pairs:
        path, equals, value = pair.partition("=")
        if not equals:
            raise InvalidInputError(
                f"{flag(field)} takes NAME=VALUE, {{…}} or @FILE, not {text!r}."
            )
        nested = value if path.strip() == "name" and field in _NAMED else _value(value, field)
        for key in reversed(path.strip().split(".")):
            nested = {key: nested}
        entry = _merged(entry, nested)
    return entry


def _value(text: str, field: str) -> Any:
    text = text.strip()
    if text.startswith("@"):
        return read_document(text[1:])
    if text.startswith(("{", "[")) or text in ("true", "false", "null"):
        return parse_yaml(text, flag(field))
    if re.search(r"\d,0\d", text):
        raise InvalidInputError(
            f"{flag(field)}: a comma parts two numbers. Write {text} without any within one."
        )
    with suppress(ValueError):
        numbers = [
            int(each) if re.fullmatch(r"-?\d{1,18}", each) else float(each)
            for each in text.split(",")
        ]
        return numbers if len(numbers) > 1 else numbers[0]
    return text
