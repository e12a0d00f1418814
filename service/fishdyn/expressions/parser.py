"""A recursive-descent parser from tokens to a node of an expression graph.

Each rule of the grammar is the method of `_Parser` with that name:

    condition  = comparison (("and" | "or") comparison)*
    comparison = "not"* sum (("<" | "<=" | ">" | ">=" | "==" | "!=") sum)*
    sum        = product (("+" | "-") product)*
    product    = remainder (("*" | "/") remainder)*
    remainder  = signed (("%%" | "%/%") signed)*
    signed     = ("+" | "-" | "√") signed | atom ["^" signed]
    atom       = number | name | call | "(" condition ")" | "[" condition "]"
    call       = function "(" condition ("," condition)* ")", or the same in square brackets

So a power groups to the right and binds more tightly than a sign: -x^2 is -(x^2). `and` binds more
tightly than `or`, and a < b < c means a < b and b < c. The rules are few because each takes a frame
of Python's stack for every level of nesting. Nothing of the text is ever executed.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import partial

from fishdyn import limits
from fishdyn.errors import suggestion
from fishdyn.expressions import functions
from fishdyn.expressions.functions import FUNCTIONS, RESERVED
from fishdyn.expressions.graph import Graph
from fishdyn.expressions.tokens import ExpressionError, Token

_AND, _OR, _NOT = ("and", "&&", "&"), ("or", "||", "|"), ("not", "!", "~")
_RISING, _FALLING = {"<", "<="}, {">", ">="}
_RELATIONS = _RISING | _FALLING | {"==", "!="}
_WHOLE_DIVISIONS = "%%", "%/%"
_ARGUMENTS = {
    None: "two or more arguments",
    1: "one argument",
    2: "two arguments",
    3: "three arguments: a condition, the value where it holds, and the value elsewhere",
}
_BINARY = {"+": "add", "-": "subtract", "*": "multiply", "/": "divide", "^": "power"}
_CLOSING = {"(": ")", "[": "]"}
_LONGEST_QUOTED = 100
"""The most characters of an unknown name that a message quotes, unless it suggests a product."""


Divide = Callable[[int, int], int]
"""Makes the node of a quotient from those of its numerator and denominator."""


def parse(
    graph: Graph, tokens: Sequence[Token], names: Mapping[str, int], divide: Divide | None = None
) -> int:
    """Add an expression to `graph` and return its node, or raise `ExpressionError`.

    `names` maps each name that the expression may use to its node. `divide` replaces the
    graph's own division.
    """
    if tokens[0].kind == "end":
        raise ExpressionError("The expression is empty.", 1)
    parser = _Parser(graph, tokens, names, divide or partial(graph.apply, "divide"))
    node = parser.condition()
    parser.expect("")
    return node


def _unclear_negation(negation: Token) -> ExpressionError:
    word = "not " if negation.text == "not" else negation.text
    cause = f"Show with brackets how far '{negation.text}' reaches, as in ({word}(x > 1))*y."
    return ExpressionError(cause, negation.column)


class _Parser:
    def __init__(
        self, graph: Graph, tokens: Sequence[Token], names: Mapping[str, int], divide: Divide
    ) -> None:
        self.graph = graph
        self.divide = divide
        self.tokens = tokens
        self.names = names
        self.position = 0
        self.depth = -1
        """How deeply the current `signed` is nested. The outermost is at 0."""
        self.in_branch = False
        """Whether an `if`, `and` or `or` may skip this part, which can then be such as 1/0."""

    @property
    def token(self) -> Token:
        """The next token, which has not been taken yet."""
        return self.tokens[self.position]

    def take(self) -> Token:
        self.position += 1
        return self.tokens[self.position - 1]

    def expect(self, text: str) -> None:
        """Take the closing bracket `text`, or the end if `text` is empty, or explain why not."""
        token = self.take()
        if token.text == text:
            return
        if token.kind in ("number", "name", "function") or token.text in ("(", "[", "√"):
            cause = f"An operator is missing before '{token.text}'. Write * for a product."
        elif token.text == ",":
            cause = "A comma only separates the arguments of a function. Decimals take a point."
        elif token.text in _NOT:
            cause = f"'{token.text}' stands before a condition. For 'is not equal to' write !=."
        elif text:
            cause = f"A closing '{text}' is missing."
        else:
            cause = f"This '{token.text}' closes no bracket."
        raise ExpressionError(cause, token.column)

    def condition(self) -> int:
        alternatives = [self.comparison()]
        was_in_branch, following = self.in_branch, self.token
        while self.token.text in _AND + _OR:
            self.in_branch = True
            if self.take().text in _OR:
                alternatives.append(self.comparison())
            else:
                alternatives[-1] = functions.both(self.graph, alternatives[-1], self.comparison())
        self.in_branch = was_in_branch
        node = alternatives[0]
        for alternative in alternatives[1:]:
            node = functions.either(self.graph, node, alternative)
        return self.require_finite(following, node)

    def comparison(self) -> int:
        negations = []
        while self.is_negation(self.token):
            negations.append(self.take())
        start = self.position
        node = left = self.sum()
        relations: set[str] = set()
        while self.token.text in _RELATIONS:
            relation, right = self.take(), self.sum()
            holds = functions.compare(self.graph, left, relation.text, right)
            if relation.text in ("==", "!="):
                self.graph.equalities.add(functions.excess(self.graph, left, right))
            if relations:
                self.require_one_direction(relation, relations | {relation.text})
            node = functions.both(self.graph, node, holds) if relations else holds
            relations.add(relation.text)
            left = right
        for negation in negations:
            self.require_clear_reach(negation, start, is_comparison=bool(relations))
            node = functions.opposite(self.graph, node)
        return node

    def is_negation(self, token: Token) -> bool:
        """Whether a token means "not". Before a sign it may be a name of the model."""
        return token.text in _NOT and (token.kind == "symbol" or token.text not in self.names)

    def require_one_direction(self, last: Token, chain: set[str]) -> None:
        if not (chain <= _RISING or chain <= _FALLING):
            cause = "A chain of comparisons must run one way, as a < x < b does. Use `and` here."
            raise ExpressionError(cause, last.column)

    def require_clear_reach(self, negation: Token, start: int, is_comparison: bool) -> None:
        """Refuse a negation of the tokens from `start` on, if a reader could take it to end sooner.

        R reads !a*b as !(a*b), and MATLAB reads ~a*b as (~a)*b and ~a < b as (~a) < b.
        """
        if is_comparison and negation.text != "~":
            return
        depth = 0
        for position in range(start, self.position):
            text = self.tokens[position].text
            depth += (text in _CLOSING) - (text in _CLOSING.values())
            if (
                depth == 0
                and position > start
                and text in (*_BINARY, *_WHOLE_DIVISIONS, *_RELATIONS)
            ):
                raise _unclear_negation(negation)

    def sum(self) -> int:
        node = self.product()
        while self.token.text in ("+", "-"):
            node = self.binary(node, self.take(), self.product())
        return node

    def product(self) -> int:
        node = self.remainder(self.signed())
        while self.token.text in ("*", "/"):
            node = self.binary(node, self.take(), self.remainder(self.signed()))
        return node

    def remainder(self, node: int) -> int:
        """R's remainder and whole quotient, with R's precedence. `node` is the first operand."""
        while self.token.text in _WHOLE_DIVISIONS:
            symbol, divisor = self.take(), self.signed()
            quotient = self.binary(node, symbol._replace(text="/"), divisor)
            if symbol.text == "%%":
                node = functions.call(self.graph, "mod", [node, divisor])
            else:
                node = self.graph.floor(quotient)
        return node

    def signed(self) -> int:
        self.depth += 1
        if self.depth > limits.NESTING:
            cause = f"The expression is nested more than {limits.NESTING} deep."
            raise ExpressionError(cause, self.token.column)
        if self.token.text in ("+", "-"):
            node = self.binary(self.graph.zero, self.take(), self.signed())
        elif self.token.text == "√":
            node = self.require_finite(self.take(), self.graph.apply("sqrt", self.signed()))
        else:
            node = self.atom()
            if self.token.text == "^":
                node = self.binary(node, self.take(), self.signed())
        self.depth -= 1
        return node

    def binary(self, left: int, symbol: Token, right: int) -> int:
        if symbol.text == "/":
            self.require_divisor(symbol, right)
        if symbol.text == "/":
            return self.require_finite(symbol, self.divide(left, right))
        return self.require_finite(symbol, self.graph.apply(_BINARY[symbol.text], left, right))

    def require_divisor(self, token: Token, node: int) -> None:
        if node == self.graph.zero and not self.in_branch:
            raise ExpressionError("This divides by zero.", token.column)

    def require_finite(self, token: Token, node: int) -> int:
        """Return `node`, or blame `token` if it has been folded to an infinity or to NaN."""
        value = self.graph.constant_value(node)
        may_lack_value = self.in_branch and token.kind != "number"
        if value is not None and not math.isfinite(value) and not may_lack_value:
            raise ExpressionError("This constant is too large, or has no real value.", token.column)
        return node

    def atom(self) -> int:
        token = self.take()
        if token.kind == "number":
            return self.require_finite(token, self.graph.constant(float(token.text)))
        if token.text in (FUNCTIONS if token.kind == "function" else RESERVED):
            return self.require_finite(token, self.call(token))
        if self.is_negation(token):
            raise _unclear_negation(token)
        if token.kind in ("name", "function"):
            return self.name(token)
        if token.text in _CLOSING:
            node = self.condition()
            self.expect(_CLOSING[token.text])
            return node
        place = "at the end" if token.kind == "end" else f"before '{token.text}'"
        raise ExpressionError(f"A number, a name or a bracket is missing {place}.", token.column)

    def name(self, token: Token) -> int:
        """The node of a name that has just been taken. The error for an unknown one has a hint."""
        name = token.text
        if name in self.names:
            return self.names[name]
        if name in ("pi", "π"):
            return self.graph.constant(math.pi)
        quoted = name[:_LONGEST_QUOTED]
        if name in FUNCTIONS:
            cause = f"Unknown name '{name}'. For the function write {name}(...), with brackets."
        elif name in _AND + _OR:
            cause = f"'{name}' stands between two conditions, as in x > 1 {name} y > 1."
        elif len(name) > 1 and all(letter in self.names for letter in name):
            cause = f"Unknown name '{name}'. For a product write {'*'.join(name)}."
        elif self.token.text == "(":
            cause = f"Unknown function '{quoted}'. {suggestion(name, FUNCTIONS)}"
        else:
            hint = suggestion(name, self.names)
            cause = f"Unknown name '{quoted}': it is no state, parameter or definition. {hint}"
        raise ExpressionError(cause, token.column)

    def call(self, function: Token) -> int:
        name = function.text
        if self.token.text not in _CLOSING:
            raise ExpressionError(f"Write {name}(...), with brackets.", function.column)
        closing = _CLOSING[self.take().text]
        arguments = [self.condition()]
        was_in_branch = self.in_branch
        self.in_branch |= name in ("if", "ifelse")
        while self.token.text == ",":
            self.take()
            arguments.append(self.condition())
        self.in_branch = was_in_branch
        self.expect(closing)
        count = FUNCTIONS[name]
        if len(arguments) != (count or max(len(arguments), 2)):
            raise ExpressionError(f"{name} takes {_ARGUMENTS[count]}.", function.column)
        if name == "mod":
            self.require_divisor(function, arguments[1])
        return functions.call(self.graph, name, arguments)
