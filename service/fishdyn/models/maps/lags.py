"""Earlier values of a map's states, which a model writes as lag(N, k).

Each is made a state of its own, as a recurrence of a higher order usually is: the next value of
lag(N, 1) is N, that of lag(N, 2) is lag(N, 1), and so on. Before a run they all equal N's first
value.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress

from fishdyn.expressions.tokens import ExpressionError, Token, canonical, tokenize

_CALL_LENGTH = len(["lag", "(", "N", ",", "k", ")"])
_FORM = (
    "In lag(N, k), N must be a state, and k a whole number of 0 or more, or a parameter that is "
    'one. The model must be of "kind": "map".'
)

Lags = tuple[tuple[str, str, int], ...]
"""For each different call of `lag`: its state, its second argument as written, and that's value."""


def lag_name(state: str, steps: int) -> str:
    return f"lag({state}, {steps})" if steps else state


def lags_in(texts: Iterable[str], states: Iterable[str], parameters: Mapping[str, float]) -> Lags:
    """The valid calls in a model's expressions. Any other is refused when its text is parsed."""
    spelling = {canonical(state): state for state in states}
    values = {canonical(name): value for name, value in parameters.items()}
    found = set()
    for text in (each for each in texts if "lag" in each):
        with suppress(ExpressionError):
            for _, state, steps in _calls(tokenize(text)):
                value = float(steps.text) if steps.kind == "number" else values.get(steps.text, -1)
                if state.text in spelling and value >= 0 and float(value).is_integer():
                    found.add((spelling[state.text], steps.text, int(value)))
    return tuple(sorted(found))


def longest_lags(lags: Lags) -> dict[str, int]:
    """For each state that is lagged, the most steps by which it is."""
    return {state: steps for state, _, steps in sorted(lags, key=lambda each: (each[0], each[2]))}


def with_lags_named(tokens: Sequence[Token], lags: Lags) -> list[Token]:
    """The tokens with each call of `lag` replaced by the name of its state."""
    names = {(canonical(state), written): lag_name(state, k) for state, written, k in lags}
    replaced = list(tokens)
    for start, state, steps in reversed(list(_calls(tokens))):
        if (state.text, steps.text) not in names:
            raise ExpressionError(_FORM, tokens[start].column)
        name = canonical(names[state.text, steps.text])
        replaced[start : start + _CALL_LENGTH] = [Token("name", name, tokens[start].column)]
    return replaced


def _calls(tokens: Sequence[Token]) -> Iterator[tuple[int, Token, Token]]:
    """The position and the two arguments of each call. Without a bracket, `lag` is just a name."""
    for start, token in enumerate(tokens[:-1]):
        if token.text == "lag" and tokens[start + 1].text == "(":
            call = tokens[start : start + _CALL_LENGTH]
            if [each.text for each in call[3::2]] != [",", ")"]:
                raise ExpressionError(_FORM, token.column)
            yield start, call[2], call[4]
