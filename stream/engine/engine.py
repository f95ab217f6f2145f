"""The engine's front: routes each series to its plan's pipeline."""

import itertools
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from datetime import timedelta
from typing import Any, Self

import numpy as np

from stream.engine import bundle, snapshot
from stream.engine.batch import NO_TIME, PATHS, RESULT, Notice, Observations, Outcome, Results
from stream.engine.calendar import zone_named
from stream.engine.clock import step_of
from stream.engine.crew import Crew
from stream.engine.features import almanac
from stream.engine.horizon.length import LONGEST_HORIZON, parse_horizon
from stream.engine.incidents.record import Incident
from stream.engine.intake import usable
from stream.engine.outlook import STEP, TOTAL, Outlook, Seer
from stream.engine.pipeline import Ledger, Pipeline
from stream.engine.series import Series
from stream.engine.settings import Settings
from stream.engine.snapshot import Flat, Outlines, Snapshot
from stream.models.core import Duration, IntVector, Vector


class Engine:
    """Forecasts any number of named series, from batches of readings.

    Results depend on the readings and their order within each series alone: not on how they are
    cut into batches, on the number of `threads`, or on where a snapshot is saved and restored.
    One engine serves one caller at a time. Given another engine's `calendar`, it uses those
    holidays and events in place of the ones that its settings name. Without `ahead`, results leave
    out the steps after the next, which is far quicker and changes nothing that `forecast` gives.

    >>> engine = Engine(Settings(model="naive"))
    >>> outcome = engine.process(Observations.of("pump", ["2026-03-01", "2026-03-02"], [3.2, 3.5]))
    >>> outcome.results.rows["forecast"].tolist()
    [nan, 3.2]
    """

    def __init__(
        self,
        settings: Settings | None = None,
        threads: int = 1,
        calendar: bytes | None = None,
        ahead: bool = True,
    ) -> None:
        self.settings = settings or Settings()
        self._threads = threads
        crew, almanacs = Crew(threads), almanac.almanacs_of(self.settings, calendar)
        plans = zip(self.settings.plans, almanacs, strict=True)
        self._pipelines = [Pipeline(plan, own, crew) for plan, own in plans]
        self.ahead = ahead
        specs = (spec for plan in self.settings.plans for spec in plan.model)
        self._labels = list(dict.fromkeys(spec.label for spec in specs))
        self._routed: tuple[Sequence[str], IntVector] = (), np.empty(0, np.int64)

    def process(self, observations: Observations) -> Outcome:
        ledger = Ledger()
        batch = usable(observations, ledger.refusals)
        if len(self._pipelines) == 1:
            results, _ = self._pipelines[0].process(batch, ledger)
            return Outcome(results, **vars(ledger))
        found, causes = [], []
        for pipeline, rows in self._route(batch):
            results, own = pipeline.process(batch[rows], ledger)
            found.append(results)
            causes.append(rows[own])
        merged = self._joined(batch.names, found)
        order = np.argsort(np.concatenate([*causes, np.empty(0, np.int64)]), kind="stable")
        return Outcome(merged[order], **vars(ledger))

    def flush(self) -> Outcome:
        """Release the readings held for lateness and close the open steps, as a log ends."""
        names = [
            name
            for pipeline in self._pipelines
            for name in (
                pipeline.roster.series if pipeline.plan.aggregate else pipeline.reordering.queues
            )
        ]
        each = Observations.of(names, np.zeros(len(names), int), np.zeros(len(names)))
        ledger = Ledger()
        found = [
            results
            for pipeline, rows in self._route(each)
            for results, _ in pipeline.flush(each[rows], ledger)
        ]
        return Outcome(self._joined(each.names, found), **vars(ledger))

    def forecast(
        self, horizon: int | str | timedelta | None = None, series: Iterable[str] | None = None
    ) -> Outlook:
        """The coming steps of some series or of all, by default as far as their own horizon.

        It changes nothing. Raises `HorizonError` if a duration does not fit a series' step.
        """
        names = list(self if series is None else [series] if isinstance(series, str) else series)
        if unknown := [name for name in names if name not in self]:
            raise KeyError(f"the engine has no series named {unknown[0]!r}")
        asked = None if horizon is None else parse_horizon(horizon)
        seers = [Seer(each.roster, asked or each.plan.horizon) for each in self._pipelines]
        models = [self._codes(spec.label for spec in plan.model) for plan in self.settings.plans]
        tables = [np.empty(0, STEP)], [np.empty(0, TOTAL)]
        for code, name in enumerate(names):
            index = self.settings.plan_index(name)
            found = seers[index].look(name, self._pipelines[index].roster.series[name])
            for table, own in zip(tables, found, strict=True):
                own["series"], own["model"] = code, models[index][own["model"]]
                table.append(own)
        # Joining bytes is many times as fast as concatenating small record arrays.
        rows, totals = (
            np.frombuffer(bytearray().join(part.tobytes() for part in parts), parts[0].dtype)
            for parts in tables
        )
        return Outlook(names, self._labels, rows, totals)

    def compile(self) -> None:
        """Compile or load all the code that these settings use, so that no batch waits for it."""
        for pipeline in self._pipelines:
            trial = Pipeline(pipeline.plan, pipeline.almanac, Crew(1))
            readings = Observations.of("", [0, 3_600_000_000], [0.0, 0.0])
            trial.process(readings, Ledger())
            trial.flush(readings[:1], Ledger())

    def snapshot(self, name: str) -> bytes:
        """All that is known of a series, with any readings held back for it."""
        pipeline = self._pipeline(name)
        return snapshot.write(pipeline.archive.save(name, pipeline.reordering.queues.get(name)))

    def restore(self, blob: bytes) -> list[Notice]:
        """Bring a series back, in place of any of that name. Raises `SnapshotError`."""
        return self.restore_all([blob])

    def restore_all(self, blobs: Iterable[bytes], outlines: Outlines | None = None) -> list[Notice]:
        """As `restore` on each in turn, and several times as fast.

        `outlines` are for snapshots that were stored without their own, as a worker's are.
        """
        notices = []
        for some in snapshot.read_all(blobs, outlines or {}):
            copies = self._copies(some)
            for row, saved in enumerate(some):
                if row in copies:
                    self._enter(saved, copies[row])
                else:
                    notices += self._restore(snapshot.named(saved))
        return notices

    def pieces(self) -> Iterator[bytes]:
        """The settings and every series, in pieces that `from_bytes` takes joined."""
        settings = self.settings.model_dump(mode="json", exclude_defaults=True)
        cover = bundle.Cover(settings, self.calendar, self.ahead, len(self))
        return bundle.pack(cover, map(self.snapshot, self))

    @classmethod
    def from_bytes(cls, blob: bytes, threads: int = 1) -> Self:
        cover, snapshots = bundle.unpack(blob)
        engine = cls(Settings(**cover.settings), threads, cover.calendar or None, cover.ahead)
        engine.__setstate__(snapshots)
        return engine

    def __reduce__(self) -> tuple[Any, ...]:
        given = self.settings, self._threads, self.calendar or None, self.ahead
        return type(self), given, [self.snapshot(name) for name in self]

    def __setstate__(self, snapshots: list[bytes]) -> None:
        self.restore_all(snapshots)

    def forget(self, name: str) -> None:
        pipeline = self._pipeline(name)
        if name in pipeline.roster.series:
            pipeline.roster.remove(name)
            pipeline.reordering.queues.pop(name, None)
            pipeline.forget_addresses()

    def explain(self, name: str) -> dict[str, dict[str, Any]]:
        """What each model has learned of a series, by the model's label.

        With features, holidays or events, each also has their `effects`.
        """
        return self._pipeline(name).roster.explain(name)

    def incidents(self, name: str) -> list[Incident]:
        """The opening record of each incident that a series still has open."""
        roster = self._pipeline(name).roster
        return roster.reporter.open(name, roster.series[name].block)

    def step(self, name: str) -> Duration | None:
        """A series' step, or None while it is unknown or none fits."""
        return step_of(self._pipeline(name).roster.series[name].step)

    def last_time(self, name: str) -> int | None:
        """The time of a series' latest reading, held back or not; None if it has had none."""
        pipeline = self._pipeline(name)
        if not (series := pipeline.roster.series.get(name)):
            return None
        latest = max(map(series.block.item, pipeline.roster.time_words))
        if queue := pipeline.reordering.queues.get(name):
            latest = max([latest, *(time for time, *_ in queue.readings[-1:])])
        return None if latest == NO_TIME else latest

    def recent(self, name: str) -> tuple[IntVector, Vector]:
        """The times and values of a series' last few readings, oldest first."""
        roster = self._pipeline(name).roster
        recent = roster.layout.read(roster.series[name].block).clock.recent
        slots = [recent.slot(index) for index in range(recent.count)]
        return recent.times[slots], recent.values[slots]

    def last_ignored(self, name: str, time: int) -> int | None:
        """The latest moment up to `time` that is in one of a series' `ignore` events, if any."""
        pipeline = self._pipeline(name)
        return pipeline.almanac.last_ignored(name, time, zone_named(pipeline.plan.timezone))

    def next_time(self, name: str, count: int = 1) -> int | None:
        """When a series' next reading is due, or the `count`th from now; None with no step."""
        roster = self._pipeline(name).roster
        series = roster.series[name]
        due = roster.read(series, "clock.grid.next_time")
        if count > 1:
            grid = roster.layout.read(series.block).clock.grid
            due = grid.due(count, zone_named(roster.plan.timezone))
        return None if due == NO_TIME else due

    @property
    def calendar(self) -> bytes:
        """The holidays and events in force, as data to store; empty if there are none."""
        return almanac.pack(self.settings, [each.almanac for each in self._pipelines])

    @property
    def ahead(self) -> bool:
        """Whether results have the steps after the next. It may be changed between batches."""
        return self._pipelines[0].ahead

    @ahead.setter
    def ahead(self, wanted: bool) -> None:
        for pipeline in self._pipelines:
            pipeline.ahead = wanted

    @property
    def width(self) -> int:
        """The columns of `ahead` to expect, by which a caller can size its batches."""
        # Until a series has shown its step, a duration may be any number of them.
        wide = (each for each in self._pipelines if each.width)
        return max((each.roster.widest or LONGEST_HORIZON for each in wide), default=0)

    @property
    def state_bytes(self) -> int:
        return sum(pipeline.roster.bytes for pipeline in self._pipelines)

    @property
    def held(self) -> int:
        """The readings that are waiting, and so not yet counted in any outcome."""
        return sum(pipeline.held() for pipeline in self._pipelines)

    def __len__(self) -> int:
        return sum(len(pipeline.roster.series) for pipeline in self._pipelines)

    def __iter__(self) -> Iterator[str]:
        return itertools.chain.from_iterable(each.roster.series for each in self._pipelines)

    def __contains__(self, name: str) -> bool:
        return any(name in pipeline.roster.series for pipeline in self._pipelines)

    def _copies(self, snapshots: list[Flat | Snapshot]) -> dict[int, Series]:
        """The series that can be loaded together, by their rows."""
        alike: dict[tuple[Pipeline, bytes, int], dict[int, bytes]] = defaultdict(dict)
        for row, saved in enumerate(snapshots):
            if isinstance(saved, Flat):
                alike[self._pipeline(saved.series), saved.outline, saved.step][row] = saved.words
        found: dict[int, Series] = {}
        for (pipeline, outline, step), group in alike.items():
            copies = pipeline.archive.copies(outline, step, list(group.values()))
            found.update(zip(group, copies, strict=False))
        return found

    def _restore(self, saved: Snapshot) -> list[Notice]:
        series, notices = self._pipeline(saved.series).archive.load(saved)
        self._enter(saved, series)
        return notices

    def _enter(self, saved: Flat | Snapshot, series: Series) -> None:
        name, pipeline = saved.series, self._pipeline(saved.series)
        if name in pipeline.roster.series:
            self.forget(name)
        pipeline.roster.add(name, series)
        if saved.held:
            pipeline.reordering.queues[name] = pipeline.archive.queue_of(saved)

    def _pipeline(self, name: str) -> Pipeline:
        return self._pipelines[self.settings.plan_index(name) if len(self._pipelines) > 1 else 0]

    def _codes(self, labels: Iterable[str]) -> IntVector:
        return np.array([self._labels.index(label) for label in labels])

    def _route(self, batch: Observations) -> Iterator[tuple[Pipeline, IntVector]]:
        names, plans = self._routed
        if batch.names is not names or len(names) != len(plans):
            plans = np.array([self.settings.plan_index(name) for name in batch.names], np.int64)
            self._routed = batch.names, plans
        by_row = plans[batch.series]
        for index in np.unique(by_row).tolist():
            yield self._pipelines[index], np.flatnonzero(by_row == index)

    def _joined(self, names: Sequence[str], found: list[Results]) -> Results:
        count, start = sum(map(len, found)), 0
        rows = np.empty(count, RESULT)
        width = max(pipeline.width for pipeline in self._pipelines)
        paths = {name: np.full((count, width), np.nan) for name in PATHS}
        features = {name: np.full(count, np.nan) for name in self.settings.features}
        for results in found:
            own = slice(start, start := start + len(results))
            models = self._codes(results.models)
            rows[own] = results.rows
            rows["model"][own] = models[results.rows["model"]]
            for name, path in results.paths.items():
                paths[name][own, : path.shape[1]] = path
            for name, column in results.features.items():
                features[name][own] = column
        return Results(names, self._labels, rows, features=features, **paths)
