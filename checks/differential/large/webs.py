"""A random food web of 10 to 40 species, written twice: as equations in any units, and in numpy.

The flows are balanced from the top predator down, so that the unfished web has a steady state with
every species. How a flow Q from prey i to predator j varies about that state depends on the kind:

    lotka_volterra   Q = c B_i B_j
    allometric       Q = c B_i² B_j / (h_j (1 + B_j / b_j) + Σ_k B_k²), over the prey k of j
    foraging_arena   Q = c B_i B_j / (b_j + B_j)

Here b is the balanced state. In some webs the death rates are then put off, so that species die out
with no fishing at all.
"""

import numpy as np

KINDS = ("lotka_volterra", "allometric", "foraging_arena")
_FISHED = 3
_COMPLEX_STEP = 1e-30


class LargeWeb:
    """Its methods take states in the web's own units. `scales` turns those into the user's."""

    def __init__(self, seed, size=None, kind=None, balanced=None):
        self.seed, random = seed, np.random.default_rng([seed, 2])
        drawn_size, is_balanced = int(random.integers(10, 41)), random.random() < 0.7
        self.size = size = size or drawn_size
        self.kind = kind or KINDS[seed % len(KINDS)]
        self.names = [f"B{i}" for i in range(size)]
        self.scales = 10 ** random.uniform(-3, 6, size if random.random() < 0.5 else 1)
        self.scales = self.scales * np.ones(size)
        height = np.linspace(0, 1, size)
        self.balanced = 10 ** (random.normal(0, 0.2, size) - 2 * height)
        self.producers = np.arange(size) < max(2, size // 8)
        self.efficiency = random.uniform(0.3, 0.6, size)
        self.deaths = 10 ** (random.normal(0, 0.1, size) - 0.7 * height)
        crowding_shares = random.uniform(0.3, 1, size)
        self.crowding = crowding_shares * self.deaths / self.balanced
        if self.kind != "lotka_volterra":
            self.crowding *= np.where(self.producers, 1.0, 0.2 * (random.random(size) < 0.5))
        self._balance(random)
        fished = random.choice(np.arange(size // 2, size), _FISHED, replace=False)
        self.catchability = np.zeros(size)
        self.catchability[fished] = random.uniform(0.5, 1, _FISHED) * self.deaths[fished]
        if not (is_balanced if balanced is None else balanced):
            self.deaths = self.deaths * random.lognormal(0, 0.5, size)
        self.effort = float(10 ** random.uniform(-1.5, 0.7))
        self.highest = max(6.0, 1.5 * self.effort)
        """The end of a diagram's range."""
        self.initial = self.balanced * random.lognormal(0, 0.2, size)

    def _balance(self, random):
        """Chooses each consumer's prey, and the coefficients with which gains equal losses."""
        size, state = self.size, self.balanced
        flows = np.zeros((size, size))
        losses = (self.deaths + self.crowding * state) * state
        for predator in np.flatnonzero(~self.producers)[::-1]:
            menu = np.arange(max(0, predator - max(6, size // 3)), predator)
            prey = random.choice(menu, min(len(menu), random.integers(2, 5)), replace=False)
            diet = random.dirichlet(np.full(len(prey), 3.0)) * state[prey]
            needed = (losses[predator] + flows[predator].sum()) / self.efficiency[predator]
            flows[prey, predator] = needed * diet / diet.sum()
        self.links = flows > 0
        self.half = state**2 @ self.links + self.producers
        self.coefficients = flows / self._shapes(state)
        # A producer's crowding is of the order of what it loses, or it would hardly be limited.
        eaten = flows.sum(axis=1)
        self.crowding = self.crowding + self.producers * eaten / state**2
        self.growth = self.producers * (self.deaths + self.crowding * state + eaten / state)

    def _shapes(self, state):
        """Q / c, by prey and predator."""
        if self.kind == "lotka_volterra":
            return np.outer(state, state)
        if self.kind == "foraging_arena":
            return np.outer(state, state / (self.balanced + state))
        satiation = self.half * (1 + state / self.balanced) + state**2 @ self.links
        return np.outer(state**2, state / satiation)

    def rates(self, state, effort):
        flows = self.coefficients * self._shapes(state)
        own = self.growth - self.deaths - self.crowding * state - effort * self.catchability
        return own * state + self.efficiency * flows.sum(axis=0) - flows.sum(axis=1)

    def jacobian(self, state, effort):
        """By complex steps, which are exact to rounding."""
        steps = 1j * _COMPLEX_STEP * np.eye(self.size)
        columns = [self.rates(state + step, effort).imag for step in steps]
        return np.array(columns).T / _COMPLEX_STEP

    def catch(self, state, effort):
        """The sum of the catches, each in the user's units."""
        return effort * (self.catchability * self.scales) @ state

    def named(self, state):
        return dict(zip(self.names, (state * self.scales).tolist(), strict=True))

    def unscaled(self, named):
        """One state, or a row for each of many."""
        return np.array([named[name] for name in self.names]).T / self.scales

    @property
    def model(self):
        own = [f"(B{i}/{scale})" for i, scale in enumerate(self.scales)]
        definitions, equations, catch = {}, {}, {}
        for j, name in enumerate(self.names):
            prey, predators = np.flatnonzero(self.links[:, j]), np.flatnonzero(self.links[j])
            if self.kind == "allometric" and len(prey):
                food = " + ".join(f"{own[i]}^2" for i in prey)
                definitions[f"D{j}"] = f"{self.half[j]}*(1 + {own[j]}/{self.balanced[j]}) + {food}"
            for i in prey:
                shape = {
                    "lotka_volterra": "",
                    "allometric": f"*{own[i]}/D{j}",
                    "foraging_arena": f"/({self.balanced[j]} + {own[j]})",
                }[self.kind]
                definitions[f"Q{i}_{j}"] = f"{self.coefficients[i, j]}*{own[i]}*{own[j]}{shape}"
            terms = f"({self.growth[j] - self.deaths[j]} - {self.crowding[j]}*{own[j]})*{own[j]}"
            terms += "".join(f" + {self.efficiency[j]}*Q{i}_{j}" for i in prey)
            terms += "".join(f" - Q{j}_{k}" for k in predators)
            equations[name] = f"{self.scales[j]}*({terms})"
            if self.catchability[j]:
                catch[name] = f"{self.catchability[j]}*E*{name}"
                equations[name] += f" - {catch[name]}"
        return {
            "equations": equations,
            "definitions": definitions,
            "parameters": {"E": self.effort},
            "catch": catch,
            "initial": self.named(self.initial),
        }
