"""The table of a calibration run."""

from collections import Counter

import numpy as np

_QUANTITIES = {"msy": "MSY", "b_bmsy": "B/Bmsy", "f_fmsy": "F/Fmsy"}
TARGETS = {
    "true-priors": (0.92, 0.08),
    "true-priors-effort": (0.92, 0.08),
    "sigma-0.15": (0.90, 0.10),
    "sigma-0.15-quota": (0.90, 0.10),
}
"""The least share that the intervals must hold, and the most true risk, of a catch at 5%."""


def coverage(records, name):
    """The share of the 95% intervals that hold the truth, reliable or not."""
    return np.mean([each[name][0] <= 1 <= each[name][2] for each in records])


def risks(records):
    """The true risk of each `at_risk` that was offered, and was not 0."""
    return np.array([each["risk"] for each in records if "risk" in each])


def reliable_share(records):
    return np.mean([not each["rejected_by"] for each in records])


def misses(scenario, records):
    """The targets that a scenario's records miss, in words."""
    if scenario not in TARGETS:
        return []
    least, most = TARGETS[scenario]
    found = [
        f"{words}'s intervals" for n, words in _QUANTITIES.items() if coverage(records, n) < least
    ]
    found += [] if len(risks(records)) and risks(records).mean() <= most else ["the true risk"]
    return found + ([] if reliable_share(records) > 0.5 else ["the share that is reliable"])


def table(groups):
    """In Markdown, with a row for each named list of records."""
    held = [f"{words} held" for words in _QUANTITIES.values()]
    rows = [["", "Stocks", *held, "Reliable", "Given a catch", "True risk", "Catch / MSY"]]
    rows.append(["---"] * len(rows[0]))
    for name, records in groups.items():
        shares = [coverage(records, each) for each in _QUANTITIES]
        shares += [reliable_share(records), len(risks(records)) / len(records)]
        rows.append([name, str(len(records)), *(f"{x:.1%}" for x in shares), *_advice(records)])
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)


def _advice(records):
    """The mean true risk with its standard error, and the median catch over the true MSY."""
    offered = risks(records)
    if len(offered) < 2:
        return ["", ""]
    error = offered.std(ddof=1) / np.sqrt(len(offered))
    catch = np.median([each["catch"] for each in records if "catch" in each])
    return [f"{offered.mean():.1%} ± {error:.1%}", f"{catch:.2f}"]


def rejections(records):
    counts = Counter(name for each in records for name in each["rejected_by"])
    return ", ".join(f"{name} {count}" for name, count in counts.most_common()) or "none"
