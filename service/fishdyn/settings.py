"""What an operator can change, each through an environment variable `FISHDYN_<NAME>`."""

from pathlib import Path
from typing import Literal

from pydantic import Field, field_validator
from pydantic_settings import BaseSettings, SettingsConfigDict

_DEFAULT_PORT = 8000


class EngineSettings(BaseSettings):
    """The settings that matter to the library as well as to the server."""

    model_config = SettingsConfigDict(env_prefix="FISHDYN_", env_ignore_empty=True)

    cache_dir: Path | None = Field(default=None)
    """Where the compiled kernels are kept. By default `fishdyn` in the user's cache folder."""


class ServerSettings(EngineSettings):
    """The settings of `fishdyn serve`."""

    host: str = Field(default="127.0.0.1", min_length=1)
    port: int = Field(default=_DEFAULT_PORT, ge=0, le=65535)
    """0 takes any free port, which the log then names."""
    workers: int | None = Field(default=None, ge=1)
    """By default one for each CPU that the process may really use."""
    queue_size: int = Field(default=256, ge=1)
    """Requests that may wait for a worker."""
    time_limit: float = Field(default=30, gt=0, le=86_400)
    """Seconds that a worker may spend on one request."""
    max_body_size: int = Field(default=4 * 2**20, ge=1)
    """Bytes in the body of one request."""
    log_level: Literal["debug", "info", "warning", "error"] = "info"

    @field_validator("port", mode="before")
    @classmethod
    def _ignore_service_link(cls, port: object) -> object:
        """Kubernetes sets FISHDYN_PORT=tcp://... in every pod beside a Service named fishdyn."""
        return _DEFAULT_PORT if str(port).startswith("tcp://") else port

    @field_validator("log_level", mode="before")
    @classmethod
    def _ignore_case(cls, level: object) -> str:
        return str(level).lower()
