"""The `fishdyn` command."""

from typing import Annotated

import typer

from fishdyn.analyses.models_folder import local_models
from fishdyn.analyses.registry import ANALYSES
from fishdyn.cli import display
from fishdyn.cli.analyses import command_for
from fishdyn.cli.serving import serve
from fishdyn.models.catalogue import catalogue, find_entry
from fishdyn.version import VERSION

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)


def _show_version(asked: bool) -> None:
    if asked:
        typer.echo(f"fishdyn {VERSION}")
        raise typer.Exit


@app.callback()
def main(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Equilibria, trajectories, bifurcations and harvest thresholds of population models."""


app.command()(serve)


@app.command()
def models(
    id: Annotated[str | None, typer.Argument(help="Print this one as a model file.")] = None,
) -> None:
    """List the built-in models, and those in FISHDYN_MODELS_DIR."""
    with display.errors_as_exit_codes(), local_models().in_force():
        if id is not None:
            text = find_entry(id).model.model_dump_json(indent=2, exclude_defaults=True)
            typer.echo(text.encode())  # JSON is UTF-8, whatever the console's encoding.
            return
        rows = [
            {"id": name, "title": each.title, "harvest": " ".join(each.harvest_parameters)}
            for name, each in catalogue().items()
        ]
        display.table(rows)


for analysis in ANALYSES.values():
    app.command(analysis.name, help=f"{analysis.title}.", rich_help_panel="Analyses")(
        command_for(analysis)
    )
