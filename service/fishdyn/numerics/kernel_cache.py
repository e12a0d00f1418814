"""Where compiled kernels are kept. This imports no numba, so that it answers at once.

numba's own cache misses a change in a callee in another file, and needs a writable folder. So the
folder here is named after the source of every kernel, the compiler and the CPU, and may be
read-only once it is filled.
"""

import hashlib
import os
import re
import subprocess
import sys
from contextlib import suppress
from functools import cache
from importlib import import_module
from importlib.metadata import version
from pathlib import Path

import llvmlite.binding as llvm

from fishdyn import limits
from fishdyn.expressions import tape
from fishdyn.settings import EngineSettings

_PACKAGE = Path(__file__).parent
_ASSISTANT = f"""
import os, threading
threading.Thread(target=lambda: (os.read(0, 1), os._exit(1)), daemon=True).start()
import {__package__}.integration.driver
"""


def _kernel_files() -> list[Path]:
    compiled = re.compile(rb"^@(kernel|helper)", re.MULTILINE)
    return [file for file in sorted(_PACKAGE.rglob("*.py")) if compiled.search(file.read_bytes())]


@cache
def folder() -> Path:
    digest = hashlib.sha256()
    for source in [*sorted(_PACKAGE.rglob("*.py")), Path(limits.__file__), Path(tape.__file__)]:
        digest.update(source.read_bytes())
    versions = [version(name) for name in ("numba", "llvmlite", "numpy", "scipy")]
    digest.update(repr((versions, sys.version, _processor())).encode())
    home = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))  # noqa: PTH111
    return (EngineSettings().cache_dir or home / "fishdyn") / digest.hexdigest()[:16]


def _processor() -> list[str | None]:
    """What numba compiles for: the host's CPU, unless its settings name another."""
    chosen = [
        os.environ.get(f"NUMBA_{name}") for name in ("CPU_NAME", "CPU_FEATURES", "ENABLE_AVX")
    ]
    if chosen[0] == "generic":
        return [llvm.get_process_triple(), *chosen]
    features = ""
    with suppress(RuntimeError):
        features = llvm.get_host_cpu_features().flatten()
    return [llvm.get_process_triple(), *chosen, llvm.get_host_cpu_name(), features]


def is_filled() -> bool:
    return os.path.exists(folder() / "filled")  # noqa: PTH110 (no error if it is unreadable)


def fill() -> None:
    """Compile every kernel that the folder lacks."""
    if is_filled():
        return
    import_module(f"{__package__}.kernels")
    # The integrator is half of the work, so another process takes it. It ends if this one does.
    command = [sys.executable, "-P", "-c", _ASSISTANT]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stderr=subprocess.DEVNULL) as assistant:
        for file in sorted(_kernel_files(), key=lambda each: each.name == "driver.py"):
            if file.name == "driver.py":
                assistant.wait()
            import_module(
                ".".join([__package__, *file.relative_to(_PACKAGE).with_suffix("").parts])
            )
    with suppress(OSError):
        (folder() / "filled").touch()
