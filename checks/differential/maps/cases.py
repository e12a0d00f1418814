"""A seeded random map in random units, with a twin in numpy whose states are of order 1."""

import re
from functools import cached_property
from itertools import combinations

import numpy as np

from checks.differential.oracles import UndecidedError

# <a,b> is drawn from that range, X is the stock, and each is the next size of one stock alone.
_GROWTH = [
    "X*exp(<.3,2.9>*(1 - X))",
    "<1.3,6>*X/(1 + <.5,3>*X)",
    "X + <.1,1.5>*X*(1 - X)",
    "<1.5,12>*X/(1 + <.3,1>*X)^<1,4>",
    "<2.5,5>*X^2/(<.2,1> + X^2)",
    "<.3,.8>*X + <.8,4>*X*exp(-<.5,2>*X)",
]
_RECRUITS = ["<1.5,6>*X/(1 + <.5,3>*X)", "<1.5,8>*X*exp(-<.5,2>*X)", "<3,6>*X^2/(<.2,.8> + X^2)"]
_STARTS = 120
_NEWTON_STEPS = 60
_COMPLEX_STEP = 1e-30
_VANISHED = 1e-12


class MapCase:
    """The first state, x0, is fished under H. Its numbers are in the twin's units."""

    def __init__(self, seed):
        self.random = random = np.random.default_rng([seed, 2])
        grown = self._growth()
        self.size = len(grown)
        self.names = [f"x{k}" for k in range(self.size)]
        style = random.choice(["quota", "share", "share first"], p=[0.35, 0.4, 0.25])
        self.is_quota = style == "quota"
        if style == "share first":
            self._texts = [text.replace("x0", "((1 - H)*x0)") for text in grown] + ["H*x0"]
        else:
            catch = "H" if self.is_quota else f"H*({grown[0]})"
            self._texts = [f"{grown[0]} - {catch}", *grown[1:], catch]
        self._code = compile(f"[{', '.join(self._texts)}]".replace("^", "**"), "twin", "eval")
        self.highest = 1.5 if self.is_quota else 0.97
        self.harvest = random.uniform(0.01, 0.3 if self.is_quota else 0.6)
        self.initial = random.uniform(0.4, 1.3, self.size)
        self.scales = 10.0 ** random.integers(-4, 9, self.size)
        self.harvest_scale = self.scales[0] if self.is_quota else 1.0

    def _fill(self, templates, stock="X"):
        text = templates[self.random.integers(len(templates))].replace("X", stock)
        return re.sub(
            r"<(.+?),(.+?)>", lambda m: f"{self.random.uniform(*map(float, m.groups())):.3g}", text
        )

    def _growth(self):
        """One stock, adults with one or two younger stages, competitors, or predator and prey."""
        fill, family = self._fill, self.random.integers(6)
        if family < 2:
            return [fill(_GROWTH, "x0")]
        if family == 2:
            return [fill(["<.2,.8>*x0 + <.3,.8>*x1"]), fill(_RECRUITS, "x0")]
        if family == 3:
            return [fill(["<.2,.8>*x0 + <.5,.9>*x1"]), fill(["<.6,.9>*x2"]), fill(_RECRUITS, "x0")]
        if family == 4:
            rivals = (
                "x0*exp(<.3,2.3>*(1 - x0 - <.1,.9>*x1))",
                "x1*exp(<.3,2>*(1 - x1 - <.1,.9>*x0))",
            )
            return [fill([each]) for each in rivals]
        return [
            fill(["<0,.5>*x0 + <1.2,3>*x0*x1"]),
            fill(["x1*exp(<.4,1.8>*(1 - x1) - <.3,1>*x0)"]),
        ]

    @property
    def model(self):
        units = dict(zip(self.names, self.scales.tolist(), strict=True))
        units["H"] = float(self.harvest_scale)
        texts = [
            re.sub(r"\b(x\d|H)\b", lambda name: f"({name[0]}/{units[name[0]]!r})", text)
            for text in self._texts
        ]
        return {
            "kind": "map",
            "equations": {
                n: f"{units[n]!r}*({f})" for n, f in zip(self.names, texts, strict=False)
            },
            "catch": {"x0": f"{units['x0']!r}*({texts[-1]})"},
            "parameters": {"H": float(self.harvest * self.harvest_scale)},
            "initial": dict(zip(self.names, (self.initial * self.scales).tolist(), strict=True)),
        }

    def unscaled(self, named):
        """One state, or a row for each of many."""
        return np.array([named[name] for name in self.names]).T / self.scales

    def step(self, states, harvest):
        """The next states, which may be negative, and the catch. States are along the last axis."""
        names = dict(zip(self.names, np.moveaxis(states, -1, 0), strict=True))
        values = np.broadcast_arrays(*eval(self._code, {"exp": np.exp, "H": harvest, **names}))
        return np.stack(values[:-1], axis=-1), values[-1]

    def jacobian(self, states, harvest):
        """By the complex step, which is exact to rounding."""
        shifted = states[..., None, :] + 1j * _COMPLEX_STEP * np.eye(self.size)
        return np.swapaxes(self.step(shifted, harvest)[0].imag, -1, -2) / _COMPLEX_STEP

    def multipliers(self, state, harvest):
        return np.linalg.eigvals(self.jacobian(state, harvest))

    def fixed_points(self, harvest):
        """By damped Newton steps in logarithms, from many starts on each face."""
        found = []
        for count in range(self.size + 1):
            for face in map(list, combinations(range(self.size), count)):
                for state in self._roots_on(face, harvest):
                    if not any(np.allclose(state, each, rtol=1e-6, atol=0) for each in found):
                        found.append(state)
        return found

    def _roots_on(self, face, harvest):
        random = np.random.default_rng(0)
        states = np.zeros((_STARTS if face else 1, self.size))
        states[:, face] = np.exp(random.uniform(-6, 2, (len(states), len(face))))
        states[::2, face] = states[::2, face][:, :1] * random.uniform(0.5, 2, len(face))
        for _ in range(_NEWTON_STEPS if face else 0):
            present = states[:, face]
            ratios = self.step(states, harvest)[0][:, face] / present
            slopes = self.jacobian(states, harvest)[:, face][..., face]
            slopes = slopes * present[:, None] / present[..., None]
            slopes -= ratios[..., None] * np.eye(len(face))
            slopes[~(abs(np.linalg.det(slopes)) > 1e-200)] = np.eye(len(face))
            steps = np.linalg.solve(slopes, (1 - ratios)[..., None])[..., 0]
            states[:, face] *= np.exp(steps / abs(steps).max(axis=1, keepdims=True).clip(1))
        is_root = (abs(self.step(states, harvest)[0] - states) <= 1e-12 * states).all(axis=1)
        states = states[is_root & (states[:, face] > 1e-9).all(axis=1)]
        return states[np.unique(states.round(7), axis=0, return_index=True)[1]]

    @cached_property
    def scanned(self):
        """Rising (harvest, fixed points) pairs across the range."""
        harvests = self.highest * (np.arange(12) + 0.437) / 12
        return [(harvest, self.fixed_points(harvest)) for harvest in harvests]

    def lasts(self, harvests, steps=6_000):
        """For each harvest, whether every stock keeps a tenth of its unfished mean: 1, 0 or NaN."""
        harvests = np.append(0.0, harvests)
        states = np.tile(self.initial, (len(harvests), 1))
        peaks, sums = states.copy(), np.zeros((4, *states.shape))
        for time in range(steps):
            states = self.step(states, harvests)[0]
            np.maximum(peaks, states, out=peaks)
            states[states < _VANISHED * peaks] = 0.0
            sums[4 * time // steps] += states
        if not (sums[3, 0] > 0).all() or not np.allclose(sums[2, 0], sums[3, 0], rtol=0.05):
            raise UndecidedError("even unfished, the stocks do not all settle")
        shares = sums[2:, 1:] / sums[2:, :1] / 0.1
        doubt = 1e-4 + 10 * abs(shares[1] - shares[0])
        is_lost = ((shares[1] < 1 - doubt) | (shares[1] == 0)).any(axis=1)
        return np.where(is_lost, 0.0, np.where((shares[1] > 1 + doubt).all(axis=1), 1.0, np.nan))
