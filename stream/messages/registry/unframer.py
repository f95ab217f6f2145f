"""Framed payloads as JSON, and framed keys as names, so that all else is as it is for JSON."""

import importlib
from collections.abc import Callable, Iterable
from functools import lru_cache
from typing import NamedTuple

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
_LONG_BYTES = 8
_CAUSE_LENGTH = 300


class _Compiled(NamedTuple):
    codec: Codec
    name: Callable[[bytes], str]


class Unframer:
    """Looks up each id once between calls of `forget`, so all records of a batch fare alike."""

    def __init__(self, lookup: Lookup) -> None:
        self._lookup = lookup
        self._known: dict[bytes, _Compiled | UnusableError] = {}

    def forget(self) -> None:
        self._known.clear()

    def payload(self, payload: bytes) -> bytes:
        """One that is not framed is returned as it is. Raises `UnusableError`."""
        if not (prefix := framing.prefix(payload)):
            return payload
        try:
            return self._compiled(prefix).codec(payload[len(prefix) :])
        except MisfitError as error:
            raise UnusableError("malformed", _misfit("payload", prefix, error)) from None

    def small_ones(self, payloads: Iterable[bytes | None], most: int) -> list[bytes | None]:
        """Each as `payload` gives it, or None if it is unusable or has more than `most` bytes.

        So a batch never holds many large expansions at once.
        """
        texts: list[bytes | None] = []
        prefix, codec = b"", None
        for payload in payloads:
            text = None
            try:
                if payload and len(payload) <= most:
                    if not (codec and payload.startswith(prefix)):
                        prefix, codec = framing.prefix(payload), None
                        codec = self._compiled(prefix).codec if prefix else None
                    text = codec(payload[len(prefix) :]) if codec else payload
            except (UnusableError, MisfitError):
                pass
            texts.append(text if text and len(text) <= most else None)
        return texts

    def key_text(self, key: bytes | None) -> str:
        """A long from Java's serializer looks framed too, and is one if no schema fits it."""
        if not (key and (prefix := framing.prefix(key))) or len(key) > limits.KEY_BYTES:
            return keys.key_text(key)
        try:
            return self._compiled(prefix).name(key[len(prefix) :])
        except MisfitError as error:
            detail = _misfit("key", prefix, error)
        except UnusableError as error:
            detail = f"in the key, {error.detail}"
        if len(key) == _LONG_BYTES:
            return keys.key_text(key)
        raise UnusableError("bad_series", f"{detail}; name a field with --series")

    def _compiled(self, prefix: bytes) -> _Compiled:
        found = self._known.get(prefix)
        if found is None:
            found = self._known[prefix] = self._find(framing.schema_id(prefix))
        if isinstance(found, UnusableError):
            raise UnusableError(found.reason, found.detail)
        return found

    def _find(self, schema_id: str) -> _Compiled | UnusableError:
        try:
            compiled = _compile(self._lookup(schema_id))
        except UnusableError as error:
            return error
        if isinstance(compiled, str):
            detail = f"the schema {schema_id} cannot be used: {compiled}"
            return UnusableError("schema_registry", detail)
        return compiled


@lru_cache(maxsize=1024)
def _compile(schema: Schema) -> _Compiled | str:
    """Or why that cannot be done. Each kind's library is imported when the kind is first met."""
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
    return _Compiled(codec, lambda body: _name(codec, body))


@lru_cache(maxsize=16_384)
def _name(codec: Codec, body: bytes) -> str:
    name = keys.joined(documents.parse(codec(body)))
    if len(name) > limits.NAME_LENGTH:
        raise MisfitError(f"it makes a name of {len(name):,} characters")
    return name


def _misfit(part: str, prefix: bytes, error: MisfitError) -> str:
    cause = str(error)[:_CAUSE_LENGTH]
    return f"the {part} does not fit its schema {framing.schema_id(prefix)}: {cause}"
