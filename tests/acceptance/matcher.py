"""Whether an answer holds what an acceptance case expects.

- An object expects each of its keys, and the answer may have more.
- A list of objects expects the same objects in any order. Any other list goes item by item.
- A number is met within `atol + rtol * |expected|`.
- `$between`, `$includes`, `$length` and `$contains` expect a range, some items of a list, a list's
  length, and text anywhere in the value.
"""

import json
from dataclasses import dataclass


@dataclass(frozen=True)
class Matcher:
    rtol: float = 1e-8
    atol: float = 1e-9

    def differences(self, expected, actual, place=""):
        """Yields a line for each way in which `actual` falls short."""
        if isinstance(expected, dict):
            for key, member in expected.items():
                yield from self._member_differences(key, member, actual, place)
        elif isinstance(expected, list):
            yield from self._list_differences(expected, actual, place)
        elif not self._equal(expected, actual):
            yield f"{place} is {actual!r:.300}, not {expected!r}"

    def matches(self, expected, actual):
        return not any(self.differences(expected, actual))

    def _member_differences(self, key, expected, actual, place):
        if key.startswith("$"):
            if not self._satisfies(key, expected, actual):
                yield f"{place} is {actual!r:.2000}, which fails {key} {expected!r}"
        elif isinstance(actual, dict) and key in actual:
            yield from self.differences(expected, actual[key], f"{place}/{key}")
        else:
            yield f"{place} has no {key!r}"

    def _list_differences(self, expected, actual, place):
        if not isinstance(actual, list) or len(actual) != len(expected):
            yield f"{place} is {actual!r:.2000}, not a list of {len(expected)}"
        elif expected and isinstance(expected[0], dict):
            for item in self._unpaired(expected, actual):
                yield f"{place} is {actual!r:.2000}, which lacks {item!r}"
        else:
            for index, pair in enumerate(zip(expected, actual, strict=True)):
                yield from self.differences(*pair, f"{place}/{index}")

    def _satisfies(self, operator, operand, actual):
        match operator:
            case "$between":
                return _is_number(actual) and operand[0] <= actual <= operand[1]
            case "$includes":
                return isinstance(actual, list) and not self._unpaired(operand, actual)
            case "$length":
                return isinstance(actual, list) and len(actual) == operand
            case "$contains":
                return operand in json.dumps(actual, ensure_ascii=False)
        raise ValueError(f"There is no operator {operator}.")

    def _equal(self, expected, actual):
        if _is_number(expected) and _is_number(actual):
            return abs(actual - expected) <= self.atol + self.rtol * abs(expected)
        return type(actual) is type(expected) and actual == expected

    def _unpaired(self, expected, actual):
        """The expected items left over by a largest one-to-one pairing (augmenting paths)."""
        partners = {}

        def pair(item, tried):
            for index, candidate in enumerate(actual):
                if index not in tried and self.matches(item, candidate):
                    tried.add(index)
                    if index not in partners or pair(partners[index], tried):
                        partners[index] = item
                        return True
            return False

        return [item for item in expected if not pair(item, set())]


def _is_number(value):
    return type(value) in (int, float)
