"""A worker's word to its dashboards, on `OUTPUT.status`. No result ever waits for it."""

import asyncio
import contextlib
import logging

from stream.engine.settings import Settings
from stream.kafka.client import batches, clients
from stream.kafka.client.connection import Connection
from stream.kafka.client.topics import open_topics
from stream.kafka.errors import SetupError, TransientError
from stream.messages import status

log = logging.getLogger(__name__)

SETTINGS = {"cleanup.policy": "compact", "segment.ms": str(60 * 60_000)}
PAUSE_SECONDS = 1.0
LAST_SECONDS = 2.0
"""How long a stop waits for the last warnings to go out."""
_MOST_WAITING = 100


class Bulletin:
    """Warnings gather, and go out together with the rules, which a new topic would lack."""

    def __init__(self, connection: Connection, topic: str, settings: Settings) -> None:
        self._connection = connection
        self._topic = topic
        self._rules = status.rules(settings)
        self._waiting: list[tuple[bytes, bytes]] = []
        self._news, self._sent = asyncio.Event(), asyncio.Event()
        self._news.set()
        self._is_refused = False

    def post(self, kind: str, message: str) -> None:
        if not self._is_refused and len(self._waiting) < _MOST_WAITING:
            self._waiting.append(status.warning(kind, message))
            self._news.set()
            self._sent.clear()

    async def keep(self) -> None:
        try:
            while await self._news.wait():
                try:
                    await self._publish()
                except TransientError:
                    await asyncio.sleep(PAUSE_SECONDS)
        except SetupError as error:
            log.warning("%s. Dashboards will not show this worker's warnings and limits", error)
            self._is_refused = True
            self._sent.set()

    async def flush(self) -> None:
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(LAST_SECONDS):
                await self._sent.wait()

    async def _publish(self) -> None:
        async with open_topics(self._connection) as topics:
            topic = await topics.ensure(self._topic, 1, SETTINGS)
        async with clients.producer(self._connection, enable_idempotence=True) as producer:
            count, now = len(self._waiting), batches.now_ms()
            keys, values = zip(self._rules, *self._waiting, strict=True)
            for batch in batches.pack(topic, keys, values, now, transactional=False):
                async with clients.deadline(f"publish to {topic.name}", client=producer.client):
                    await (await producer.send_batch(batch, topic.name, partition=0))
            del self._waiting[:count]
            if not self._waiting:
                self._news.clear()
                self._sent.set()
