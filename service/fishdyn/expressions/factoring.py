"""Substitution into expressions, and factoring out a power of one variable.

For example, x*(1 - x) - a*x*y is x times the cofactor (1 - x) - a*y. A zero of the whole is then
either at x = 0 or a zero of the cofactor, and a proof can treat the two cases apart.
"""

from collections.abc import Iterable, Mapping, Sequence

from fishdyn.expressions.graph import Graph

_EXPONENT_DENOMINATOR = 64
"""A power is factored only if its exponent is a multiple of 1/64, so that no order is rounded."""


def substitute(graph: Graph, outputs: Sequence[int], replacements: Mapping[int, int]) -> list[int]:
    """Rebuild and simplify `outputs` with each key of `replacements` replaced by its value."""
    rebuilt = dict(replacements)
    for index in graph.reachable(outputs):
        operation, arguments, _ = graph.nodes[index]
        if index not in replacements and not rebuilt.keys().isdisjoint(arguments):
            rebuilt[index] = graph.apply(
                operation, *(rebuilt.get(each, each) for each in arguments)
            )
    return [rebuilt.get(output, output) for output in outputs]


def divisors_at_zero(graph: Graph, output: int, variables: Iterable[int]) -> list[int]:
    """Those of `variables` in a divisor of `output` that is zero when all the variables are.

    The argument of a logarithm counts as a divisor, and so does the base of a negative power.
    """
    zeros, divisors = dict.fromkeys(variables, graph.zero), []
    for index in graph.reachable([output]):
        operation, arguments, _ = graph.nodes[index]
        if operation in ("divide", "log"):
            divisors.append(arguments[-1])
        elif operation == "power" and _is_negated(graph, arguments[1]):
            divisors.append(arguments[0])
    vanishing = [each for each in divisors if _vanishes(graph, each, zeros)]
    return sorted(zeros.keys() & set(graph.reachable(vanishing)))


def _is_negated(graph: Graph, node: int) -> bool:
    return graph.nodes[node].operation == "negate" or (graph.constant_value(node) or 0) < 0


def _vanishes(graph: Graph, node: int, zeros: Mapping[int, int]) -> bool:
    """Whether a node simplifies to zero with these replacements. A power does if its base does."""
    (rest,) = substitute(graph, [node], zeros)
    operation, arguments, _ = graph.nodes[rest]
    return rest == graph.zero or (operation == "power" and arguments[0] == graph.zero)


def less_term(graph: Graph, output: int, term: int) -> int:
    """The node of `output` - `term`. Where `output` is a sum with that term, it is just left out.

    So x + r*x - x becomes r*x, in which a small r keeps all its digits.
    """
    path, pending = {output: output}, [output]
    while pending and term not in path:
        index = pending.pop()
        operation, arguments, _ = graph.nodes[index]
        added = {"add": arguments, "subtract": arguments[:1]}.get(operation, ())
        pending += [each for each in added if each not in path]
        path |= {each: index for each in added if each not in path}
    if term not in path:
        return graph.apply("subtract", output, term)
    index, rest = term, graph.zero
    while index != output:
        operation, (left, right), _ = graph.nodes[path[index]]
        rest = graph.apply(operation, *((rest, right) if left == index else (left, rest)))
        index = path[index]
    return rest


def cofactor(graph: Graph, output: int, variable: int) -> tuple[float, int]:
    """Write `output` as variable^order * g for variable > 0, and return (order, g).

    The order is read from the structure of the expression, so a factor that appears only through
    cancellation is missed. If none is found, the order is 0 and g is `output`.
    """
    factored = {variable: (1.0, graph.one)}
    for index in graph.reachable([output]):
        operation, arguments, _ = graph.nodes[index]
        if not factored.keys().isdisjoint(arguments):
            pairs = [factored.get(each, (0.0, each)) for each in arguments]
            if operation == "select":
                pairs[0] = 0.0, arguments[0]  # The condition stays whole.
            order, rest = _factor_operation(graph, operation, pairs, variable)
            if order > 0:
                factored[index] = order, rest
    return factored.get(output, (0.0, output))


def _factor_operation(
    graph: Graph, operation: str, factored: list[tuple[float, int]], variable: int
) -> tuple[float, int]:
    """The (order, cofactor) of an operation, given that pair for each of its arguments.

    If the order is not positive, nothing can be factored out and the cofactor is to be ignored.
    """

    def times_power(node: int, order: float) -> int:
        return graph.apply("multiply", graph.apply("power", variable, graph.constant(order)), node)

    (first_order, first), (last_order, last) = factored[0], factored[-1]
    match operation:
        case "add" | "subtract":
            order = min(first_order, last_order)
            terms = (times_power(node, term_order - order) for term_order, node in factored)
            return order, graph.apply(operation, *terms)
        case "select":
            branches = factored[1:]
            order = min((each for each, node in branches if node != graph.zero), default=0.0)
            terms = (times_power(node, term_order - order) for term_order, node in branches)
            return order, graph.apply(operation, first, *terms)
        case "multiply":
            return first_order + last_order, graph.apply(operation, first, last)
        case "divide":
            return first_order - last_order, graph.apply(operation, first, last)
        case "negate":
            return first_order, graph.apply(operation, first)
        case "sqrt":
            return first_order / 2, graph.apply(operation, first)
        case "power" if last_order == 0 and (exponent := graph.constant_value(last)) is not None:
            if (exponent * _EXPONENT_DENOMINATOR).is_integer():
                return first_order * exponent, graph.apply(operation, first, last)
    return 0.0, graph.zero


def degrees(graph: Graph, outputs: Sequence[int], variables: Iterable[int]) -> list[int]:
    """For each output: 0 if it has none of the input nodes `variables`, 1 if affine, and else 2."""
    degree = dict.fromkeys(variables, 1)
    for index in graph.reachable(outputs):
        operation, arguments, _ = graph.nodes[index]
        parts = [degree[each] for each in arguments]
        if operation in ("add", "subtract", "negate"):
            degree[index] = max(parts)
        elif operation == "multiply" or (operation == "divide" and not parts[1]):
            degree[index] = min(sum(parts), 2)
        else:
            degree.setdefault(index, 2 * any(parts))
    return [degree[each] for each in outputs]
