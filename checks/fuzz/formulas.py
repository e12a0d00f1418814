"""Well-formed expressions, spelt as in a paper and with few brackets. None may be misread."""

import random
from typing import NamedTuple

from checks.fuzz.arithmetic import FUNCTIONS, VALUES, by_python, compare, system_of
from checks.fuzz.choices import Choices

SEEDS = [random.Random(seed).randbytes(100) for seed in range(100)]
WORDS = []
_OR, _AND, _NOT, _COMPARISON, _SUM, _PRODUCT, _REMAINDER, _SIGNED, _POWER, _ATOM = range(10)
_NUMBERS = "1", "2", "3", "0", "0.5", ".25", "7.", "1e-3", "2E+2", "1e308", "pi"
_EXPONENTS = {"²": "2", "³": "3", "⁻¹": "-1", "⁺²": "2", "¹⁰": "10"}
_ARGUMENTS = {"pow": 2, "mod": 2, "if": 3, "ifelse": 3}
_DEEPEST = 6


class Formula(NamedTuple):
    text: str
    python: str
    """With every bracket."""
    binding: int


def _operand(choices, depth, binding):
    inner = _formula(choices, depth + 1)
    if inner.binding >= binding:
        return inner
    return inner._replace(text=choices.of("({})", "[{}]").format(inner.text))


def _binary(choices, depth):
    symbol, spellings, binding, sides = choices.of(
        ("+", ["+"], _SUM, (_SUM, _PRODUCT)),
        ("-", ["-", "−", "–"], _SUM, (_SUM, _PRODUCT)),
        ("*", ["*", "×", "·"], _PRODUCT, (_PRODUCT, _REMAINDER)),
        ("/", ["/", "÷"], _PRODUCT, (_PRODUCT, _REMAINDER)),
        ("**", ["^", "**"], _POWER, (_ATOM, _SIGNED)),
        ("or", [" or ", "||", "|"], _OR, (_OR, _AND)),
        ("and", [" and ", "&&", "&"], _AND, (_AND, _NOT)),
    )
    left, right = (_operand(choices, depth, side) for side in sides)
    text = choices.of("", " ", "\u00a0").join([left.text, choices.of(*spellings), right.text])
    return Formula(text, f"({left.python} {symbol} {right.python})", binding)


def _remainder(choices, depth):
    symbol, python = choices.of(("%%", "mod({}, {})"), ("%/%", "floor({} / {})"))
    left, right = _operand(choices, depth, _REMAINDER), _operand(choices, depth, _SIGNED)
    text = left.text + symbol + right.text
    return Formula(text, python.format(left.python, right.python), _REMAINDER)


def _comparison(choices, depth):
    """One comparison, or a chain of two that runs one way."""
    relations, links = choices.of(
        ({"<": "<", "<=": "<=", "≤": "<="}, choices.of(1, 2)),
        ({">": ">", ">=": ">=", "≥": ">="}, choices.of(1, 2)),
        ({"==": "==", "!=": "!=", "~=": "!=", "≠": "!="}, 1),
    )
    text, python, _ = _operand(choices, depth, _SUM)
    for _ in range(links):
        relation, right = choices.of(*relations), _operand(choices, depth, _SUM)
        text += relation + right.text
        python += f" {relations[relation]} {right.python}"
    return Formula(text, f"({python})", _COMPARISON)


def _negation(choices, depth):
    """Without brackets, only a comparison or an atom may follow, and after ~ only an atom."""
    word = choices.of("not ", "!", "~")
    is_bare = word != "~" and choices.of(False, True)
    inner = _comparison(choices, depth + 1) if is_bare else _operand(choices, depth, _ATOM)
    return Formula(word + inner.text, f"(not {inner.python})", _NOT)


def _prefixed(choices, depth):
    symbol, python = choices.of(("-", "(-{})"), ("+", "(+{})"), ("√", "sqrt({})"))
    inner = _operand(choices, depth, _SIGNED)
    return Formula(symbol + inner.text, python.format(inner.python), _SIGNED)


def _raised(choices, depth):
    base, exponent = _operand(choices, depth, _ATOM), choices.of(*_EXPONENTS)
    return Formula(base.text + exponent, f"({base.python} ** {_EXPONENTS[exponent]})", _POWER)


def _call(choices, depth):
    name = choices.of(*FUNCTIONS, "if", "if", "ifelse")
    count = choices.of(2, 3) if name in ("min", "max") else _ARGUMENTS.get(name, 1)
    texts, pythons, _ = zip(*(_formula(choices, depth + 1) for _ in range(count)), strict=True)
    in_python = "ifelse" if name == "if" else name
    return Formula(f"{name}({', '.join(texts)})", f"{in_python}({', '.join(pythons)})", _ATOM)


def _leaf(choices, _):
    text = choices.of(*VALUES, *VALUES, *_NUMBERS)
    return Formula(text, text, _ATOM)


def _formula(choices, depth):
    kinds = _leaf, _leaf, _binary, _binary, _binary, _prefixed, _raised, _call
    kinds += _leaf, _leaf, _call, _remainder, _comparison, _negation
    return (choices.of(*kinds) if depth < _DEEPEST else _leaf)(choices, depth)


def check(data):
    text, python, _ = _formula(Choices(data), 0)
    system, expected = system_of(text), by_python(python)
    if system is None:
        assert expected is None, f"{text} is {expected}, and was refused"
    else:
        compare(text, system, expected)
