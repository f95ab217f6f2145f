"""Requests in other versions than aiokafka would choose."""

from io import BytesIO
from typing import Any

from aiokafka.protocol import fetch, metadata
from aiokafka.protocol.api import Request, RequestStruct, Response
from aiokafka.protocol.types import (
    Boolean,
    CompactArray,
    CompactString,
    Int16,
    Int32,
    Schema,
    TaggedFields,
)

_TEXT, _NODES = CompactString("utf-8"), CompactArray(Int32)
_TAGS = "tags", TaggedFields
_FIRST_FOR_FOLLOWERS = 11


class LeaderFetch(Request[fetch.FetchRequestStruct]):  # type: ignore[misc]
    """From version 11 a follower answers too, so a former leader would serve what little it has."""

    API_KEY = fetch.FetchRequest.API_KEY
    __init__ = fetch.FetchRequest.__init__
    build = fetch.FetchRequest.build

    def prepare(self, versions: dict[int, tuple[int, int]]) -> Any:
        oldest, newest = versions[self.API_KEY]
        newest = max(oldest, min(newest, _FIRST_FOR_FOLLOWERS - 1))
        return super().prepare({self.API_KEY: (oldest, newest)})


class _Uuid:
    """In hex. All zeros stand for none."""

    @staticmethod
    def encode(_: None) -> bytes:
        return bytes(16)

    @staticmethod
    def decode(data: BytesIO) -> str | None:
        raw = data.read(16)
        return raw.hex() if any(raw) else None


class _MetadataResponse10(Response):  # type: ignore[misc]
    API_KEY, API_VERSION = 3, 10
    SCHEMA = Schema(
        ("throttle_time_ms", Int32),
        (
            "brokers",
            CompactArray(("id", Int32), ("host", _TEXT), ("port", Int32), ("rack", _TEXT), _TAGS),
        ),
        ("cluster_id", _TEXT),
        ("controller_id", Int32),
        (
            "topics",
            CompactArray(
                ("error_code", Int16),
                ("topic", _TEXT),
                ("topic_id", _Uuid),
                ("is_internal", Boolean),
                (
                    "partitions",
                    CompactArray(
                        ("error_code", Int16),
                        *((name, Int32) for name in ("partition", "leader", "leader_epoch")),
                        *((name, _NODES) for name in ("replicas", "isr", "offline_replicas")),
                        _TAGS,
                    ),
                ),
                ("authorized_operations", Int32),
                _TAGS,
            ),
        ),
    )


class _MetadataRequest10(RequestStruct):  # type: ignore[misc]
    API_KEY, API_VERSION, FLEXIBLE_VERSION = 3, 10, True
    RESPONSE_TYPE = _MetadataResponse10
    SCHEMA = Schema(
        ("topics", CompactArray(("topic_id", _Uuid), ("topic", _TEXT), _TAGS)),
        *((name, Boolean) for name in ("create", "cluster_operations", "topic_operations")),
        _TAGS,
    )


class TopicsRequest(Request[metadata.MetadataRequest_v4 | _MetadataRequest10]):  # type: ignore[misc]
    """Metadata with each topic's id, by which Kafka 2.8 and later tell a topic made anew."""

    API_KEY = 3

    def __init__(self, names: list[str]) -> None:
        self._names = names

    def build(self, struct: Any) -> Any:
        if struct is _MetadataRequest10:
            return struct([(None, name, {}) for name in self._names], False, False, False, {})
        return struct(self._names, False)
