"""Runs every benchmark, or those named, and prints each figure beside its target."""

import os
import platform
import sys
import time
from importlib import import_module

# Each is imported only when it runs, so that one needs no other's peer.
BENCHMARKS = (
    *("trajectory", "stiff", "new_model", "ensemble", "diagram", "cycle_branch"),
    *("throughput", "slider", "proof", "fitting", "growth", "workers", "server", "overload"),
    *("ages", "assessment", "parsers", "verdict", "slow_requests", "memory", "large", "release"),
)

unknown = set(sys.argv[1:]) - set(BENCHMARKS)
if unknown:
    sys.exit(f"Unknown: {', '.join(sorted(unknown))}. Choose from {', '.join(BENCHMARKS)}.")
# One core for fishdyn and for its peers, as in a worker.
os.environ["OPENBLAS_NUM_THREADS"] = os.environ["OMP_NUM_THREADS"] = "1"
print(f"{platform.machine()}, {os.cpu_count()} CPUs, Python {platform.python_version()}")
missed, start = 0, time.perf_counter()
for name in sys.argv[1:] or BENCHMARKS:
    for figure in import_module(f"benchmarks.{name}").measure():
        print(figure, flush=True)
        missed += not figure.met
print(f"Targets missed: {missed}. This took {time.perf_counter() - start:.0f} s.")
