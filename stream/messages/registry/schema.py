"""A schema as a registry gives it, and what its three kinds have in common."""

import base64
import json
import re
from collections.abc import Callable
from typing import NamedTuple

import msgspec

from stream.messages import limits
from stream.messages.registry.lanes import Bulk
from stream.messages.rejection import UnusableError


class Schema(msgspec.Struct, frozen=True):
    """All that is needed to read a payload. State topics hold these fields by name."""

    kind: str
    """AVRO, PROTOBUF or JSON."""
    text: str
    references: tuple[tuple[str, str], ...] = ()
    """The name and text of each schema that it needs, after those that that one needs."""


Lookup = Callable[[str], Schema]
"""The schema of an id, or `UnusableError`. Any other error passes through the decoder."""


class Codec(NamedTuple):
    decode: Callable[[bytes], bytes]
    """From a payload's body to JSON. Raises `MisfitError` or `UnusableError`."""
    short_cut: Callable[[bytes, bytes], Bulk | None] = lambda prefix, body: None
    """Given a payload in its two parts, a quicker way to read many like it, if there is one."""


SMALL_SCHEMA = 64 * 1024
"""A schema without lists that expands to no more than this may take the short cut."""
_VALUE_BYTES = 16
_INFINITY = re.compile(rb"\x00\x00[\x80\xf0][\x7f\xff]")
"""The last bytes of an infinite float or double, which both formats write little-endian."""
_encode = msgspec.json.Encoder().encode


class SchemaError(Exception):
    """A schema is not valid, so no payload can be read with it."""


class MisfitError(Exception):
    """A body is not what its schema describes."""


class EquipmentError(Exception):
    """This installation cannot read a schema that another could, so that is no rejection."""


class Allowance:
    """What one payload may still expand to. A few bytes can stand for millions of values."""

    def __init__(self, size: int = limits.EXPANDED_BYTES) -> None:
        self._left = size

    def spend(self, size: int, depth: int) -> None:
        self._left -= size
        if self._left < 0:
            raise too_large()
        if depth > limits.NESTING:
            raise too_deep()


def weight(name: str = "") -> int:
    """Roughly what a value of this name adds to JSON, apart from any text that the body holds."""
    return _VALUE_BYTES + len(name)


def too_large() -> UnusableError:
    detail = f"the payload would expand past {limits.EXPANDED_BYTES:,} bytes; send it in parts"
    return UnusableError("too_large", detail)


def too_deep() -> UnusableError:
    detail = f"the payload is nested more than {limits.NESTING} levels deep"
    return UnusableError("too_deep", detail)


def as_json(document: object, body: bytes) -> bytes:
    """msgspec is quicker, but writes an infinity as null, which would pass for a missing value."""
    text = _encode(document)
    if b"null" in text and _INFINITY.search(body):
        return json.dumps(document, default=lambda data: base64.b64encode(data).decode()).encode()
    return text
