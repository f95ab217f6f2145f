"""What a topic's records look like before any flag is applied: their formats and their fields."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from contextlib import suppress
from typing import Any, NamedTuple

from stream.kafka.sampling import Sampled
from stream.messages import keys, lineprotocol, record
from stream.messages.lineprotocol import Point
from stream.messages.registry import framing
from stream.messages.registry.schema import Lookup
from stream.messages.registry.unframer import Unframer
from stream.messages.rejection import UnusableError

FRAMED = "a schema registry's framing"
_KINDS = {"AVRO": "Avro", "PROTOBUF": "Protobuf", "JSON": "JSON Schema"}
_MOST_ROWS, _MOST_FIELDS, _ITEMS_OF_A_LIST = 20_000, 500, 3


class Row(NamedTuple):
    """An item of a message: its fields by dotted path, and what its record adds."""

    fields: dict[str, Any]
    key: str
    timestamp_ms: int


class Payloads:
    def __init__(self, sampled: Sampled, schemas: Lookup | None) -> None:
        self.formats = Counter[str]()
        self.schema_ids: set[str] = set()
        self.has_framed_keys = False
        self.rows: list[Row] = []
        """Only of objects, since points and bare values need no flags."""
        self.fields = defaultdict[str, list[Any]](list)
        self._schemas = schemas
        self._unframer = Unframer(schemas) if schemas else None
        payloads = framing.prefixed(sampled.values, sampled.headers, framing.VALUE_HEADER)
        own_keys = framing.prefixed(sampled.keys, sampled.headers, framing.KEY_HEADER)
        for each in zip(payloads, own_keys, sampled.timestamps, strict=True):
            self._add(*each)

    def _add(self, payload: bytes | None, key: bytes | None, timestamp_ms: int) -> None:
        items: list[object] = []
        with suppress(UnusableError):
            items = [
                lineprotocol.parse(item) if isinstance(item, record.Line) else item
                for item in record.items_of(payload, self._unframer)
            ]
        self.formats[self._format(payload, items)] += 1
        name = self._name(key)
        for item in items[: max(1, _MOST_ROWS - len(self.rows))]:
            fields = dict(_leaves(_as_object(item)))
            if isinstance(item, dict):
                self.rows.append(Row(fields, name, timestamp_ms))
            for path, value in fields.items():
                if path in self.fields or len(self.fields) < _MOST_FIELDS:
                    self.fields[path].append(value)

    def _name(self, key: bytes | None) -> str:
        try:
            return self._unframer.key_text(key) if self._unframer else keys.key_text(key)
        except UnusableError:
            self.has_framed_keys |= bool(framing.prefix(key or b""))
            return ""

    def _format(self, payload: bytes | None, items: list[object]) -> str:
        if payload is None:
            return "tombstones"
        if prefix := framing.prefix(payload):
            return self._kind(framing.schema_id(prefix), bool(items))
        is_json = payload.lstrip().startswith((b"{", b"["))
        match items:
            case []:
                return "something unreadable"
            case [Point(), *_]:
                return "Telegraf's JSON" if is_json else "line protocol"
            case [{"after": _, "op": _}, *_]:
                return "Debezium's JSON"
        return "JSON" if is_json else "bare values"

    def _kind(self, schema_id: str, was_read: bool) -> str:
        self.schema_ids.add(schema_id)
        if not self._schemas:
            return FRAMED
        return _KINDS[self._schemas(schema_id).kind] if was_read else "something unreadable"


def _as_object(item: object) -> object:
    return {"tags": item.tags, "fields": item.fields} if isinstance(item, Point) else item


def _leaves(document: object, path: str = "") -> Iterator[tuple[str, Any]]:
    if isinstance(document, list):
        document = dict(enumerate(document[:_ITEMS_OF_A_LIST]))
    if isinstance(document, dict):
        for name, inner in document.items():
            yield from _leaves(inner, f"{path}.{name}" if path else str(name))
    elif path:
        yield path, document
