"""One file of a log, from its bytes to its readings."""

import itertools
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

import polars as pl

from stream.engine.settings import Settings
from stream.logs import limits, vocabulary
from stream.logs.ahead import one_ahead
from stream.logs.bytes.source import BLOCK_BYTES, Source
from stream.logs.bytes.text import Text
from stream.logs.columns import recall, roles
from stream.logs.columns.grid import OF_DATES
from stream.logs.columns.notation import Notation
from stream.logs.columns.sample import Sample
from stream.logs.errors import EmptyLogError, LogError
from stream.logs.memory import Recipe
from stream.logs.options import ReadOptions
from stream.logs.readings.catalogue import Catalogue
from stream.logs.readings.interpreter import Interpreter, Parsed
from stream.logs.tables import formats
from stream.logs.tables.cells import Kind
from stream.logs.tables.delimited import Delimited
from stream.logs.tables.table import Condensed, Rows
from stream.messages.fields import DateOrder, Fields
from stream.messages.rejection import Rejection

_FEW_ROWS = 1000
_WORTH_COMPILING = 32 * limits.MIB


class LogFile:
    def __init__(
        self,
        source: Source,
        fields: Fields,
        options: ReadOptions,
        recipes: Sequence[Recipe],
        cleanup: ExitStack,
    ) -> None:
        self.source = source
        self.understood = ""
        self.has_local_times = self.has_times = False
        self.recalled: Recipe | None = None
        """Which of the `recipes` from the log's past is for this kind of table."""
        self._fields, self._recipes = fields, recipes
        page = next((recipe.encoding for recipe in recipes if recipe.encoding), None)
        self._text = Text(source, options.encoding, page, cleanup)
        self._table = formats.open_table(self._text, fields, options, recipes)

    def recipe(self) -> Recipe | None:
        """How the file has been read so far, unless its format leaves nothing to settle."""
        (columns, found, notation), traits, before = (
            self._settled,
            self._table.traits,
            self.recalled,
        )
        if traits.resolved:
            return None
        if before and not traits.named and before.columns != tuple(columns):
            return notation.settled(before)
        values = {} if found.grid and found.grid.kind == OF_DATES else found.values | found.absent
        columns = [name for name in columns if name in values or name not in found.values]
        columns = list(
            dict.fromkeys([*columns, *found.series, *values, *sorted(found.known or ())])
        )
        lone = next(iter(found.values), None) if found.alone and not found.grid else None
        recipe = Recipe(
            columns=tuple(columns),
            time=dict(found.timing.parts) if found.timing else {},
            series=tuple(found.series),
            values=values,
            lone=lone or (before and before.lone),
            vacant=None
            if found.known is None
            else tuple(n for n in columns if n not in found.known),
            grid=found.grid and found.grid.kind,
            units=found.units,
            delimiter=traits.delimiter,
            encoding=self._text.code_page or (before and before.encoding),
            sheet=traits.sheet,
        )
        return notation.settled(recipe)

    def payload(self, line: int) -> bytes | None:
        return self._table.payload(line)

    def parse(
        self, settings: Settings, catalogue: Catalogue, elsewhere: Callable[[], DateOrder | None]
    ) -> Iterator[Parsed]:
        """The readings, in the file's order. `understood` is set before the first come."""
        rows = self._table.rows()
        opening = self._opening(rows)
        if not any(part.cells.height for part in opening):
            raise self._no_rows(opening)
        later = None if self.source.live else lambda: self._cells(after=len(opening))

        def understand(first: list[Rows]) -> tuple[Sample, roles.Roles, Notation, Interpreter]:
            sample, assigned = self._assign(first, settings)
            before = self.recalled or Recipe(())
            notation = Notation(sample, assigned, self._fields, later, elsewhere, before)
            self._settled = sample.columns, assigned, notation
            interpreter = Interpreter(sample, assigned, notation, self._fields, catalogue)
            return sample, assigned, notation, interpreter

        sample, assigned, notation, interpreter = understand(opening)
        for part in itertools.chain(opening, self._rest(rows, len(opening), interpreter)):
            if isinstance(part, Rows) and not assigned.timing and self._brings_time(part, sample):
                sample, assigned, notation, interpreter = understand([part])
            parsed = interpreter.parse(self._with_long_lines(part))
            said = [] if sample.traits.resolved else [str(assigned)]
            if self._recipes and not sample.traits.resolved:
                said.append("read as before" if self.recalled else "unlike the files read before")
            notes = [sample.traits.kind, *said, *notation.notes, self._text.note]
            self.understood = "; ".join(filter(None, notes))
            self.has_times = bool(assigned.timing or assigned.grid)
            self.has_local_times = interpreter.has_local_times
            yield parsed

    def times(self, settings: Settings) -> Iterator[pl.Series]:
        """The file's times, still unread, which may settle another file's date order."""
        timing = self._assign(self._opening(self._table.rows()), settings)[1].timing
        return map(timing.of, self._cells(after=0)) if timing else iter(())

    def _opening(self, rows: Iterator[Rows]) -> list[Rows]:
        """The first rows. A pipe is never waited for beyond its first."""
        opening, wanted = [], 1 if self.source.live else _FEW_ROWS
        for part in rows:
            opening.append(part)
            wanted -= part.cells.height
            if wanted <= 0 or sum(len(each.broken) for each in opening) > 100 * _FEW_ROWS:
                break
        return opening

    def _brings_time(self, part: Rows, first: Sample) -> bool:
        """Whether records have begun to carry a time, which those that came first did not."""
        new = set(part.cells.columns).difference(first.columns)
        timed = any(vocabulary.stem(name) in vocabulary.TIME for name in new)
        return timed and self._fields.time is None

    def _rest(
        self, rows: Iterator[Rows], after: int, interpreter: Interpreter
    ) -> Iterator[Rows | Condensed]:
        """The rows after the opening, by the quickest way that interpreting it has shown."""
        size, table = 0 if self.source.live else self.source.size, self._table
        big = size > _WORTH_COMPILING
        if big and isinstance(table, Delimited) and (outline := interpreter.outline()):
            yield from one_ahead(table.condensed(outline, after))
        else:
            yield from one_ahead(rows) if size > BLOCK_BYTES else rows

    def _assign(self, opening: list[Rows], settings: Settings) -> tuple[Sample, roles.Roles]:
        frames = [part.cells for part in opening if part.cells.height]
        sample = self._sample(frames)
        self.recalled = recall.nearest(self._recipes, sample)
        if self.recalled:
            missing = self._fields.missing or self.recalled.missing
            self._fields = self._fields.model_copy(update={"missing": missing})
            sample = self._sample(frames)
            return sample, recall.assign(self.recalled, sample, self._fields, settings.aggregate)
        assigned = roles.assign(sample, self._fields, settings.aggregate)
        if not (self.source.live or assigned.series) and assigned.timing:
            # Where series follow one another, the first rows show only one of them.
            texts = [name for name in sample.columns if sample.kind(name) is Kind.WORD]
            alike = {n: sample.cells[n][0] for n in texts if sample.cells[n].n_unique() == 1}
            if other := self._first_unlike(alike, after=len(opening)):
                sample = self._sample([sample.cells.head(other[0].height), *other])
                assigned = roles.assign(sample, self._fields, settings.aggregate)
        return sample, assigned

    def _first_unlike(self, alike: dict[str, object], after: int) -> list[pl.DataFrame]:
        for cells in self._cells(after) if alike else ():
            changed = [pl.col(n).cast(pl.String) != text for n, text in alike.items() if n in cells]
            if changed and (unlike := cells.filter(pl.any_horizontal(changed))).height:
                return [unlike.head(50 * _FEW_ROWS)]
        return []

    def _sample(self, frames: list[pl.DataFrame]) -> Sample:
        cells = pl.concat(frames, how="diagonal_relaxed") if frames else pl.DataFrame()
        return Sample(cells, self._table.traits, self._fields, self.source.name, self.source.live)

    def _cells(self, after: int) -> Iterator[pl.DataFrame]:
        return (part.cells for part in itertools.islice(self._table.rows(), after, None))

    def _with_long_lines(self, rows: Rows | Condensed) -> Rows | Condensed:
        if isinstance(rows, Condensed) or not self.source.live or not self._text.too_long:
            return rows
        detail = f"the line is longer than the limit of {limits.LINE_BYTES // limits.MIB} MiB"
        long = [Rejection("too_large", detail, line) for line in self._text.too_long]
        self._text.too_long.clear()
        return replace(rows, broken=rows.broken + long)

    def _no_rows(self, opening: list[Rows]) -> LogError:
        for rejection in (each for part in opening for each in part.broken):
            return nothing_usable(self.source.name, rejection)
        return EmptyLogError(f"{self.source.name}: has no rows of data")


def nothing_usable(where: str | Path, first: Rejection) -> LogError:
    return LogError(f"{where}: no row can be used; line {first.origin:,}: {first.detail}")
