"""Simulated stocks and their fisheries. Nothing here uses fishdyn.

A stock's biomass B is what the fishery can catch, and the index follows it at each year's start.
The fishery follows one of four histories of F/Fmsy, in one of two ways.

- By *effort*, it takes that share of the true B. The catch then tells of the stock, and shrinks
  as the stock does. An assessment takes the catch as given, so it credits the stock's survival to
  its size, and is too hopeful. Most fisheries are like this, so the default priors must bear it.
- By *quota*, a manager takes the stock to be a typical one that has changed as its index has. The
  catch then depends only on the data, so the assessment's model is exactly right.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

HISTORIES = ("one-way trip", "fall and recovery", "light fishing", "fished before")
TRUE_PRIORS = {
    "r": (0.3, 0.5),
    "K": (1000.0, 0.5),
    "sigma_process": (0.1, 0.4),
    "sigma_index": (0.2, 0.3),
}
"""The median and the sigma of the lognormal from which each is drawn."""
EARLIER_DEPLETION = (0.6, 0.3)
"""The same for the first B/K of a stock that was fished before. Any other starts unfished."""
HORIZON, LIMIT = 20, 0.5
_FUTURES = 2000
_EFFORT_SIGMA = 0.15
_MOST_HARVESTED = 0.9


def lognormal(random, median, sigma, size=None):
    return median * np.exp(sigma * random.standard_normal(size))


@dataclass
class Schaefer:
    """A state is an array with the biomass of each run."""

    r: float
    K: float
    sigma: float

    def __post_init__(self):
        self.msy, self.bmsy = self.r * self.K / 4, self.K / 2

    def start(self, depletion, random):
        return lognormal(random, depletion * self.K, self.sigma, 1)

    def biomass(self, state):
        return state

    def step(self, state, catch, random):
        after = np.maximum(state + self.r * state * (1 - state / self.K) - catch, 1e-3 * self.K)
        return lognormal(random, after, self.sigma, len(state))


class Aged:
    """Ages with von Bertalanffy growth, and Beverton-Holt recruits that vary with a sigma of 0.6.

    A state has a row of numbers at age for each run. The catch is taken at the year's start. Fish
    mature at about the age at which they can be caught.
    """

    _AGES, _RECRUIT_SIGMA, _SETTLING = np.arange(1, 31), 0.6, 40

    def __init__(self, random):
        mortality, self.steepness = lognormal(random, 0.2, 0.3), random.uniform(0.55, 0.9)
        growth, maturity = mortality / 1.5, 0.8 / mortality
        self.survival = np.exp(-mortality)
        self.weight = (1 - np.exp(-growth * (self._AGES + 0.5))) ** 3
        self.spawning = self.weight / (1 + np.exp(maturity - self._AGES))
        self.selected = 1 / (1 + np.exp(maturity * random.uniform(0.7, 1.1) - self._AGES))
        self.unfished_spawners = self._per_recruit(np.zeros(1))[0] @ self.spawning
        rates = np.linspace(0, _MOST_HARVESTED, 2000)
        numbers = self._per_recruit(rates)
        spawners, h = numbers @ self.spawning / self.unfished_spawners, self.steepness
        recruits = np.maximum((4 * h * spawners - (1 - h)) / ((5 * h - 1) * spawners), 0)
        self._steady = numbers * recruits[:, None]
        self._rates, biomass = rates, self.biomass(self._steady)
        best = np.argmax(rates * biomass)
        self.msy, self.bmsy = rates[best] * biomass[best], biomass[best]

    def _per_recruit(self, rates):
        kept = self.survival * (1 - np.outer(rates, self.selected))
        numbers = np.column_stack([np.ones(len(rates)), kept[:, :-1].cumprod(axis=1)])
        numbers[:, -1] /= 1 - kept[:, -1]
        return numbers

    def start(self, depletion, random):
        """After many random years at the harvest rate whose steady state has this depletion."""
        biomass = self.biomass(self._steady)
        row = np.argmin(abs(biomass / biomass[0] - depletion))
        state = self._steady[row : row + 1]
        for _ in range(self._SETTLING):
            state = self.step(state, self._rates[row] * self.biomass(state), random)
        return state

    def biomass(self, state):
        return state @ (self.weight * self.selected)

    def step(self, state, catch, random):
        rates = np.minimum(catch / self.biomass(state), _MOST_HARVESTED)
        left = state * self.survival * (1 - np.outer(rates, self.selected))
        spawners, h = state @ self.spawning / self.unfished_spawners, self.steepness
        median = 4 * h * spawners / (1 - h + (5 * h - 1) * spawners)
        median *= np.exp(-(self._RECRUIT_SIGMA**2) / 2)
        after = np.column_stack(
            [lognormal(random, median, self._RECRUIT_SIGMA, len(state)), left[:, :-1]]
        )
        after[:, -1] += left[:, -1]
        return after


class Fishery(NamedTuple):
    stock: Schaefer | Aged
    history: str
    data: dict
    """As a request has it."""
    last_state: np.ndarray
    truth: dict
    """By the answer's field."""
    biomasses: list[float]
    """At the start of each year."""

    def with_more_indices(self, count, random):
        """The data with further indices of the same stock. Each begins in the first half."""
        times, indices = self.data["time"], list(self.data["indices"])
        for number in range(count):
            sigma = lognormal(random, *TRUE_PRIORS["sigma_index"])
            values = lognormal(random, np.array(self.biomasses), sigma, len(times)).tolist()
            first = random.integers(len(times) // 2)
            name = f"survey {number + 1}"
            indices.append({"name": name, "time": times[first:], "values": values[first:]})
        return self.data | {"indices": indices}

    def true_risk(self, catch, random):
        """The chance that the true stock is at or under the limit, now or within the horizon."""
        state = np.repeat(self.last_state, _FUTURES, axis=0)
        lowest = self.stock.biomass(state)
        for _ in range(HORIZON):
            state = self.stock.step(state, catch, random)
            lowest = np.minimum(lowest, self.stock.biomass(state))
        return float(np.mean(lowest <= LIMIT * self.stock.bmsy))


def fishery(seed, sigma=None, *, ages=False, quota=False):
    """The stock of a seed, with 25 to 40 years of data. By default its process sigma is drawn."""
    random = np.random.default_rng(seed)
    history, years = HISTORIES[seed % len(HISTORIES)], int(random.integers(25, 41))
    drawn = {name: lognormal(random, *prior) for name, prior in TRUE_PRIORS.items()}
    depletion = lognormal(random, *EARLIER_DEPLETION) if history == "fished before" else 1.0
    efforts = _efforts(history, years, random)
    errors = lognormal(random, 1.0, drawn["sigma_index"], years)
    stock = (
        Aged(random) if ages else Schaefer(drawn["r"], drawn["K"], sigma or drawn["sigma_process"])
    )

    state, catches, index, biomasses = stock.start(depletion, random), [], [], []
    typical = Schaefer(TRUE_PRIORS["r"][0], TRUE_PRIORS["K"][0], 0.0)
    assumed = typical.K * (EARLIER_DEPLETION[0] if history == "fished before" else 1.0)
    for effort, error in zip(efforts, errors, strict=True):
        biomass = stock.biomass(state)[0]
        biomasses.append(float(biomass))
        index.append(float(error * biomass))
        if quota:
            catches.append(float(effort * typical.r / 2 * assumed * index[-1] / index[0]))
        else:
            catches.append(float(min(effort * stock.msy / stock.bmsy, _MOST_HARVESTED) * biomass))
        state = stock.step(state, catches[-1], random)
    times = list(range(2025 - years, 2025))
    data = {
        "time": times,
        "catch": catches,
        "indices": [{"name": "index", "time": times, "values": index}],
    }
    truth = {
        "msy": stock.msy,
        "b_bmsy": stock.biomass(state)[0] / stock.bmsy,
        "f_fmsy": catches[-1] / biomass * stock.bmsy / stock.msy,
    }
    return Fishery(stock, history, data, state, truth, biomasses)


def _efforts(history, years, random):
    """F/Fmsy in each year."""
    level = random.uniform
    shares, levels = {
        "one-way trip": ([0, 1], [0.1, level(1.0, 2.0)]),
        "fall and recovery": (
            [0, 0.4, 0.55, 0.7, 1],
            [0.1, *[level(1.4, 2.2)] * 2, *[level(0.3, 0.8)] * 2],
        ),
        "light fishing": ([0, 0.3, 1], [0.1, *[level(0.3, 0.8)] * 2]),
        "fished before": ([0, 0.5, 1], level(0.5, 1.4, 3)),
    }[history]
    return lognormal(
        random, np.interp(np.linspace(0, 1, years), shares, levels), _EFFORT_SIGMA, years
    )
