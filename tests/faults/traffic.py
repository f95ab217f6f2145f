"""A steady, simulated feed into the input topic, and a watch on the results that come back."""

import bisect
import contextlib
import json
import math
import random
import threading
import time
from datetime import UTC, datetime, timedelta

import confluent_kafka
from aiokafka.partitioner import murmur2

START = datetime(2026, 1, 1, tzinfo=UTC)
HOUR = timedelta(hours=1)
TICK_SECONDS = 0.1
FIRST_TRIP, TRIP_EVERY, TRIP_TICKS = 100, 400, 10


class Traffic:
    """Each tick sends the next hour of every series. Some readings are null, lost, or spikes.

    Each series also falls to 0 for a while now and then, so that faults meet open incidents.
    Now and then a reading comes twice, or a record is broken: those belong in the rejected topic.
    For `--rekey`, each reading goes to a random partition, with no key.
    """

    def __init__(self, cluster, source, output, partitions, plan):
        self.cluster, self.source, self.output = cluster, source, output
        names = [f"meter-{number}" for number in range(plan.series)]
        self.partition_of = {name: murmur2(name.encode()) % 2**31 % partitions for name in names}
        assert len(set(self.partition_of.values())) == partitions, "too few series"
        self._plan = plan
        self.sent = []
        self.readings = []
        self._random = random.Random(plan.seed)
        self._ticks = []
        self._answered = [-1] * partitions
        self._failures = []
        self._sending, self._watching = threading.Event(), threading.Event()
        self._sender = threading.Thread(target=self._send)
        self._watcher = threading.Thread(target=self._watch)

    def __enter__(self):
        self._sending.set()
        self._watching.set()
        self._sender.start()
        self._watcher.start()
        return self

    def __exit__(self, *_):
        self._sending.clear()
        self._watching.clear()
        self._sender.join()
        self._watcher.join()

    def finish(self):
        """Stop sending, and return when the broker has everything."""
        self._sending.clear()
        self._sender.join()
        assert not self._failures, f"the feed itself failed: {self._failures[0]}"

    def has_answered(self, moment):
        """Whether every partition has a committed result for something sent after `moment`."""
        return min(self._answered) >= bisect.bisect(self._ticks, moment)

    def _send(self):
        settings = {
            "enable.idempotence": True,
            "message.timeout.ms": 0,
            "socket.timeout.ms": 5000,
            "reconnect.backoff.max.ms": 500,
            "delivery.report.only.error": True,
            "on_delivery": lambda error, _: self._failures.append(error),
        }
        producer = confluent_kafka.Producer(self.cluster.settings | settings)
        while self._sending.is_set():
            self._ticks.append(time.monotonic())
            for series, partition in self.partition_of.items():
                where = series, partition
                if self._plan.rekey:
                    where = None, self._random.randrange(len(self._answered))
                for payload in self._payloads(series, len(self._ticks) - 1):
                    producer.produce(self.source, payload, *where)
                    self.sent.append(payload)
            # Retries could keep one partition's readings back for longer than any merge waits.
            producer.flush(120 if self._plan.rekey else 0)
            time.sleep(TICK_SECONDS)
        if unsent := producer.flush(120):
            self._failures.append(f"{unsent} records were never acknowledged")

    def _payloads(self, series, tick):
        chance = self._random.random()
        value = 100 + 20 * math.sin(tick * math.tau / 24) + self._random.gauss(0, 2)
        features = {"price": self._random.randrange(5)} if self._plan.features else {}
        value -= 4 * features.get("price", 0)
        if tick > FIRST_TRIP and (tick + 7 * sum(series.encode())) % TRIP_EVERY < TRIP_TICKS:
            value = 0.0
        value = None if chance < 0.01 else value + 80 * (chance > 0.997)
        reading = {"series": series, "time": (START + tick * HOUR).isoformat(), "value": value}
        reading |= features
        if 0.01 <= chance < 0.02:
            return []
        self.readings.append(reading)
        payload = json.dumps(reading).encode()
        extra = [payload] if 0.02 <= chance < 0.022 else [payload[:-9]] * (0.5 <= chance < 0.502)
        return [payload, *extra]

    def _watch(self):
        settings = {
            "group.id": "watch",
            "enable.auto.commit": False,
            "isolation.level": "read_committed",
            "fetch.wait.max.ms": 100,
            "socket.timeout.ms": 5000,
            "reconnect.backoff.max.ms": 500,
        }
        first, partitions = confluent_kafka.OFFSET_BEGINNING, range(len(self._answered))
        consumer = confluent_kafka.Consumer(self.cluster.settings | settings)
        with contextlib.closing(consumer):
            consumer.assign(
                [confluent_kafka.TopicPartition(self.output, p, first) for p in partitions]
            )
            while self._watching.is_set():
                for message in consumer.consume(1000, 0.1):
                    if not message.error():
                        self._note(json.loads(message.value()))

    def _note(self, result):
        partition = self.partition_of[result["series"]]
        tick = (datetime.fromisoformat(result["time"]) - START) // HOUR
        self._answered[partition] = max(self._answered[partition], tick)
