"""What an operator can change, each through an environment variable `FISHDYN_<NAME>`."""

from pathlib import Path

from pydantic import Field
from pydantic_settings import BaseSettings, SettingsConfigDict


class EngineSettings(BaseSettings):
    """The settings that matter to the library as well as to the server."""

    model_config = SettingsConfigDict(env_prefix="FISHDYN_", env_ignore_empty=True)

    cache_dir: Path | None = Field(default=None)
    """Where the compiled kernels are kept. By default `fishdyn` in the user's cache folder."""
