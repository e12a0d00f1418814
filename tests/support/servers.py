"""Real servers on loopback, and other things outside the test process."""

import os
import re
import shutil
import signal
import socket
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import httpx
import psutil
import pytest

ROOT = Path(__file__).parents[2]
IMPORT_PATH = os.pathsep.join([str(ROOT), str(ROOT / "service")])
"""For a process that imports the tests' own modules, and this checkout's source."""
FISHDYN = (sys.executable, "-m", "fishdyn")
PATIENCE = 60
"""Seconds after which a wait is a hang. No test measures speed."""
COMPILING_PATIENCE = 600


def wait_until(condition, patience=PATIENCE):
    """The first true value of `condition()`."""
    deadline = time.monotonic() + patience
    while not (value := condition()):
        assert time.monotonic() < deadline, f"Still false after {patience} s."
        time.sleep(0.02)
    return value


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def is_alive(pid):
    try:
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def _give_up(reason):
    (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(reason)


def shared(name):
    """A file of others', kept beside the project. Without it the test skips, except in CI."""
    path = ROOT.parent / "shared" / name
    return path if path.exists() else _give_up(f"../shared/{name} is absent.")


def tool(name, *folders):
    """The path of a program, by default on PATH. Without it the test skips, except in CI."""
    return shutil.which(name, path=os.pathsep.join(map(str, folders)) or None) or _give_up(
        f"{name} is not installed."
    )


def environment(**variables):
    """This process's variables, without the developer's own server settings."""
    inherited = {
        name: value
        for name, value in os.environ.items()
        if not name.startswith("FISHDYN_") or name == "FISHDYN_CACHE_DIR"
    }
    return inherited | {name: str(value) for name, value in variables.items()}


@dataclass
class RunningServer:
    process: subprocess.Popen
    log_file: Path
    client: httpx.Client

    @property
    def log(self):
        return self.log_file.read_text(encoding="utf-8")

    @property
    def workers(self):
        return [child.pid for child in psutil.Process(self.process.pid).children(recursive=True)]

    def kill(self):
        """With its workers, as when a container is."""
        os.killpg(self.process.pid, signal.SIGKILL)
        self.process.wait()

    def wait_for_log(self, pattern, patience=PATIENCE):
        def search():
            assert self.process.poll() is None, self.log
            return re.search(pattern, self.log)

        return wait_until(search, patience)

    def wait_until_ready(self):
        found = self.wait_for_log("Ready|could not start", COMPILING_PATIENCE)
        assert found[0] == "Ready", self.log


@contextmanager
def serving(folder, command=FISHDYN, ready=True, **variables):
    """`<command> serve` on a free port, in a process group of its own, with `folder` as its cwd."""
    log_file = folder / "server.log"
    folder.mkdir(exist_ok=True)
    with log_file.open("wb") as log:
        process = subprocess.Popen(
            [*command, "serve", "--port", "0"],
            cwd=folder,
            env=environment(**({"FISHDYN_DATA_DIR": folder / "data"} | variables)),
            stdout=log,
            stderr=log,
            start_new_session=True,
        )
    try:
        with httpx.Client(timeout=PATIENCE, trust_env=False) as client:
            server = RunningServer(process, log_file, client)
            client.base_url = server.wait_for_log(r"listening on (\S+)")[1]
            if ready:
                server.wait_until_ready()
            yield server
    finally:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()
