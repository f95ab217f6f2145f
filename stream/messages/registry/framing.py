"""How a record names its schema.

    00, an id of 4 bytes, the body        Confluent's prefix
    01, a GUID of 16 bytes, the body      its newer one
    03, 00 or 05, a UUID of 16 bytes      AWS Glue's, which is recognised but not read

Either of Confluent's may be in a header instead. A header holds just what the prefix would, so
putting it before the body gives the other form.
"""

import uuid
from collections.abc import Sequence
from dataclasses import replace

from stream.messages.rejection import Rejection, UnusableError

Headers = Sequence[tuple[str, bytes | None]]

VALUE_HEADER, KEY_HEADER = "__value_schema_id", "__key_schema_id"
LONG_BYTES = 8
"""A small long from Java's serializer begins with 00 too, and so looks framed."""
_PREFIX_BYTES = {b"\x00": 5, b"\x01": 17}
_GLUE, _GLUE_BYTES = (b"\x03\x00", b"\x03\x05"), 18


def prefix(data: bytes) -> bytes:
    """The bytes that name the schema, or none if the data is not framed."""
    size = _PREFIX_BYTES.get(data[:1], 0)
    return data[:size] if len(data) >= size else b""


def schema_id(prefix: bytes) -> str:
    """
    >>> schema_id(bytes([0, 0, 0, 1, 4]))
    '260'
    """
    return str(uuid.UUID(bytes=prefix[1:]) if prefix[0] else int.from_bytes(prefix[1:]))


def in_header(headers: Headers, name: str) -> bytes:
    """The prefix that the last header of this name holds, if it holds one."""
    value = dict(headers).get(name) or b""
    return value if prefix(value) else b""


def prefixed(
    column: Sequence[bytes | None], headers: Sequence[Headers], name: str
) -> list[bytes | None]:
    """Keys or values, each with the prefix that its header holds."""
    return [
        in_header(own, name) + data if own and data is not None else data
        for data, own in zip(column, headers, strict=True)
    ]


def not_asked_for(framed: bytes) -> UnusableError:
    """The error for a framed payload where no registry is named."""
    or_long = ", or is a long from Java's serializer" if len(framed) == LONG_BYTES else ""
    fact = f"the Schema Registry's binary framing (schema id {schema_id(prefix(framed))}){or_long}"
    remedy = "pass --schema-registry with the registry's address"
    return UnusableError("schema_registry", f"the payload is in {fact}; {remedy}")


def blamed(rejection: Rejection, headers: Headers) -> Rejection:
    """Where no registry is named, a header tells why a payload that is not JSON was unreadable."""
    named, payload = in_header(headers, VALUE_HEADER), rejection.payload
    if not named or payload is None or payload.startswith(b"{"):
        return rejection
    error = not_asked_for(named)
    return replace(rejection, reason=error.reason, detail=error.detail)


def refuse_glue(payload: bytes) -> None:
    if payload.startswith(_GLUE) and len(payload) >= _GLUE_BYTES:
        detail = "the payload is in the framing of AWS Glue's schema registry, which is not read"
        raise UnusableError("schema_registry", f"{detail}; send JSON, or use Confluent's framing")
