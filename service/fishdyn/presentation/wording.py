"""Numbers and names as a summary writes them."""

from collections.abc import Iterable, Mapping

from fishdyn.diagnostics import Diagnostics, WarningCode
from fishdyn.models.instance import ModelInstance
from fishdyn.numerics.kernels import Array

FATES = {"collapses": "collapse", "unknown": "are not shown to last", "persists": "last"}
"""What "the stocks" do under each outcome of a verdict, the gravest first."""


def number(value: float) -> str:
    """Six significant digits, and whole numbers in full up to a thousand million million."""
    return f"{value:.0f}" if 1e5 <= abs(value) < 1e15 else f"{value + 0.0:.6g}"


def share(value: float) -> str:
    """As a percentage that is 0% or 100% only if it is exactly that."""
    return f"{value:.0%}" if value in (0, 1) or 0.01 <= value <= 0.99 else f"{value:.2%}"


def amount(system: ModelInstance, name: str, value: float | None) -> str:
    """A value of any of a model's names, with its unit if the model gives one."""
    if value is None:
        return "undefined"
    unit = system.model.units.get(name)
    return f"{number(value)} {unit}" if unit else number(value)


def catch(system: ModelInstance, name: str, value: float) -> str:
    """An amount that is landed of a state."""
    return " ".join(filter(None, [number(value), system.model.catch_unit(name), "of", name]))


def setting(system: ModelInstance, name: str, value: float | None) -> str:
    return f"{name} = {amount(system, name, value)}"


def settings(system: ModelInstance, values: Mapping[str, float | None]) -> str:
    """These values in words. A map's lags are left out, since they only repeat its states."""
    lagged = system.compiled.lagged
    return listing(setting(system, n, value) for n, value in values.items() if n not in lagged)


def span(system: ModelInstance, name: str, low: float, high: float) -> str:
    """A range of a state or a parameter, or one value if its ends would read alike."""
    if number(low) != number(high):
        return f"{name} from {number(low)} to {amount(system, name, high)}"
    return f"{name} {'=' if low == high else 'at about'} {amount(system, name, high)}"


def region(system: ModelInstance, box: Array) -> str:
    """The ranges of the states, less any lags. `box` has a (low, high) row for each."""
    sides = zip(system.states, box.tolist(), strict=True)
    lagged = system.compiled.lagged
    return listing((span(system, n, *ends) for n, ends in sides if n not in lagged), most=12)


def listing(items: Iterable[str], most: int = 6) -> str:
    words = list(items)
    if len(words) > most:
        words = [*words[: most - 1], f"{len(words) - most + 1} more"]
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def counted(count: int, singular: str, plural: str = "") -> str:
    return f"{count or 'no'} {singular if count == 1 else plural or singular + 's'}"


def remarks(diagnostics: Diagnostics, sentences: Mapping[WarningCode, str]) -> list[str]:
    """The sentences with which a summary points to its warnings, in the order of the warnings."""
    codes = dict.fromkeys(each.code for each in diagnostics.warnings)
    return [sentences[code] for code in codes if code in sentences]


def quotations(diagnostics: Diagnostics, codes: Iterable[WarningCode]) -> list[str]:
    """The warnings with these codes, word for word, for a summary that repeats them."""
    return [each.detail for each in diagnostics.warnings if each.code in codes]
