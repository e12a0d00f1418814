"""A power of one variable taken out of an expression, such as x out of x*(1 - x) - a*x*y."""

from collections.abc import Mapping, Sequence

from fishdyn.expressions.graph import Graph


def substitute(graph: Graph, outputs: Sequence[int], replacements: Mapping[int, int]) -> list[int]:
    """`outputs` with some nodes replaced by others, and simplified again."""
    new = dict(replacements)
    for index in graph.reachable(outputs):
        operation, arguments, _ = graph.nodes[index]
        if not new.keys().isdisjoint(arguments):
            new[index] = graph.apply(operation, *(new.get(each, each) for each in arguments))
    return [new.get(output, output) for output in outputs]


def cofactor(graph: Graph, output: int, variable: int) -> tuple[float, int]:
    """The order and the node g for which `output` is variable^order * g, where variable > 0."""
    parts = {variable: (1.0, graph.one)}
    for index in graph.reachable([output]):
        operation, arguments, _ = graph.nodes[index]
        if not parts.keys().isdisjoint(arguments):
            split = [parts.get(each, (0.0, each)) for each in arguments]
            order, rest = _factor(graph, operation, split, variable)
            if order > 0:
                parts[index] = order, rest
    return parts.get(output, (0.0, output))


def _factor(
    graph: Graph, operation: str, parts: list[tuple[float, int]], variable: int
) -> tuple[float, int]:
    def times_power(node: int, order: float) -> int:
        return graph.apply("multiply", graph.apply("power", variable, graph.constant(order)), node)

    (first_order, first), (last_order, last) = parts[0], parts[-1]
    exponent = graph.constant_value(last)
    match operation:
        case "add" | "subtract":
            order = min(first_order, last_order)
            terms = (times_power(node, own - order) for own, node in parts)
            return order, graph.apply(operation, *terms)
        case "multiply":
            return first_order + last_order, graph.apply(operation, first, last)
        case "divide":
            return first_order - last_order, graph.apply(operation, first, last)
        case "negate":
            return first_order, graph.apply(operation, first)
        case "sqrt":
            return first_order / 2, graph.apply(operation, first)
        # Other exponents would make orders that are rounded, and so not exactly right.
        case "power" if last_order == 0 and exponent is not None and (exponent * 64).is_integer():
            return first_order * exponent, graph.apply(operation, first, last)
    return 0.0, graph.zero
