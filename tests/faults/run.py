"""The fault run: workers on real brokers meet seeded faults, and must still equal `replay`."""

import contextlib
import json
import random
import time
from collections import Counter, defaultdict
from dataclasses import dataclass, field

from confluent_kafka.admin import AdminClient

from tests.faults import verdict
from tests.faults.proxy import Proxy
from tests.faults.quotas import limited
from tests.faults.traffic import Traffic
from tests.faults.workers import Workers
from tests.kafka.broker import Broker, Cluster, free_ports

SOURCE, OUTPUT, GROUP = "observations", "forecasts", "faults"
REKEYED = f"{GROUP}.{SOURCE}.rekeyed"
PARTITIONS = 4
PATIENCE = 180
"""Seconds without work after which the run gives up."""


@dataclass(frozen=True)
class Plan:
    seed: int = 1
    kills: int = 50
    freezes: int = 2
    crashes: int = 1
    cuts: int = 0
    brokers: int = 1
    workers: int = 2
    series: int = 24
    model: str = "auto"
    session_timeout: int = 10
    snapshot_interval: int = 20
    rekey: bool = False
    features: bool = False
    quota: str = ""

    @property
    def learning(self):
        """The flags that `replay` shares with the workers, beside the model."""
        return ["--feature=price", "--holidays=US"] if self.features else []


@dataclass
class Report:
    """`resumed` has, for each kind of fault, the seconds until all partitions had new results."""

    faults: Counter = field(default_factory=Counter)
    resumed: dict = field(default_factory=lambda: defaultdict(list))
    topics: dict = field(default_factory=dict)
    complaints: list = field(default_factory=list)

    @property
    def passed(self):
        return not self.complaints and all(each.exact for each in self.topics.values())


def run(plan, folder, say=print):
    report = Report()
    with contextlib.ExitStack() as stack:
        brokers, proxies = _start_brokers(plan, folder, stack)
        cluster = Cluster(",".join(broker.bootstrap for broker in brokers))
        for topic in (SOURCE, OUTPUT):
            cluster.create_topic(topic, PARTITIONS)
        if plan.quota:
            quota, rate = plan.quota.split("=")
            stack.enter_context(limited(cluster, quota, float(rate)))
        workers = stack.enter_context(Workers(plan.workers, _flags(plan, cluster), folder))
        traffic = Traffic(cluster, SOURCE, OUTPUT, PARTITIONS, plan)
        stack.enter_context(traffic)
        faults = Faults(plan, brokers, proxies, workers, traffic, report, say)
        faults.inflict()
        traffic.finish()
        for topic in (SOURCE, REKEYED)[: 1 + plan.rekey]:
            if not report.complaints:
                faults.drain(topic)
        workers.stop()
        report.complaints += workers.complaints
        report.topics = _judge(cluster, traffic, plan, folder)
    return report


class Faults:
    """Each fault returns the moment from which recovery is timed."""

    def __init__(self, plan, brokers, proxies, workers, traffic, report, say):
        self.plan, self.report, self.say = plan, report, say
        self.brokers, self.proxies = brokers, proxies
        self.workers, self.traffic = workers, traffic
        self.random = random.Random(plan.seed)

    def inflict(self):
        plan = self.plan
        counts = {
            "kill": plan.kills,
            "freeze": plan.freezes,
            "crash": plan.crashes,
            "cut": plan.cuts,
        }
        schedule = list(Counter(counts).elements())
        self.random.shuffle(schedule)
        self._recover(time.monotonic())
        for number, kind in enumerate(schedule, 1):
            if self.report.complaints:
                return
            time.sleep(self.random.uniform(0, plan.session_timeout / 3))
            self.say(f"{time.strftime('%T')} {number}/{len(schedule)} {kind}")
            self.report.faults[kind] += 1
            since = getattr(self, kind)()
            if schedule[number - 1 : number + 1] == ["kill"] * 2 and self.random.random() < 0.3:
                # The next kill falls into this one's start-up, rebalance or restore.
                time.sleep(self.random.uniform(0, plan.session_timeout * 1.2))
            else:
                self._recover(since, kind)

    def _recover(self, since, kind=None):
        """Time the return of results. Then let every worker join, so that the next fault bites."""
        if not self._await_work(since):
            return
        if kind:
            self.report.resumed[kind].append(time.monotonic() - since)
            self.say(f"  resumed after {self.report.resumed[kind][-1]:.1f} s")
        self.wait_until(self.workers.are_ready, "a worker did not become ready", 0.2)

    def kill(self):
        since = time.monotonic()
        self.workers.kill(self.random.randrange(len(self.workers)))
        return since

    def freeze(self):
        """The worker wakes after others have taken its partitions, and thinks them its own."""
        slot = self.random.randrange(len(self.workers))
        self.workers.freeze(slot)
        frozen = time.monotonic()
        time.sleep(self.plan.session_timeout + 1)
        self._await_work(frozen + self.plan.session_timeout)
        self.workers.wake(slot)
        return time.monotonic()

    def crash(self):
        """A lone broker comes back at once. Of three, the others must first carry on without it."""
        leader = self.brokers[self._partition(self.random.randrange(PARTITIONS)).leader - 1]
        leader.kill()
        killed = time.monotonic()
        if len(self.brokers) > 1:
            self._recover(killed, "leader down")
        leader.start()
        if len(self.brokers) > 1:
            self.wait_until(self._is_replicated, "the broker did not catch up", 1)
        return time.monotonic()

    def cut(self):
        """With only replies lost, a commit succeeds and its worker never hears so."""
        losing = self.random.choice([{"replies"}, {"replies"}, {"requests", "replies"}])
        seconds = self.random.choice([0.02, 0.2, 0.5, 1.5, 2.5]) * self.plan.session_timeout
        self.say(f"  losing {' and '.join(sorted(losing))} for {seconds:.1f} s")
        for proxy in self.proxies:
            proxy.losing = losing
        time.sleep(seconds)
        for proxy in self.proxies:
            proxy.reset()
        return time.monotonic()

    def wait_until(self, condition, failure, interval=0.05):
        deadline = time.monotonic() + PATIENCE
        while not condition():
            self.workers.supervise()
            if time.monotonic() > deadline or len(self.workers.complaints) > 5:
                self.report.complaints.append(f"{time.strftime('%T')}: {failure}")
                return False
            time.sleep(interval)
        return True

    def drain(self, topic):
        cluster = self.traffic.cluster
        self.wait_until(lambda: cluster.lag(GROUP, topic) == 0, f"{topic} kept a lag", 0.7)

    def _await_work(self, since):
        return self.wait_until(lambda: self.traffic.has_answered(since), "work did not resume")

    def _topics(self):
        return AdminClient(self.traffic.cluster.settings).list_topics(timeout=60).topics

    def _partition(self, number):
        partition = self._topics()[SOURCE].partitions[number]
        assert len(partition.replicas) == len(self.brokers)
        return partition

    def _is_replicated(self):
        partitions = (p for topic in self._topics().values() for p in topic.partitions.values())
        return all(len(partition.isrs) == len(self.brokers) for partition in partitions)


def _start_brokers(plan, folder, stack):
    ports = free_ports(3 * plan.brokers)
    controllers, own, advertised = ports[0::3], ports[1::3], ports[2::3]
    brokers, proxies = [], []
    for node, (port, front) in enumerate(zip(own, advertised, strict=True), 1):
        if plan.cuts:
            proxies.append(stack.enter_context(Proxy(front, port)))
        broker = Broker(
            folder / f"broker-{node}",
            port=port,
            advertised_port=front if plan.cuts else None,
            node=node,
            controllers=controllers,
            properties={"group.min.session.timeout.ms": 1000},
        )
        stack.callback(broker.kill)
        broker.start(wait=False)
        brokers.append(broker)
    # Compile the model meanwhile, so that no worker's recovery is timed with the compiler's.
    verdict.replayed(
        [{"series": "a", "time": n, "value": n, "price": n % 3} for n in range(99)],
        plan.model,
        folder,
        *plan.learning,
    )
    for broker in brokers:
        broker.wait()
    return brokers, proxies


def _flags(plan, cluster):
    return [
        *(f"--bootstrap={cluster.bootstrap}", f"--input={SOURCE}", f"--output={OUTPUT}"),
        *(f"--group={GROUP}", f"--model={plan.model}", *plan.learning),
        *["--rekey"] * plan.rekey,
        f"--session-timeout={plan.session_timeout}s",
        f"--snapshot-interval={plan.snapshot_interval}s",
    ]


def _judge(cluster, traffic, plan, folder):
    def committed(topic):
        return [json.loads(record.value()) for record in cluster.read(topic)]

    source = cluster.read(SOURCE)
    arrived = Counter(record.value() for record in source)
    assert arrived == Counter(traffic.sent), "the input topic does not hold what the feed sent"
    incidents = folder / "incidents.jsonl"
    expected = verdict.replayed(
        traffic.readings, plan.model, folder, f"--incidents={incidents}", *plan.learning
    )
    alarms = [result for result in expected if result["anomaly"]]
    return {
        "results": verdict.compare(expected, committed(OUTPUT)),
        "anomalies": verdict.compare(alarms, committed(f"{OUTPUT}.anomalies")),
        "incidents": verdict.compare_incidents(incidents, committed(f"{OUTPUT}.incidents")),
        "rejected": verdict.compare_rejected(source, committed(f"{OUTPUT}.rejected")),
    }
