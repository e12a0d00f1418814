import subprocess
import sys

import pytest

MODELS_AROUND_LARGE_ARRAYS = """
import ctypes, mmap
from fishdyn.expressions.graph import Graph
from fishdyn.expressions.native import Library
from fishdyn.expressions.parser import parse
from fishdyn.expressions.tokens import tokenize

def compile_and_run(number):
    graph = Graph()
    formula = parse(graph, tokenize(f"{number}.5*exp(x)"), {"x": graph.new_input()})
    library = Library(graph, [formula])
    x, y = ctypes.c_double(0), ctypes.c_double()
    function = ctypes.CFUNCTYPE(None, ctypes.c_void_p, ctypes.c_void_p)(library.addresses[0])
    function(ctypes.byref(x), ctypes.byref(y))
    assert y.value == number + 0.5
    return library

# Each round leaves one free page on the near side of 3 GB, which are reserved but never touched.
kept = [compile_and_run(0)]
for number in range(1, 4):
    pages = [mmap.mmap(-1, mmap.PAGESIZE) for _ in range(2000)]
    kept += [pages, mmap.mmap(-1, 3 << 30, prot=mmap.PROT_READ, flags=mmap.MAP_PRIVATE)]
    kept += [mmap.mmap(-1, mmap.PAGESIZE) for _ in range(2000)]
    pages.pop().close()
    kept += [compile_and_run(10 * number + each) for each in range(10)]
"""


@pytest.mark.skipif(sys.platform != "linux", reason="Relies on where Linux maps memory")
def test_code_and_its_constants_may_be_gigabytes_apart():
    command = [sys.executable, "-c", MODELS_AROUND_LARGE_ARRAYS]
    run = subprocess.run(command, capture_output=True, text=True, timeout=120)
    assert run.returncode == 0, run.stderr
