"""One file of a log, from its bytes to its readings."""

import itertools
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

import msgspec
import polars as pl

from stream.engine.settings import Settings
from stream.logs import limits, vocabulary
from stream.logs.bytes.source import BLOCK_BYTES, Source
from stream.logs.bytes.text import Text
from stream.logs.columns import checks, earlier_roles, roles
from stream.logs.columns.cell_formats import CellFormats
from stream.logs.columns.sample import Sample
from stream.logs.columns.series_columns import may_label
from stream.logs.errors import EmptyLogError, LogError, listed, quoted
from stream.logs.options import ReadOptions
from stream.logs.prefetch import one_ahead
from stream.logs.readings.catalogue import Catalogue
from stream.logs.readings.features import Features
from stream.logs.readings.interpreter import Interpreter, Parsed
from stream.logs.recipes import Recipe
from stream.logs.tables import formats
from stream.logs.tables.delimited import Delimited
from stream.logs.tables.table import Condensed, Rows
from stream.messages.fields import DateOrder, Fields
from stream.messages.rejection import Rejection

_FEW_ROWS = 1000
_WORTH_COMPILING = 32 * limits.MIB


class Elsewhere(NamedTuple):
    """What the log's files show between them."""

    date_order: Callable[[], DateOrder | None]
    labels: Callable[[list[str]], list[str]]
    """The columns that name the series in a table with these columns."""


class LogFile:
    def __init__(
        self,
        source: Source,
        fields: Fields,
        options: ReadOptions,
        settings: Settings,
        recipes: Sequence[Recipe],
        cleanup: ExitStack,
    ) -> None:
        self.source = source
        self.has_local_times = self.has_times = False
        self.recalled: Recipe | None = None
        """Which of the `recipes` from the log's past is for this kind of table."""
        self._fields, self._settings, self._recipes = fields, settings, recipes
        page = next((recipe.encoding for recipe in recipes if recipe.encoding), None)
        self._text = Text(source, options.encoding, page, cleanup)
        self._table = formats.open_table(self._text, fields, options, recipes, settings.features)

    def recipe(self) -> Recipe | None:
        """How the file has been read so far, unless its format leaves nothing to settle."""
        if self._table.traits.resolved:
            return None
        before = self.recalled
        recipe = self._formats.settled(earlier_roles.recipe_of(self._roles, self._sample, before))
        page = self._text.code_page or (before.encoding if before else None)
        return msgspec.structs.replace(recipe, encoding=page)

    def lacks(self, feature: str) -> LogError | None:
        """Why a feature was not found, unless it was, or the log's past had it."""
        names = self.recalled.columns if self.recalled else ()
        past = self._sample_of([pl.DataFrame(schema=dict.fromkeys(names, pl.String))])
        if feature in self._features.found or feature in past.features:
            return None
        if self._table.traits.resolved:
            return LogError(f"{self.source.name}: no point has {quoted(feature)} for --feature")
        return self._sample.no_column(feature, "--feature")

    @property
    def has_fixed_columns(self) -> bool:
        return not (self._table.traits.sparse or self._table.traits.resolved)

    def payload(self, line: int) -> bytes | None:
        return self._table.payload(line)

    def parse(self, catalogue: Catalogue, elsewhere: Elsewhere) -> Iterator[Parsed]:
        """The readings, in the file's order. Once the first have come, the file is understood."""
        rows = self._table.rows()
        opening = self._opening(rows)
        if not any(part.cells.height for part in opening):
            raise self._no_rows(opening)
        later = None if self.source.live else lambda: self._cells(after=len(opening))

        def understand(first: list[Rows]) -> Interpreter:
            sample, found = self._sample, self._roles = self._assign(first, elsewhere)
            fields, before = self._fields, self.recalled or Recipe(())
            self._formats = CellFormats(sample, found, fields, later, elsewhere.date_order, before)
            self._features = Features(self._settings.features, fields, self._formats)
            return Interpreter(sample, found, self._formats, fields, catalogue, self._features)

        interpreter = understand(opening)
        for part in itertools.chain(opening, self._rest(rows, len(opening), interpreter)):
            if isinstance(part, Rows) and self._brings_time(part):
                interpreter = understand([part])
            parsed = interpreter.parse(self._with_long_lines(part))
            self.has_times = bool(self._roles.timing or self._roles.grid)
            self.has_local_times = interpreter.has_local_times
            yield parsed

    @property
    def understood(self) -> str:
        traits, said = self._table.traits, [str(self._roles)]
        if features := list(self._sample.features.values()):
            said.append(f"feature{'s' * (len(features) > 1)} {listed(features, 8)}")
        if self._recipes:
            said.append("read as before" if self.recalled else "unlike the files read before")
        notes = [traits.kind, *said * (not traits.resolved), *self._formats.notes, self._text.note]
        return "; ".join(filter(None, notes))

    @property
    def likely_features(self) -> list[str]:
        """Columns that are forecast for want of a flag, though they look like features."""
        return [] if self._fields.value else roles.likely_features(self._roles.values)

    def times(self) -> Iterator[pl.Series]:
        """The file's times, still unread, which may settle another file's date order."""
        timing = self._assign(self._opening(self._table.rows()))[1].timing
        return map(timing.of, self._cells(after=0)) if timing else iter(())

    def labels(self) -> tuple[list[str], list[str]]:
        """The file's columns, and those of them that name its series."""
        sample, found = self._assign(self._opening(self._table.rows()))
        return sample.columns, found.series

    def _opening(self, rows: Iterator[Rows]) -> list[Rows]:
        """The first rows. A pipe is never waited for beyond its first."""
        opening, wanted = [], 1 if self.source.live else _FEW_ROWS
        for part in rows:
            opening.append(part)
            wanted -= part.cells.height
            if wanted <= 0 or sum(len(each.broken) for each in opening) > 100 * _FEW_ROWS:
                break
        small = self.source.size <= BLOCK_BYTES and not self.source.packed
        self._is_all_open = not self.source.live and (wanted > 0 or small)
        return opening

    def _brings_time(self, part: Rows) -> bool:
        """Whether records have begun to carry a time, which those that came first did not."""
        new = set(part.cells.columns).difference(self._sample.columns)
        timed = any(vocabulary.stem(name) in vocabulary.TIME for name in new)
        return timed and not self._roles.timing and self._fields.time is None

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

    def _assign(
        self, opening: list[Rows], elsewhere: Elsewhere | None = None
    ) -> tuple[Sample, roles.Roles]:
        frames = [part.cells for part in opening if part.cells.height]
        sample = self._sample_of(frames, whole=self._is_all_open)
        self.recalled = earlier_roles.nearest(self._recipes, sample)
        if self.recalled:
            missing = self._fields.missing or self.recalled.missing
            self._fields = self._fields.model_copy(update={"missing": missing})
            sample = self._sample_of(frames)
        found = self._sound(sample)
        if self.source.live or self.recalled or self._fields.series:
            return sample, found
        # A short file may not show what names its series, where a longer one of the log does.
        if elsewhere and set(series := elsewhere.labels(sample.columns)) > set(found.series):
            self._fields = self._fields.model_copy(update={"series": tuple(series)})
            return sample, self._sound(sample)
        if found.timing and not found.series:
            # Where series follow one another, the first rows show only one of them.
            labels = [name for name in found.spare(sample) if may_label(sample, name)]
            alike = {n: sample.cells[n][0] for n in labels if sample.cells[n].n_unique() == 1}
            if other := self._first_unlike(alike, after=len(opening)):
                sample = self._sample_of([sample.cells.head(other[0].height), *other])
                found = self._sound(sample)
        return sample, found

    def _sound(self, sample: Sample) -> roles.Roles:
        assign = partial(earlier_roles.assign, self.recalled) if self.recalled else roles.assign
        aggregate, settled = self._settings.aggregate, self.recalled is not None
        gathers = any(plan.aggregate for plan in self._settings.plans)
        if gathers and not aggregate:
            # A rule gathers some series' events, which may well share their times.
            return assign(sample, self._fields, None)
        return checks.sound(sample, self._fields, aggregate, assign, settled=settled)

    def _first_unlike(self, alike: dict[str, object], after: int) -> list[pl.DataFrame]:
        for cells in self._cells(after) if alike else ():
            changed = [
                pl.col(n).cast(pl.String) != str(text) for n, text in alike.items() if n in cells
            ]
            if changed and (unlike := cells.filter(pl.any_horizontal(changed))).height:
                return [unlike.head(50 * _FEW_ROWS)]
        return []

    def _sample_of(self, frames: list[pl.DataFrame], whole: bool = False) -> Sample:
        cells = pl.concat(frames, how="diagonal_relaxed") if frames else pl.DataFrame()
        source, features = self.source, self._settings.features
        return Sample(
            cells, self._table.traits, self._fields, source.name, source.live, features, whole
        )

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
