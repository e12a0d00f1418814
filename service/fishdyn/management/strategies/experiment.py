"""The description of a Monte Carlo comparison of harvest strategies, with nothing left to decide.

It is pickled for every worker that takes part, so it holds nothing compiled.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from fishdyn.diagnostics import Diagnostics
from fishdyn.dynamics.persistence.long_runs.rounds import Start
from fishdyn.dynamics.persistence.loss import LossRule, Yardstick
from fishdyn.dynamics.persistence.recovery import SafeZone
from fishdyn.management.economics import Valuation
from fishdyn.models.specification import Model
from fishdyn.models.structure import NO_EXTRAS, Extras
from fishdyn.numerics.kernels import Array
from fishdyn.stochastic.distributions import Truncated
from fishdyn.stochastic.draws import Draws, JointSamples, uniforms
from fishdyn.stochastic.noise import Noise
from fishdyn.systems.kinds import system_of
from fishdyn.systems.system import System


class Strategy(NamedTuple):
    name: str
    model: Model
    """The model with the strategy's parameters, schedules, pulses and rules in it."""


class Variant(NamedTuple):
    """A strategy as it is run."""

    strategy: int
    """Its index in the experiment."""
    level: tuple[str, float] | None = None
    """The parameter that a search varies, and the value being tried."""
    yardstick: Yardstick | None = None
    """What its losses are measured against. Without it they are not counted."""
    period: float = 0.0
    """The time over which a stock's first and last means are taken."""
    zone: SafeZone | None = None
    """The states at the end from which any draw would recover, if some are known."""


@dataclass(frozen=True)
class Experiment:
    """The strategies, what is random, and what is measured. All strategies share the draws."""

    strategies: list[Strategy]
    extras: Extras
    """What the noise and the valuation add to each model."""
    diagnostics: Diagnostics
    """The request's warnings. A system that is built again only repeats ones that are there."""
    start: float
    end: float

    seed: int
    draws: int
    distributions: dict[str, Truncated]
    """The independent distributions of parameters and initial states, by name."""
    samples: JointSamples | None
    """Joint samples of others."""
    central: dict[str, float]
    """The median of each of those quantities."""
    process_noise: Noise | None
    continuous_noise: bool
    """Whether the process noise stands for continuous noise, and not for separate shocks."""
    observation_noise: Noise | None

    times: Array
    """The times at which the states and the risk are reported."""
    floors: dict[str, float]
    """The size at or under which each stock has collapsed."""
    given_floors: dict[str, float]
    """Those that the request gives. Only they bear on whether a stock is lost."""
    controls: list[str]
    """The parameter that the request calls a harvest, if any."""
    varied: list[str]
    """The parameters that any strategy sets. If the model shows no harvest, it is among these."""
    caught: list[str]
    """The states that have a catch under any strategy."""
    catch_period: float
    """The length of the periods between which the variability of a catch is measured."""
    valuation: Valuation | None

    @property
    def is_random(self) -> bool:
        return any((self.distributions, self.samples, self.process_noise, self.observation_noise))

    @property
    def independent_draws(self) -> int:
        """How many draws share no random number. Those that reuse a joint sample do not count."""
        return min(self.draws, self.samples.count) if self.samples else self.draws

    def drawn(self, draws: Draws) -> dict[str, Array]:
        """The values of the uncertain parameters and initial states in these draws."""
        values = {
            name: distribution.quantiles(uniforms(self.seed, name, draws)[:, 0])
            for name, distribution in self.distributions.items()
        }
        return values | (self.samples.of(draws) if self.samples else {})

    def system(self, variant: Variant, averaged: Sequence[str] = ()) -> System:
        """The variant with the noise and the totals. `averaged` is as in `Extras`."""
        system = self.plain_system(variant, self.extras._replace(averaged=tuple(averaged)))
        return self.valuation.with_discount(system, self.start) if self.valuation else system

    def plain_system(self, variant: Variant, extras: Extras = NO_EXTRAS) -> System:
        system = system_of(self.strategies[variant.strategy].model, self.diagnostics, extras)
        return system.with_parameters(dict([variant.level])) if variant.level else system

    def loss_rule(self, variant: Variant) -> LossRule:
        return LossRule(
            self.plain_system(variant),
            self.given_floors,
            controls=self.controls,
            varied=self.varied,
            central=self.central,
            start=Start(self.start),
            yardstick=variant.yardstick,
        )
