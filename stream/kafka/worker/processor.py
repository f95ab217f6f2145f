"""From a partition's records to the contents of a transaction. No I/O, so it runs in a thread."""

import time
from bisect import bisect_left
from collections.abc import Iterable, Mapping

import numpy as np

from stream.engine.batch import Notice, Observations, Outcome
from stream.kafka.client import batches
from stream.kafka.client.columns import Column
from stream.kafka.client.reader import Records
from stream.kafka.options import WorkerOptions
from stream.kafka.registry.client import Registry
from stream.kafka.worker.census import Census
from stream.kafka.worker.docket import Docket
from stream.kafka.worker.ledger import Ledger
from stream.kafka.worker.parcel import Parcel
from stream.kafka.worker.recipe import Recipe
from stream.kafka.worker.rekey.blocks import MOST_ROWS, Blocks, Watermark
from stream.kafka.worker.routes import Route
from stream.kafka.worker.shelf import Shelf
from stream.kafka.worker.silence import Silence
from stream.kafka.worker.spread import Spread
from stream.kafka.worker.stored import Contents, Origin, Progress, Record
from stream.messages import encode
from stream.messages.rejection import Rejection

SLICE_SECONDS = 0.25
SLICE_BYTES = 16 * 2**20
"""A slice of input is cut to cost about this much CPU time, and this many bytes of results."""
WORKER_RECORDS = 64_000
"""The most records in the slices of all partitions together, which bounds the worker's memory."""
SMALLEST_SHARE, LARGEST_SHARE = 1000, 16_000
"""The bounds on one partition's share of those."""
FIRST_LIMIT, GROWTH = 100, 4
"""The records of the first slice, and how many times larger each may be than the one before."""
LEAST_SAVING = 0.005
"""Snapshots get as long as the slice took, so they keep up, and at least this."""

_COUNTED = "learned", "missing", "planned", "featureless"


class Processor:
    """Decodes, learns and encodes for one partition. Use it from one thread at a time."""

    def __init__(
        self,
        route: Route,
        partition: int,
        recipe: Recipe,
        options: WorkerOptions,
        census: Census,
        warm: Mapping[str, bytes],
        registry: Registry | None = None,
    ) -> None:
        self._name = f"{route.source.name}[{partition}]"
        self.ledger = Ledger(recipe, options, census, batches.room(route.state))
        self.docket = Docket()
        least = options.silent_after.typical if options.silent_after else None
        self.silence = Silence(self.ledger.engine, self.docket, least)
        self.matched: set[int] = set()
        """The numbers of the rules, from 0, that some series has come under."""
        self._limit = FIRST_LIMIT
        self._blocks = Blocks(self._name, recipe.settings.features) if route.merging else None
        if route.merging:
            self.ledger.complete_ms = 0  # Until a block says how far the merger has got.
        self._weight = MOST_ROWS if route.merging else 1
        """How many plain records each of the partition's stands for."""
        self.shelf = Shelf(recipe, registry)
        self._route = route
        self._partition = partition
        self._census = census
        self._warm = warm
        self._spread = Spread(route, self._name, census)
        self._expects_features = True
        self._settings = recipe.settings
        self._records: list[Record] = []

    @property
    def limit(self) -> int:
        """How many records the next slice should have."""
        return -(-self._limit // self._weight)

    def watermark(self, complete_at: float, steady_since: float) -> Watermark:
        """The reader's moments in microseconds, held back to the merger's if there is one."""
        own = Watermark(int(complete_at * 1e6), int(steady_since * 1e6))
        mark = self._blocks.mark if self._blocks else own
        return Watermark(min(own.complete, mark.complete), max(own.steady_since, mark.steady_since))

    def load(self, contents: Contents, progress: Progress, origin: Origin) -> list[Notice]:
        with self._census.turn:
            notices = self.ledger.load(contents, progress, origin)
            self.shelf.load(contents, origin.base)
            self.docket.load(contents.incidents())
            self.silence.load(self.ledger.series, contents.habits(), _now())
            self._match(self.ledger.series)
        return notices

    def unsave(self) -> None:
        """Take it that the state topic has lost everything."""
        for part in (self.ledger, self.docket, self.silence, self.shelf):
            part.unsave()

    def reroute(self, route: Route) -> None:
        self._route, self.ledger.room = route, batches.room(route.state)

    def reread(self, records: Records) -> None:
        began = time.thread_time()
        if self._blocks:
            batch, offsets = self._blocks.read(records)
        else:
            offsets = (batch := self.shelf.decode(records, again=True)[0]).origin
        outcome = self.ledger.relearn(batch, offsets, records.start)
        self.silence.hear_again(batch, outcome, _now())
        self._pace(len(records), time.thread_time() - began, 0)

    def process(self, records: Records, caught_up: bool, budget: int) -> Parcel:
        """Learn a slice, and do the chores that are due.

        Series expire only when `caught_up`, since waiting input may hold their readings. Results,
        once compressed, should take no more bytes than the `budget`. Nor do snapshots.
        """
        parcel, began = Parcel(), time.thread_time()
        if records:
            outcome = self._learn(records, parcel)
            self._census.spend(time.thread_time() - began)
            size = self._add_outcome(outcome, records, parcel)
            bulk = max(size / SLICE_BYTES, self._bulk(parcel) / budget)
            self._pace(len(records), time.thread_time() - began, bulk)
        self.ledger.position = records.end
        if self._blocks:
            self.ledger.complete_ms = self._blocks.mark.complete // 1000
        if caught_up and self.ledger.has_idle():
            self._expire(parcel)
        saved = self.ledger.save(max(LEAST_SAVING, time.thread_time() - began), most=budget)
        self._records += self.silence.records(saved)
        return self._sealed(parcel)

    def save(self, budget: int) -> Parcel:
        """The next of the series that have changed since their last snapshot."""
        with self._census.turn:
            saved = self.ledger.save(SLICE_SECONDS, everything=True, most=budget)
        self._records += self.silence.records(saved)
        return self._sealed(Parcel())

    def announce(self, recipe: Recipe) -> Parcel:
        """The position, and the config that holds from there on."""
        self._limit = FIRST_LIMIT
        self._records += [*recipe.records(), self.ledger.origin.record()]
        for name in list(self.docket.open):
            self._reconcile(name)
        return self._sealed(Parcel())

    def _match(self, names: Iterable[str]) -> None:
        if self._settings.rules:
            self.matched.update(map(self._settings.plan_index, names))

    def _reconcile(self, name: str) -> None:
        """Close the incidents that a reset, or a change of config, has left without a watcher."""
        engine = self.ledger.engine
        if name not in self.ledger.series:
            self.docket.close(name, _now(), f"{name} was reset.")
            return
        watched = {each.id for each in engine.incidents(name)} if name in engine else set()
        silent = self.docket.silent(name)
        if silent and "silent" not in self._settings.plan_for(name).mute:
            watched.add(silent.id)
        self.docket.close(name, _now(), f"{name} is now watched afresh.", but=watched)

    def _decode(self, records: Records) -> tuple[Observations, list[Rejection]]:
        return (self._blocks.read(records)[0], []) if self._blocks else self.shelf.decode(records)

    def _learn(self, records: Records, parcel: Parcel) -> Outcome:
        batch, parcel.rejections = self._decode(records)
        admitted, turned_away, notices = self.ledger.admit(batch, self._warm)
        parcel.notices += [(notice.kind, notice.message) for notice in notices]
        parcel.notices += self._spread.notices(admitted, batch, records)
        engine, now = self.ledger.engine, _now()
        self._match(admitted)
        for name in admitted:
            self.silence.enter(name, now)
            if name in engine:  # It has started warm, and readers must hear of what is open.
                self.docket.enter(engine.incidents(name))
        if turned_away:
            codes = [c for c in np.unique(batch.series).tolist() if batch.names[c] in turned_away]
            surplus = np.isin(batch.series, codes)
            parcel.rejections += self._past_the_limit(batch[surplus], records)
            batch = batch[~surplus]
        outcome = engine.process(batch)
        self.silence.hear(batch, outcome, now)
        if outcome.featureless and self._expects_features:
            self._expects_features = False
            fact = f"Readings on {self._name} lack a feature, or it cannot be read"
            parcel.notices += [("feature", f"{fact}; they are forecast without it")]
        return outcome

    def _past_the_limit(self, batch: Observations, records: Records) -> list[Rejection]:
        detail = (
            f"this worker has reached its limit of {self._census.limit:,} series; "
            "raise --max-series, set --expire-after or add workers"
        )
        return [
            Rejection("too_many_series", detail, at, self._payload(records, at), batch.names[code])
            for code, at in zip(batch.series.tolist(), batch.origin.tolist(), strict=True)
        ]

    def _expire(self, parcel: Parcel) -> None:
        names, outcome = self.ledger.expire()
        parcel.notices += [("expired", f"The idle series {name!r} has expired") for name in names]
        if outcome:
            self._add_outcome(outcome, Records(0, 0), parcel)
        for name in names:
            self.docket.close(name, _now(), f"{name} has expired.")
            self._records.append(self.silence.forget(name))

    def _add_outcome(self, outcome: Outcome, records: Records, parcel: Parcel) -> int:
        """Return the size of the results."""
        results = outcome.results
        codes, places = np.unique(results.rows["series"], return_inverse=True)
        keys = Column.of([results.names[code].encode() for code in codes.tolist()])[places]
        values = Column.of_lines(encode.lines(results))
        alarms = np.flatnonzero(results.rows["anomaly"])
        parcel.add_columns(self._route.output, keys, values)
        parcel.add_columns(self._route.anomalies, keys[alarms], values[alarms])
        parcel.rejections += [
            Rejection.from_refusal(each, self._payload(records, each.origin))
            for each in outcome.refusals
        ]
        parcel.notices += [(notice.kind, notice.message) for notice in outcome.notices]
        self.docket.enter(outcome.incidents)
        parcel.counts.update({name: getattr(outcome, name) for name in _COUNTED})
        parcel.counts.update(results=len(keys), alarms=len(alarms))
        return len(values.data)

    def _sealed(self, parcel: Parcel) -> Parcel:
        parcel.pack_rejections(self._route, self._partition)
        parcel.incidents, docket = self.docket.take()
        if self._route.incidents:
            names = [incident.series.encode() for incident in parcel.incidents]
            parcel.add(self._route.incidents, names, list(map(encode.incident, parcel.incidents)))
        records = [*self.ledger.take_records(), *self.shelf.take_records(), *self._records, *docket]
        records.append(self.ledger.progress.record())
        self._records = []
        parcel.add(self._route.state, *zip(*records, strict=True))
        parcel.offset = self.ledger.position
        return parcel

    def _payload(self, records: Records, offset: int) -> bytes | None:
        """None for a reading that was held back from an earlier slice, or that was merged."""
        row = bisect_left(records.offsets, offset)
        is_there = not self._blocks and records.offsets[row : row + 1] == [offset]
        return records.values[row] if is_there else None

    def _bulk(self, parcel: Parcel) -> int:
        """Rejections are not packed yet, and each repeats its payload."""
        return parcel.size + sum(len(rejection.payload or b"") for rejection in parcel.rejections)

    def _pace(self, count: int, seconds: float, bulk: float) -> None:
        """Size the next slice by the last, whose `bulk` is its share of the bytes allowed."""
        share = min(max(WORKER_RECORDS // self._census.partitions, SMALLEST_SHARE), LARGEST_SHARE)
        load = max((seconds + self.shelf.waited) / SLICE_SECONDS, bulk, 1e-6)
        if count >= self.limit or load > 1:
            fitting = int(count * self._weight / load)
            self._limit = max(1, min(fitting, GROWTH * self._limit, share))


def _now() -> int:
    """In microseconds."""
    return time.time_ns() // 1000
