"""A real Kafka broker for tests and benchmarks, run by the script in deploy/kafka.

As a pytest plugin this gives the `broker` fixture: one broker for the whole run, so each test
takes new names from `broker.name()`. STEPAHEAD_TEST_BOOTSTRAP names a running broker to use.
"""

import contextlib
import os
import random
import socket
import subprocess
import sys
import time
import uuid
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path

import confluent_kafka
import pytest
from confluent_kafka.admin import AdminClient, NewTopic

SCRIPT = [sys.executable, str(Path(__file__).parents[2] / "deploy" / "kafka" / "broker.py")]
RUNNING = os.environ.get("STEPAHEAD_TEST_BOOTSTRAP")
_PORTS = iter(random.SystemRandom().sample(range(10_000, 32_000), 22_000))


def free_ports(count: int) -> list[int]:
    """From below the ports of outgoing connections, which could take one before it is used."""
    ports: list[int] = []
    while len(ports) < count:
        port = next(_PORTS)
        with contextlib.suppress(OSError), socket.create_server(("127.0.0.1", port)):
            ports.append(port)
    return ports


def require_kafka() -> None:
    """Skip a test where Kafka cannot run. In CI that would hide it, so there it fails."""
    check = subprocess.run([*SCRIPT, "--check"], capture_output=True, text=True)
    if check.returncode:
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(check.stderr.strip())


class Cluster:
    """A cluster as another client sees it: librdkafka, which shares no code with ours."""

    def __init__(self, bootstrap: str) -> None:
        self.bootstrap = bootstrap

    @property
    def settings(self) -> dict[str, object]:
        return {"bootstrap.servers": self.bootstrap, "log_level": 0}

    @staticmethod
    def name(prefix: str = "test") -> str:
        return f"{prefix}-{uuid.uuid4().hex[:8]}"

    def topics(self) -> Mapping[str, object]:
        admin = AdminClient(self.settings)
        return admin.list_topics(timeout=30).topics

    def create_topic(
        self, name: str | None = None, partitions: int = 1, config: Mapping[str, str] | None = None
    ) -> str:
        name = name or self.name()
        admin = AdminClient(self.settings)
        admin.create_topics([NewTopic(name, partitions, config=dict(config or {}))])[name].result(
            60
        )
        while not admin.list_topics(timeout=30).topics.get(name):
            time.sleep(0.02)
        return name

    def send(
        self,
        topic: str,
        records: Iterable[tuple[str | bytes | None, str | bytes | None]],
        partition: int = -1,
        **settings: object,
    ) -> None:
        """Publish (key, value) pairs. `compression_type="lz4"` sets `compression.type`."""
        self._produce(topic, ((value, key, partition) for key, value in records), settings)

    def scatter(
        self, topic: str, values: Iterable[str], chunk: int = 1, among: Sequence[int] | None = None
    ) -> None:
        """Publish without keys, moving to a random partition after about `chunk` records."""

        def placed() -> Iterator[tuple[str, None, int]]:
            for number, value in enumerate(values):
                if not number or chance.random() * chunk < 1:
                    partition = chance.choice(among)
                yield value, None, partition

        chance, among = random.Random(1), among or list(self.topics()[topic].partitions)
        self._produce(topic, placed(), {})

    def _produce(
        self, topic: str, records: Iterable[tuple], settings: Mapping[str, object]
    ) -> None:
        dotted = {key.replace("_", "."): value for key, value in settings.items()}
        ours = {"enable.idempotence": True, "queue.buffering.max.messages": 0}
        failures = []
        ours["on_delivery"] = lambda error, _: failures.append(error)
        ours["delivery.report.only.error"] = True
        producer = confluent_kafka.Producer(self.settings | ours | dotted)
        producer.list_topics(topic, timeout=30)
        for record in records:
            producer.produce(topic, *record)
        assert producer.flush(120) == 0
        assert not failures

    def read(self, topic: str, isolation: str = "read_committed") -> list[confluent_kafka.Message]:
        """Every record of a topic so far."""
        settings = {
            "group.id": "reader",
            "enable.auto.commit": False,
            "enable.partition.eof": True,
            "fetch.wait.max.ms": 10,
            "fetch.queue.backoff.ms": 10,
            "isolation.level": isolation,
        }
        with contextlib.closing(confluent_kafka.Consumer(self.settings | settings)) as consumer:
            unread = set(consumer.list_topics(topic, timeout=30).topics[topic].partitions)
            first = confluent_kafka.OFFSET_BEGINNING
            consumer.assign([confluent_kafka.TopicPartition(topic, p, first) for p in unread])
            records = []
            while unread:
                message = consumer.poll(60)
                assert message is not None, f"{topic} did not end"
                if not message.error():
                    records.append(message)
                elif message.error().code() == confluent_kafka.KafkaError._PARTITION_EOF:
                    unread.discard(message.partition())
            return records

    def lag(self, group: str, topic: str) -> int:
        with contextlib.closing(
            confluent_kafka.Consumer(self.settings | {"group.id": group})
        ) as consumer:
            numbers = consumer.list_topics(topic, timeout=30).topics[topic].partitions
            partitions = [confluent_kafka.TopicPartition(topic, number) for number in numbers]
            return sum(
                consumer.get_watermark_offsets(partition, 30)[1] - max(partition.offset, 0)
                for partition in consumer.committed(partitions, 30)
            )


class Broker(Cluster):
    """One broker's process. It can be stopped or killed, and started again on the same data.

    `listeners` maps further protocols, such as SASL_SSL, to ports. Clients are sent to
    `advertised_port`, where a test can put a proxy. `java` has options for the JVM.
    """

    def __init__(
        self,
        folder: Path,
        *,
        port: int | None = None,
        advertised_port: int | None = None,
        node: int = 1,
        controllers: Sequence[int] = (),
        listeners: Mapping[str, int] | None = None,
        properties: Mapping[str, object] | None = None,
        heap: str = "512m",
        java: str = "",
    ) -> None:
        spare, internal, controller = free_ports(3)
        self.port = port or spare
        self.folder = folder
        self.node = node
        self._environment = os.environ | {"JDK_JAVA_OPTIONS": java} if java else None
        self.process: subprocess.Popen[bytes] | None = None
        super().__init__(f"127.0.0.1:{advertised_port or self.port}")
        self._arguments = [
            f"--data={folder}",
            f"--port={self.port}",
            f"--advertised-port={advertised_port or self.port}",
            f"--internal-port={internal}",
            f"--node={node}",
            f"--controllers={','.join(map(str, controllers or [controller]))}",
            f"--heap={heap}",
            *(f"--listener={name}:{port}" for name, port in (listeners or {}).items()),
            *(f"--set={key}={value}" for key, value in (properties or {}).items()),
        ]

    def start(self, wait: bool = True) -> None:
        subprocess.run([*SCRIPT, "--fetch"], check=True)
        self.folder.mkdir(parents=True, exist_ok=True)
        with (self.folder / "broker.log").open("ab") as log:
            self.process = subprocess.Popen(
                [*SCRIPT, *self._arguments], stdout=log, stderr=log, env=self._environment
            )
        if wait:
            self.wait()

    def wait(self) -> None:
        with subprocess.Popen([*SCRIPT, "--wait", f"--port={self.port}"]) as waiting:
            while waiting.poll() is None and self.process.poll() is None:
                time.sleep(0.1)
            waiting.kill()
        if waiting.returncode:
            self.kill()
            log = (self.folder / "broker.log").read_text()
            raise RuntimeError(f"The broker did not start:\n{log[-3000:]}")

    def stop(self) -> None:
        self.process.terminate()
        self.process.wait(120)

    def kill(self) -> None:
        if self.process:
            self.process.kill()
            self.process.wait()

    def __enter__(self) -> "Broker":
        self.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.kill()


@contextlib.contextmanager
def running(brokers: Sequence[Broker]) -> Iterator[Sequence[Broker]]:
    """The brokers of one cluster, which can only start together."""
    try:
        for each in brokers:
            each.start(wait=False)
        for each in brokers:
            each.wait()
        yield brokers
    finally:
        for each in brokers:
            each.kill()


@pytest.fixture(scope="session")
def broker(tmp_path_factory: pytest.TempPathFactory) -> Iterator[Cluster]:
    if RUNNING:
        yield Cluster(RUNNING)
        return
    require_kafka()
    quick = {
        "log.cleaner.backoff.ms": 200,
        "group.min.session.timeout.ms": 1000,
        "quota.window.num": 3,
    }
    with Broker(tmp_path_factory.mktemp("kafka"), properties=quick) as started:
        yield started
