"""What a column holds, going by its name."""

import re
import unicodedata
from functools import lru_cache

from fishdyn.tabular.grid import Cell

# The first kind that has one of a name's words is its kind.
_KINDS = {
    "spread": "se sd cv std stdev stdevfac stderr sigma var variance error lower upper lo hi low "
    "high ci lcl ucl lwr upr unit units source flag note notes comment comments quota tac price "
    "cumulative bycatch",
    "index": "cpue lpue cpua index idx indices indice indeks bt survey abundance biomass obsi",
    "effort": "effort esfuerzo esforco aufwand obse",
    "catch": "catch catches ct landings landing landed yield harvest removals obsc captura "
    "capturas capture captures desembarques debarquements fang fangst tangkapan pendaratan",
    "date": "date dates datum fecha tarikh",
    "year": "year years yr yrs ano anio annee anno jahr jaar tahun",
    "month": "month months mon mes mois monat bulan",
    "quarter": "quarter qtr",
    "time": "time timec timei timee season period week day",
    "stock": "stock stocks species fishstock pond",
    "series": "fleet series type variable gear name metric indicator",
    "value": "obs value values observation",
}
_WORDS = {kind: set(words.split()) for kind, words in _KINDS.items()}
TIME_KINDS = ("date", "year", "month", "quarter", "time")
_PER_EFFORT = re.compile(r"(\bper\b|/)(?! ?(year|yr|y|a|annum|month|quarter|season)\b)|\brate\b")


@lru_cache(maxsize=4096)
def words_of(name: str) -> tuple[str, ...]:
    """Without accents, or units in brackets."""
    plain = "".join(c for c in unicodedata.normalize("NFKD", name) if not unicodedata.combining(c))
    plain = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", re.sub(r"[(\[].*?[)\]]", " ", plain))
    return tuple(re.findall(r"[^\W\d_]+|\d+", plain.casefold()))


def kind_of(name: Cell) -> str | None:
    if not isinstance(name, str) or len(name) > 200:
        return None
    words = words_of(name)
    spellings = {*words, "".join(words)}
    kind = next((kind for kind, known in _WORDS.items() if known & spellings), None)
    if _WORDS["catch"] & spellings and _PER_EFFORT.search(name.casefold().replace("_", " ")):
        return "spread" if kind == "spread" and not spellings & {"unit"} else "index"
    if kind == "spread" and not _is_spread(words):
        rest = " ".join(word for word in words if word not in _WORDS["spread"])
        return kind_of(rest) if len(rest.split()) < len(words) else None
    return "time" if words == ("t",) else kind


def _is_spread(words: tuple[str, ...]) -> bool:
    """`index_SE_LL` may be a fleet's, but `SE_index` and `index SE 2` are not."""
    letters = [word for word in words if not word.isdigit()]
    return not _WORDS["spread"].isdisjoint([letters[0], letters[-1]])


def without_time(name: str) -> tuple[str, ...] | None:
    """The other words of a name such as `year.index1`, if it has a word for time."""
    words = words_of(name)
    rest = tuple(w for w in words if not any(w in _WORDS[kind] for kind in TIME_KINDS))
    return rest if len(rest) < len(words) else None


def same(first: str, second: str) -> bool:
    return folded(first) == folded(second)


@lru_cache(maxsize=4096)
def folded(text: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())
