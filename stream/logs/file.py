"""One file of a log, from its bytes to its readings."""

import itertools
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import msgspec
import polars as pl

from stream.engine.settings import Settings
from stream.logs import limits, vocabulary
from stream.logs.bytes.source import BLOCK_BYTES, Source
from stream.logs.bytes.text import Text
from stream.logs.columns import checks, earlier_roles, roles, value_columns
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
"""A file's opening, from which its columns are judged, has at least these."""
_MOST_BROKEN = 100_000
"""Broken lines after which an opening is no longer waited for."""
_LATER_ROWS = 50_000
_WORTH_COMPILING = 32 * limits.MIB
_FEATURES_SHOWN = 8


class OtherFiles(NamedTuple):
    """What the rest of the log can settle, where one file leaves a doubt."""

    date_order: Callable[[], DateOrder | None]
    labels: Callable[[list[str]], list[str]]
    """The columns that name the series in a table with these columns."""


class LogFile:
    """`parse` judges a file by its first rows. Ask how it was understood only after those."""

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
        self._recalled: Recipe | None = None
        """Which of the `recipes` from the log's past is for this kind of table."""
        self._fields, self._settings, self._recipes = fields, settings, recipes
        page = next((recipe.encoding for recipe in recipes if recipe.encoding), None)
        self._text = Text(source, options.encoding, page, cleanup)
        self._table = formats.open_table(self._text, fields, options, recipes, settings.features)

    def recipe(self) -> Recipe | None:
        """How the file has been read so far, unless its format leaves nothing to settle."""
        if self._table.traits.resolved:
            return None
        before = self._recalled
        recipe = self._formats.settled(earlier_roles.recipe_of(self._roles, self._sample, before))
        page = self._text.code_page or (before.encoding if before else None)
        return msgspec.structs.replace(recipe, encoding=page)

    def lacks(self, feature: str) -> LogError | None:
        """Why a feature was not found, unless it was, or the log's past had it."""
        names = self._recalled.columns if self._recalled else ()
        past = self._sample_of([pl.DataFrame(schema=dict.fromkeys(names, pl.String))])
        if feature in self._features.found or feature in past.features:
            return None
        if self._table.traits.resolved and feature in self._fields.value:
            return LogError(
                f"{self.source.name}: {quoted(feature)} is what is forecast, so it cannot be a "
                "--feature too; name another field"
            )
        if self._table.traits.resolved:
            return LogError(f"{self.source.name}: no point has {quoted(feature)} for --feature")
        return self._sample.no_column(feature, "--feature")

    @property
    def has_fixed_columns(self) -> bool:
        return not (self._table.traits.sparse or self._table.traits.resolved)

    def payload(self, line: int) -> bytes | None:
        return self._table.payload(line)

    def parse(self, catalogue: Catalogue, others: OtherFiles) -> Iterator[Parsed]:
        """The readings, in the file's order. Once the first have come, the file is understood."""
        rows = self._table.rows()
        opening = self._opening(rows)
        if not any(part.cells.height for part in opening):
            raise self._no_rows(opening)
        later = None if self.source.live else lambda: self._cells(after=len(opening))

        def understand(first: list[Rows]) -> Interpreter:
            self._sample, self._roles = self._assign(first, others)
            sample, found, fields = self._sample, self._roles, self._fields
            before = self._recalled or Recipe(())
            self._formats = CellFormats(sample, found, fields, later, others.date_order, before)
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
            said.append(f"feature{'s' * (len(features) > 1)} {listed(features, _FEATURES_SHOWN)}")
        if self._recipes:
            said.append("read as before" if self._recalled else "unlike the files read before")
        notes = [traits.kind, *said * (not traits.resolved), *self._formats.notes, self._text.note]
        return "; ".join(filter(None, notes))

    @property
    def likely_features(self) -> list[str]:
        """Columns that are forecast for want of a flag, though they look like features."""
        return [] if self._fields.value else value_columns.likely_features(self._roles.values)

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
            if wanted <= 0 or sum(len(each.broken) for each in opening) > _MOST_BROKEN:
                break
        small = self.source.size <= BLOCK_BYTES and not self.source.packed
        self._opening_is_whole = not self.source.live and (wanted > 0 or small)
        return opening

    def _brings_time(self, part: Rows) -> bool:
        """Whether records have begun to carry a time, which those that came first did not."""
        new = set(part.cells.columns).difference(self._sample.columns)
        timed = any(vocabulary.stem(name) in vocabulary.TIME for name in new)
        return timed and not self._roles.timing and self._fields.time is None

    def _rest(
        self, rows: Iterator[Rows], after: int, interpreter: Interpreter
    ) -> Iterator[Rows | Condensed]:
        """The rows after the opening. Those of a big file are condensed, or at least prefetched."""
        size, table = 0 if self.source.live else self.source.size, self._table
        big = size > _WORTH_COMPILING
        if big and isinstance(table, Delimited) and (outline := interpreter.outline()):
            yield from one_ahead(table.condensed(outline, after))
        else:
            yield from one_ahead(rows) if size > BLOCK_BYTES else rows

    def _assign(
        self, opening: list[Rows], others: OtherFiles | None = None
    ) -> tuple[Sample, roles.Roles]:
        """The role of each column, and the rows by which it was judged."""
        frames = [part.cells for part in opening if part.cells.height]
        sample = self._sample_of(frames, whole=self._opening_is_whole)
        self._recalled = earlier_roles.nearest(self._recipes, sample)
        if self._recalled:
            missing = self._fields.missing or self._recalled.missing
            self._fields = self._fields.model_copy(update={"missing": missing})
            sample = self._sample_of(frames)
        found = self._roles_of(sample)
        if self.source.live or self._recalled or self._fields.series:
            return sample, found
        # A short file may not show what names its series, where a longer one of the log does.
        if others and set(series := others.labels(sample.columns)) > set(found.series):
            self._fields = self._fields.model_copy(update={"series": tuple(series)})
            return sample, self._roles_of(sample)
        # Where series follow one another, the first rows show only one of them.
        if found.timing and not found.series:
            later = self._rows_with_new_labels(sample, found, after=len(opening))
            if later is not None:
                sample = self._sample_of([sample.cells.head(later.height), later])
                found = self._roles_of(sample)
        return sample, found

    def _roles_of(self, sample: Sample) -> roles.Roles:
        assign = partial(earlier_roles.assign, self._recalled) if self._recalled else roles.assign
        aggregate, settled = self._settings.aggregate, self._recalled is not None
        gathers = any(plan.aggregate for plan in self._settings.plans)
        if gathers and not aggregate:
            # A rule gathers some series' events, which may well share their times.
            return assign(sample, self._fields, None)
        return checks.sound(sample, self._fields, aggregate, assign, settled=settled)

    def _rows_with_new_labels(
        self, sample: Sample, found: roles.Roles, after: int
    ) -> pl.DataFrame | None:
        """Some later rows in which a column changes that has one text throughout the sample."""
        labels = [sample.cells[name] for name in found.spare(sample) if may_label(sample, name)]
        alike = {column.name: str(column[0]) for column in labels if column.n_unique() == 1}
        for cells in self._cells(after) if alike else ():
            changed = [pl.col(n).cast(pl.String) != text for n, text in alike.items() if n in cells]
            if changed and (unlike := cells.filter(pl.any_horizontal(changed))).height:
                return unlike.head(_LATER_ROWS)
        return None

    def _sample_of(self, frames: list[pl.DataFrame], whole: bool = False) -> Sample:
        cells = pl.concat(frames, how="diagonal_relaxed") if frames else pl.DataFrame()
        source, features = self.source, self._settings.features
        return Sample(
            cells, self._table.traits, self._fields, source.name, source.live, features, whole
        )

    def _cells(self, after: int) -> Iterator[pl.DataFrame]:
        return (part.cells for part in itertools.islice(self._table.rows(), after, None))

    def _with_long_lines(self, rows: Rows | Condensed) -> Rows | Condensed:
        """Reject the lines of a pipe that were too long. One in a file has raised an error."""
        if isinstance(rows, Condensed) or not self._text.too_long:
            return rows
        detail = f"the line is longer than the limit of {limits.LINE_BYTES // limits.MIB} MiB"
        long = [Rejection("too_large", detail, line) for line in self._text.too_long]
        self._text.too_long.clear()
        return replace(rows, broken=rows.broken + long)

    def _no_rows(self, opening: list[Rows]) -> LogError:
        for rejection in (each for part in opening for each in part.broken):
            return nothing_usable(self.source.name, rejection)
        return EmptyLogError(f"{self.source.name}: has no rows of data")


def nothing_usable(where: str, first: Rejection) -> LogError:
    return LogError(f"{where}: no row can be used; line {first.origin:,}: {first.detail}")
