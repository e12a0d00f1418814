"""A model's expressions, checked and compiled. Parameter values play no part in this."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import cached_property, lru_cache
from graphlib import CycleError, TopologicalSorter
from typing import NamedTuple

import numpy as np

from fishdyn import limits
from fishdyn.errors import InvalidInputError, suggestion
from fishdyn.expressions.calculus import derivative, error_bound, jacobian
from fishdyn.expressions.factoring import cofactor, substitute
from fishdyn.expressions.graph import Graph
from fishdyn.expressions.landmarks import landmarks
from fishdyn.expressions.native import Library
from fishdyn.expressions.parser import FUNCTIONS, parse
from fishdyn.expressions.tape import Tape, record
from fishdyn.expressions.tokens import ExpressionError, canonical, is_name, tokenize
from fishdyn.numerics.integration.driver import Equations

_RESERVED = {"t": "time", "pi": "a constant"} | dict.fromkeys(FUNCTIONS, "a function")
_CACHED_MODELS = 64
_EXCERPT = 20


class Structure(NamedTuple):
    """All of a model that its code depends on."""

    equations: tuple[tuple[str, str], ...]
    definitions: tuple[tuple[str, str], ...]
    catch: tuple[tuple[str, str], ...]
    parameters: tuple[str, ...]
    signed: tuple[str, ...]


class Linearisation(NamedTuple):
    """A row for each state: its rate's derivatives by the states and a parameter, then the rate."""

    address: int
    tape: Tape


class Factored(NamedTuple):
    """Each rate without the power of its own population that divides it."""

    divisible: list[int]
    """The states that had such a power. At an equilibrium each is zero, or what is left is."""
    equations: Tape
    jacobian: Tape


class CompiledModel:
    """Native functions of one array of inputs.

    The array holds the states, time, the parameters, three directions for higher derivatives,
    and the switches. A Jacobian has a column for each state, and a last
    one for time or a parameter. Each function is compiled when it is first asked for.
    """

    def __init__(self, structure: Structure) -> None:
        _check_names(structure)
        self.states = [name for name, _ in structure.equations]
        self.size = len(self.states)
        self.populations = np.array([name not in structure.signed for name in self.states])
        self.caught = [name for name in self.states if name in dict(structure.catch)]
        self.graph = Graph()
        names = [*self.states, "t", *structure.parameters]
        self.place = {name: place for place, name in enumerate(names)}
        """Where a state, time or a parameter is in the inputs."""
        self.inputs = [self.graph.new_input() for _ in range(len(names) + 3 * self.size)]
        """The graph's node for each place."""
        self.directions = slice(len(names), len(self.inputs))
        scope = _Scope(self.graph, dict(zip(map(canonical, names), self.inputs, strict=False)))
        scope.define(dict(structure.definitions))
        self.rates = [scope.parse("equations", *equation) for equation in structure.equations]
        catch = dict(structure.catch)
        self.catch = [scope.parse("catch", name, catch[name]) for name in self.caught]
        self.unmentioned = [name for name in structure.parameters if not scope.mentions(name)]
        used = set(self.graph.reachable(self.rates))
        self.drivers = {name for name in names if self.inputs[self.place[name]] in used}
        """The names that the equations depend on."""
        either = used.union(self.graph.reachable(self.catch))
        self.used = {name for name in names if self.inputs[self.place[name]] in either}
        """Those that the equations or the catches depend on."""
        self.smooth = not any(self.graph.nodes[n].operation in ("select", "step") for n in used)
        moving = self.graph.dependents(sorted(used), self.inputs[: self.size])
        self.jumps = not moving.isdisjoint(self.graph.switches)
        """Whether a `step` depends on a state."""
        self.guards = self._find_guards()
        self._factored: dict[frozenset[int], Factored] = {}
        self._landmarks: dict[int, Tape] = {}
        self._libraries: list[Library] = []
        self._linearisations: dict[int, Linearisation] = {}

    def _find_guards(self) -> list[int]:
        time, states = self.inputs[self.size], self.inputs[: self.size]
        marks = landmarks(self.graph, self.rates + self.catch, time, states)
        guards = list(dict.fromkeys([*self.graph.switches, *marks]))
        if len(guards) > limits.SWITCHES:
            detail = (
                f"The model has {len(guards)} calls of step and terms in t alone, and the limit is "
                f"{limits.SWITCHES}. A table in `schedules` can replace many of them."
            )
            raise InvalidInputError.at(("model", "equations"), detail)
        return guards

    def _compile(self, *functions: list[int]) -> list[int]:
        library = Library(self.graph, *functions)
        self._libraries.append(library)
        return library.addresses

    @cached_property
    def _outputs(self) -> list[int]:
        """Addresses of the rates and then the catches, their rounding errors, and the guards."""
        outputs = self.rates + self.catch
        return self._compile(outputs, error_bound(self.graph, outputs), self.guards)

    @property
    def outputs_address(self) -> int:
        return self._outputs[0]

    @property
    def rounding_address(self) -> int:
        return self._outputs[1]

    @cached_property
    def equations(self) -> Equations:
        """The rates and then the catches, as the integrator takes them."""
        outputs = self.rates + self.catch
        derivatives = self._compile(jacobian(self.graph, outputs, self.inputs[: self.size + 1]))
        counts = [len(self.guards), len(self.graph.switches), len(self.inputs)]
        owners = [*range(self.size), *(self.place[name] for name in self.caught)]
        layout = np.array(self._outputs + derivatives + counts)
        return Equations(layout, self.populations, np.array(owners))

    def linearisation(self, place: int) -> Linearisation:
        """With the input at `place` as the parameter."""
        if place not in self._linearisations:
            width, by = self.size + 1, [*self.inputs[: self.size], self.inputs[place]]
            entries = jacobian(self.graph, self.rates, by)
            table = [
                node
                for row, rate in enumerate(self.rates)
                for node in (*entries[row * width : (row + 1) * width], rate)
            ]
            address, tape = self._compile(table)[0], record(self.graph, table)
            self._linearisations[place] = Linearisation(address, tape)
        return self._linearisations[place]

    def landmarks_of(self, place: int) -> Tape:
        """Functions of the parameter at `place` that change sign where its effect may be narrow."""
        if place not in self._landmarks:
            varying = self.inputs[: self.size + 1]
            marks = landmarks(self.graph, self.rates, self.inputs[place], varying)
            self._landmarks[place] = record(self.graph, marks)
        return self._landmarks[place]

    def factored(self, zeros: frozenset[int]) -> Factored:
        """With the inputs at the places `zeros` being exactly zero."""
        if zeros not in self._factored:
            graph, states = self.graph, self.inputs[: self.size]
            rates = substitute(graph, self.rates, {self.inputs[k]: graph.zero for k in zeros})
            parts = [
                cofactor(graph, rate, state) if population else (0.0, rate)
                for rate, state, population in zip(rates, states, self.populations, strict=True)
            ]
            rest = [node for _, node in parts]
            if len(self._factored) == _CACHED_MODELS:
                self._factored.clear()
            self._factored[zeros] = Factored(
                [state for state, (order, _) in enumerate(parts) if order > 0],
                record(graph, rest),
                record(graph, jacobian(graph, rest, states)),
            )
        return self._factored[zeros]

    @cached_property
    def multilinear_forms(self) -> list[Tape]:
        """The second and third derivatives of the rates along the directions.

        They are needed so seldom that interpreting them is quicker than compiling them.
        """
        forms = [self.rates]
        directions = self.inputs[self.directions]
        for start in range(0, len(directions), self.size):
            rates = directions[start : start + self.size]
            direction = dict(zip(self.inputs, rates, strict=False))
            forms.append(derivative(self.graph, forms[-1], direction))
        return [record(self.graph, form) for form in forms[2:]]


compile_model = lru_cache(maxsize=_CACHED_MODELS)(CompiledModel)


def _check_names(structure: Structure) -> None:
    states = [name for name, _ in structure.equations]
    taken = dict(_RESERVED)
    for field, kind, names in (
        ("equations", "a state", states),
        ("parameters", "a parameter", structure.parameters),
        ("definitions", "a definition", [name for name, _ in structure.definitions]),
    ):
        for name in names:
            if not is_name(name):
                detail = f"'{name}' is no name: use a letter, then letters, digits or underscores."
                raise InvalidInputError.at(("model", field, name), detail)
            if canonical(name) in taken:
                detail = f"'{name}' is already {taken[canonical(name)]}. Choose another name."
                raise InvalidInputError.at(("model", field, name), detail)
            taken[canonical(name)] = kind
    references: list[tuple[str, str | int, str]] = [("catch", n, n) for n, _ in structure.catch]
    references += [("signed", place, name) for place, name in enumerate(structure.signed)]
    for field, key, name in references:
        if name not in states:
            detail = f"'{name}' is not a state. {suggestion(name, states)}"
            raise InvalidInputError.at(("model", field, key), detail)


class _Scope:
    """Parses a model's expressions, and points at the field and column of what is wrong."""

    def __init__(self, graph: Graph, names: dict[str, int]) -> None:
        self.graph = graph
        self.names = names
        self._mentioned: set[str] = set()

    def mentions(self, name: str) -> bool:
        return canonical(name) in self._mentioned

    def parse(self, field: str, name: str, text: str) -> int:
        with _pointing_at(field, name, text):
            tokens = tokenize(text)
            self._mentioned.update(token.text for token in tokens)
            return parse(self.graph, tokens, self.names)

    def define(self, definitions: Mapping[str, str]) -> None:
        spelling = {canonical(name): name for name in definitions}
        needs = {}
        for name, text in definitions.items():
            with _pointing_at("definitions", name, text):
                needs[name] = [spelling[t.text] for t in tokenize(text) if t.text in spelling]
        try:
            order = list(TopologicalSorter(needs).static_order())
        except CycleError as error:
            circle = error.args[1][::-1]
            detail = f"The definitions go in a circle: {' needs '.join(circle)}."
            raise InvalidInputError.at(("model", "definitions", circle[0]), detail) from None
        for name in order:
            self.names[canonical(name)] = self.parse("definitions", name, definitions[name])


@contextmanager
def _pointing_at(field: str, name: str, text: str) -> Iterator[None]:
    try:
        yield
    except ExpressionError as error:
        at = error.column - 1
        excerpt = f"{text[max(at - _EXCERPT, 0) : at]}▸{text[at : at + _EXCERPT]}"
        detail = f"{error.cause} (Column {error.column}: {excerpt})"
        raise InvalidInputError.at(("model", field, name), detail, error.column) from None
