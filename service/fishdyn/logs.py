"""One log format for the server and its workers, on standard error."""

import logging


def configure_logging(level: int | str) -> None:
    """Libraries log from warnings up, and fishdyn from `level` up."""
    logging.basicConfig(format="%(asctime)s %(levelname)s [%(process)d] %(message)s")
    logging.getLogger("fishdyn").setLevel(level)
