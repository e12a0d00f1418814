"""The words of a name or a label, and the concepts that `vocabulary.toml` gives them."""

import re
import tomllib
import unicodedata
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import lru_cache
from importlib.resources import files
from typing import NamedTuple

from fishdyn.tabular.grid import Cell

TIME_KINDS = ("date", "year", "month", "quarter", "week", "time")
"""The concepts of a column of times, the most exact first."""
MEASURES = ("catch", "cpue", "index", "biomass", "effort")
"""The concepts of what is read as numbers."""
_LONGEST_NAME = 200
"""A longer cell is prose, and is not searched for words."""
_LONGEST_ENTRY = 4
"""The most words in an entry of the vocabulary."""
_SHORTEST_PART = 4
"""A word is split into two known ones, as `totalcatch` is, only if one has this many letters."""
_SHORT_PARTS = ("id", "cv", "se", "sd", "kg", "mt")
"""The only words of two letters that may be such a part."""
_SIGNS = {"/": " per ", "$": " usd ", "€": " eur ", "£": " gbp ", "%": " percent ", "+": " plus "}
_BRACKETED = re.compile(r"[(\[](.*?)[)\]]")
_CACHED = 2**14


def _load() -> tuple[dict[str, frozenset[str]], dict[str, int]]:
    """The concepts of each entry, written without spaces, and the month of each abbreviation."""
    text = files(__package__).joinpath("vocabulary.toml").read_text(encoding="utf-8")
    tables: dict[str, dict[str, str]] = tomllib.loads(text)

    def entries(listed: str) -> list[str]:
        return "".join(listed.split()).split(",")

    months = {
        each: int(n) for n, listed in tables.pop("months").items() for each in entries(listed)
    }
    concepts = defaultdict[str, set[str]](set)
    for concept, languages in tables.items():
        for entry in entries(",".join(languages.values())):
            concepts[entry].add(concept)
    return {entry: frozenset(found) for entry, found in concepts.items()}, months


_CONCEPTS, _MONTHS = _load()


class Term(NamedTuple):
    """A word or a phrase of a name. An unknown word has no concepts."""

    text: str
    concepts: frozenset[str]


class Name(NamedTuple):
    """A text as terms. Digits are no terms."""

    terms: tuple[Term, ...]
    """All its terms in order, with those in brackets."""
    main: frozenset[str]
    """The concepts outside any brackets, which mostly hold a unit."""
    concepts: frozenset[str]

    def has(self, *concepts: str) -> bool:
        return not self.concepts.isdisjoint(concepts)

    def says(self, *concepts: str) -> bool:
        """Whether any of these is outside the brackets."""
        return not self.main.isdisjoint(concepts)

    def is_only(self, *concepts: str) -> bool:
        """Whether it has terms, and each has one of these concepts."""
        return bool(self.terms) and all(not t.concepts.isdisjoint(concepts) for t in self.terms)

    def without(self, *concepts: str) -> frozenset[str]:
        """The texts of the terms that have none of these concepts."""
        return frozenset(term.text for term in self.terms if term.concepts.isdisjoint(concepts))


@lru_cache(maxsize=_CACHED)
def parsed(cell: Cell) -> Name:
    if not isinstance(cell, str) or len(cell) > _LONGEST_NAME:
        return Name((), frozenset(), frozenset())
    text = cell.replace("w/o", "without")
    for sign, word in _SIGNS.items():
        text = text.replace(sign, word)
    parts = [list(_terms(_words(part))) for part in _BRACKETED.split(text)]
    terms = tuple(term for part in parts for term in part)
    main = frozenset(each for part in parts[::2] for term in part for each in term.concepts)
    return Name(terms, main, frozenset(each for term in terms for each in term.concepts))


def _terms(words: Sequence[str]) -> Iterator[Term]:
    """The longest entries that the words spell, from the left."""
    start = 0
    while start < len(words):
        ends = range(min(start + _LONGEST_ENTRY, len(words)), start, -1)
        end = next((end for end in ends if "".join(words[start:end]) in _CONCEPTS), start + 1)
        text, start = "".join(words[start:end]), end
        if not text.isdigit():
            yield from (Term(part, _CONCEPTS.get(part, frozenset())) for part in _split(text))


def _split(word: str) -> tuple[str, ...]:
    """An unknown word as the two known ones that it joins, if it does."""
    if word not in _CONCEPTS:
        for k in range(2, len(word) - 1):
            parts = word[:k], word[k:]
            is_known = all(
                part in _CONCEPTS and (len(part) > 2 or part in _SHORT_PARTS) for part in parts
            )
            if is_known and max(map(len, parts)) >= _SHORTEST_PART:
                return parts
    return (word,)


def unaccented(text: str) -> str:
    return "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))


def _words(text: str) -> tuple[str, ...]:
    """A capital after two small letters begins a new word, as in `totalCatch`."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", unaccented(text))
    return tuple(re.findall(r"[^\W\d_]+|\d+", spaced.casefold()))


@lru_cache(maxsize=_CACHED)
def words_of(name: str) -> tuple[str, ...]:
    """The words and numbers of a name, in lower case, without accents or anything in brackets."""
    return _words(_BRACKETED.sub(" ", name[:_LONGEST_NAME]))


def stem(name: str, *concepts: str) -> frozenset[str]:
    """A name's words and numbers apart from those with these concepts, to pair it with another."""
    numbers = {word for word in words_of(name) if word.isdigit()}
    return parsed(_BRACKETED.sub(" ", name[:_LONGEST_NAME])).without(*concepts) | numbers


def time_kind(cell: Cell) -> str | None:
    """The first of `TIME_KINDS` that a name says, unless that is part of a unit such as t/year."""
    name = parsed(cell)
    if name.says("per"):
        is_time = name.terms[0].concepts & {*TIME_KINDS}  # Such as "Year/Month".
        return next((kind for kind in TIME_KINDS if kind in is_time), None)
    if isinstance(cell, str) and words_of(cell) == ("t",):
        return "time"
    return next((kind for kind in TIME_KINDS if name.says(kind)), None)


def month_of_name(text: str) -> int | None:
    """The month that a word names, going by its first letters."""
    word = unaccented(text).casefold().rstrip(".")
    return _MONTHS.get(word[:4], _MONTHS.get(word[:3])) if word.isalpha() else None


def is_total(cell: Cell) -> bool:
    """Whether a label is that of a total, as `Total catch`, `All gears` and `World` are."""
    name = parsed(cell)
    if not name.terms or "total" not in name.terms[0].concepts:
        return False
    first, *others = name.terms
    is_plural = first.text == "all" and len(others) == 1 and others[0].text.endswith("s")
    return "tot" in first.text or is_plural or name.is_only("total", "fleet", "place", "stock")


def is_summary(cell: Cell) -> bool:
    """Whether a label only says that its row is worked out from others, as `Mean` does."""
    return parsed(cell).is_only("total", "average")


def same(first: str, second: str) -> bool:
    """Whether two texts are equal apart from letter case, spacing and Unicode form."""
    return folded(first) == folded(second)


@lru_cache(maxsize=_CACHED)
def folded(text: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())
