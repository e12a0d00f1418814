"""`fishdyn serve`."""

import os
import threading
from typing import Annotated, Any

import typer
from pydantic import ValidationError

from fishdyn.errors import FishdynError
from fishdyn.logs import configure_logging
from fishdyn.settings import ServerSettings


def serve(
    host: Annotated[
        str | None, typer.Option(help="The address to listen on.", show_default="127.0.0.1")
    ] = None,
    port: Annotated[
        int | None, typer.Option(help="The port, or 0 for any free one.", show_default="8000")
    ] = None,
    workers: Annotated[
        int | None,
        typer.Option(help="Worker processes.", show_default="what CPUs and memory allow"),
    ] = None,
) -> None:
    """Run the REST service. An option wins over its FISHDYN_* environment variable."""
    from fishdyn.server.api.server import (  # Only this command needs the web framework.
        Server,
        listen,
        own_models,
    )

    settings = _settings(host=host, port=port, workers=workers)
    configure_logging(settings.log_level.upper(), settings.log_format)
    try:
        own = own_models(settings)
    except FishdynError as error:
        typer.echo(error.detail, err=True)
        raise typer.Exit(2) from None
    try:
        listener = listen(settings.host, settings.port)
    except OSError as error:
        advice = "Choose another address with --host and --port."
        typer.echo(f"fishdyn cannot listen: {error.strerror}. {advice}", err=True)
        raise typer.Exit(1) from None
    Server(settings, own=own).run_on(listener)
    # Python would wait for a thread that is stuck in a database which does not answer.
    last_resort = threading.Timer(1, os._exit, [0])
    last_resort.daemon = True
    last_resort.start()


def _settings(**options: Any) -> ServerSettings:
    given = {name: value for name, value in options.items() if value is not None}
    try:
        return ServerSettings(**given)
    except ValidationError as error:
        for finding in error.errors():
            name = str(finding["loc"][0])
            source = f"--{name}" if name in given else f"FISHDYN_{name.upper()}"
            value = "used" if name in ("api_keys", "database_url") else repr(finding["input"])
            typer.echo(f"{source} cannot be {value}. {finding['msg']}.", err=True)
        raise typer.Exit(2) from None
