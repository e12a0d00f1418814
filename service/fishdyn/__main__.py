"""`python -m fishdyn` is the `fishdyn` command."""

from fishdyn.cli import app

app(prog_name="fishdyn")
