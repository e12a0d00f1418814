"""A command for each analysis in the registry."""

import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import orjson
import typer

from fishdyn.analyses.analysis import Analysis
from fishdyn.analyses.conversion import outcomes_of
from fishdyn.analyses.registry import ANALYSES, UPLOADS, tables
from fishdyn.analyses.tables.schema import TableOptions
from fishdyn.cli import display, documents, options
from fishdyn.cli.requests import apply_settings, default_request, is_table, own_models, request_from
from fishdyn.cli.running import Work
from fishdyn.errors import InvalidInputError
from fishdyn.schemas.formats import FORMATS, FormatName
from fishdyn.schemas.problem import Problem, error_of

_CHARTS: tuple[FormatName, ...] = ("svg", "png", "vegalite")
_MODEL = "A catalogue id, or a JSON, TOML or YAML file with a model, a whole request or a fit."


def _output(*names: str, help: str) -> Any:
    return typer.Option(*names, help=help, rich_help_panel="Output", show_default=False)


def _service(variable: str, help: str) -> Any:
    return typer.Option(envvar=variable, help=help, rich_help_panel="Service", show_default=False)


def command_for(analysis: Analysis[Any, Any]) -> Callable[..., None]:
    takes_files = analysis.name in UPLOADS
    has_default_model = bool(default_request(analysis))
    fields = options.fields_of(analysis.request, *[TableOptions] if takes_files else [])

    model_help = f"{_MODEL} It may be left out before a table." if has_default_model else _MODEL

    def command(
        model: Annotated[str, typer.Argument(help=model_help)] = "",
        file: Annotated[str, typer.Argument(help="CSV, TSV or a workbook.")] = "",
        files: Annotated[
            list[str] | None,
            typer.Argument(help="Tables of catches, indices and errors, joined by time."),
        ] = None,
        *,
        settings: Annotated[
            list[str] | None,
            typer.Option("--set", metavar="NAME=VALUE", help="A parameter or an initial state."),
        ] = None,
        as_json: Annotated[bool, _output("--json", help="Print the whole answer as JSON.")] = False,
        plot: Annotated[
            Path | None, _output(help="Save the chart: .svg, .png or .vl.json.")
        ] = None,
        csv: Annotated[
            Path | None, _output(help="Save the whole table, or with - print it.")
        ] = None,
        strict: Annotated[
            bool, _output("--strict", help="Exit with 5 if the answer warns or is not safe.")
        ] = False,
        url: Annotated[str | None, _service("FISHDYN_URL", "Run it there, and not here.")] = None,
        key: Annotated[str | None, _service("FISHDYN_KEY", "The service's API key.")] = None,
        **given: Any,
    ) -> None:
        if has_default_model and is_table(model):
            model, files = "", [model, *(files or ())]
        with (
            display.errors_as_exit_codes(fields),
            own_models(model, bool(settings), url, key).in_force(),
        ):
            saved: dict[FormatName, Path] = {_chart_format(plot): plot} if plot else {}
            saved |= {"csv": csv} if csv else {}
            _check_places(saved, [model, file, *(files or ())])
            request = request_from(analysis, model) if model else default_request(analysis)
            apply_settings(request, settings or ())
            options.apply(request, fields, given)
            contents = [
                (name, documents.read_bytes(name)) for name in filter(None, [file, *(files or ())])
            ]
            if takes_files and not contents and "data" not in request:
                raise InvalidInputError("Name one or more tables after the model.")
            with display.progress(analysis.name) as report:
                work = Work(analysis, request, contents, [*saved], report)
                bodies = work.at(url, key) if url else work.here()
            answer = orjson.loads(bodies["json"])
            if saved.get("csv") == Path("-"):
                del saved["csv"]
                typer.echo(bodies["csv"], nl=False)
            elif as_json:
                typer.echo(orjson.dumps(answer, option=orjson.OPT_INDENT_2))
            else:
                display.answer(analysis, answer)
            for form, path in saved.items():
                _save(path, bodies[form])
        if (items := answer.get("items")) and all(item["problem"] for item in items):
            raise typer.Exit(display.exit_code(error_of(Problem(**items[0]["problem"]))))
        if strict and not _is_clear(analysis, answer):
            raise typer.Exit(display.NOT_CLEAR)

    absent = {"model", "settings"} if analysis is tables else {"file"}
    absent |= {"given"} if takes_files or analysis is tables else {"given", "files"}
    own = [
        each.replace(default=each.empty) if each.default == "" else each
        for name, each in inspect.signature(command).parameters.items()
        if name not in absent
    ]
    first = sum(each.kind is not each.KEYWORD_ONLY for each in own)
    whole = [*own[:first], *options.parameters(fields), *own[first:]]
    command.__signature__ = inspect.Signature(whole)  # type: ignore[attr-defined]
    command.__annotations__ = {each.name: each.annotation for each in whole}
    return command


def _chart_format(path: Path) -> FormatName:
    for form in _CHARTS:
        if path.name.lower().endswith(FORMATS[form].suffix):
            return form
    raise InvalidInputError(f"--plot takes a name that ends in .svg, .png or .vl.json, not {path}.")


def _check_places(saved: dict[FormatName, Path], inputs: list[str]) -> None:
    """Before the work, which may be long."""
    for path in saved.values():
        if not path.parent.is_dir() or path.is_dir():
            raise InvalidInputError(
                f"{path} cannot be written: it must be a file in a folder that exists."
            )
        if path.exists() and any(Path(name).is_file() and path.samefile(name) for name in inputs):
            raise InvalidInputError(f"{path} is an input, and would be lost. Choose another name.")


def _save(path: Path, body: bytes) -> None:
    try:
        path.write_bytes(body)
    except OSError as error:
        raise InvalidInputError(f"{path} cannot be written: {error.strerror}.") from None


def _is_clear(analysis: Analysis[Any, Any], answer: dict[str, Any]) -> bool:
    """Whether nothing in the answer, or in the items of a sweep, warns or is unsafe."""
    if answer["warnings"] or answer.get("questions") or answer.get("reliable") is False:
        return False
    if answer.get("status") in ("exceeded", "no_stable_regime"):
        return False
    if any(outcome != "persists" for _, outcome in outcomes_of(analysis, answer)):
        return False
    results = (item["result"] for item in answer.get("items", ()) if item["result"])
    return all(_is_clear(ANALYSES[answer["analysis"]], each) for each in results)
