"""Which parts of a model are its harvest, and the same model without them.

A parameter is a harvest if the catch or a batch is in proportion to it, or if the request or the
catalogue says so. So is a state, such as an effort that follows the profit. Not every factor of a
catch qualifies: a quota written as 0.2*r*K is in proportion to r and K. So each candidate is set to
zero at a few scattered states, and is kept only if that raises the growth of the stock at some of
them, and lowers it at none. A crowded stock of a map is the exception: where fewer fish leave more
offspring, which is overcompensation, a true harvest raises the growth too.
"""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from fishdyn.diagnostics import Diagnostics
from fishdyn.expressions.calculus import derivative
from fishdyn.expressions.factoring import substitute
from fishdyn.expressions.tape import Tape, record
from fishdyn.expressions.tokens import renamed
from fishdyn.numerics.integration.timetable import Effect
from fishdyn.numerics.intervals.arithmetic import enclose_many
from fishdyn.numerics.kernels import Array, Flags
from fishdyn.systems.kinds import system_of
from fishdyn.systems.sampling import GENERIC_SHARE, scatter
from fishdyn.systems.switch_times import times_in_openings
from fishdyn.systems.system import System

_PROBES = 12
"""The states at which a candidate's effect is examined."""
_THINNINGS = [0.7**k for k in range(24)]
"""The shares of each probe's stocks at which overcompensation is looked for."""
_LINEARITY = 1e-6
"""A catch is linear in a parameter if its second difference is under this share of its first."""


class Harvest(NamedTuple):
    """What is taken out of a model to leave it unfished."""

    parameters: list[str]
    """The parameters that are set to zero."""
    pulses: list[int]
    """The numbers of the pulses that are left out: the batches, and any stocking."""
    states: Sequence[str] = ()
    """The states, such as efforts, that are taken to be zero."""
    catches: Sequence[str] = ()
    """The states that would still have a catch, as where it is written with numbers. That catch is
    added back to their rates. A definition's is shared among the states in it."""

    @property
    def exists(self) -> bool:
        return any(self)


def harvest_of(
    system: System, stocks: Sequence[str], controls: Iterable[str], varied: Iterable[str]
) -> Harvest:
    """The harvest and the stocking of a system.

    `controls` are the parameters that the request calls a harvest. If the model shows none, the
    harvest is those of the parameters `varied` that lower the growth of one of the `stocks`.
    """
    compiled, probes = system.compiled, _Probes(system)
    batches = _batches(system)
    of_stocks = _states_in(system, stocks)
    declared = dict.fromkeys([*controls, *system.harvest_parameters, *system.model.rule])
    found = [name for name in declared if probes.lowers_growth(name, of_stocks)]
    takings = [
        (_states_in(system, [n]), c) for n, c in zip(compiled.caught, compiled.catch, strict=True)
    ]
    takings += [([compiled.jumps[number][1]], compiled.amounts[number]) for number in batches]
    for states, amount in takings:
        for name in probes.parameters_in(amount):
            if name in found or not probes.is_in_proportion(amount, name):
                continue
            if probes.lowers_growth(name, states):
                found.append(name)
    efforts = _efforts(system, probes)
    catches = [
        name
        for name, catch in zip(compiled.caught, compiled.catch, strict=True)
        if name not in compiled.unsubtracted and not probes.vanishes(catch, [*found, *efforts])
    ]
    if not (found or batches or efforts or catches):
        found = [name for name in dict.fromkeys(varied) if probes.lowers_growth(name, of_stocks)]
    return Harvest(found, sorted(batches + _stockings(system)), efforts, catches)


def unfished(system: System, harvest: Harvest) -> System:
    """The system without this harvest, and without the rules and schedules that served only it."""
    model, compiled = system.model, system.compiled
    kept = [number for number in range(len(model.pulses)) if number not in harvest.pulses]
    of_pulses = [node for k in kept for node in (compiled.amounts[k], *compiled.triggers[k])]
    needed = set(compiled.graph.reachable(compiled.rates + of_pulses))
    acting = {name for name, node in compiled.in_force.items() if node in needed}
    acting -= set(harvest.parameters)
    values = system.given_parameters
    idle_tables = [name for name in system.parameters if name not in values and name not in acting]
    zeros = dict.fromkeys(harvest.states, "(0)")
    rates = model.equations | dict.fromkeys(harvest.states, "0")
    for name in harvest.catches:
        for state in set(compiled.states_in(name)).intersection(rates):
            share = "" if state == name else f"{state}/{name}*"
            rates[state] = f"({rates[state]}) + {share}({model.catch[name]})"
    definitions = model.definitions
    if zeros:
        rates = {name: renamed(text, zeros) for name, text in rates.items()}
        definitions = {name: renamed(text, zeros) for name, text in definitions.items()}
    changes = {
        "equations": rates,
        "definitions": definitions,
        "parameters": values | dict.fromkeys([*idle_tables, *harvest.parameters], 0.0),
        "pulses": [model.pulses[number] for number in kept],
        "rule": {name: rule for name, rule in model.rule.items() if name in acting},
        "schedules": {name: each for name, each in model.schedules.items() if name in acting},
    }
    return system_of(model.model_copy(update=changes), Diagnostics())


def _states_in(system: System, names: Iterable[str]) -> list[int]:
    """The numbers of the states on which these states and definitions depend."""
    found = {state for name in names for state in system.compiled.states_in(name)}
    return [number for number, name in enumerate(system.states) if name in found]


def _efforts(system: System, probes: "_Probes") -> list[str]:
    """The states without which another state has no catch, and which lower its growth."""
    compiled = system.compiled
    fish = {system.states[k] for k in _states_in(system, compiled.caught)} | {*system.model.stocks}
    free = [name for name in system.model.equations if name not in fish]
    return [
        name
        for name in free
        if any(
            compiled.input_node(name) in compiled.graph.reachable([catch])
            and probes.vanishes(catch, [name])
            and probes.lowers_growth(name, _states_in(system, [caught]))
            for caught, catch in zip(compiled.caught, compiled.catch, strict=True)
        )
    ]


def _batches(system: System) -> list[int]:
    """The pulses that land fish.

    A `remove` is none if it takes the whole state, as when a stage ends or the spawners die, or if
    an `add` at the same times passes fish of that state on to another. But a `weight` says it
    outright: the pulse lands fish unless that is 0.
    """
    pulses, compiled = system.model.pulses, system.compiled
    timings = [
        (nodes.condition, event.first, event.period)
        for nodes, event in zip(compiled.pulses, system.recurring_events, strict=False)
    ]
    batches = []
    for number, pulse in enumerate(pulses):
        state = compiled.input_node(pulse.state)
        passed_on = any(
            other.add is not None
            and other.state != pulse.state
            and other.state in compiled.drivers
            and timings[k] == timings[number]
            and state in compiled.graph.reachable([compiled.amounts[k]])
            for k, other in enumerate(pulses)
        )
        lands = pulse.weight is not None or not (compiled.amounts[number] == state or passed_on)
        if lands and compiled.pulses[number].weight != compiled.graph.zero:
            batches.append(number)
    return batches


def _stockings(system: System) -> list[int]:
    """The pulses that add an amount which names no state."""
    compiled = system.compiled
    states = set(compiled.inputs[: system.size])
    return [
        number
        for number, pulse in enumerate(system.model.pulses)
        if pulse.add is not None
        and states.isdisjoint(compiled.graph.reachable([compiled.amounts[number]]))
    ]


class _Probes:
    """A system's formulas at scattered states, with every rule off and every season open."""

    def __init__(self, system: System) -> None:
        self._system = system
        self._graph, compiled = system.compiled.graph, system.compiled
        ruled = system.model.rule
        self._own_values = {compiled.in_force[name]: compiled.input_node(name) for name in ruled}
        changes = [[rate] for rate in compiled.rates]
        for (effect, state), amount in zip(compiled.jumps, compiled.amounts, strict=False):
            if effect != Effect.SET:
                gain = amount if effect == Effect.ADD else self._graph.apply("negate", amount)
                changes[state].append(gain)
        self._tapes: dict[tuple[int, ...], Tape] = {}
        self._changes = changes
        """For each state, its rate and what each pulse adds to it."""
        unset = [name for name, value in system.parameters.items() if not abs(value) > 0]
        unset = [name for name in unset if name in compiled.used | ruled.keys()]
        sizes = system.typical_sizes(*unset)
        self._inputs = system.inputs.copy()
        self._inputs[[compiled.input_index[name] for name in unset]] = sizes[system.size :]
        states = scatter(_PROBES, sizes[: system.size], np.ones(system.size, bool))
        times = (system.forcing_period or 1.0) * GENERIC_SHARE * np.arange(_PROBES)
        self._points = np.column_stack([states, times])
        for time in {system.whole_steps(each) for each in times_in_openings(system)}:
            self._points = np.vstack([self._points, np.column_stack([states, [time] * _PROBES])])

    def parameters_in(self, node: int) -> list[str]:
        compiled = self._system.compiled
        nodes = set(self._graph.reachable(substitute(self._graph, [node], self._own_values)))
        return [name for name in self._system.parameters if compiled.input_node(name) in nodes]

    def is_in_proportion(self, amount: int, name: str) -> bool:
        """Whether an amount vanishes with a parameter, or has a term in proportion to it."""
        low, high = self._enclose([amount], [name], [0, 1, 2])
        none, once, twice = (low + high) / 2
        is_linear = abs(twice - 2 * once + none) <= _LINEARITY * abs(once - none)
        vanishes = (low[0] <= 0) & (high[0] >= 0) & np.isfinite(none)
        return bool(vanishes.all() or (is_linear & (once >= none)).all())

    def vanishes(self, amount: int, names: Sequence[str]) -> bool:
        """Whether an amount is zero when these parameters or states all are."""
        low, high = self._enclose([amount], names, [0])
        return not ((low > 0) | (high < 0)).any()

    def lowers_growth(self, name: str, states: Sequence[int]) -> bool:
        """Whether a parameter lowers the growth of one of these states, and never raises it.

        One that sets a start or a period does not count, since it cannot be taken to zero.
        """
        if name in self._system.compiled.timing_parameters:
            return False
        changes = [self._changes[state] for state in states]
        bounds = self._enclose([node for each in changes for node in each], [name], [0, 1])
        by_state = np.split(np.array(bounds), np.cumsum([len(each) for each in changes]), axis=-1)
        for state, ((low_without, low), (high_without, high)) in zip(
            states, by_state, strict=False
        ):
            is_defined = np.isfinite(low_without + high_without) | ~np.isfinite(low + high)
            if is_defined.all() and (high < low_without).any():
                raises = (low > high_without).any(axis=1)
                if not raises.any() or self._overcompensates(state, name)[raises].all():
                    return True
        return False

    def _overcompensates(self, state: int, name: str) -> Flags:
        """Whether, without `name`, this state's next rises anywhere as each probe is thinned."""
        graph, compiled = self._graph, self._system.compiled
        after = substitute(graph, [compiled.next_states[state]], self._own_values)
        after = substitute(graph, after, {compiled.input_node(name): graph.zero})
        slope = derivative(graph, after, {node: node for node in compiled.inputs[: compiled.size]})
        _, highest = self._enclose(slope, compiled.states, _THINNINGS)
        return np.asarray((highest[..., 0] < 0).any(axis=0))

    def _enclose(
        self, nodes: list[int], names: Sequence[str], factors: Sequence[float]
    ) -> tuple[Array, Array]:
        """Bounds on formulas with some inputs times each factor: (factors, probes, formulas)."""
        graph, switches = self._graph, self._system.compiled.time_switches
        # Intervals cannot decide mod(t, 2) == 0, so the switches of time are given as inputs.
        given = {node: graph.input_at(len(self._inputs) + k) for k, node in enumerate(switches)}
        if tuple(nodes) not in self._tapes:
            self._tapes[tuple(nodes)] = record(
                graph, substitute(graph, nodes, self._own_values | given)
            )
        tape = self._tapes[tuple(nodes)]
        count = len(self._points)
        points = np.tile(self._inputs, (len(factors) * count, 1))
        points[:, : self._system.size + 1] = np.tile(self._points, (len(factors), 1))
        scaled = [self._system.compiled.input_index[name] for name in names]
        points[:, scaled] *= np.repeat(factors, count)[:, None]
        if switches:
            points = np.hstack([points, self._system.values_of(switches, points)])
        low, high = enclose_many(*tape, points[0], np.arange(points.shape[1]), points, points)
        return low.reshape(len(factors), count, len(nodes)), high.reshape(
            len(factors), count, len(nodes)
        )
