"""Runs every benchmark, or those named, and prints each figure beside its target."""

import platform
import sys

from benchmarks import diagram, ensemble, fitting, new_model, overload, proof, server, trajectory
from fishdyn.execution.cpus import usable_cpus

BENCHMARKS = {
    each.__name__.rpartition(".")[2]: each
    for each in (trajectory, new_model, diagram, proof, ensemble, fitting, server, overload)
}

unknown = set(sys.argv[1:]) - set(BENCHMARKS)
if unknown:
    sys.exit(f"Unknown: {', '.join(sorted(unknown))}. Choose from {', '.join(BENCHMARKS)}.")
print(f"{platform.machine()}, {usable_cpus()} CPUs, Python {platform.python_version()}")
missed = 0
for name in sys.argv[1:] or BENCHMARKS:
    for figure in BENCHMARKS[name].measure():
        print(figure, flush=True)
        missed += not figure.met
print(f"Targets missed: {missed}")
