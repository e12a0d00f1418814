"""A real Dask cluster on loopback."""

import subprocess
import sys
from contextlib import ExitStack, contextmanager, suppress

from tests.support.servers import IMPORT_PATH, environment, free_port


@contextmanager
def dask(folder, *arguments):
    command = [sys.executable, "-m", "dask", *arguments, "--host", "127.0.0.1", "--no-dashboard"]
    command += ["--dashboard-address", "127.0.0.1:0"]
    variables = environment(PYTHONPATH=IMPORT_PATH, DASK_TEMPORARY_DIRECTORY=folder)
    process = subprocess.Popen(command, cwd=folder, env=variables, stderr=subprocess.DEVNULL)
    try:
        yield process
    finally:
        with suppress(ProcessLookupError):
            process.kill()
        process.wait()


@contextmanager
def running_cluster(folder, workers):
    """Its address, its scheduler, and its workers."""
    port = free_port()
    address = f"tcp://127.0.0.1:{port}"
    with ExitStack() as stack:
        scheduler = stack.enter_context(dask(folder, "scheduler", "--port", str(port)))
        arguments = "worker", address, "--nthreads", "1", "--no-nanny"
        started = [stack.enter_context(dask(folder, *arguments)) for _ in range(workers)]
        yield address, scheduler, started
