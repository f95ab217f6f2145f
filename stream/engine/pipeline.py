"""The stages for the series of one plan: reordering, aggregation, then clock and models."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from stream.engine.advance import END, advance, chain
from stream.engine.aggregation import FLUSH, Aggregation
from stream.engine.archive import Archive
from stream.engine.batch import (
    NO_TIME,
    PATHS,
    RESULT,
    Notice,
    Observations,
    Reason,
    Refusal,
    Results,
)
from stream.engine.calendar import rfc3339
from stream.engine.clock import ADMITTED, DUPLICATE, FUTURE, LATE, MISSING
from stream.engine.crew import Crew
from stream.engine.features.almanac import Almanac
from stream.engine.features.driver import OVERPLANNED, PLANNED
from stream.engine.features.plans import MOST_PLANS
from stream.engine.features.rows import interleaved, matrix_of, with_features
from stream.engine.incidents.record import Incident
from stream.engine.reordering import Reordering
from stream.engine.series import Roster
from stream.engine.settings import Plan
from stream.models.core import IntVector, Matrix
from stream.models.core.layout import address_of

SMALLEST_SHARE = 2048
"""Fewer readings than this are not worth another thread."""
LOTS = 16
"""The lots of series for each thread. With more, the threads end closer together."""

_REFUSALS: dict[int, tuple[Reason, str]] = {
    DUPLICATE: ("duplicate", "the series already has a reading at {}"),
    LATE: ("late", "the series has already passed {}; --lateness holds readings back to sort them"),
    FUTURE: ("future", "{} is far ahead of the events around it"),
    OVERPLANNED: ("future", f"the plan for {{}} is past the {MOST_PLANS:,} that a series holds"),
}


@dataclass
class Ledger:
    """What has become of a batch's readings so far."""

    learned: int = 0
    missing: int = 0
    planned: int = 0
    featureless: int = 0
    refusals: list[Refusal] = field(default_factory=list)
    notices: list[Notice] = field(default_factory=list)
    incidents: list[Incident] = field(default_factory=list)

    def enter(self, batch: Observations, fates: NDArray[np.int8], features: Matrix) -> None:
        others = np.flatnonzero(fates != ADMITTED)
        is_missing, is_plan = fates[others] == MISSING, fates[others] == PLANNED
        self.learned += len(fates) - len(others)
        self.missing += int(is_missing.sum())
        self.planned += int(is_plan.sum())
        if features.size:
            self.featureless += int(np.isnan(features[fates == ADMITTED]).any(axis=1).sum())
        for row in others[~(is_missing | is_plan)].tolist():
            reason, detail = _REFUSALS[fates[row]]
            if batch.planned is not None and batch.planned[row] and fates[row] == LATE:
                detail = "the plan is for {}, which the series has already passed"
            self.refusals.append(
                batch.refusal(row, reason, detail.format(rfc3339(batch.time[row])))
            )


class Pipeline:
    def __init__(self, plan: Plan, almanac: Almanac, crew: Crew) -> None:
        self.plan, self.almanac = plan, almanac
        self.roster = Roster(plan, almanac)
        self.archive = Archive(self.roster)
        self.reordering = Reordering(plan.lateness.typical if plan.lateness else 0)
        self._aggregation = Aggregation(plan) if plan.aggregate else None
        self._labels = [spec.label for spec in plan.model]
        self.ahead = True
        self._crew = crew
        self._lasts = np.empty(0, np.int64)
        self.forget_addresses()

    def forget_addresses(self) -> None:
        self._names: Sequence[str] = ()
        self._addresses = np.empty(0, np.int64)

    def process(self, batch: Observations, ledger: Ledger) -> tuple[Results, IntVector]:
        """A batch's results, and for each the row of the batch that led to it."""
        batch, causes = self._with_own_features(batch), np.arange(len(batch))
        plans = None
        if (planned := batch.planned) is not None:
            if self.plan.feature:
                plans = batch[planned], causes[planned]
                self._look_up(plans[0], ledger)
            else:
                ledger.planned += int(planned.sum())
            batch, causes = replace(batch[~planned], planned=None), causes[~planned]
        self._look_up(batch, ledger)
        if self.reordering.lateness or self.reordering.queues:
            batch, releasers = self.reordering.release(batch)
            causes = causes[releasers]
        return self._learn(batch, causes, ledger, plans)

    def flush(self, each: Observations, ledger: Ledger) -> list[tuple[Results, IntVector]]:
        """Release what is held for a batch that has one row for each series."""
        each = self._with_own_features(each)
        self._look_up(each, ledger)
        found = [self._learn(*self.reordering.release_all(each), ledger)]
        if self._aggregation:
            each.time[:] = FLUSH
            found.append(self._learn(each, np.arange(len(each)), ledger))
        return found

    def held(self) -> int:
        count = sum(len(queue.readings) for queue in self.reordering.queues.values())
        waiting = self.roster.series.values() if self._aggregation else ()
        return count + sum(
            self.roster.read(each, "bucket.leap_time") != NO_TIME for each in waiting
        )

    @property
    def width(self) -> int:
        """The columns of `ahead`. With a duration, they grow as series show their steps."""
        return max(self.roster.widest, 2) if self.ahead and self.plan.horizon != 1 else 0

    def _look_up(self, batch: Observations, ledger: Ledger) -> None:
        """Find or make each series of a batch. What is found for a list of names is kept."""
        if batch.names is not self._names or len(batch.names) != len(self._addresses):
            self._names, self._addresses = batch.names, np.zeros(len(batch.names), np.int64)
        if len(self._lasts) < len(batch.names):
            self._lasts = np.full(2 * len(batch.names), END, np.int64)
        if len(self._addresses) <= len(batch) and self._addresses.all():
            return
        found, roster = self._addresses.take(batch.series), self.roster
        if found.all():
            return
        codes = np.flatnonzero(np.bincount(batch.series[found == 0])).tolist()
        names = [batch.names[code] for code in codes]
        for name in names:
            if name not in roster.series:
                roster.add(name, roster.new(name, roster.first_step))
                if roster.first_step:
                    ledger.notices += roster.unfit_periods(name, roster.first_step)
        self._addresses[codes] = [roster.series[name].address for name in names]

    def _with_own_features(self, batch: Observations) -> Observations:
        if keeper := self.roster.keeper:
            return with_features(batch, self.plan.feature, keeper.lexicon)
        return replace(batch, features={}) if batch.features else batch

    def _learn(
        self,
        batch: Observations,
        causes: IntVector,
        ledger: Ledger,
        plans: tuple[Observations, IntVector] | None = None,
    ) -> tuple[Results, IntVector]:
        if self._aggregation:
            batch, closers, events, fates = self._aggregation.gather(batch, self._addresses)
            ledger.enter(events, fates, matrix_of(events))
            causes = causes[closers]
        if plans:
            batch, causes = interleaved(batch, causes, *plans)
        features = matrix_of(batch)
        results, fates = self._advance(batch, features, ledger)
        if not self._aggregation:
            ledger.enter(batch, fates, features)
        elif (planned := batch.planned) is not None:
            ledger.enter(batch[planned], fates[planned], features[planned])
        if len(self._labels) > 1:
            causes, fates = causes.repeat(len(self._labels)), fates.repeat(len(self._labels))
        if fates.any():
            return results[fates == ADMITTED], causes[fates == ADMITTED]
        return results, causes

    def _advance(
        self, batch: Observations, features: Matrix, ledger: Ledger
    ) -> tuple[Results, NDArray[np.int8]]:
        count = len(batch) * len(self._labels)
        rows, paths = np.empty(count, RESULT), np.empty((count, len(PATHS), self.width))
        fates = np.full(len(batch), ADMITTED, np.int8)
        planned = np.zeros(len(batch), np.bool_) if batch.planned is None else batch.planned
        following, cursors = np.empty((2, len(batch)), np.int64)
        cursors = cursors[: chain(batch.series, self._lasts, following, cursors)]
        given = batch.series, batch.time, batch.value, features, planned
        threads = max(min(self._crew.size, count // SMALLEST_SHARE), 1)
        while len(cursors):
            codes = batch.series[cursors]
            if (more := self.width - paths.shape[2]) > 0:
                paths = np.pad(paths, [(0, 0), (0, 0), (0, more)], constant_values=np.nan)
            columns = following, *given, fates, rows, paths
            stopped = self._run(threads, self._addresses[codes], cursors, columns)
            for code in codes[stopped].tolist():
                name, roster = batch.names[code], self.roster
                ledger.incidents += roster.reporter.take_news(name, roster.series[name].block)
                ledger.notices += roster.mend(name)
            cursors = cursors[cursors != END]
        own = {name: each.repeat(len(self._labels)) for name, each in batch.features.items()}
        ahead, lower, upper = paths.transpose(1, 0, 2)
        return Results(batch.names, self._labels, rows, ahead, own, lower, upper), fates

    def _run(
        self, threads: int, addresses: IntVector, cursors: IntVector, columns: tuple[Any, ...]
    ) -> NDArray[np.bool_]:
        """Advance each series from its cursor, and return which of them stopped for Python."""
        stopped, taken = np.empty(len(cursors), np.bool_), np.zeros(1, np.int64)
        lot = math.ceil(len(cursors) / (LOTS * threads))
        zone, words = address_of(self.roster.zone), len(self.roster.layout.block)
        work = partial(advance, taken, lot, zone, words, addresses, cursors, stopped, *columns)
        self._crew.run(work, threads)
        return stopped
