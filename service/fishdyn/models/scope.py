"""Parsing a model's expressions, with errors that point at the field and the column."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from graphlib import CycleError, TopologicalSorter

from fishdyn.errors import InvalidInputError
from fishdyn.expressions.graph import Graph
from fishdyn.expressions.parser import Divide, parse
from fishdyn.expressions.tokens import ExpressionError, canonical, names_in, tokenize
from fishdyn.models.harvesting import Pulse
from fishdyn.models.maps.lags import Lags, with_lags_named

Path = Sequence[str | int]
"""The keys that lead from the model to one of its fields."""

_EXCERPT = 20
"""The characters that an error quotes on each side of a fault."""


class Scope:
    """The names that an expression may use, with their nodes in the graph.

    It notes each name that any parsed text mentions, even a definition that nothing uses.
    """

    def __init__(
        self,
        graph: Graph,
        names: Mapping[str, int],
        definitions: Mapping[str, str],
        lags: Lags,
        divide: Divide,
        errors: Mapping[str, int] | None = None,
    ) -> None:
        """`errors` has a factor by which each of some states and definitions is misjudged."""
        self.graph = graph
        self._lags = lags
        self._divide = divide
        self._errors = errors or {}
        self._names: dict[str, int] = {}
        for name, node in names.items():
            self._bind(name, node)
        self._mentioned: set[str] = set()
        self._define(definitions)

    def __getitem__(self, name: str) -> int:
        return self._names[canonical(name)]

    def mentions(self, name: str) -> bool:
        return canonical(name) in self._mentioned

    def parse(self, path: Path, text: str) -> int:
        """The node of the expression `text`, which stands at `path` in the model."""
        with _pointing_at(path, text):
            tokens = tokenize(text)
            self._mentioned.update(token.text for token in tokens if token.kind == "name")
            return parse(self.graph, with_lags_named(tokens, self._lags), self._names, self._divide)

    def amount(self, number: int, pulse: Pulse) -> int:
        """The node of what the model's pulse with this number adds or removes."""
        path = "pulses", number, "add" if pulse.remove is None else "remove"
        node = self.parse(path, pulse.remove or pulse.add or "")
        if (self.graph.constant_value(node) or 0) < 0:
            detail = "An amount cannot be negative. `remove` takes away, and `add` restocks."
            raise InvalidInputError.at(("model", *path), detail)
        return node

    def _define(self, definitions: Mapping[str, str]) -> None:
        """Parses the definitions, each after those that it needs."""
        spelling = {canonical(name): name for name in definitions}
        needs = {}
        for name, text in definitions.items():
            with _pointing_at(("definitions", name), text):
                needs[name] = [spelling[each] for each in names_in(text) if each in spelling]
        try:
            order = list(TopologicalSorter(needs).static_order())
        except CycleError as error:
            circle = error.args[1][::-1]
            detail = f"The definitions go in a circle: {' needs '.join(circle)}."
            raise InvalidInputError.at(("model", "definitions", circle[0]), detail) from None
        for name in order:
            self._bind(name, self.parse(("definitions", name), definitions[name]))

    def _bind(self, name: str, node: int) -> None:
        factor = self._errors.get(name, self.graph.one)
        self._names[canonical(name)] = self.graph.apply("multiply", node, factor)


@contextmanager
def _pointing_at(path: Path, text: str) -> Iterator[None]:
    """Turns an error in the expression `text` into one that gives its field and column."""
    try:
        yield
    except ExpressionError as error:
        at = error.column - 1
        excerpt = f"{text[max(at - _EXCERPT, 0) : at]}▸{text[at : at + _EXCERPT]}"
        detail = f"{error.cause} (Column {error.column}: {excerpt})"
        raise InvalidInputError.at(("model", *path), detail, error.column) from None
