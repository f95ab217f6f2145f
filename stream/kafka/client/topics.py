"""Questions about topics, and their creation, with every error code checked."""

import asyncio
import difflib
import logging
from collections.abc import AsyncIterator, Iterable, Mapping
from contextlib import asynccontextmanager
from dataclasses import dataclass, replace
from typing import Any

from aiokafka import errors
from aiokafka.protocol.admin import (
    CreatePartitionsRequest,
    CreateTopicsRequest,
    DescribeConfigsRequest,
)
from aiokafka.protocol.commit import OffsetFetchRequest
from aiokafka.protocol.metadata import MetadataRequest

from stream.kafka.client import clients
from stream.kafka.client.connection import Connection
from stream.kafka.client.requests import TopicsRequest
from stream.kafka.errors import SetupError

log = logging.getLogger(__name__)

BROKER_DEFAULT = -1
DEFAULT_MESSAGE_BYTES = 1_048_588
STREAM_SETTINGS = {"cleanup.policy": "delete"}
"""For a topic whose every record counts, whatever the broker's default."""
_KEPT_FOR_EVER = -1
_LOOK_SECONDS = 0.05
_RETRY_SECONDS = 0.1
_TOPIC_RESOURCE = 2
_GROUP_COORDINATOR = 0


@dataclass(frozen=True)
class Topic:
    """`cleanup` is None where the user may not read the topic's settings.

    A topic that is made anew has another `id`; old brokers give none. `compression` is how we
    write to it.
    """

    name: str
    partitions: int
    message_bytes: int = DEFAULT_MESSAGE_BYTES
    cleanup: str | None = None
    retention_ms: int = _KEPT_FOR_EVER
    id: str | None = None
    compression: str = "snappy"


class Topics:
    """The cluster's topics. Asking about one never creates it."""

    def __init__(self, client: Any, compression: str = "snappy") -> None:
        self._client = client
        self._compression = compression

    async def survey(self, names: Iterable[str], strict: bool = True) -> dict[str, Topic]:
        """Those that exist, without their settings. Unless `strict`, a forbidden one is absent."""
        wanted, found = list(names), {}
        absent = [errors.UnknownTopicOrPartitionError]
        if not strict:
            absent.append(errors.TopicAuthorizationFailedError)
        async with clients.deadline(f"look up the topic {wanted[0]}"):
            for entry in (await self._ask(TopicsRequest(wanted))).to_object()["topics"]:
                name, error = entry["topic"], errors.for_code(entry["error_code"])
                if error is errors.NoError:
                    found[name] = Topic(name, len(entry["partitions"]), id=entry.get("topic_id"))
                elif error not in absent:
                    raise error(name)
        return found

    async def find(self, name: str) -> Topic | None:
        """The topic with its settings, if it exists."""
        if not (topic := (await self.survey([name])).get(name)):
            return None
        wanted = ["max.message.bytes", "cleanup.policy", "retention.ms"]
        async with clients.deadline(f"look up the topic {name}"):
            answer = await self._ask(DescribeConfigsRequest([(_TOPIC_RESOURCE, name, wanted)]))
        settings = {key: value for key, value, *_ in answer.resources[0][-1]}
        return replace(
            topic,
            message_bytes=int(settings.get("max.message.bytes") or DEFAULT_MESSAGE_BYTES),
            cleanup=settings.get("cleanup.policy"),
            retention_ms=int(settings.get("retention.ms") or _KEPT_FOR_EVER),
            compression=self._compression,
        )

    async def require(self, name: str, remedy: str) -> Topic:
        """The topic, or else a `SetupError` that suggests a similar name and the `remedy`."""
        if topic := await self.find(name):
            return topic
        async with clients.deadline("list the topics"):
            names = [name for _, name, *_ in (await self._ask(MetadataRequest())).topics]
        similar = difflib.get_close_matches(name, names, n=1, cutoff=0.8)
        hint = f" (did you mean {similar[0]}?)" if similar else ""
        raise SetupError(f"The topic {name} does not exist{hint}; {remedy}")

    async def ensure(
        self, name: str, partitions: int, settings: Mapping[str, str] = STREAM_SETTINGS
    ) -> Topic:
        """The topic as it is, or else a new one with the broker's own replication factor.

        Hosted clusters forbid many settings, so a second try has the cleanup policy alone.
        """
        if topic := await self.find(name):
            return topic
        try:
            await self._create(name, partitions, settings)
        except SetupError as refusal:
            least = {key: value for key, value in settings.items() if key == "cleanup.policy"}
            if least in ({}, settings):
                raise
            try:
                await self._create(name, partitions, least)
            except SetupError:
                raise refusal from None
            dropped = ", ".join(sorted(settings.keys() - least.keys()))
            log.info("Kafka refused some of %s, so %s has its defaults for them", dropped, name)
        return await self._once_visible(name, 1)

    async def grow(self, name: str, partitions: int) -> Topic:
        request = CreatePartitionsRequest(
            [(name, (partitions, None))], int(clients.DEADLINE * 1000), False
        )
        await self._change(request, f"add partitions to {name}", f"give it {partitions}")
        return await self._once_visible(name, partitions)

    async def committed(self, group: str, topics: Iterable[Topic]) -> dict[tuple[str, int], int]:
        """A group's offsets, by topic and partition. One that it lacks is -1."""
        wanted = [(topic.name, list(range(topic.partitions))) for topic in topics]
        async with clients.deadline(f"read the offsets of the group {group}"):
            node = await self._client.coordinator_lookup(_GROUP_COORDINATOR, group)
            answer = await self._client.send(node, OffsetFetchRequest(group, wanted))
            if code := getattr(answer, "error_code", 0):
                raise errors.for_code(code)(group)
        return {
            (name, partition): offset
            for name, partitions in answer.topics
            for partition, offset, *_ in partitions
        }

    async def _create(self, name: str, partitions: int, settings: Mapping[str, str]) -> None:
        pairs = list(settings.items())
        wanted = ", ".join([f"{partitions} partitions", *(f"{k}={v}" for k, v in pairs)])
        request = CreateTopicsRequest(
            [(name, partitions, BROKER_DEFAULT, [], pairs)], int(clients.DEADLINE * 1000), False
        )
        await self._change(request, f"create the topic {name}", f"create it with {wanted}")

    async def _change(self, request: Any, doing: str, remedy: str) -> None:
        # Another worker may have made the same change a moment ago.
        done = errors.NoError, errors.TopicAlreadyExistsError, errors.InvalidPartitionsError
        async with clients.deadline(doing):
            controller = self._client.cluster.controller
            answer = await self._ask(request, controller and controller.nodeId)
        [(_, code, message)] = answer.topic_errors
        if (error := errors.for_code(code)) not in done:
            cause = (message or error.__name__).rstrip(".")
            raise SetupError(f"Could not {doing} ({cause}); ask an administrator to {remedy}")

    async def _once_visible(self, name: str, partitions: int) -> Topic:
        async with clients.deadline(f"see the new topic {name}"):
            while not (topic := await self.find(name)) or topic.partitions < partitions:
                await asyncio.sleep(_LOOK_SECONDS)
            return topic

    async def _ask(self, request: Any, node: int | None = None) -> Any:
        while True:
            try:
                chosen = self._client.get_random_node() if node is None else node
                return await self._client.send(chosen, request)
            except (errors.NodeNotReadyError, errors.KafkaConnectionError):
                node = None
                await asyncio.sleep(_RETRY_SECONDS)


@asynccontextmanager
async def open_topics(connection: Connection) -> AsyncIterator[Topics]:
    async with clients.client(connection) as client:
        yield Topics(client, connection.compression)
