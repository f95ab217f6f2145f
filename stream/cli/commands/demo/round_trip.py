"""The demo's way through Kafka: a feed, a worker, and the results and incidents read back."""

import asyncio
import logging
import secrets

from stream.cli.errors import as_failure, as_usage_error
from stream.cli.terminal import counted
from stream.dashboard.records import read_results
from stream.engine.batch import Observations, Outcome
from stream.engine.settings import Settings
from stream.kafka.client import clients
from stream.kafka.client.connection import Connection
from stream.kafka.client.reader import open_reader
from stream.kafka.errors import BrokerError, SetupError
from stream.kafka.feed import FeedOptions, open_feed
from stream.kafka.options import WorkerOptions
from stream.kafka.worker.worker import Worker
from stream.messages import incidents
from stream.messages.fields import Fields

log = logging.getLogger(__name__)

_RECORDS_AT_ONCE = 10_000


def through_kafka(connection: Connection, readings: Observations, settings: Settings) -> Outcome:
    """Each run has its own topics and group, so it can be repeated and touches no real data."""
    name = f"stepahead-demo-{secrets.token_hex(3)}"
    source, output = f"{name}.observations", f"{name}.forecasts"
    options = WorkerOptions(input=(source,), output=output, group=name, exit_at_end=True)
    with as_failure(BrokerError), as_usage_error(SetupError):
        with open_feed(connection, FeedOptions(input=source, partitions=1)) as feed:
            feed.publish(readings)
        log.info("Published %s to %s", counted(feed.published, "observation"), source)
        asyncio.run(Worker(connection, options, settings, Fields()).run())
        results, _ = read_results(asyncio.run(_read_all(connection, output)))
        records = asyncio.run(_read_all(connection, options.incidents))
    log.info("Read %s back from %s", counted(len(results), "result"), output)
    return Outcome(results, incidents=list(map(incidents.decode, records)))


async def _read_all(connection: Connection, topic: str) -> list[bytes | None]:
    payloads: list[bytes | None] = []
    async with open_reader(connection, topic, 0) as reader, clients.deadline(f"read {topic}"):
        reader.seek(await reader.locate("earliest"))
        end = await reader.written_end()
        while reader.position < end:
            if await reader.fetch():
                payloads += reader.take(_RECORDS_AT_ONCE).values
    return payloads
