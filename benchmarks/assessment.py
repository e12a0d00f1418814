"""The CPU time of albacore's assessment, and of its posterior alone."""

import statistics
import time

import numpy as np

import fishdyn
from benchmarks.measuring import Figure
from fishdyn.analyses.assessments.study import Study
from tests.support.servers import ROOT


def cpu_seconds(work):
    """The median of five runs, after one that compiles the model."""
    times = []
    for _ in range(6):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return statistics.median(times[1:])


@np.errstate(all="ignore")
def measure():
    data = fishdyn.tables({"file": (ROOT.parent / "shared/data/albacore.csv").read_bytes()}).data
    request = fishdyn.AssessmentsRequest(data=data)
    detail = f"{fishdyn.assessments(request).effective_draws} effective draws"
    whole = cpu_seconds(lambda: fishdyn.assessments(request))
    alone = cpu_seconds(lambda: Study(request).posterior())
    return [
        Figure("Albacore's assessment with every check", whole, "s of CPU", at_most=5),
        Figure("Its posterior alone", alone, "s of CPU", at_most=1, detail=detail),
    ]
