"""The intervals of time in a comparison of strategies: of the catch periods, and of the noise.

Each is the request's own, checked, or a default that suits the systems of all the strategies.
"""

import math

from fishdyn import limits
from fishdyn.analyses.strategies.schema import StrategiesRequest
from fishdyn.errors import InvalidInputError
from fishdyn.models.specification import SeasonalSchedule
from fishdyn.models.structure import Extras
from fishdyn.models.timing.schedules import common_period
from fishdyn.stochastic.noise import Noise
from fishdyn.systems.system import System

_DEFAULT_CATCH_PERIODS = 10
"""The catch periods in a run of a model in which nothing repeats."""
_MOST_CATCH_PERIODS = 2_000
"""The most catch periods in a run. Each adds an output time to every draw."""
_SHOCKS_PER_TIME_SCALE = 10
"""To stand for continuous noise, shocks come this often in the model's shortest time scale."""
_SHOCK_VARIANCE = 0.01
"""They also come so often that the logarithm of one has at most this variance."""
_FEWEST_SHOCKS = 100
"""A run has this many shocks by default, however slow the model and small the noise."""
_MOST_SHOCKS = 5_000
"""A run has at most this many by default. Each restarts the integrator."""
_COARSE_FACTOR = 5.0
"""There is a warning if that leaves this many times fewer shocks than are wanted."""


def check_times(request: StrategiesRequest, system: System) -> None:
    """Refuses a time or an interval that falls between the system's steps."""
    times = {
        ("t_start",): request.t_start,
        ("t_end",): request.t_end,
        ("catch_period",): request.catch_period,
        ("noise", "process_interval"): request.noise.process_interval,
        ("noise", "observation_interval"): request.noise.observation_interval,
    }
    for path, time in times.items():
        system.check_time(path, time or 0.0)


def catch_period(request: StrategiesRequest, systems: list[System]) -> float:
    """The catch period. By default it is a whole number of the periods of seasons and pulses."""
    duration = request.t_end - request.t_start
    if request.catch_period is not None:
        if not 2 <= duration / request.catch_period * (1 + 1e-9) <= _MOST_CATCH_PERIODS + 1:
            detail = f"The run must hold from 2 to {_MOST_CATCH_PERIODS} of these periods."
            raise InvalidInputError.at(("catch_period",), detail)
        return request.catch_period
    periods = [event.period for each in systems for event in each.recurring_events]
    for system in systems:
        seasons = (s for s in system.model.schedules.values() if isinstance(s, SeasonalSchedule))
        periods += [system.stated_period, *(season.period for season in seasons)]
    known = [period for period in (*periods, systems[0].time_step) if period]
    common = common_period(known) if known else None
    if common is None or common > duration / 2:
        return systems[0].whole_steps(duration / _DEFAULT_CATCH_PERIODS)
    return common * math.ceil(duration / common / _MOST_CATCH_PERIODS)


def noises(
    request: StrategiesRequest, systems: list[System], extras: Extras, central: dict[str, float]
) -> tuple[Noise | None, Noise | None]:
    """The process noise and the observation error. Refuses them if a draw would be too large.

    `central` has the medians of what is drawn.
    """
    given, duration = request.noise, request.t_end - request.t_start
    process = observation = None
    errors, values = systems[0].model.process_error, {**systems[0].parameters, **central}
    own = {state: name for state, name in errors.items() if state not in given.process}
    stated = given.process | {state: abs(values[name]) for state, name in own.items()}
    if sigmas := {name: stated[name] for name in extras.shocked}:
        interval = given.process_interval or systems[0].time_step
        process = Noise(sigmas, interval or _shock_interval(request, systems, sigmas), own)
    if sigmas := {name: given.observation[name] for name in extras.observed}:
        rules = [rule for each in systems for rule in each.model.rule.values()]
        if not rules:
            detail = "No strategy has a `rule`, so nothing observes a stock."
            systems[0].diagnostics.warn("unused_noise", detail)
        shortest_review = min((rule.review for rule in rules if rule.review), default=1.0)
        observation = Noise(sigmas, given.observation_interval or shortest_review)
    numbers = sum(duration / n.interval * len(n.sigmas) for n in (process, observation) if n)
    if numbers > limits.RANDOM_NUMBERS:
        detail = (
            f"A draw would need over {limits.RANDOM_NUMBERS} random numbers. Lengthen "
            "`process_interval` or `observation_interval`, or shorten the run."
        )
        raise InvalidInputError.at(("noise",), detail)
    return process, observation


def _shock_interval(
    request: StrategiesRequest, systems: list[System], sigmas: dict[str, float]
) -> float:
    """A time between shocks that is short enough to stand for continuous noise, if that can be."""
    duration = request.t_end - request.t_start
    rate = max(each.fastest_rate(request.t_start) for each in systems)
    frequency = max(_SHOCKS_PER_TIME_SCALE * rate, max(sigmas.values()) ** 2 / _SHOCK_VARIANCE)
    most = min(_MOST_SHOCKS, limits.RANDOM_NUMBERS // (2 * len(sigmas)))
    count = math.ceil(min(max(duration * frequency, _FEWEST_SHOCKS), most))
    if duration * frequency > _COARSE_FACTOR * count:
        systems[0].diagnostics.warn(
            "coarse_noise",
            f"Shocks come only every {duration / count:.3g}, which is slow for this model, so "
            "they stand poorly for continuous noise. Give a shorter `process_interval` or run.",
        )
    return duration / count
