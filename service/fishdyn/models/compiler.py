"""A model's formulas and their derivatives as functions that the kernels can call.

A function comes in one of two forms. An *address* is native code, for inner loops. A *tape* is a
list of operations that is interpreted on intervals, for error bounds, and for what is needed too
seldom to be worth compiling. Both take the array of inputs that `Formulas` lays out. Parameter
values play no part in this, so a compiled model serves every request with the same `Structure`.
"""

from collections.abc import Sequence
from functools import cached_property, lru_cache
from itertools import islice
from typing import NamedTuple

import numpy as np

from fishdyn import limits
from fishdyn.errors import InvalidInputError
from fishdyn.expressions.calculus import derivative, error_bound, jacobian
from fishdyn.expressions.factoring import cofactor, degrees, substitute
from fishdyn.expressions.hoisting import Hoisted, hoist
from fishdyn.expressions.landmarks import landmarks
from fishdyn.expressions.native import Library
from fishdyn.expressions.overrun import continued_past_switches
from fishdyn.expressions.tape import Tape, record
from fishdyn.models.formulas import Formulas
from fishdyn.models.maps.escapement import step_within_stocks
from fishdyn.models.structure import Structure
from fishdyn.numerics.along_runs import HoistedFunction
from fishdyn.numerics.integration.driver import Equations
from fishdyn.numerics.iteration.recurrence import Recurrence
from fishdyn.numerics.kernels import Flags
from fishdyn.numerics.vectors import LANES

_CACHE_SIZE = 64
"""How many compiled models a process keeps, and how many factorings a model does. It trades the
memory of native code against the time to compile it again."""
_COSTLY = ("exp", "expm1", "log", "log1p", "logistic", "power")
_COSTLY_FACTOR = 15
"""One of those operations takes about as long as this many additions."""
_WORTH_HOISTING = 24
"""With this many costly operations on the parameters alone, as in a model with ages, a search for
roots repays the compiling of functions that leave them out."""


class Linearisation(NamedTuple):
    """The augmented Jacobian [df/dx | df/dp | f] of the rates f, flattened row by row."""

    address: int
    tape: Tape


class HoistedLinearisation(NamedTuple):
    """Native functions that read what depends on the parameters alone from after the inputs."""

    address: int
    rounding_address: int
    constants: int
    """The address of the function that gives those constants."""
    constant_count: int


class Factored(NamedTuple):
    """The rates with each population's own factor taken out: h_i, where f_i = x_i^k h_i(x)."""

    divisible: list[int]
    """The states with k > 0. At an equilibrium either such a state is zero, or its h is."""
    equations: Tape
    jacobian: Tape


class CompiledModel(Formulas):
    """The functions of one model's formulas, each compiled when it is first asked for."""

    def __init__(self, structure: Structure) -> None:
        super().__init__(structure)
        self.outputs = substitute(self.graph, self.outputs, self._needless_switches())
        self.guards = self._find_guards()
        self._factored: dict[frozenset[int], Factored] = {}
        self._landmarks: dict[int, Tape] = {}
        self._catch_linearisations: dict[int, int] = {}
        self._step_linearisations: dict[int, int] = {}
        self._slopes: dict[tuple[tuple[str, ...], str], int] = {}
        self._on_lanes: dict[tuple[str, ...], HoistedFunction] = {}
        self._hoisted_linearisations: dict[int, HoistedLinearisation | None] = {}
        self._libraries: list[Library] = []
        self._addresses: dict[tuple[int, ...], int] = {}
        self._linearisations: dict[int, Linearisation] = {}
        self._lanes_linearisations: dict[int, int] = {}

    def _needless_switches(self) -> dict[int, int]:
        """A zero for the switch of each step that changes only with others, as floor(x) > 5 does.

        Such a step is never held, so that it follows the others when a run slides along them.
        """
        graph, order = self.graph, self.graph.reachable(self.rates + self.catch)
        stepwise = graph.dependents(order, self.inputs[: self.size])
        stepwise -= graph.varying_with(order, self.inputs[: self.size + 1])
        return {switch: graph.zero for each, switch in graph.switches.items() if each in stepwise}

    def _find_guards(self) -> list[int]:
        """The functions whose changes of sign a run must locate, and not step over.

        First comes the argument of each `step`, or the constant 1 if no output or condition
        depends on it. Then come the terms in t alone that may mark a narrow feature, such as a
        short peak. There are none at all if each would be that constant.
        """
        graph, time, states = self.graph, self.inputs[self.size], self.inputs[: self.size]
        used = set(graph.reachable(self.outputs + self.conditions))
        guards = [each if switch in used else graph.one for each, switch in graph.switches.items()]
        marks = landmarks(graph, self.rates + self.catch + self.conditions, time, states)
        guards += [mark for mark in marks if mark not in guards]
        if len(guards) > limits.SWITCHES:
            detail = (
                f"The model has {len(guards)} switches and terms in t alone, and the limit is "
                f"{limits.SWITCHES}. Each comparison, step or floor is a switch. "
                "A table in `schedules` can replace many of them."
            )
            raise InvalidInputError.at(("model", "equations"), detail)
        return guards if set(guards) != {graph.one} else []

    def _compile(self, *functions: list[int]) -> list[int]:
        """The address of each function, which is given as the nodes of its outputs.

        Those that are new go into one library, since each library has a cost of its own.
        """
        wanted = [tuple(each) for each in functions]
        if new := [each for each in dict.fromkeys(wanted) if each not in self._addresses]:
            library = Library(self.graph, *new)
            self._libraries.append(library)
            self._addresses.update(zip(new, library.addresses, strict=True))
        return [self._addresses[each] for each in wanted]

    @cached_property
    def _rounding(self) -> list[int]:
        return error_bound(self.graph, self.outputs)

    @cached_property
    def outputs_address(self) -> int:
        """The function that gives `outputs`."""
        return self._compile(self.outputs)[0]

    @cached_property
    def rounding_address(self) -> int:
        """The function that gives a first-order bound on the rounding error of each output."""
        return self._compile(self._rounding)[0]

    @cached_property
    def amounts_address(self) -> int:
        """The function that gives `amounts`, or 0 if the model has no jumps."""
        return self._compile(self.amounts)[0] if self.jumps else 0

    def address_of(self, nodes: list[int]) -> int:
        """The function that gives any nodes of the graph."""
        return self._compile(nodes)[0]

    @cached_property
    def time_switches(self) -> list[int]:
        """The steps and floors in the rates and the catches that depend on t, and on no state."""
        graph, order = self.graph, self.graph.reachable(self.rates + self.catch)
        of_time = graph.dependents(order, [self.inputs[self.size]])
        of_time -= graph.dependents(order, self.inputs[: self.size])
        return [n for n in sorted(of_time) if graph.nodes[n].operation in ("step", "floor")]

    def quantities_address(self, names: Sequence[str]) -> int:
        """The function that gives these states and definitions."""
        return self._compile([self.quantities[name] for name in names])[0]

    @cached_property
    def nonlinear(self) -> Flags:
        """Whether each rate is anything but an affine function of the states."""
        return np.array(degrees(self.graph, self.rates, self.inputs[: self.size])) > 1

    @cached_property
    def starts_address(self) -> int:
        """The function that gives `starts`."""
        return self._compile(list(self.starts.values()))[0]

    def slopes_address(self, names: tuple[str, ...], parameter: str) -> int:
        """The function that gives these definitions, and then their derivatives by a parameter.

        Every parameter has its own value in them, whatever a rule would make it.
        """
        if (names, parameter) not in self._slopes:
            own = {node: self.input_node(name) for name, node in self.in_force.items()}
            nodes = substitute(self.graph, [self.quantities[name] for name in names], own)
            slopes = derivative(self.graph, nodes, {self.input_node(parameter): self.graph.one})
            (self._slopes[names, parameter],) = self._compile(nodes + slopes)
        return self._slopes[names, parameter]

    @cached_property
    def lanes_addresses(self) -> list[int]:
        """The functions that integration needs in every vector lane at once.

        The first gives the outputs, the guards and the guards' rates. The second gives `amounts`.
        """
        graph = self.graph
        formulas = continued_past_switches(graph, self.outputs + self.guards)
        motion = dict(zip(self.inputs, [*formulas[: self.size], graph.one], strict=False))
        formulas += derivative(graph, formulas[len(self.outputs) :], motion)
        library = Library(graph, formulas, self.amounts, lanes=LANES)
        self._libraries.append(library)
        return library.addresses

    @cached_property
    def equations(self) -> Equations:
        """All the functions and counts that the integrator needs, in the order that it reads."""
        graph, variables = self.graph, self.inputs[: self.size + 1]
        formulas = continued_past_switches(graph, self.outputs + self.guards)
        outputs, guards = formulas[: len(self.outputs)], formulas[len(self.outputs) :]
        rounding = self._rounding if outputs == self.outputs else error_bound(graph, outputs)
        switches = guards[: len(graph.switches)]
        addresses = self._compile(outputs, rounding, guards, jacobian(graph, outputs, variables))
        guard_rates = 0
        if self.state_switches:  # Sliding along a switch needs the rate of its argument.
            direction = dict(zip(variables, self.inputs[self.directions], strict=False))
            (guard_rates,) = self._compile(derivative(graph, switches, direction))
        addresses += [guard_rates, self.amounts_address]
        counts = [len(self.guards), len(switches), len(self.inputs), self.directions.start]
        counts.append(len(self.conditions))
        effects = np.array(self.jumps, np.int64).ravel()
        return Equations(
            np.array(addresses + counts), self.populations, np.array(self.owners), effects
        )

    @cached_property
    def recurrence(self) -> Recurrence:
        """The functions with which a map is iterated, one run at a time."""
        return self._recurrence(lanes=1)

    @cached_property
    def lanes_recurrence(self) -> Recurrence:
        """The same for every vector lane at once."""
        return self._recurrence(LANES)

    def _hoisted(self, nodes: list[int]) -> Hoisted:
        """The nodes, with what depends on the parameters alone split off."""
        varying = [*self.inputs[: self.size + 1], *self.hidden_inputs]
        return hoist(self.graph, nodes, varying, len(self.default_inputs))

    def quantities_on_lanes(self, names: tuple[str, ...]) -> HoistedFunction:
        """The function that gives these definitions along runs, in every vector lane at once."""
        if names not in self._on_lanes:
            constants, rest = self._hoisted([self.quantities[name] for name in names])
            library = Library(self.graph, rest, constants, lanes=LANES)
            self._libraries.append(library)
            main, first = library.addresses
            self._on_lanes[names] = HoistedFunction(main, len(names), first, len(constants))
        return self._on_lanes[names]

    def _recurrence(self, lanes: int) -> Recurrence:
        step = step_within_stocks(self)
        constants, rest = self._hoisted(step + self.amounts)
        library = Library(self.graph, rest[: len(step)], rest[len(step) :], constants, lanes=lanes)
        self._libraries.append(library)
        pairs = zip(self.inputs, self.next_states, strict=False)
        carried_over = np.array([state in self.graph.reachable([after]) for state, after in pairs])
        shape = self.populations, np.array(self.owners), np.array(self.jumps, np.int64).ravel()
        return Recurrence._make([*library.addresses, len(constants), *shape, carried_over])

    def _augmented_jacobian(self, nodes: list[int], index: int) -> list[int]:
        """For each node, its derivatives by the states and the input at `index`, then itself."""
        by = [*self.inputs[: self.size], self.inputs[index]]
        entries = iter(jacobian(self.graph, nodes, by))
        return [entry for node in nodes for entry in (*islice(entries, len(by)), node)]

    def linearisation(self, index: int) -> Linearisation:
        """The rates and their derivatives, with the input at `index` as the parameter."""
        if index not in self._linearisations:
            entries = self._augmented_jacobian(self.rates, index)
            # Whatever solves these equations needs their rounding errors next.
            address, _, _ = self._compile(entries, self.outputs, self._rounding)
            self._linearisations[index] = Linearisation(address, record(self.graph, entries))
        return self._linearisations[index]

    def hoisted_linearisation(self, index: int) -> HoistedLinearisation | None:
        """The same with its rounding errors, for fixed parameters. None if that saves little."""
        if index not in self._hoisted_linearisations:
            self._hoisted_linearisations[index] = None
            if self._costly_constants >= _WORTH_HOISTING:
                entries = self._augmented_jacobian(self.rates, index)
                constants, rest = self._hoisted(entries + self._rounding[: self.size])
                addresses = self._compile(rest[: len(entries)], rest[len(entries) :], constants)
                hoisted = HoistedLinearisation._make([*addresses, len(constants)])
                self._hoisted_linearisations[index] = hoisted
        return self._hoisted_linearisations[index]

    @cached_property
    def _costly_constants(self) -> int:
        """The number of exponentials, logarithms and powers in the rates that name no state."""
        nodes = self.graph.reachable(self.rates)
        fixed = set(nodes) - self.graph.dependents(nodes, self.inputs[: self.size])
        return sum(self.graph.nodes[each].operation in _COSTLY for each in fixed)

    @cached_property
    def operations_in_a_step(self) -> int:
        """The cost of what changes from one step to the next, counted in additions."""
        nodes = self.graph.reachable(self.next_states)
        changing = self.graph.dependents(nodes, self.inputs[: self.size + 1])
        return sum(
            _COSTLY_FACTOR if self.graph.nodes[n].operation in _COSTLY else 1 for n in changing
        )

    def step_linearisation(self, index: int) -> int:
        """The address of the same for a map's next states, whose small slopes keep their digits."""
        if index not in self._step_linearisations:
            entries = self._augmented_jacobian(self.next_states, index)
            (self._step_linearisations[index],) = self._compile(entries)
        return self._step_linearisations[index]

    def lanes_linearisation(self, index: int) -> int:
        """The address of the same function for every vector lane at once."""
        if index not in self._lanes_linearisations:
            library = Library(self.graph, self._augmented_jacobian(self.rates, index), lanes=LANES)
            self._libraries.append(library)
            self._lanes_linearisations[index] = library.addresses[0]
        return self._lanes_linearisations[index]

    def _harvest(self, index: int) -> list[int]:
        """The catches, and then the value in force of the control at `index`."""
        return [*self.catch, self.in_force[list(self.input_index)[index]]]

    def catch_linearisation(self, index: int) -> int:
        """The address of the augmented Jacobian of the catches and the control at `index`."""
        if index not in self._catch_linearisations:
            entries = self._augmented_jacobian(self._harvest(index), index)
            (self._catch_linearisations[index],) = self._compile(entries)
        return self._catch_linearisations[index]

    def hamiltonian_hessian(self, index: int) -> Tape:
        """The Hessian of H = w . (rates, catches, control) by the states and the control.

        The weights w, which are the costates, the prices and minus the cost, are read from the
        inputs in `directions`.
        """
        graph, hamiltonian = self.graph, self.graph.zero
        terms = self.rates + self._harvest(index)
        for weight, term in zip(self.inputs[self.directions], terms, strict=False):
            hamiltonian = graph.apply("add", hamiltonian, graph.apply("multiply", weight, term))
        by = [*self.inputs[: self.size], self.inputs[index]]
        return record(graph, jacobian(graph, jacobian(graph, [hamiltonian], by), by))

    def landmarks_of(self, index: int) -> Tape:
        """Functions of the parameter at `index` that change sign where its effect may be narrow."""
        if index not in self._landmarks:
            varying = self.inputs[: self.size + 1]
            marks = landmarks(self.graph, self.rates, self.inputs[index], varying)
            self._landmarks[index] = record(self.graph, marks)
        return self._landmarks[index]

    def factored(self, zeros: frozenset[int]) -> Factored:
        """The factored rates, where the inputs with the indices `zeros` are exactly zero."""
        if zeros not in self._factored:
            graph, states = self.graph, self.inputs[: self.size]
            rates = substitute(graph, self.rates, {self.inputs[k]: graph.zero for k in zeros})
            parts = [
                cofactor(graph, rate, state) if population else (0.0, rate)
                for rate, state, population in zip(rates, states, self.populations, strict=True)
            ]
            rest = [node for _, node in parts]
            if len(self._factored) == _CACHE_SIZE:
                self._factored.clear()
            self._factored[zeros] = Factored(
                [state for state, (order, _) in enumerate(parts) if order > 0],
                record(graph, rest),
                record(graph, jacobian(graph, rest, states)),
            )
        return self._factored[zeros]

    @cached_property
    def multilinear_forms(self) -> list[Tape]:
        """The forms B(u, v) and C(u, v, w): the rates' second and third derivatives.

        The vectors u, v and w are read from the inputs in `directions`.
        """
        forms = [self.rates]
        directions = self.inputs[self.directions]
        for start in range(0, len(directions), self.size):
            vector = directions[start : start + self.size]
            direction = dict(zip(self.inputs, vector, strict=False))
            forms.append(derivative(self.graph, forms[-1], direction))
        return [record(self.graph, form) for form in forms[2:]]


compile_model = lru_cache(maxsize=_CACHE_SIZE)(CompiledModel)
"""The `CompiledModel` of a structure, from the cache if it is there."""
