"""One assessment of a simulated stock, set beside the truth."""

import numpy as np

import fishdyn
from checks.calibration.stocks import EARLIER_DEPLETION, TRUE_PRIORS, fishery

SCENARIOS = {
    "true-priors": {"quota": True},
    "true-priors-effort": {},
    "sigma-0.15": {"sigma": 0.15},
    "sigma-0.15-quota": {"sigma": 0.15, "quota": True},
    "sigma-0.05": {"sigma": 0.05},
    "sigma-0.25": {"sigma": 0.25},
    "ages": {"ages": True},
}
"""How each simulates its stocks. All but the first two are assessed with the default priors."""
_DRAWS = 500
"""A quarter of the default. Its error of sampling is small beside that of a few hundred stocks."""


def request_for(scenario, simulated):
    request = {"data": simulated.data, "draws": _DRAWS}
    if scenario.startswith("true-priors"):
        fished_before = simulated.history == "fished before"
        priors = TRUE_PRIORS | ({"depletion": EARLIER_DEPLETION} if fished_before else {})
        request["priors"] = {name: {"median": m, "sigma": s} for name, (m, s) in priors.items()}
        request["depletion"] = None if fished_before else 1.0
    return request


def trial(scenario, seed):
    """What `tally` needs of one stock, as JSON."""
    simulated = fishery(seed, **SCENARIOS[scenario])
    result = fishdyn.assessments(request_for(scenario, simulated) | {"seed": seed})
    record = {"scenario": scenario, "seed": seed, "history": simulated.history}
    record["rejected_by"] = [check.name for check in result.checks if check.rejects]
    for name, truth in simulated.truth.items():
        estimate = getattr(result, name)
        record[name] = [each / truth for each in (estimate.low, estimate.value, estimate.high)]
    if catch := result.advice.at_risk:
        record["catch"] = catch / simulated.truth["msy"]
        record["risk"] = simulated.true_risk(catch, np.random.default_rng([seed, 1]))
    return record
