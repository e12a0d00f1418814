"""A model's equations, catches, pulses and rules as nodes of one expression graph.

Every formula is a function of one array of *inputs*, laid out as

    states | t | parameters | hidden inputs | three direction vectors | switches

The hidden inputs are those that fishdyn adds, such as random factors. The direction vectors are the
arguments of higher derivatives. A switch lets the integrator hold one `step` on or off.

A *jump* is an instant change of a state: a pulse, the review of a rule, or a random shock. A
parameter that is reviewed is also a state, whose rate is zero and which each review sets anew.
"""

import numpy as np

from fishdyn.errors import InvalidInputError
from fishdyn.expressions.calculus import derivative
from fishdyn.expressions.constraints import restoring_terms
from fishdyn.expressions.factoring import less_term, substitute
from fishdyn.expressions.graph import Graph
from fishdyn.models import rules
from fishdyn.models.pulses import levels_in, parse_pulse, parse_time
from fishdyn.models.removable import Quotients
from fishdyn.models.scope import Scope
from fishdyn.models.sliding import mixed_at_switches
from fishdyn.models.structure import (
    ATTRACTION,
    DISCOUNT,
    ERROR,
    FLOOR,
    HELD,
    OPEN,
    PRESENT,
    RESTORING,
    SHOCK,
    TOTAL,
    Structure,
)
from fishdyn.numerics.integration.timetable import Effect
from fishdyn.numerics.integration.workspace import MAX_COMPONENTS
from fishdyn.numerics.kernels import Flags


class Formulas:
    """The formulas of one `Structure`. Each is the number of a node of `graph`."""

    def __init__(self, structure: Structure) -> None:
        structure.check_names()
        own = dict(structure.equations)
        held = [HELD.format(name) for name in structure.reviewed]
        self.lagged = lagged = structure.lagged
        """The states that hold earlier values, each with the state that it follows."""
        self.lag_lengths = {written for _, written, _ in structure.lags}
        """The second arguments of `lag`. A parameter among them is fixed once this is compiled."""
        self.states = [*own, *held, *lagged]
        self.size = len(self.states)
        is_population = {name: name not in structure.signed for name in own}
        for name, source in lagged.items():
            is_population[name] = is_population[source]
        self.populations = np.array([is_population.get(name, False) for name in self.states])
        self.graph = graph = Graph()
        self._states_of: dict[int, tuple[str, ...]] = {}
        names = [*self.states, "t", *structure.parameters, *structure.hidden]
        self.input_index = {name: index for index, name in enumerate(names)}
        """Where a state, time or a parameter is in the inputs."""
        self.inputs = [graph.new_input() for _ in range(len(names) + 3 * self.size)]
        """The graph's node for each input, up to the switches."""
        self.hidden_inputs = [self.input_node(name) for name in structure.hidden]
        self.directions = slice(len(names), len(self.inputs))
        """Where the three direction vectors are in the inputs."""
        self.jumps: list[tuple[Effect, int]] = []
        """What each jump does, and to which state: the pulses, the reviews, then the shocks."""
        self.amounts: list[int] = []
        """The amount of each jump, and then the rest of what the integrator needs at the same
        moments: the discount factor, and each jump's weight, discounted cost and condition."""

        kinds = dict(zip(self.inputs, self.populations.tolist(), strict=False))
        self._divide = Quotients(graph, kinds).divide
        visible = {n: self.input_node(n) for n in (*own, *lagged, "t", *structure.parameters)}
        in_force, reviews, watching = self._apply_rules(structure, visible)
        scope = Scope(
            graph, visible | in_force, dict(structure.definitions), structure.lags, self._divide
        )
        self.rates = [scope.parse(("equations", name), text) for name, text in own.items()]
        self.rates += [graph.zero] * len(held)
        """Each state's rate of change. That of a map x -> F(x) is the change in a step, F - x."""
        self.next_states = self.inputs[: self.size]
        """Each state after one time step: F in a map, and in a flow the state itself."""
        if structure.is_map:
            self.next_states[: len(own)] = self.rates[: len(own)]
            self.next_states[len(own) + len(held) :] = map(self.input_node, lagged.values())
            pairs = zip(self.next_states, self.inputs, strict=False)
            self.rates = [less_term(graph, after, before) for after, before in pairs]
        self._parse_pulses(structure, scope)
        landing = zip(structure.pulses, self.pulses, strict=True)
        catch = {pulse.state: "0" for pulse, nodes in landing if nodes.weight != graph.zero}
        catch |= dict(structure.catch)
        self.caught = [n for n in (*self.states, *dict(structure.definitions)) if n in catch]
        """The states, and then the definitions, that have a catch, by `catch` or by a pulse."""
        self.catch = [scope.parse(("catch", name), catch[name]) for name in self.caught]
        """The rate at which each of those is landed between pulses."""
        self.in_force = {name: scope[name] for name in structure.parameters}
        """What each parameter stands for in the equations, which a rule may have set."""
        self.quantities = dict(zip(self.states, self.inputs, strict=False))
        """The formula of each state and each definition, by name."""
        self.quantities |= {name: scope[name] for name, _ in structure.definitions}
        self._check_catches_of_definitions()
        self.starts = {
            name: self._start(scope, name, text) for name, text in structure.initial_expressions
        }
        """The formula of each state that has one for its initial value."""
        self.sliding_shares: list[int] = []
        """With `Extras.sliding`, a formula for each switch that is from 0 to 1 at rest on it."""
        if structure.extras.sliding:
            self._mix_at_switches()
        self.conserved = structure.extras.conserved
        """The weights of the totals that the rates restore."""
        if self.conserved:
            self._restore_totals(is_map=structure.is_map)
        self._add_jumps(structure, scope, reviews)
        self._add_totals(structure, scope)
        self.unmentioned = [
            name for name in structure.parameters if not (scope.mentions(name) or name in watching)
        ]
        """The parameters that no expression names."""
        for name, _ in structure.rules:
            if not scope.mentions(name):
                detail = f"No equation or pulse uses {name}, so this rule would do nothing."
                raise InvalidInputError.at(("model", "rule", name), detail)

        self.default_inputs = np.zeros(graph.input_count)
        self.default_inputs[[self.input_index[name] for name in structure.hidden]] = 1.0
        self._find_dependencies(structure)

    def _start(self, scope: Scope, name: str, text: str) -> int:
        node = scope.parse(("initial_expressions", name), text)
        if not set(self.graph.reachable([node])).isdisjoint(self.inputs[: self.size + 1]):
            detail = "This cannot depend on a state, on t, or on a parameter that a rule sets."
            raise InvalidInputError.at(("model", "initial_expressions", name), detail)
        return node

    def _check_catches_of_definitions(self) -> None:
        """A run stops the catch of a state that is gone. That of a definition must stop itself."""
        for name, catch in zip(self.caught, self.catch, strict=True):
            if name not in self.states:
                zeros = {self.input_node(state): self.graph.zero for state in self.states_in(name)}
                if not zeros or substitute(self.graph, [catch], zeros) != [self.graph.zero]:
                    detail = (
                        f"The catch of a definition must be in proportion to the states in it, so "
                        f"that it ends when they do. Give this one by state, and not for {name}."
                    )
                    raise InvalidInputError.at(("model", "catch", name), detail)

    def _find_dependencies(self, structure: Structure) -> None:
        graph, names = self.graph, self.input_index
        changes = self.rates + self.amounts[: len(self.jumps)]
        used = set(graph.reachable(changes + [n for each in self.triggers for n in each]))
        self.drivers = {name for name in names if self.input_node(name) in used}
        """The names that the states' changes depend on."""
        worth = [node for each in self.pulses for node in (each.weight, each.cost)]
        either = used.union(graph.reachable(self.catch + worth))
        self.used = {name for name in names if self.input_node(name) in either}
        """The names that those changes, the catches or the pulses' costs depend on."""
        timing = set(graph.reachable(self.times.values()))
        self.timing_parameters = [n for n in structure.parameters if self.input_node(n) in timing]
        """The parameters in the pulses' starts and periods, and in the model's period."""
        order = graph.reachable(self.rates)
        self.is_smooth = not any(graph.nodes[n].operation in ("select", "step") for n in order)
        """Whether the rates are free of kinks (min, max, abs) and of discontinuities (`step`)."""
        of_states = graph.dependents(order, self.inputs[: self.size])
        steps = [graph.nodes[n] for n in of_states if graph.nodes[n].operation == "step"]
        self.state_switches = [step.arguments[0] for step in steps]
        """The argument of each `step` in the rates that may depend on a state."""
        self.instants = [] if structure.is_map else self._equalities_in_time()
        """The difference in each == of a flow's rates or catches that varies with t alone."""
        self.unsubtracted = self._unsubtracted(structure)
        """The states whose `catch` seems to be no part of their loss."""

    def _equalities_in_time(self) -> list[int]:
        graph = self.graph
        if not graph.equalities:
            return []
        order = graph.reachable(self.rates + self.catch)
        tested = {graph.nodes[n].arguments[0] for n in order if graph.nodes[n].operation == "step"}
        of_time = graph.varying_with(order, [self.input_node("t")])
        of_time -= graph.dependents(order, self.inputs[: self.size])
        return sorted(graph.equalities & tested & of_time)

    def _unsubtracted(self, structure: Structure) -> list[str]:
        """The states whose equation seems not to subtract their catch. This is a heuristic.

        There are three signs. The rate uses none of the catch's parameters and other states. Or it
        lacks a rule that the catch follows. Or it rises with the catch's parameters exactly as the
        catch does, as when a sign is wrong. That is tested on the sum of p d/dp over those
        parameters, where equal nodes mean identical formulas.
        """
        graph, found = self.graph, []
        parameters = {self.input_node(name) for name in structure.parameters}
        ruled = {self.in_force[name] for name, _ in structure.rules}
        for state, catch in zip(self.caught, self.catch, strict=True):
            own = {
                self.input_node(n): self.rates[self.input_index[n]] for n in self.states_in(state)
            }
            (rate,) = derivative(graph, [self.quantities[state]], own)
            in_catch, in_rate = (set(graph.reachable([node])) for node in (catch, rate))
            other_states = set(self.inputs[: self.size]) - own.keys()
            causes = in_catch & (parameters | other_states)
            slopes = derivative(graph, [rate, catch], {n: n for n in in_catch & parameters})
            unrelated = causes and causes.isdisjoint(in_rate)
            if unrelated or (in_catch & ruled) - in_rate or slopes[0] == slopes[1] != graph.zero:
                found.append(state)
        return found

    def driven_by(self, parameter: str) -> Flags:
        """For each state, whether its rate or one of its jumps uses this parameter."""
        changes = [[rate] for rate in self.rates]
        for (_, state), amount in zip(self.jumps, self.amounts, strict=False):
            changes[state].append(amount)
        for (_, state), triggers in zip(self.jumps, self.triggers, strict=False):
            changes[state] += triggers
        node = self.in_force[parameter]
        return np.array([node in self.graph.reachable(each) for each in changes])

    def states_in(self, name: str) -> list[str]:
        """The states on which a state or a definition depends."""
        return list(self.states_of(self.quantities[name]))

    def states_of(self, node: int) -> tuple[str, ...]:
        """The states on which a formula depends."""
        if node not in self._states_of:
            nodes = set(self.graph.reachable([node]))
            self._states_of[node] = tuple(n for n in self.states if self.input_node(n) in nodes)
        return self._states_of[node]

    def acts_between_pulses(self, parameter: str) -> bool:
        """Whether a rate or a catch uses this parameter, and not only a pulse."""
        return self.in_force[parameter] in self.graph.reachable(self.rates + self.catch)

    def input_node(self, name: str) -> int:
        return self.inputs[self.input_index[name]]

    def _apply_rules(
        self, structure: Structure, visible: dict[str, int]
    ) -> tuple[dict[str, int], dict[str, int], set[str]]:
        """Turns the control rules into formulas of the stocks as they are observed.

        It returns what each ruled parameter stands for in the equations, the value that each review
        sets, and the parameters that the rules name.
        """
        if not structure.rules:
            return {}, {}, set()
        graph, in_force, reviews = self.graph, {}, {}
        errors = {name: self.input_node(ERROR.format(name)) for name in structure.extras.observed}
        scope = Scope(
            graph, visible, dict(structure.definitions), structure.lags, self._divide, errors
        )
        for name, rule in structure.rules:
            in_force[name] = rules.wanted_value(scope, structure, name, rule)
            if rule.review:
                held = self.input_node(HELD.format(name))
                reviews[name] = rules.capped(graph, in_force[name], held, rule.max_change)
                in_force[name] = held
        for name, _ in structure.open_shares:
            is_open = self.input_node(OPEN.format(name))
            in_force[name] = graph.apply("multiply", in_force[name], is_open)
        return in_force, reviews, set(filter(scope.mentions, structure.parameters))

    def _parse_pulses(self, structure: Structure, scope: Scope) -> None:
        graph, varying = self.graph, self.inputs[: self.size + 1]
        populations = [self.inputs[state] for state in np.flatnonzero(self.populations)]
        self.pulses = [
            parse_pulse(scope, number, pulse, varying, populations)
            for number, pulse in enumerate(structure.pulses)
        ]
        self.conditions = [each.condition for each in self.pulses if each.condition is not None]
        """The condition of each pulse that has one."""
        self.has_pulse_costs = any(each.cost != graph.zero for each in self.pulses)
        texts: dict[tuple[str | int, ...], object] = {("period",): structure.period}
        for number, pulse in enumerate(structure.pulses):
            texts["pulses", number, "start"] = pulse.start
            texts["pulses", number, "period"] = pulse.period
        self.times = {
            path: self._released([parse_time(scope, path, text, varying)])[0]
            for path, text in texts.items()
            if isinstance(text, str)
        }
        """Each start and period that is an expression, by its place in the model."""
        self.triggers = [[] if each.condition is None else [each.condition] for each in self.pulses]
        """For each pulse, the formulas that decide when it fires."""
        for path, node in self.times.items():
            if len(path) > 1:
                self.triggers[int(path[1])].append(node)

    def _released(self, nodes: list[int]) -> list[int]:
        """Formulas that are evaluated at one instant, so that no switch may freeze a `step`."""
        graph = self.graph
        return substitute(graph, nodes, dict.fromkeys(graph.switches.values(), graph.zero))

    def _mix_at_switches(self) -> None:
        """Rewrites the rates and the definitions as `fishdyn.models.sliding` describes."""
        states, attraction = self.inputs[: self.size], self.input_node(ATTRACTION)
        formulas = [*self.rates, *self.quantities.values()]
        formulas, self.sliding_shares = mixed_at_switches(self.graph, formulas, states, attraction)
        self.rates = formulas[: self.size]
        self.quantities = dict(zip(self.quantities, formulas[self.size :], strict=True))

    def _restore_totals(self, *, is_map: bool) -> None:
        """Adds the terms that `fishdyn.expressions.constraints` describes."""
        totals = [self.input_node(TOTAL.format(number)) for number in range(len(self.conserved))]
        states, rate = self.inputs[: self.size], self.input_node(RESTORING)
        terms = restoring_terms(self.graph, self.conserved, states, self.populations, totals, rate)
        for state, term in enumerate(terms):
            self.rates[state] = self.graph.apply("add", self.rates[state], term)
            if is_map:
                self.next_states[state] = self.graph.apply("add", self.next_states[state], term)

    def _add_jumps(self, structure: Structure, scope: Scope, reviews: dict[str, int]) -> None:
        graph = self.graph
        for pulse, nodes in zip(structure.pulses, self.pulses, strict=True):
            effect = Effect.ADD if pulse.remove is None else Effect.REMOVE
            self.jumps.append((effect, self.input_index[pulse.state]))
            self.amounts.append(nodes.amount)
        self.jumps += [(Effect.SET, self.input_index[HELD.format(name)]) for name in reviews]
        self.amounts += reviews.values()
        self.balances = self.rates + [
            graph.apply("subtract", self.inputs[state], amount)
            for (_, state), amount in zip(self.jumps, self.amounts, strict=True)
        ]
        """Sums whose terms should be alike in size, from which typical sizes are worked out."""
        self.balances += [level for each in self.conditions for level in levels_in(graph, each)]
        for name in structure.extras.shocked:
            self.jumps.append((Effect.SET, self.input_index[name]))
            factor = self.input_node(SHOCK.format(name))
            self.amounts.append(graph.apply("multiply", scope[name], factor))
        self.amounts = self._released(self.amounts)

    def _add_jump_values(self, discount_factor: int, *, valued: bool) -> None:
        """Completes `amounts`. The conditions keep their switches, which the integrator locates."""
        graph, others = self.graph, len(self.jumps) - len(self.pulses)
        paid, timed = discount_factor if valued else graph.zero, graph.constant(-1)
        weights = [each.weight for each in self.pulses] + [graph.zero] * others
        costs = [graph.apply("multiply", paid, each.cost) for each in self.pulses]
        conditions = [timed if each.condition is None else each.condition for each in self.pulses]
        self.amounts += [discount_factor, *self._released(weights + costs + [graph.zero] * others)]
        self.amounts += conditions + [timed] * others

    def _add_totals(self, structure: Structure, scope: Scope) -> None:
        """Adds the running totals. A discounted one has the factor exp(-discount (t - present))."""
        graph, factor = self.graph, self.graph.one
        extras = structure.extras

        def add_catches(factor: int) -> None:
            for name, catch in zip(self.caught, self.catch, strict=True):
                self.owners.append(self.input_index.get(name, len(self.outputs)))
                self.outputs.append(graph.apply("multiply", factor, catch))

        self.outputs = list(self.rates)
        """What a run integrates: the rates, the catches, and then the totals of `Extras`."""
        self.owners = list(range(self.size))
        """The state whose rate or catch each output is. Any other total belongs to itself."""
        if not extras.averaged:
            add_catches(graph.one)
        if extras.valued:
            until_present = graph.apply("subtract", self.input_node(PRESENT), self.input_node("t"))
            factor = graph.apply(
                "exp", graph.apply("multiply", self.input_node(DISCOUNT), until_present)
            )
            control = scope[extras.control] if extras.control else graph.zero
            add_catches(factor)
            self.outputs += [graph.zero] * self.has_pulse_costs
            self.outputs.append(graph.apply("multiply", factor, control))
        self._add_jump_values(factor, valued=extras.valued)
        self.outputs += [self.quantities[name] for name in extras.averaged]
        for name in extras.floored:
            floor = self.input_node(FLOOR.format(name))
            self.outputs.append(graph.step(graph.apply("subtract", floor, self.quantities[name])))
        self.owners += range(len(self.owners), len(self.outputs))
        if len(self.outputs) > MAX_COMPONENTS:
            detail = "A model with so many states cannot have floors on so many definitions."
            raise InvalidInputError.at(("floor",), detail)
