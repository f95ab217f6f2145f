"""What a worker tells its operator: Prometheus metrics, and a log that cannot flood."""

import logging
import time
from collections import Counter as Tally
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import get_args

from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, ProcessCollector
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric

from stream.engine.incidents.record import Kind
from stream.kafka.client import quotas
from stream.kafka.worker.lifecycle import Phase
from stream.kafka.worker.parcel import Parcel
from stream.kafka.worker.stored import Progress
from stream.messages.rejection import Reason

log = logging.getLogger(__name__)

LINES_A_MINUTE = 5
"""For each kind of notice, and each reason for a rejection."""
OUTCOMES = "learned", "missing", "planned", "rejected"
SERVICES = "token", "registry"

_COMMIT_BUCKETS = (0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 20)
_ROUTINE = ("step", "period", "expired")
_LOSSES = {
    "unread": "before they were read, so they have no results",
    "reread": "that the snapshots lack; their results stand, but the models go on without them",
}


@dataclass
class Gauges:
    """How one partition stands, for the metrics and the probes."""

    topic: str
    partition: int
    end: int = 0
    """The input's high watermark."""
    committed: int | None = None
    moved: float = field(default_factory=time.monotonic)
    """When it last committed input, or saw that none was waiting."""
    series: int = 0
    held: int = 0
    state_bytes: int = 0

    @property
    def lag(self) -> int:
        return 0 if self.committed is None else max(0, self.end - self.committed)

    @property
    def stalled(self) -> float:
        return time.monotonic() - self.moved


class Monitor:
    """Work is counted when its transaction has committed, so what is done again counts once."""

    def __init__(
        self,
        gauges: Callable[[], list[tuple[Phase, Gauges]]],
        is_ready: Callable[[], bool] = lambda: False,
        post: Callable[[str, str], None] = lambda kind, message: None,
    ) -> None:
        self.registry = CollectorRegistry()
        self.totals: Tally[str] = Tally()
        self.outages: dict[str, str | None] = dict.fromkeys(SERVICES)
        """For each service that work is waiting for, why."""
        self._gauges = gauges
        self._is_ready = is_ready
        self._post = post
        self._lines: Tally[str] = Tally()
        self._minute_began = time.monotonic()
        self._observations = self._counter("observations", "Readings, by outcome.", "outcome")
        self._featureless = self._counter("featureless", "Learned readings that lacked a feature.")
        self._results = self._counter("results", "Results published.")
        self._anomalies = self._counter("anomalies", "Results with an alarm.")
        self._incidents = self._counter("incident_records", "Records published.", "kind", "state")
        self._rejected = self._counter("rejected", "Input that could not be used.", "reason")
        self._notices = self._counter("notices", "Events in the lives of series.", "kind")
        self._lost = self._counter("lost_offsets", "Input that retention removed early.", "kind")
        self._recoveries = self._counter("recoveries", "Partitions rebuilt from stored state.")
        self._commit_seconds = Histogram(
            "stepahead_commit_seconds",
            "The time that a transaction takes.",
            buckets=_COMMIT_BUCKETS,
            registry=self.registry,
        )
        self.unkeyed = Gauge(
            "stepahead_unkeyed",
            "1 for an input whose series are spread over partitions.",
            ["topic"],
            registry=self.registry,
        )
        self._start_at_zero()
        self.registry.register(self)
        ProcessCollector(registry=self.registry)

    def _start_at_zero(self) -> None:
        """A counter that first appears at 1 shows no increase, and so raises no alert."""
        for counter, labels in [
            (self._observations, OUTCOMES),
            (self._rejected, get_args(Reason)),
            (self._lost, _LOSSES),
            (self._notices, ("topic",)),
        ]:
            for label in labels:
                counter.labels(label)
        for kind in get_args(Kind):
            for state in ("open", "closed"):
                self._incidents.labels(kind, state)

    def committed(self, partition: str, parcel: Parcel, seconds: float) -> None:
        self._commit_seconds.observe(seconds)
        self.count(partition, parcel)

    def count(self, partition: str, parcel: Parcel) -> None:
        counts = parcel.counts + Tally(rejected=len(parcel.rejections))
        self.totals += counts
        self._featureless.inc(counts["featureless"])
        self._results.inc(counts["results"])
        self._anomalies.inc(counts["alarms"])
        for outcome in OUTCOMES:
            self._observations.labels(outcome).inc(counts[outcome])
        for reason, count in Tally(rejection.reason for rejection in parcel.rejections).items():
            self._rejected.labels(reason).inc(count)
        for rejection, whence in zip(parcel.rejections, parcel.whence, strict=True):
            if self._may_log(rejection.reason):
                facts = rejection.origin, whence, rejection.reason, rejection.detail
                log.warning("Rejected offset %d of %s as %s: %s", *facts)
        for incident in parcel.incidents:
            self._incidents.labels(incident.kind, incident.state).inc()
            if self._may_log("incident"):
                told = incident.kind, incident.state, incident.summary
                log.info("An incident of the kind %s is %s: %r", *told)
        for kind, message in parcel.notices:
            self.notice(kind, message)
            if kind == "split":
                self.unkeyed.labels(partition.rpartition("[")[0]).set(1)

    def notice(self, kind: str, message: str) -> None:
        self._notices.labels(kind).inc()
        if not self._may_log(kind):
            return
        if kind in _ROUTINE:
            log.info("%s", message)
        else:
            self._warn(kind, message)

    def lost(self, kind: str, partition: str, start: int, end: int, deleted: bool = False) -> None:
        self._lost.labels(kind).inc(end - start)
        loss = f"has removed offsets {start} to {end - 1} of {partition} {_LOSSES[kind]}"
        if deleted:
            self._warn("lost", f"Deleting the topic {loss}")
        else:
            self._warn("lost", f"Retention {loss}; raise the topic's retention")

    def away(self, service: str, sentence: str | None) -> None:
        """Say why work waits for a service, or None once it is back. Any thread may call this."""
        before, self.outages[service] = self.outages[service], sentence
        if sentence and sentence != before:
            log.warning("%s", sentence)
        elif before and not sentence:
            log.info("The %s is back", service)

    def recovered(self, partition: str, progress: Progress, series: int, seconds: float) -> None:
        self._recoveries.inc()
        log.info(
            "%s goes on from offset %d with %d series, after re-reading %d offsets (%.1f s)",
            *(partition, progress.next, series, progress.next - progress.reread, seconds),
        )

    def end_minute(self, early: bool = False) -> None:
        """Say what was kept out of the log, if the minute is up."""
        if early or time.monotonic() - self._minute_began >= 60:
            for kind, count in self._lines.items():
                if count > LINES_A_MINUTE:
                    log.info(
                        "%d more lines of the kind %r were left out", count - LINES_A_MINUTE, kind
                    )
            self._lines.clear()
            self._minute_began = time.monotonic()

    def sum_up(self) -> None:
        """Log what the worker has done, as it stops."""
        names = "learned", "missing", "rejected", "results"
        shown = [*names, *(name for name in ("planned", "featureless") if self.totals[name])]
        log.info("Stopped: %s", ", ".join(f"{self.totals[name]:,} {name}" for name in shown))
        if held := sum(each.held for _, each in self._gauges()):
            log.info(
                "Readings held back by --lateness or --aggregate: %d. They are saved, and the "
                "next run goes on from them",
                held,
            )

    def collect(self) -> Iterator[Metric]:
        gauges = self._gauges()
        for name, field_name, meaning in [
            ("lag", "lag", "Input offsets not yet committed."),
            ("stalled_seconds", "stalled", "How long a partition has not got on with its input."),
        ]:
            gauge = GaugeMetricFamily(f"stepahead_{name}", meaning, labels=["topic", "partition"])
            for _, each in gauges:
                gauge.add_metric([each.topic, str(each.partition)], getattr(each, field_name))
            yield gauge
        pauses = CounterMetricFamily(
            "stepahead_throttled_seconds", "Pauses that a quota has imposed.", labels=["quota"]
        )
        for quota, seconds in quotas.SECONDS.items():
            pauses.add_metric([quota], seconds)
        phases = GaugeMetricFamily("stepahead_partitions", "Partitions held.", labels=["phase"])
        for phase in Phase:
            if phase is not Phase.CLOSED:
                phases.add_metric([phase.name.lower()], sum(p is phase for p, _ in gauges))
        outages = GaugeMetricFamily(
            "stepahead_unavailable", "1 while work waits for this service.", labels=["service"]
        )
        for service, sentence in self.outages.items():
            outages.add_metric([service], bool(sentence))
        yield from (pauses, phases, outages)
        yield GaugeMetricFamily("stepahead_ready", "1 if /readyz says 200.", self._is_ready())
        for name, meaning in [
            ("series", "Series in memory."),
            ("held", "Readings held back by lateness or aggregate."),
            ("state_bytes", "The size of the series' state in memory."),
        ]:
            total = sum(getattr(each, name) for _, each in gauges)
            yield GaugeMetricFamily(f"stepahead_{name}", meaning, total)

    def _warn(self, kind: str, message: str) -> None:
        log.warning("%s", message)
        self._post(kind, message)

    def _may_log(self, kind: str) -> bool:
        self._lines[kind] += 1
        return self._lines[kind] <= LINES_A_MINUTE

    def _counter(self, name: str, meaning: str, *labels: str) -> Counter:
        return Counter(f"stepahead_{name}", meaning, labels, registry=self.registry)
