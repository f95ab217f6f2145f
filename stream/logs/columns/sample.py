"""Some rows of a table, and the questions that decide what each column is for."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from difflib import get_close_matches
from functools import cached_property

import polars as pl

from stream.engine import globs
from stream.logs import vocabulary
from stream.logs.errors import LogError, listed, quoted
from stream.logs.tables.cells import Kind, kind_of
from stream.logs.tables.table import Traits
from stream.messages import times
from stream.messages.fields import Fields
from stream.messages.readings import FEATURES
from stream.messages.values import NumberFormat

BRACKETS = "[]':"
"""What a log's lines may have around a time."""
_EXAMPLES = 40
_AGAINST_THE_TREND = 0.2


def text_of(column: pl.Series) -> pl.Series:
    return column.cast(pl.String).str.strip_chars()


def numbers_of(column: pl.Series) -> pl.Series:
    """A rough reading of numbers, with either decimal mark and no thousands marks."""
    return text_of(column).str.replace(",", ".").cast(pl.Float64, strict=False)


def _holds_lists(name: str, cells: list[str]) -> bool:
    """Whether cells such as `101,102,101` list codes. A number's thousands are not all alike."""
    if not all(re.fullmatch(r"\d{3}(?:,\d{3})+", cell) for cell in cells):
        return False
    groups = [int(group) for cell in cells for group in cell.split(",")]
    alike = len(groups) >= max(6, 3 * len(cells)) and max(groups) < 2 * min(groups)
    return alike or vocabulary.is_remark(name)


def _holds_coded_names(cells: list[str]) -> bool:
    """Whether cells such as `0301 Oslo` are a code and its name, and not a number and its unit."""
    matches = [re.fullmatch(r"\d+ ([A-Z][a-z]{2,})", cell) for cell in cells]
    names = {match[1] for match in matches if match}
    return all(matches) and len(names) == len(set(cells)) < len(cells)


class Sample:
    def __init__(
        self,
        cells: pl.DataFrame,
        traits: Traits,
        fields: Fields,
        where: str,
        live: bool = False,
        features: Sequence[str] = (),
        whole: bool = False,
    ) -> None:
        self.cells = cells
        self.columns = cells.columns
        self.traits = traits
        self.where = where
        self.live = live
        """True if the rows are only the first of a pipe, and may be far from typical."""
        self.whole = whole
        """True if the table has no other rows."""
        self._features = features
        self._missing = NumberFormat.given(fields).missing_words
        self._examples: dict[str, list[str]] = {}
        self._kinds: dict[str, Kind] = {}

    @cached_property
    def features(self) -> dict[str, str]:
        """Each `--feature` that these rows have, and its column."""
        found = {}
        for asked in self._features:
            if (nested := f"{FEATURES}.{asked}") in self.columns:
                found[asked] = nested
            elif self.matches(asked) and not self.traits.resolved:
                found[asked] = self.column(asked, "--feature")
        return found

    def examples(self, name: str) -> list[str]:
        """Cells that are not empty, from all over the column."""
        if name not in self._examples:
            column = self.cells[name].drop_nulls()
            if column.dtype == pl.String:
                column = column.filter(column != "")
            cells = column.gather_every(len(column) // _EXAMPLES + 1).cast(pl.String)
            self._examples[name] = list(filter(None, map(str.strip, cells)))
        return self._examples[name]

    def among(self, names: Iterable[str]) -> list[str]:
        """Those of the names that are columns here. Records need not have every field."""
        return [name for name in names if name in self.cells]

    def title(self, name: str) -> str:
        return self.traits.titles.get(name, name)

    def filled(self, name: str) -> bool:
        return bool(self.examples(name))

    def kind(self, name: str) -> Kind:
        if name not in self._kinds:
            self._kinds[name] = self._kind(name)
        return self._kinds[name]

    def _kind(self, name: str) -> Kind:
        if self.cells[name].dtype.is_numeric():
            return Kind.NUMBER
        cells = self.examples(name)
        counts = Counter(kind_of(cell) for cell in cells if cell.lower() not in self._missing)
        del counts[Kind.BLANK]
        # Faults may well outnumber the readings, so a third of numbers is enough.
        if 3 * counts[Kind.NUMBER] > counts.total():
            is_coded = _holds_lists(name, cells) or _holds_coded_names(cells)
            return Kind.WORD if is_coded else Kind.NUMBER
        return counts.most_common(1)[0][0] if counts else Kind.BLANK

    def time_share(self, name: str) -> float:
        """The share of a column's examples that can be read as times."""
        if self.cells[name].dtype.is_temporal():
            return 1.0
        cells = self.examples(name)
        if not any(character.isdigit() for cell in cells for character in cell):
            return 0.0
        return times.share(pl.Series([cell.strip(BRACKETS) for cell in cells]))

    def is_whole(self, name: str) -> bool:
        return all(cell.isdecimal() for cell in self.examples(name))

    def is_ordered(self, name: str) -> bool:
        """Whether a column of numbers nearly always moves one way."""
        moves = numbers_of(self.cells[name]).drop_nulls().diff()
        rises, falls = int((moves > 0).sum()), int((moves < 0).sum())
        return min(rises, falls) <= _AGAINST_THE_TREND * (rises + falls)

    def matches(self, asked: str) -> list[str]:
        """The columns that a user's name fits best: as typed, loosely, by number or as a glob."""
        if asked in self.columns:
            return [asked]
        plain, folded = vocabulary.plain(asked), asked.casefold()
        captions = self.traits.captions
        if "*" in asked:
            return [name for name in self.columns if globs.matches(name.casefold(), folded)]
        return (
            [name for name in self.columns if name.casefold() == folded]
            or [name for name in self.columns if vocabulary.plain(name) == plain]
            or [name for name in self.columns if vocabulary.stem(name) == plain]
            or [name for name in self.columns if vocabulary.plain(self.title(name)) == plain]
            or [name for name in captions if plain in map(vocabulary.plain, captions[name])]
            or [name for n, name in enumerate(self.columns, 1) if str(n) == asked]
        )

    def column(self, asked: str, flag: str) -> str:
        found = self.matches(asked)
        if len(found) > 1:
            raise LogError(f"{self.where}: {flag} {quoted(asked)} fits {listed(found)}; name one")
        if not found:
            raise self.no_column(asked, flag)
        return found[0]

    def no_column(self, asked: str, flag: str) -> LogError:
        near = get_close_matches(asked, self.columns, 1)
        hint = f"did you mean {quoted(near[0])}? It" if near else "it"
        return LogError(
            f"{self.where}: has no column {quoted(asked)} for {flag}; "
            f"{hint} has {listed(self.columns)}"
        )
