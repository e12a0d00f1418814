"""The tokenizer, which splits an expression's text into numbers, names and symbols.

It accepts what people paste from papers: superscript exponents, the Unicode signs for minus, times
and division, Greek letters with combining accents, and invisible spaces. The parser sees only one
spelling of each. It also accepts the logical operators of R and MATLAB.

A word's role is told from its place, so that no new word of the language need be reserved. In
`floor(floor) > or or not not`, the second `floor`, the first `or` and the last `not` are names.
"""

import re
import unicodedata
from collections.abc import Iterator, Mapping
from typing import Literal, NamedTuple

_SUPERSCRIPTS = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻", "0123456789+-")
_SPELLINGS = {"**": "^", "÷": "/"} | dict.fromkeys("−–", "-") | dict.fromkeys("×·⋅∗∙", "*")
_SPELLINGS |= {"≤": "<=", "≥": ">=", "≠": "!=", "~=": "!="}
_TOKEN = re.compile(
    r"(?P<space>[\s\u200b\ufeff]+)"
    r"|(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+−]?[0-9]+)?)"
    r"|(?P<exponent>[⁺⁻]?[⁰¹²³⁴⁵⁶⁷⁸⁹]+)"
    r"|(?P<symbol>\*\*|[<>=!~]=|%/?%|&&|\|\||[-+*/^(),\[\]√÷−–×·⋅∗∙<>≤≥≠&|!~])"
    r"|(?P<name>[^\W\d](?:[^\W⁰¹²³⁴⁵⁶⁷⁸⁹]|[\u0300-\u036f])*)"
)
_ANOTHER_POWER = re.compile(r"[\s\u200b\ufeff]*(\^|\*\*|[⁺⁻⁰¹²³⁴⁵⁶⁷⁸⁹])")
_HINTS = {
    "=": "Give the right-hand side alone. A comparison is written ==, <= or >=.",
    "%": "For a remainder write mod(a, b).",
    ".": "Write *, / and ^ with no point before them.",
    "?": "For a choice write if(condition, a, b).",
}
"""What to write in place of a character that has no meaning."""


class ExpressionError(ValueError):
    """A mistake in an expression's text: a sentence for the user, and its column from 1."""

    def __init__(self, cause: str, column: int) -> None:
        super().__init__(cause)
        self.cause = cause
        self.column = column


class Token(NamedTuple):
    kind: Literal["number", "name", "function", "symbol", "end"]
    """A function is any word before an opening bracket. `and`, `or` and `not` can be symbols."""
    text: str
    column: int
    """Where the token starts, counted in characters from 1."""


def canonical(name: str) -> str:
    """Give one spelling to names that look alike, such as the micro sign and the Greek mu."""
    return unicodedata.normalize("NFKC", name)


def is_name(text: str) -> bool:
    match = _TOKEN.fullmatch(text)
    return match is not None and match.lastgroup == "name"


def tokenize(text: str) -> list[Token]:
    """Split `text` into tokens, followed by one of kind `end` whose text is empty."""
    tokens = [*_scan(text), Token("end", "", len(text) + 1)]
    follows_operand = False
    for position, token in enumerate(tokens):
        if token.kind == "name":
            token = tokens[position] = _in_role(token, follows_operand, tokens[position + 1])
        follows_operand = token.kind in ("number", "name") or token.text in (")", "]")
    return tokens


def names_in(text: str) -> list[str]:
    """The names that an expression uses, without its functions and operators."""
    return [token.text for token in tokenize(text) if token.kind == "name"]


def _in_role(word: Token, follows_operand: bool, following: Token) -> Token:
    """A word as an operator or a function if it stands where no name can, and else as it is."""
    before_bracket = following.text in ("(", "[")
    if follows_operand:
        is_operator = word.text in ("and", "or")
    else:
        before_word = following.kind in ("number", "name") and following.text not in ("and", "or")
        before_operand = before_word or before_bracket or following.text in ("√", "!", "~")
        is_operator = word.text == "not" and before_operand
    if is_operator:
        return word._replace(kind="symbol")
    return word._replace(kind="function") if before_bracket else word


def renamed(text: str, names: Mapping[str, str]) -> str:
    """Rewrite `text` with each key of `names` replaced by its value, and its tokens spaced."""
    tokens = tokenize(text)[:-1]
    return " ".join(names.get(t.text, t.text) if t.kind == "name" else t.text for t in tokens)


def _scan(text: str) -> Iterator[Token]:
    position = 0
    while position < len(text):
        column = position + 1
        match = _TOKEN.match(text, position)
        if match is None:
            raise ExpressionError(_explain_unexpected(text[position]), column)
        word, position = match.group(), match.end()
        match match.lastgroup:
            case "number":
                yield Token("number", word.replace("−", "-"), column)
            case "exponent":
                if _ANOTHER_POWER.match(text, position):
                    cause = "A power of a power needs brackets, as in (x²)^3 or x^(2^3)."
                    raise ExpressionError(cause, column)
                yield Token("symbol", "^", column)
                yield Token("number", word.translate(_SUPERSCRIPTS), column)
            case "symbol":
                yield Token("symbol", _SPELLINGS.get(word, word), column)
            case "name":
                yield Token("name", canonical(word), column)


def _explain_unexpected(character: str) -> str:
    cause = f"The character {character!r} has no meaning in an expression."
    return f"{cause} {_HINTS[character]}" if character in _HINTS else cause
