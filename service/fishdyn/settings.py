"""What an operator can change, each through an environment variable `FISHDYN_<NAME>`."""

import os
import re
from functools import cached_property
from importlib.util import find_spec
from pathlib import Path
from typing import Literal

from pydantic import Field, SecretStr, field_validator
from pydantic_settings import BaseSettings, SettingsConfigDict

from fishdyn.postgres_address import connection_parameters

_DEFAULT_PORT = 8000
_HOST_PATTERN = re.compile(r"\*|(\*\.)?[a-z0-9_][a-z0-9_.-]*|\[[0-9a-f:.]+\]")


def host_name(host: str) -> str:
    """A `Host` header's name, in lower case, with no port and no final dot."""
    return re.sub(r":[0-9]*$", "", host.lower()).removesuffix(".")


def _items(text: str) -> list[str]:
    return list(dict.fromkeys(filter(None, map(str.strip, text.split(",")))))


def _data_home() -> Path:
    return Path(os.environ.get("XDG_DATA_HOME") or os.path.expanduser("~/.local/share"), "fishdyn")  # noqa: PTH111


def _require(module: str, extra: str) -> None:
    if find_spec(module) is None:
        raise ValueError(f"this needs an extra: pip install 'fishdyn[{extra}]'")


class EngineSettings(BaseSettings):
    """The settings that matter to the library as well as to the server."""

    model_config = SettingsConfigDict(env_prefix="FISHDYN_", env_ignore_empty=True)

    cache_dir: Path | None = Field(default=None)
    """Where the compiled kernels are kept. By default `fishdyn` in the user's cache folder."""
    models_dir: Path | None = Field(default=None)
    """A folder of TOML files, which are added to the catalogue."""


class ServerSettings(EngineSettings):
    """The settings of `fishdyn serve`."""

    host: str = Field(default="127.0.0.1", min_length=1)
    port: int = Field(default=_DEFAULT_PORT, ge=0, le=65535)
    """0 takes any free port, which the log then names."""
    workers: int | None = Field(default=None, ge=1)
    """By default one for each CPU that the process may really use, if its memory limit allows."""
    queue_size: int = Field(default=256, ge=1)
    """Requests that may wait for a worker."""
    time_limit: float = Field(default=30, gt=0, le=86_400)
    """Seconds that a worker may spend on one request."""
    max_body_size: int = Field(default=4 * 2**20, ge=1)
    """Bytes in the body of one request."""
    log_level: Literal["debug", "info", "warning", "error"] = "info"
    log_format: Literal["json", "text"] | None = None
    """By default text on a terminal, and JSON elsewhere."""
    root_path: str = Field(default="", pattern=r"^(/[A-Za-z0-9._~-]+)*$")
    """The prefix under which a proxy offers the service."""
    api_keys: SecretStr | None = None
    cors_origins: str = ""
    allowed_hosts: str = ""
    """The names by which the service may be called. By default any."""
    data_dir: Path = Field(default_factory=_data_home)
    database_url: SecretStr | None = None
    dask_scheduler: str | None = None
    job_time_limit: float = Field(default=3_600, gt=0, le=30 * 86_400)
    job_retention: float = Field(default=7 * 86_400, gt=0, le=1e10)
    """Seconds that a job is kept after it has ended."""
    max_jobs: int = Field(default=1_000, ge=1)
    """Unfinished ones, in the whole store."""

    @cached_property
    def keys(self) -> list[str]:
        return _items(self.api_keys.get_secret_value()) if self.api_keys else []

    @property
    def is_shared(self) -> bool:
        return len(self.keys) > 1

    @property
    def origins(self) -> list[str]:
        return [origin.rstrip("/") for origin in _items(self.cors_origins)]

    @property
    def hosts(self) -> list[str]:
        return [host_name(host) for host in _items(self.allowed_hosts)]

    @field_validator("allowed_hosts")
    @classmethod
    def _are_names(cls, hosts: str) -> str:
        names = [host_name(host) for host in _items(hosts)]
        if (hosts and not names) or not all(map(_HOST_PATTERN.fullmatch, names)):
            raise ValueError("give names such as fish.example.org or *.example.org, with commas")
        return hosts

    @field_validator("api_keys")
    @classmethod
    def _has_a_key(cls, keys: SecretStr | None) -> SecretStr | None:
        """A list that came out empty by mistake must not open the service."""
        if keys is not None and not _items(keys.get_secret_value()):
            raise ValueError("it lists no key")
        return keys

    @field_validator("database_url")
    @classmethod
    def _is_postgres(cls, url: SecretStr | None) -> SecretStr | None:
        if url is not None:
            connection_parameters(url.get_secret_value())
            _require("psycopg", "postgres")
        return url

    @field_validator("dask_scheduler")
    @classmethod
    def _has_dask(cls, address: str | None) -> str | None:
        if address:
            _require("distributed", "dask")
        return address

    @field_validator("root_path", mode="before")
    @classmethod
    def _one_slash_in_front(cls, path: object) -> str:
        return f"/{str(path).strip('/')}".rstrip("/")

    @field_validator("port", mode="before")
    @classmethod
    def _ignore_service_link(cls, port: object) -> object:
        """Kubernetes sets FISHDYN_PORT=tcp://... in every pod beside a Service named fishdyn."""
        return _DEFAULT_PORT if str(port).startswith("tcp://") else port

    @field_validator("log_level", "log_format", mode="before")
    @classmethod
    def _ignore_case(cls, word: object) -> object:
        return word.lower() if isinstance(word, str) else word
