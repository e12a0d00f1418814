"""What a proof costs beside the quick search, on the catalogue's models with two states."""

from functools import partial

import fishdyn
from benchmarks.measuring import Figure, side_by_side


def measure():
    ratios, unproved = {}, []
    for name, entry in fishdyn.catalogue().items():
        if len(entry.states) == 2:
            quick, proof = (
                partial(fishdyn.equilibria, {"model": {"id": name}, "prove": prove})
                for prove in (False, True)
            )
            searching, proving = side_by_side(quick, proof, rounds=11)
            ratios[f"{name}, {proving * 1e3:.1f} ms"] = proving / searching
            unproved += [] if proof().complete else [name]
    worst = max(ratios, key=ratios.get)
    detail = f"the dearest of {len(ratios)} is {worst}; not proved: {', '.join(unproved) or 'none'}"
    yield Figure(
        "A proof against the quick search", ratios[worst], "times", at_most=20, detail=detail
    )
