"""The caller's answers to what a file may leave open."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from fishdyn.tabular import names

EVERY = "*"
"""Stands for every sheet, every value of a label, or every column of unknown meaning."""
_ADDRESS = re.compile(r"#(?:(\d{1,3})\.)?(\d{1,4}|\*)", re.ASCII)
"""A column by its place: #3 is the third, #2.3 the third of the second file, and #2.* all those."""


@dataclass(frozen=True)
class Options:
    """How to read the files. Whatever is not given is worked out from the files themselves.

    `TableOptions` in `analyses/tables/schema.py` says what each one means. An error points at an
    option by the name of its field here.
    """

    stock: str | None = None
    sheet: str | None = None
    time: str | None = None
    catch: Sequence[str] = ()
    index: Sequence[str] = ()
    effort: str | None = None
    se: Sequence[str] = ()
    se_scale: str | None = None
    ignore: Sequence[str] = ()
    stock_column: str | None = None
    where: Sequence[str] = ()
    sum_to_years: bool = False
    missing_as_zero: bool = False
    missing: Sequence[str] = ()
    decimal: str | None = None
    date_order: str | None = None
    encoding: str | None = None

    def labels(self, option: str) -> Sequence[str]:
        """What one of the options that name columns was given, as a list."""
        value: str | Sequence[str] = getattr(self, option) or ()
        return [value] if isinstance(value, str) else value


def is_every(label: str) -> bool:
    """Whether a label stands for all the columns of unknown meaning, in every file or in one."""
    return label == EVERY or bool(_ADDRESS.fullmatch(label) and label.endswith(EVERY))


def columns_called(label: str, header: Sequence[str], file: int) -> list[int]:
    """The columns that an option's label names: by name, by place, or else by the same words.

    `file` counts from 1.
    """
    if found := [k for k, name in enumerate(header) if names.same(name, label)]:
        return found
    if label == EVERY:
        return list(range(len(header)))
    if address := _ADDRESS.fullmatch(label):
        if address[1] and int(address[1]) != file:
            return []
        return [k for k in range(len(header)) if address[2] in (EVERY, str(k + 1))]
    words = names.words_of(label)
    return [k for k, name in enumerate(header) if words and names.words_of(name) == words]
