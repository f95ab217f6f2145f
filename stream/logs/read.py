"""Files, or a live pipe, as one log of readings in time order."""

import itertools
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, suppress
from dataclasses import replace
from functools import cache, cached_property, partial
from pathlib import Path
from typing import Any, Self

import numpy as np
import polars as pl

from stream.engine.batch import Observations, Refusal
from stream.engine.settings import Settings
from stream.logs import summary
from stream.logs.bytes.source import STDIN, Source
from stream.logs.columns import cell_formats
from stream.logs.errors import EmptyLogError, LogError
from stream.logs.file import LogFile, OtherFiles, nothing_usable
from stream.logs.options import ReadOptions
from stream.logs.readings import plans
from stream.logs.readings.catalogue import Catalogue, LastTime
from stream.logs.readings.interpreter import Parsed
from stream.logs.readings.spool import Spool
from stream.logs.recipes import Recipe, pack, unpack
from stream.logs.tables.frame import InMemory
from stream.messages.fields import Fields
from stream.messages.rejection import Rejection

__all__ = ["Log", "LogError", "open_log"]

Batch = tuple[Observations, list[Rejection]]

_LINE_BITS = 40
"""A reading's origin is its file's number, and below these bits its line."""


def open_log(
    paths: Sequence[str | Path | pl.DataFrame],
    fields: Fields,
    options: ReadOptions,
    settings: Settings,
    *,
    last_time: LastTime | None = None,
    memory: Mapping[str, Any] | None = None,
    live: bool = True,
    across_series: bool = False,
    may_be_empty: bool = False,
    progress: Callable[[float], None] = lambda share: None,
) -> "Log":
    """Parse the files or frames, or wait for a pipe's first row. Raises `LogError`.

    `last_time` lets a series go on from an earlier log, and that log's `memory` has these files
    read as its own were. Unless `live`, a pipe is read to its end like a file. Each series comes in
    time order; with `across_series`, so does the whole log. A log with no rows is an error unless
    it `may_be_empty`. `progress` is told what share of the files has been parsed.
    """
    if sum(isinstance(path, str | Path) and str(path) == STDIN for path in paths) > 1:
        raise LogError("standard input can be read only once; give - a single time")
    with ExitStack() as cleanup:
        sources = [
            InMemory(p) if isinstance(p, pl.DataFrame) else Source(p, cleanup) for p in paths
        ]
        log = Log(sources, fields, options, settings, last_time, unpack(memory), cleanup)
        if not live or len(sources) > 1:
            for source in sources:
                source.keep()
        try:
            log._open(across_series, progress)
            if not (log.live or log._spool.has_values or may_be_empty or memory or fields.value):
                raise LogError(f"{log.understood}. It has no value to learn: each one is missing")
        except EmptyLogError as error:
            if not may_be_empty:
                raise
            log.understood, log.size = str(error), 0
        log._cleanup = cleanup.pop_all()
        return log


class Log:
    """Made by `open_log`. Close it to remove its temporary files."""

    def __init__(
        self,
        sources: list[Source],
        fields: Fields,
        options: ReadOptions,
        settings: Settings,
        last_time: LastTime | None,
        recipes: list[Recipe],
        cleanup: ExitStack,
    ) -> None:
        self.understood = ""
        """One line on the format, the columns, the series, the step and the zone."""
        self.size: int | None = None
        """The number of readings, or None on a live pipe."""
        self.skipped = 0
        """Lines that are neither data nor faults: titles, units, comments, totals and footers."""
        self._sources, self._settings, self._recipes = sources, settings, recipes
        self._cleanup = cleanup
        # `open_log` moves what `cleanup` holds, so what is opened later needs a stack within it.
        files_cleanup = cleanup.enter_context(ExitStack())
        self._file_of = partial(
            LogFile,
            fields=fields,
            options=options,
            settings=settings,
            recipes=recipes,
            cleanup=files_cleanup,
        )
        date_order = cache(lambda: cell_formats.date_order(self._all_times(), fields))
        self._other_files = OtherFiles(date_order, self._labels)
        self._catalogue = Catalogue(settings, last_time)
        self._files: dict[int, LogFile] = {}
        self._batches: Iterator[Batch] = iter(())
        self._spool = Spool(files_cleanup)

    @property
    def live(self) -> bool:
        return self.size is None

    @property
    def has_times(self) -> bool:
        """False if rows count as steps."""
        return any(file.has_times for file in self._files.values())

    def stored(self) -> Iterator[Observations]:
        """The readings in any order, as often as wanted. A live pipe has none to show."""
        return self._spool.as_stored(self._catalogue.names, with_plans=False)

    def batches(self) -> Iterator[Batch]:
        """Every reading and every rejection, once. Either part of a batch may be empty."""
        return self._batches

    def memory(self) -> dict[str, Any]:
        """How the log was read, as plain data for the next `open_log`. Ask after the last batch."""
        own = filter(None, (file.recipe() for file in reversed(self._files.values())))
        return pack([*own, *self._recipes])

    def rejection(self, refusal: Refusal) -> Rejection:
        """The engine's refusal of a reading, with the file, line and payload it came from."""
        number, line = divmod(refusal.origin, 1 << _LINE_BITS)
        rejection = Rejection.from_refusal(refusal, self._files[number].payload(line))
        return replace(rejection, origin=line, file=self._sources[number].path)

    def close(self) -> None:
        self._cleanup.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _open(self, across_series: bool, progress: Callable[[float], None]) -> None:
        parts = self._parse()
        parts = itertools.chain([next(parts)], parts)
        # Only its first rows tell whether a pipe stays live, since some formats are read whole.
        if self._sources[0].live:
            self._open_pipe(batch for _, batch in parts)
        else:
            self._open_files(parts, across_series, progress)

    def _open_pipe(self, batches: Iterator[Batch]) -> None:
        """Rows after the first are parsed only as they are asked for."""
        first = next(batches)
        if self._files[0].has_fixed_columns:
            self._check_features()
        self._batches = itertools.chain([first], batches)
        # Where events are gathered into steps, an empty one is a heartbeat that closes a step.
        if self._has_plans() and not any(plan.aggregate for plan in self._settings.plans):
            self._batches = _with_plans(self._batches)
        self._summarise(first[0], sorting=False)

    def _open_files(
        self,
        parts: Iterator[tuple[int, Batch]],
        across_series: bool,
        progress: Callable[[float], None],
    ) -> None:
        """Parse every row into the spool, from which the batches then come in time order."""
        spool, total = self._spool, sum(source.size for source in self._sources) or 1
        for number, batch in parts:
            spool.add(number, *batch)
            progress(sum(source.position for source in self._sources) / total)
        self._check_features()
        names, self.size = self._catalogue.names, len(spool)
        sorting = not spool.in_order(len(names), across_series=across_series)
        ordered = spool.by_time if sorting else spool.as_stored
        readings = ordered(names, with_plans=self._has_plans())
        if self._settings.features:
            readings = plans.before_last_values(readings, spool.last_before_plans(len(names)))
        opening = next(readings, batch[0])
        self._batches = itertools.chain(
            ((opening[:0], rejections) for rejections in spool.rejections()),
            ((each, []) for each in itertools.chain([opening], readings)),
        )
        self._summarise(opening, sorting=sorting)

    def _summarise(self, opening: Observations, *, sorting: bool) -> None:
        files = list(self._files.values())
        self.understood = summary.line(files, opening, self._settings, sorting=sorting)

    def _check_features(self) -> None:
        """Refuse a `--feature` that no file has."""
        for name in self._settings.features:
            faults = [fault for file in self._files.values() if (fault := file.lacks(name))]
            if len(faults) == len(self._files):
                raise faults[0]

    def _has_plans(self) -> bool:
        """Where rows count as steps, an empty one must take its step, unless it brings features."""
        return bool(self._settings.features) or self.has_times

    def _parse(self) -> Iterator[tuple[int, Batch]]:
        """Each batch, after its file's number. An empty file is passed over unless all are."""
        empty = None
        for number, source in enumerate(self._sources):
            try:
                file = self._file_of(source)
                yield from ((number, batch) for batch in self._parse_file(file, number))
            except EmptyLogError as error:
                empty = error
        if empty and not self._files:
            raise empty

    def _parse_file(self, file: LogFile, number: int) -> Iterator[Batch]:
        usable, first_fault = 0, None
        for parsed in file.parse(self._catalogue, self._other_files):
            self._files[number] = file
            self.skipped += parsed.skipped
            usable += len(parsed.readings)
            first_fault = first_fault or next(iter(parsed.rejections), None)
            yield _placed(parsed, number, file.source.path)
        if first_fault and not usable and not file.source.live:
            raise nothing_usable(file.source.name, first_fault)

    def _labels(self, columns: list[str]) -> list[str]:
        known, labels = self._largest_labels
        return labels if columns == known else []

    @cached_property
    def _largest_labels(self) -> tuple[list[str], list[str]]:
        """The columns of the largest of several files, and those that name its series."""
        with suppress(LogError):
            if len(self._sources) > 1:
                return self._file_of(max(self._sources, key=lambda each: each.size)).labels()
        return [], []

    def _all_times(self) -> Iterator[pl.Series]:
        for source in self._sources if len(self._sources) > 1 else ():
            with suppress(EmptyLogError):
                yield from self._file_of(source).times()


def _with_plans(batches: Iterator[Batch]) -> Iterator[Batch]:
    waiting = plans.Waiting()
    for readings, rejections in batches:
        yield waiting.add(readings), rejections
    yield waiting.rest(), []


def _placed(parsed: Parsed, number: int, path: str) -> Batch:
    readings = parsed.readings
    if number:
        readings = replace(readings, origin=readings.origin + np.int64(number << _LINE_BITS))
    return readings, [replace(rejection, file=path) for rejection in parsed.rejections]
