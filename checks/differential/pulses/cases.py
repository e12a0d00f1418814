"""A random pond, written twice: as text for fishdyn, and as Python functions for the oracle.

The functions take sizes near 1. The text has each state in random units, and time too.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np


class Trigger(NamedTuple):
    """A condition, with the pulses that share it."""

    excess: Callable
    """Of the states and the level. It is at least 0 where the condition holds."""
    jump: Callable
    """From the states before it to those after it, and what is landed."""
    pulses: int


class PondCase:
    """`level` is the size in the first condition, and `loss` a mortality of the first state."""

    def __init__(self, seed):
        self._random = random = np.random.default_rng([seed, 7])
        self.scales, self.time_scale = 10 ** random.uniform(-3, 6, 2), 10 ** random.uniform(-2, 2)
        self.loss, self.duration = random.uniform(0.01, 0.1), random.uniform(5, 25)
        self.swing, self.period = random.uniform(0.2, 0.9) * (seed % 3 == 0), random.uniform(1, 6)
        """The seasons of the first state's rate, which only a trajectory has."""
        (self._cut_back, self._restocked, self._cage, self._predators)[seed % 4]()
        self.size = len(self.initial)
        self.names, self.scales = ["x0", "x1"][: self.size], self.scales[: self.size]

    def _draw(self, low, high):
        return float(self._random.uniform(low, high))

    def _cut_back(self):
        power, self.level, share = self._draw(0.5, 2), self._draw(0.4, 0.8), self._draw(0.3, 0.8)
        self.initial, self.levels = np.array([self._draw(0.2, 1.0)]), (0.3, 0.85)
        self._rates = lambda x: [x[0] * (1 - abs(x[0]) ** power)]
        self._texts = [f"u*(1 - u^{power})"]
        self.triggers = [
            Trigger(lambda x, at: x[0] - at, lambda x: (x - share * x, share * x[0]), 1)
        ]
        self._pulses = [(0, "u >= level", "remove", f"{share}*u", None)]

    def _restocked(self):
        crowding, self.level, fry = self._draw(0, 1), self._draw(0.2, 1), self._draw(0.5, 2)
        self.initial, self.levels = np.array([self._draw(0.1, 2)]), (0.1, 1.5)
        self._rates = lambda x: [-0.3 * x[0] * (1 + crowding * x[0])]
        self._texts = [f"-0.3*u*(1 + {crowding}*u)"]
        self.triggers = [Trigger(lambda x, at: at - x[0], lambda x: (x + fry, 0.0), 1)]
        self._pulses = [(0, "not (u > level)", "add", f"{fry}", None)]

    def _cage(self):
        """Numbers and weight. Half of these are also thinned, and half are also sold when few."""
        crowding, self.level, fry = self._draw(0, 0.2), self._draw(0.3, 0.5), self._draw(0.01, 0.05)
        thinning, fewest = self._draw(0.1, 0.2), self._draw(0.3, 0.6) * (self._draw(0, 1) < 0.5)
        self.initial, self.levels = (
            np.array([self._draw(0.7, 1.2), self._draw(fry, 0.6)]),
            (0.25, 0.6),
        )
        self._rates = lambda x: [0.0, abs(x[1]) ** (2 / 3) / (1 + crowding * x[0] * x[1]) - x[1]]
        self._texts = ["0", f"v^(2/3)/(1 + {crowding}*u*v) - v"]
        when = f"v >= level or u < {fewest}" if fewest else "v >= level"
        self.triggers = [
            Trigger(
                lambda x, at: max(x[1] - at, fewest - x[0] if fewest else -1),
                lambda x: (np.array([1.0, min(x[1], fry)]), x[0] * x[1]),
                3,
            )
        ]
        self._pulses = [
            (0, when, "remove", "u", "v"),
            (0, when, "add", "1", None),
            (1, when, "remove", f"v - {fry}", "0"),
        ]
        if self._draw(0, 1) < 0.5:
            self.initial[1] = min(self.initial[1], 0.9 * thinning)
            self.triggers.append(
                Trigger(
                    lambda x, _: x[1] - thinning, lambda x: (x * [0.8, 1], 0.2 * x[0] * x[1]), 1
                )
            )
            self._pulses.append((0, f"v >= {thinning}", "remove", "0.2*u", "v"))

    def _predators(self):
        """Predators are released when the prey reach a level. Mostly the prey are cropped too."""
        gain, released, self.level = (
            self._draw(0.3, 0.8),
            self._draw(0.1, 0.5),
            self._draw(0.4, 0.7),
        )
        share = self._draw(0.3, 0.7) * (self._draw(0, 1) < 0.75)
        self.initial, self.levels = (
            np.array([self._draw(0.2, 0.9), self._draw(0.1, 0.5)]),
            (0.3, 0.8),
        )
        self._rates = lambda x: [x[0] * (1 - x[0] - x[1]), x[1] * (gain * x[0] - 0.8)]
        self._texts = ["u*(1 - u - v)", f"v*({gain}*u - 0.8)"]
        self.triggers = [
            Trigger(
                lambda x, at: x[0] - at,
                lambda x: (x * [1 - share, 1] + [0, released], share * x[0]),
                1 + bool(share),
            )
        ]
        self._pulses = [(1, "u >= level", "add", f"{released}", None)]
        self._pulses += [(0, "u >= level", "remove", f"{share}*u", None)] * bool(share)

    def rates(self, time, state, loss, swing):
        """Those of the states, and then that of the catch."""
        rates = self._rates(state)
        seasonal = 1 + swing * np.sin(2 * np.pi * time / self.period)
        rates[0] = seasonal * rates[0] - loss * state[0]
        return [*rates, loss * state[0]]

    def model(self, *, seasonal=False):
        scales, pace = self.scales.tolist(), 1 / self.time_scale
        texts = list(self._texts)
        if seasonal and self.swing:
            texts[0] = f"(1 + {self.swing}*sin(2*pi*t*{pace / self.period}))*({texts[0]})"
        texts[0] += " - loss*u"
        pulses = [
            {"state": f"x{state}", "when": when, effect: f"({amount})*{scales[state]}"}
            | ({"weight": weight} if weight else {})
            for state, when, effect, amount, weight in self._pulses
        ]
        return {
            "equations": {f"x{k}": f"({text})*{scales[k] * pace}" for k, text in enumerate(texts)},
            "definitions": {"uv"[k]: f"x{k}/{scale}" for k, scale in enumerate(scales)},
            "catch": {"x0": f"loss*x0*{pace}"},
            "parameters": {"level": self.level, "loss": self.loss},
            "initial": dict(zip(self.names, (self.initial * self.scales).tolist(), strict=True)),
            "pulses": pulses,
            "stocks": ["x0"],
        }

    def unscaled(self, named):
        """One state, or a row for each of many."""
        return np.array([named[name] for name in self.names]).T / self.scales
