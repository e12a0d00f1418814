"""The folder in which compiled kernels are cached, and how it is filled.

numba's own cache misses a change to a callee in another file, and needs a writable folder. This
folder is instead named by a hash of all that the machine code depends on: the source, the versions
of the compiler and libraries, and the CPU. Once it is filled it may be read-only.

Each kernel has one file, which begins with a checksum, since damaged machine code would crash the
process or compute wrong numbers. A kernel whose file fails the check is compiled again.

Importing this module does not import numba, so asking whether the cache is filled is quick.
"""

import hashlib
import logging
import os
import re
import subprocess
import sys
import uuid
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from importlib import import_module
from importlib.metadata import version
from pathlib import Path

import llvmlite.binding as llvm

from fishdyn import limits
from fishdyn.expressions import tape
from fishdyn.expressions.native import host_cpu_features
from fishdyn.settings import EngineSettings

_PACKAGE = Path(__file__).parent
_INTEGRATOR = f"{__package__}.integration.driver"
"""The module that takes longest to compile, and so is given to a second process."""
_COMPILE_INTEGRATOR = f"""
import sys, fishdyn.lifetime
fishdyn.lifetime.end_with(int(sys.argv[1]))
import {_INTEGRATOR}
"""
"""The script of that process. Its argument is the id of the process that starts it."""
_COMPILED_FUNCTION = re.compile(rb"^@(kernel|helper)", re.MULTILINE)
_CONTENTS = "filled"
"""The file that lists the kernels, which is written when all have been compiled."""
_CHECKSUM_BYTES = hashlib.sha256().digest_size

_log = logging.getLogger("fishdyn")
_kernels_seen: set[str] = set()


def _kernel_modules() -> Iterator[str]:
    """Name the modules that define kernels or helpers, without importing them."""
    for file in sorted(_PACKAGE.rglob("*.py")):
        if _COMPILED_FUNCTION.search(file.read_bytes()):
            yield ".".join([__package__, *file.relative_to(_PACKAGE).with_suffix("").parts])


@cache
def folder() -> Path:
    """The path of the cache for this source, these libraries and this CPU. It may not exist."""
    digest = hashlib.sha256()
    for source in [*sorted(_PACKAGE.rglob("*.py")), Path(limits.__file__), Path(tape.__file__)]:
        digest.update(source.read_bytes())
    versions = [version(name) for name in ("numba", "llvmlite", "numpy", "scipy")]
    digest.update(repr((versions, sys.version, _processor())).encode())
    home = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))  # noqa: PTH111
    return (EngineSettings().cache_dir or home / "fishdyn") / digest.hexdigest()[:16]


def _processor() -> list[str | None]:
    """Describe the CPU that numba compiles for: the host's, unless numba's settings differ."""
    names = ("NUMBA_CPU_NAME", "NUMBA_CPU_FEATURES", "NUMBA_ENABLE_AVX")
    target = [llvm.get_process_triple(), *map(os.environ.get, names)]
    if os.environ.get("NUMBA_CPU_NAME") == "generic":
        return target
    return [*target, llvm.get_host_cpu_name(), host_cpu_features()]


def load(kernel: str) -> bytes | None:
    """The bytes that were saved under a kernel's full name, or None if it must be compiled."""
    _kernels_seen.add(kernel)
    content = _read(kernel)
    if content is None and _is_writable():
        _warn_once(f"Compiling the numerical kernels into {folder()}: about a minute, once.")
    return content


def is_filled() -> bool:
    """Whether every kernel is in the folder, undamaged."""
    contents = _read(_CONTENTS)
    return contents is not None and all(_read(name) for name in contents.decode().split())


def fill() -> None:
    """Compile every kernel that the folder lacks, in two processes, and mark it as filled.

    Importing a module compiles its kernels. The integrator is imported here last, which loads what
    the second process has cached, or compiles it if that process failed.
    """
    if is_filled() or not _is_writable():
        return
    import_module(f"{__package__}.kernels")
    command = [sys.executable, "-P", "-c", _COMPILE_INTEGRATOR, str(os.getpid())]
    with subprocess.Popen(command, stdin=subprocess.DEVNULL, stderr=subprocess.DEVNULL):
        for module in _kernel_modules():
            if module != _INTEGRATOR:
                import_module(module)
    import_module(_INTEGRATOR)
    save(_CONTENTS, "\n".join(sorted(_kernels_seen)).encode())


def _checksum(name: str, content: bytes) -> bytes:
    """The name is part of it, so that one kernel's file cannot pass for another's."""
    return hashlib.sha256(name.encode() + b"\0" + content).digest()


def _read(name: str) -> bytes | None:
    """The content of a file of the cache, or None if it is missing, unreadable or damaged."""
    try:
        stored = (folder() / name).read_bytes()
    except OSError:
        return None
    checksum, content = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
    if checksum != _checksum(name, content):
        _warn_once(f"The kernel cache's file {folder() / name} is damaged, and is not used.")
        return None
    return content


def save(name: str, content: bytes) -> None:
    """Replace a file of the cache in one step, so that no other process reads half of it.

    A failure is only logged, since the kernel that was just compiled works all the same.
    """
    if not _is_writable():
        return
    draft = folder() / f"{uuid.uuid4().hex}.tmp"
    try:
        draft.write_bytes(_checksum(name, content) + content)
        draft.replace(folder() / name)
    except OSError as error:
        _warn_not_kept(error)
        with suppress(OSError):
            draft.unlink()


@cache
def _is_writable() -> bool:
    """Make the folder if it is missing, and say whether files can be made in it."""
    trial = folder() / f"{uuid.uuid4().hex}.tmp"
    try:
        folder().mkdir(parents=True, exist_ok=True)
        trial.touch()
        trial.unlink()
    except OSError as error:
        _warn_not_kept(error)
        return False
    return True


def _warn_not_kept(error: OSError) -> None:
    _warn_once(
        "Compiling the numerical kernels, which takes about a minute. They cannot be kept for the "
        f"next start ({error.strerror}: {folder()}): set FISHDYN_CACHE_DIR to a writable folder."
    )


@cache
def _warn_once(message: str) -> None:
    _log.warning(message)
