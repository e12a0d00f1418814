"""What a model that has never been seen costs, over the same one a second time."""

import statistics
from functools import partial
from itertools import count

import fishdyn
from benchmarks.measuring import Figure, seconds
from benchmarks.models import QUESTIONS, predator_and_prey


def measure():
    serials = count()
    for route, question in QUESTIONS.items():
        pairs = []
        for _ in range(22):
            request = {"model": predator_and_prey(next(serials)), **question}
            ask = partial(getattr(fishdyn, route), request)
            pairs.append((seconds(ask), seconds(ask)))
        yield Figure(
            f"A new two-state model, {route}",
            1e3 * statistics.median(new - known for new, known in pairs[1:]),
            "ms more",
            at_most=50,
            detail=f"{1e3 * statistics.median(known for _, known in pairs[1:]):.2f} ms when known",
        )
