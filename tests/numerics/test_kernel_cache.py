"""Real processes on a damaged copy of the kernel cache. Only small kernels are compiled again."""

import os
import shutil
import subprocess
import sys

import pytest

from fishdyn.numerics import kernel_cache

KERNEL = "fishdyn.numerics.kernels.evaluate"
SQUARE_OF_THREE = """
import numpy as np
from fishdyn.expressions.graph import Graph
from fishdyn.expressions.native import Library
from fishdyn.expressions.parser import parse
from fishdyn.expressions.tokens import tokenize
from fishdyn.numerics.kernels import evaluate
graph = Graph()
library = Library(graph, [parse(graph, tokenize("x*x"), {"x": graph.new_input()})])
print(evaluate(library.addresses[0], np.array([3.0]), 1)[0])
"""
DAMAGE = {
    "emptied": lambda content, other: b"",
    "truncated": lambda content, other: content[: len(content) // 2],
    "partly zeroed": lambda content, other: content[:1024] + bytes(4096) + content[5120:],
    "another kernel's": lambda content, other: other,
}


@pytest.fixture
def cache(tmp_path, monkeypatch):
    """A copy of the filled cache, which `kernel_cache` and new processes use."""
    kernel_cache.fill()
    copy = shutil.copytree(kernel_cache.folder(), tmp_path / kernel_cache.folder().name)
    monkeypatch.setenv("FISHDYN_CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(kernel_cache, "folder", lambda: copy)
    return copy


def python(*arguments):
    run = subprocess.run([sys.executable, *arguments], capture_output=True, text=True, timeout=300)
    assert run.returncode == 0, run.stderr
    return run


@pytest.mark.parametrize("damage", DAMAGE.values(), ids=DAMAGE)
def test_a_damaged_file_is_never_loaded(cache, damage):
    assert kernel_cache.is_filled()
    file = cache / KERNEL
    file.write_bytes(damage(file.read_bytes(), (cache / f"{KERNEL}_many").read_bytes()))
    assert kernel_cache.load(KERNEL) is None
    assert not kernel_cache.is_filled()


def test_a_process_compiles_a_damaged_kernel_again_and_mends_its_file(cache):
    file = cache / KERNEL
    file.write_bytes(DAMAGE["partly zeroed"](file.read_bytes(), None))
    run = python("-c", SQUARE_OF_THREE)
    assert run.stdout == "9.0\n"
    assert f"{file} is damaged" in run.stderr
    assert kernel_cache.is_filled()


@pytest.mark.long
def test_filling_mends_what_is_damaged_or_missing_and_keeps_the_rest(cache):
    (cache / KERNEL).unlink()
    (cache / "filled").write_bytes(b"")
    before = {file: file.stat().st_mtime_ns for file in cache.glob("fishdyn.*")}
    python("-m", "fishdyn.numerics")
    assert kernel_cache.is_filled()
    assert kernel_cache.load(KERNEL)
    assert {file: file.stat().st_mtime_ns for file in before} == before


@pytest.mark.skipif(os.name != "posix", reason="Limits the size of files with setrlimit")
def test_a_write_that_fails_half_way_leaves_nothing_and_stops_nothing(cache):
    (cache / KERNEL).unlink()
    files = set(cache.iterdir())
    full_disk = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000))"
    run = python("-B", "-c", full_disk + SQUARE_OF_THREE)
    assert run.stdout == "9.0\n"
    assert "cannot be kept for the next start (File too large" in run.stderr
    assert set(cache.iterdir()) == files


@pytest.mark.long
def test_a_folder_that_cannot_be_made_stops_nothing(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("FISHDYN_CACHE_DIR", str(tmp_path / "file" / "cache"))
    run = python("-c", SQUARE_OF_THREE)
    assert run.stdout == "9.0\n"
    assert run.stderr.count("set FISHDYN_CACHE_DIR to a writable folder") == 1


ROUNDING_ERROR_OF_A_PRODUCT = """
from fishdyn.numerics.kernels import REAL, inlined, kernel, outlined

@inlined
def square(x):
    return x * x

@inlined
def less(x, y):
    return square(x) - y

@outlined
def shared(x, y):
    return less(x, y)

@kernel(REAL, REAL)
def error(x, y):
    return shared(x, y)

print(error(0.1, 0.1 * 0.1))
"""


@pytest.mark.long
def test_a_kernel_rounds_alike_when_just_compiled_and_when_loaded(cache):
    """Only optimised code fuses the product with the difference, and so gives other than 0."""
    compiled, loaded = (python("-c", ROUNDING_ERROR_OF_A_PRODUCT) for _ in range(2))
    assert "Compiling" in compiled.stderr
    assert loaded.stderr == ""
    assert compiled.stdout == loaded.stdout
