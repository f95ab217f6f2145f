"""What every format of file is turned into: named columns of cells, some rows at a time."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

import numpy as np
import polars as pl
from numpy.typing import NDArray

from stream.logs import limits
from stream.logs.errors import LogError
from stream.messages.rejection import Rejection

MOST_CELLS = 4_000_000
"""Cells in one `Rows`, which bounds the memory of a wide table."""


@dataclass(frozen=True)
class Rows:
    """Rows and their line numbers, with the lines among them that hold no row.

    `payload` gives any of these lines as it was written.
    """

    cells: pl.DataFrame
    lines: NDArray[np.int64]
    payload: Callable[[int], bytes | None]
    broken: list[Rejection] = field(default_factory=list)
    skipped: int = 0


class Outline(NamedTuple):
    """Which columns, by number, hold what. With no `decimal` mark known, values must be whole."""

    width: int
    labels: list[int]
    times: list[int]
    values: list[int]
    decimal: str | None


class Repeats(NamedTuple):
    """For each row: the example that has its label, the one that has its time, and its values."""

    label: NDArray[np.int32]
    time: NDArray[np.int32]
    values: NDArray[np.float64]


@dataclass(frozen=True)
class Condensed:
    """Rows whose labels and times are each found in one of a few `examples`.

    If an example turns out to be rejected or skipped, `in_full` gives every cell instead.
    """

    examples: pl.DataFrame
    repeats: Repeats
    lines: NDArray[np.int64]
    in_full: Callable[[], Rows]


@dataclass(frozen=True)
class Traits:
    """What a file says about its table, beyond the cells."""

    kind: str
    """The format, in words for the user."""
    delimiter: str | None = None
    sheet: str | None = None
    named: bool = True
    """False if the columns have only their numbers for names."""
    sparse: bool = False
    """True if a null cell is a field that the row lacks, and only empty text is a missing value."""
    resolved: bool = False
    """True if the format says what is what, so the columns are series, time and value."""
    captions: Mapping[str, Sequence[str]] = field(default_factory=dict)
    """What else stands above a column, such as its unit or its group."""
    titles: Mapping[str, str] = field(default_factory=dict)
    """Better names, made with those captions, for columns that share a name."""


class Table(Protocol):
    @property
    def traits(self) -> Traits: ...

    def rows(self) -> Iterator[Rows]:
        """Every row, from the first."""

    def payload(self, line: int) -> bytes | None:
        """Any line as it was written, if it can still be had."""


def column_names(given: Sequence[str], where: str) -> list[str]:
    """A distinct name for each column: its number where it has none, and a count on a repeat."""
    check_columns(given, where)
    names, seen = [], Counter[str]()
    for number, text in enumerate(given, 1):
        name = stem = " ".join(text.split()) or unnamed(number)
        while seen[name]:
            seen[stem] += 1
            name = f"{stem} ({seen[stem]})"
        seen[name] += 1
        names.append(name)
    return names


def column_of(cells: pl.DataFrame, name: str) -> pl.Series:
    """A column, which is all null where none of these rows has the field."""
    return cells[name] if name in cells else pl.Series(name, [None] * cells.height, pl.String)


def as_text(cells: pl.DataFrame) -> pl.DataFrame:
    """Each cell as text without spaces around it, and empty if it was null."""
    return cells.select(pl.all().cast(pl.String).str.strip_chars().fill_null(""))


def unnamed(number: int) -> str:
    return f"column {number}"


def is_unnamed(name: str) -> bool:
    return name.startswith("column ") and name.removeprefix("column ").isdecimal()


def check_columns(names: Sequence[str], where: str) -> None:
    if len(names) > limits.COLUMNS:
        raise LogError(
            f"{where}: has {len(names):,} columns, and the limit is {limits.COLUMNS:,}; "
            "save it with a row for each reading, as series, time, value"
        )
    if (longest := max(map(len, names), default=0)) > limits.COLUMN_NAME_LENGTH:
        raise LogError(
            f"{where}: a column's name has {longest:,} characters, and the limit is "
            f"{limits.COLUMN_NAME_LENGTH:,}; shorten it"
        )
