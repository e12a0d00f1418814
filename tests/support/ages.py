"""The age-structured model in plain numpy, from its textbook formulas."""

import numpy as np


class Stock:
    def __init__(self, parameters, count):
        self.p = p = parameters
        ages = np.arange(1, count + 1)

        def logistic(name):
            a50, a95 = p[f"{name}_a50"], p[f"{name}_a95"]
            return 1 / (1 + np.exp(np.minimum(-np.log(19) * (ages - a50) / (a95 - a50), 700)))

        self.weight = (
            p["lw_a"] * (p["Linf"] * (1 - np.exp(-p["k"] * (ages - p["t0"])))) ** p["lw_b"]
        )
        self.spawning, self.selectivity = (
            self.weight * logistic("maturity"),
            logistic("selectivity"),
        )
        self.unfished = p["R0"] * self.per_recruit(0)
        self.ssb0 = self.unfished @ self.spawning

    def survival(self, f):
        return np.exp(-self.p["M"] - f * self.selectivity)

    def landed(self, f):
        fishing = f * self.selectivity
        return self.weight * fishing / (self.p["M"] + fishing) * (1 - self.survival(f))

    def per_recruit(self, f):
        survival = self.survival(f)
        numbers = np.append(1, np.cumprod(survival[:-1]))
        numbers[-1] /= 1 - survival[-1]
        return numbers

    def yield_per_recruit(self, f):
        return self.per_recruit(f) @ self.landed(f)

    def spawners_per_recruit(self, f):
        return self.per_recruit(f) @ self.spawning

    def steady_recruits(self, f):
        h, spawners = self.p["steepness"], self.spawners_per_recruit(f)
        return (4 * h * self.p["R0"] * spawners - (1 - h) * self.ssb0) / ((5 * h - 1) * spawners)

    def step(self, numbers, f):
        h, ssb, left = self.p["steepness"], numbers @ self.spawning, numbers * self.survival(f)
        recruits = 4 * h * self.p["R0"] * ssb / ((1 - h) * self.ssb0 + (5 * h - 1) * ssb)
        return np.array([recruits, *left[:-2], left[-2] + left[-1]])

    def run(self, rates):
        """The numbers by year and age, from unfished, with each year's fishing mortality."""
        years = [self.unfished]
        for f in rates:
            years.append(self.step(years[-1], f))
        return np.array(years)
