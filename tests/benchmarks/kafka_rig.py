"""What the Kafka benchmarks share: a broker of their own, hourly series, and worker processes."""

import contextlib
import subprocess
import tempfile
import time
from pathlib import Path

import confluent_kafka
import numpy as np
from confluent_kafka.admin import AdminClient

from stream.engine.batch import Observations
from stream.kafka.client.connection import Connection
from stream.kafka.feed import FeedOptions, open_feed
from tests.faults.workers import STEPAHEAD
from tests.kafka.broker import Broker

HOLT_WINTERS = "holt_winters:period=24,alpha=0.3,beta=0.1,gamma=0.6"
PARTITIONS = 4
START, HOUR = 1_767_225_600 * 10**6, 3600 * 10**6


@contextlib.contextmanager
def own_broker():
    """Its cleaner never wakes, so a topic's files hold every byte that was written to it."""
    properties = {"log.cleaner.backoff.ms": 10**9, "log.segment.delete.delay.ms": 0}
    with (
        tempfile.TemporaryDirectory(prefix="stepahead-bench-") as folder,
        Broker(Path(folder), properties=properties, heap="1g") as broker,
    ):
        yield broker


def fill(broker, series, hours, topic=None):
    """Publish the given hours of interleaved, simulated series: a daily cycle and noise."""
    topic = topic or broker.name("input")
    names = [f"meter-{number}" for number in range(series)]
    numbers, noise = np.arange(series, dtype=np.int32), np.random.default_rng(hours.start)
    options = FeedOptions(input=topic, partitions=PARTITIONS)
    with open_feed(Connection(bootstrap=broker.bootstrap), options) as feed:
        for some in np.array_split(hours, min(len(hours), 1 + series * len(hours) // 20_000)):
            hour, number = some.repeat(series), np.tile(numbers, len(some))
            value = 100 + 20 * np.sin((hour + number) * np.pi / 12) + noise.normal(0, 2, len(hour))
            feed.publish(Observations(names, number, START + hour * HOUR, value.round(3), hour))
    return topic


def compile_ahead(broker, model):
    """Leave every kernel that the model needs in the cache."""
    with Job(broker, fill(broker, 8, range(200))) as job:
        job.finish(job.worker(model, "--exit-at-end"))


class Job:
    """A new group, with a new output topic, on an input topic. Its output is deleted at the end."""

    def __init__(self, broker, source):
        self.broker, self.source, self.group = broker, source, broker.name("group")
        self.output = broker.create_topic(partitions=PARTITIONS)
        self.names = [broker.bootstrap, source, self.output, self.group]
        self._log = broker.folder / f"{self.group}.log"
        # Under read_committed, asking for offsets waits while a transaction holds new ones.
        watching = {"group.id": self.group, "isolation.level": "read_uncommitted"}
        self._offsets = confluent_kafka.Consumer(broker.settings | watching)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._offsets.close()
        admin = AdminClient(self.broker.settings)
        admin.delete_topics([self.output])[self.output].result(60)

    def worker(self, model, *flags):
        """The command of our worker."""
        named = zip(("bootstrap", "input", "output", "group"), self.names, strict=True)
        return [*STEPAHEAD, "run", *(f"--{k}={v}" for k, v in named), f"--model={model}", *flags]

    def finish(self, command):
        """Run a command to its end, and return what it printed."""
        done = subprocess.run(command, capture_output=True, text=True, timeout=3600)
        assert done.returncode == 0, done.stderr
        assert self.broker.lag(self.group, self.source) == 0
        return done.stdout

    @contextlib.contextmanager
    def running(self, command, clean_stop=False):
        with self._log.open("ab") as log:
            self._process = subprocess.Popen(
                command, stdout=log, stderr=log, cwd=self.broker.folder
            )
        try:
            yield
            if clean_stop:
                self._process.terminate()
                assert self._process.wait(60) == 0, self._log.read_text()
        finally:
            self._process.kill()
            self._process.wait()

    def progress(self, patience=600):
        """Yield the moment and the count of committed inputs, each time that the count grows."""
        partitions = [confluent_kafka.TopicPartition(self.source, p) for p in range(PARTITIONS)]
        done, since = 0, time.monotonic()
        while time.monotonic() - since < patience:
            assert self._process.poll() is None, self._log.read_text()
            count = sum(max(p.offset, 0) for p in self._offsets.committed(partitions, patience))
            if count > done:
                done, since = count, time.monotonic()
                yield since, done
            time.sleep(0.05)
        raise TimeoutError(f"nothing was committed for {patience} s:\n{self._log.read_text()}")

    def written(self):
        """The offsets used in the output: one for each result, and one for each commit."""
        partitions = (confluent_kafka.TopicPartition(self.output, p) for p in range(PARTITIONS))
        return sum(self._offsets.get_watermark_offsets(p, 30)[1] for p in partitions)

    def values(self, topic):
        """Yield every committed value of a topic, without holding them all."""
        settings = {"group.id": "values", "enable.auto.commit": False, "enable.partition.eof": True}
        settings |= {"isolation.level": "read_committed", "fetch.queue.backoff.ms": 10}
        first, unread = confluent_kafka.OFFSET_BEGINNING, set(range(PARTITIONS))
        with contextlib.closing(
            confluent_kafka.Consumer(self.broker.settings | settings)
        ) as reader:
            reader.assign([confluent_kafka.TopicPartition(topic, p, first) for p in unread])
            while unread:
                message = reader.poll(60)
                assert message is not None, f"{topic} did not end"
                if message.error():
                    assert message.error().code() == confluent_kafka.KafkaError._PARTITION_EOF
                    unread.discard(message.partition())
                else:
                    yield message.value() or b""
