"""Framed payloads as JSON, and framed keys as names, so that all else is as it is for JSON."""

import importlib
from collections.abc import Sequence
from contextlib import suppress
from functools import lru_cache

from stream.messages import documents, keys, limits
from stream.messages.registry import framing
from stream.messages.registry.schema import (
    Codec,
    EquipmentError,
    Lookup,
    MisfitError,
    Schema,
    SchemaError,
)
from stream.messages.rejection import UnusableError, quoted

_MODULES = {"AVRO": "avro", "PROTOBUF": "protobuf", "JSON": "json_schema"}
_FEWEST_IN_BULK, _MOST_IN_BULK = 200, 2048
"""How many payloads a short cut reads at a time. For fewer, it is slower than the libraries."""
_CAUSE_LENGTH = 300


class Unframer:
    """Looks up each id once between calls of `forget`, so all records of a batch fare alike."""

    def __init__(self, lookup: Lookup) -> None:
        self._lookup = lookup
        self._known: dict[bytes, Codec | UnusableError] = {}

    def forget(self) -> None:
        self._known.clear()

    def payload(self, payload: bytes) -> bytes:
        """One that is not framed is returned as it is. Raises `UnusableError`."""
        if not (prefix := framing.prefix(payload)):
            return payload
        try:
            return self._codec(prefix).decode(payload[len(prefix) :])
        except MisfitError as error:
            raise UnusableError("malformed", _misfit("payload", prefix, error)) from None

    def small_ones(self, payloads: Sequence[bytes | None], most: int) -> list[bytes | None]:
        """Each as `payload` gives it, or None if it is unusable or has more than `most` bytes.

        So a batch never holds many large expansions at once.
        """
        texts: list[bytes | None] = []
        for start in range(0, len(payloads), _MOST_IN_BULK):
            some = payloads[start : start + _MOST_IN_BULK]
            small = [each if each and len(each) <= most else b"" for each in some]
            found = zip(small, self._in_bulk(small), strict=True)
            each = (text or self._alone(payload) for payload, text in found)
            texts += [text if 0 < len(text) <= most else None for text in each]
        return texts

    def _in_bulk(self, payloads: list[bytes]) -> list[bytes | None]:
        """Read those of the middle one's schema, if that has a short cut. The rest are None."""
        middle = payloads[len(payloads) // 2]
        with suppress(UnusableError, MisfitError):
            if len(payloads) >= _FEWEST_IN_BULK and (prefix := framing.prefix(middle)):
                read = self._codec(prefix).short_cut(prefix, middle[len(prefix) :])
                if read:
                    return read(payloads)
        return [None] * len(payloads)

    def _alone(self, payload: bytes) -> bytes:
        try:
            return self.payload(payload)
        except UnusableError:
            return b""

    def key_text(self, key: bytes | None) -> str:
        """A long from Java's serializer looks framed too, and is one if no schema fits it."""
        if not (key and (prefix := framing.prefix(key))) or len(key) > limits.KEY_BYTES:
            return keys.key_text(key)
        try:
            return _name(self._codec(prefix), key[len(prefix) :])
        except MisfitError as error:
            detail = _misfit("key", prefix, error)
        except UnusableError as error:
            detail = f"in the key, {error.detail}"
        if len(key) == framing.LONG_BYTES:
            return keys.key_text(key)
        raise UnusableError("bad_series", f"{detail}; name a field with --series")

    def _codec(self, prefix: bytes) -> Codec:
        found = self._known.get(prefix)
        if found is None:
            found = self._known[prefix] = self._find(framing.schema_id(prefix))
        if isinstance(found, UnusableError):
            raise UnusableError(found.reason, found.detail)
        return found

    def _find(self, schema_id: str) -> Codec | UnusableError:
        try:
            compiled = _compile(self._lookup(schema_id))
        except UnusableError as error:
            return error
        if isinstance(compiled, str):
            detail = f"the schema {schema_id} cannot be used: {compiled}"
            return UnusableError("schema_registry", detail)
        return compiled


@lru_cache(maxsize=1024)
def _compile(schema: Schema) -> Codec | str:
    """The codec, or why there is none. A kind's library is imported when the kind is first met."""
    if schema.kind not in _MODULES:
        return f"it is of the kind {quoted(schema.kind)}, and not Avro, Protobuf or JSON Schema"
    try:
        module = importlib.import_module(f"{__package__}.{_MODULES[schema.kind]}")
    except ImportError as error:
        package = "'stepahead[protobuf]'" if schema.kind == "PROTOBUF" else "stepahead"
        raise EquipmentError(
            f"The input has {schema.kind.title()} records, and the module {error.name} that reads "
            f"them is missing; install it with `pip install {package}`"
        ) from None
    try:
        codec: Codec = module.codec(schema)
    except SchemaError as error:
        return str(error)[:_CAUSE_LENGTH]
    except RecursionError:
        return "it is nested too deeply"
    return codec


@lru_cache(maxsize=16_384)
def _name(codec: Codec, body: bytes) -> str:
    name = keys.joined(documents.parse(codec.decode(body)))
    if len(name) > limits.NAME_LENGTH:
        raise MisfitError(f"it makes a name of {len(name):,} characters")
    return name


def _misfit(part: str, prefix: bytes, error: MisfitError) -> str:
    cause = str(error)[:_CAUSE_LENGTH]
    return f"the {part} does not fit its schema {framing.schema_id(prefix)}: {cause}"
