"""The engine's front: routes each series to its plan's pipeline."""

import itertools
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from stream.engine import snapshot
from stream.engine.batch import NO_TIME, RESULT, Notice, Observations, Outcome, Results
from stream.engine.calendar import zone_named
from stream.engine.clock import step_of
from stream.engine.crew import Crew
from stream.engine.features import almanac
from stream.engine.incidents.record import Incident
from stream.engine.intake import usable
from stream.engine.pipeline import Ledger, Pipeline
from stream.engine.reordering import Queue
from stream.engine.settings import Settings
from stream.models.core import Duration, IntVector


class Engine:
    """Forecasts any number of named series, from batches of readings.

    Results depend on the readings and their order within each series alone: not on how they are
    cut into batches, on the number of `threads`, or on where a snapshot is saved and restored.
    One engine serves one caller at a time. Given another engine's `calendar`, it uses those
    holidays and events in place of the ones that its settings name.

    >>> engine = Engine(Settings(model="naive"))
    >>> outcome = engine.process(Observations.of("pump", ["2026-03-01", "2026-03-02"], [3.2, 3.5]))
    >>> outcome.results.rows["forecast"].tolist()
    [nan, 3.2]
    """

    def __init__(
        self, settings: Settings | None = None, threads: int = 1, calendar: bytes | None = None
    ) -> None:
        self.settings = settings or Settings()
        crew, almanacs = Crew(threads), almanac.almanacs_of(self.settings, calendar)
        plans = zip(self.settings.plans, almanacs, strict=True)
        self._pipelines = [Pipeline(plan, own, crew) for plan, own in plans]
        specs = (spec for plan in self.settings.plans for spec in plan.model)
        self._labels = list(dict.fromkeys(spec.label for spec in specs))
        self._horizon = max(plan.horizon for plan in self.settings.plans)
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
        each, ledger = (
            Observations.of(names, np.zeros(len(names), int), np.zeros(len(names))),
            Ledger(),
        )
        found = [
            results
            for pipeline, rows in self._route(each)
            for results, _ in pipeline.flush(each[rows], ledger)
        ]
        return Outcome(self._joined(each.names, found), **vars(ledger))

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
        return snapshot.pack(pipeline.archive.save(name, pipeline.reordering.queues.get(name)))

    def restore(self, blob: bytes) -> list[Notice]:
        """Bring a series back, in place of any of that name. Raises `SnapshotError`."""
        saved = snapshot.unpack(blob)
        pipeline = self._pipeline(saved.series)
        series, notices = pipeline.archive.load(saved)
        self.forget(saved.series)
        pipeline.roster.add(saved.series, series)
        if saved.held:
            pipeline.reordering.queues[saved.series] = pipeline.archive.queue_of(saved)
        return notices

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
        fields = "clock.last", "bucket.latest", "bucket.leap_time"
        times = [pipeline.roster.read(series, field) for field in fields]
        held = pipeline.reordering.queues.get(name, Queue()).readings[-1:]
        latest = max(times + [time for time, *_ in held])
        return None if latest == NO_TIME else latest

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

    def _pipeline(self, name: str) -> Pipeline:
        return self._pipelines[self.settings.plan_index(name)]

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
        ahead = np.full((count, self._horizon if self._horizon > 1 else 0), np.nan)
        features = {name: np.full(count, np.nan) for name in self.settings.features}
        for results in found:
            own = slice(start, start := start + len(results))
            models = np.array([self._labels.index(label) for label in results.models])
            rows[own] = results.rows
            rows["model"][own] = models[results.rows["model"]]
            ahead[own, : results.ahead.shape[1]] = results.ahead
            for name, column in results.features.items():
                features[name][own] = column
        return Results(names, self._labels, rows, ahead, features)
