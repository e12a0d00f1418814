"""A PostgreSQL server and a PgBouncer of the tests' own, on loopback."""

import os
import shutil
import subprocess
import tempfile
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path

import psutil
import psycopg

from tests.support.servers import free_port, is_alive, tool, wait_until


def _process_options(folder):
    options = {"cwd": folder, "stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    if os.geteuid() == 0:  # Both refuse to run as root.
        shutil.chown(folder, "nobody")
        options["user"] = "nobody"
    return options


def _answers(url):
    with suppress(psycopg.OperationalError), psycopg.connect(url):
        return True
    return False


class Postgres:
    def __init__(self, folder):
        places = [*sorted(Path("/usr/lib/postgresql").glob("*/bin")), os.environ["PATH"]]
        self._programs = Path(tool("initdb", *places)).parent
        self.folder, self.port, self._numbers = folder, free_port(), count()
        self._options = _process_options(folder)
        command = [self._programs / "initdb", "-D", folder, "-U", "test", "-A", "trust", "-N"]
        subprocess.run(command, check=True, **self._options)
        self.start()

    def _url(self, name):
        return f"postgresql://test:a-secret@127.0.0.1:{self.port}/{name}"

    def start(self):
        address = ["-h", "127.0.0.1", "-p", str(self.port), "-k", self.folder]
        command = [self._programs / "postgres", "-D", self.folder, *address]
        self._process = subprocess.Popen(command, **self._options)
        wait_until(lambda: _answers(self._url("postgres")))

    def kill(self):
        main = psutil.Process(self._process.pid)
        main.suspend()
        children = main.children()
        for process in (*children, main):
            with suppress(psutil.NoSuchProcess):
                process.kill()
        self._process.wait()
        wait_until(lambda: not any(is_alive(child.pid) for child in children))

    def new_database(self):
        if self._process.poll() is not None:
            self.start()
        self.name = f"test{next(self._numbers)}"
        with psycopg.connect(self._url("postgres"), autocommit=True) as connection:
            connection.execute(f"CREATE DATABASE {self.name}")
        self.url = self._url(self.name)

    def stop(self):
        self._process.send_signal(3)  # Its immediate shutdown.
        self._process.wait()


@contextmanager
def running_postgres():
    with tempfile.TemporaryDirectory() as folder:
        postgres = Postgres(Path(folder))
        try:
            yield postgres
        finally:
            postgres.stop()


@contextmanager
def running_pgbouncer(postgres, sessions):
    """The address of the present database, behind a pooler that lends a session per transaction."""
    program, port = tool("pgbouncer", "/usr/sbin", os.environ["PATH"]), free_port()
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "pgbouncer.ini").write_text(
            f"[databases]\n* = host=127.0.0.1 port={postgres.port} user=test\n"
            f"[pgbouncer]\nlisten_addr = 127.0.0.1\nlisten_port = {port}\nunix_socket_dir =\n"
            f"auth_type = any\npool_mode = transaction\ndefault_pool_size = {sessions}\n"
            "server_round_robin = 1\n"
        )
        with subprocess.Popen([program, "pgbouncer.ini"], **_process_options(folder)) as process:
            try:
                url = f"postgresql://test@127.0.0.1:{port}/{postgres.name}"
                wait_until(lambda: _answers(url))
                yield url
            finally:
                process.kill()
