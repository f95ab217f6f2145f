"""A short cut for payloads that hold one plain reading: the contract's form, flat JSON or a number.

Whatever is in any doubt is `NOT_PLAIN`, and is left to `RecordReader`.
"""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import msgspec

from stream.messages import connect, limits, readings
from stream.messages.fields import Fields
from stream.messages.rejection import UnusableError

_Flat = dict[str, str | int | float | bool | None]


class Plain(msgspec.Struct, forbid_unknown_fields=True, gc=False):
    """The contract's form. No series leaves it to the key, and no time to the timestamp."""

    value: float | None
    series: str = ""
    time: str | int | None = None
    features: _Flat | None = None
    """The object in which to look for them."""


class _Keys(NamedTuple):
    value: str
    series: str | None
    time: str | None


NOT_PLAIN = Plain(math.inf)
SMALL = 4096
"""The most bytes of a payload that is worth trying."""

_decode_contract = msgspec.json.Decoder(Plain).decode
_decode_flat = msgspec.json.Decoder(_Flat | float).decode


class PlainReader:
    def __init__(self, fields: Fields, features: Sequence[str]) -> None:
        self._fields = fields
        self._has_no_flags = not (fields.time or fields.value or fields.series)
        self._keys_among = lru_cache(maxsize=256)(self._find_keys)
        self._has_features = bool(features)
        # A feature that shares its name with a field that we read needs the general rules.
        taken = {*Plain.__struct_fields__, *map(str.lower, fields.value)}
        self._names_clash = bool(features) and (
            readings.reaches_into_features(fields)
            or any({name.lower(), name.lower().partition(".")[0]} & taken for name in features)
        )

    def read(self, payloads: Any) -> list[Plain]:
        if self._names_clash:
            return [NOT_PLAIN] * len(payloads)
        try:
            if self._has_no_flags and max(map(len, payloads), default=0) <= limits.PAYLOAD_BYTES:
                return list(map(_decode_contract, payloads))
        except (ValueError, TypeError):
            pass
        return list(map(self._read_one, payloads))

    def _read_one(self, payload: bytes | None) -> Plain:
        if not payload or len(payload) > SMALL:
            return NOT_PLAIN
        try:
            flat = _decode_flat(payload)
        except ValueError:
            return _from_feed(payload) if self._has_features else NOT_PLAIN
        if isinstance(flat, float):
            return Plain(flat)
        keys = self._keys_among(tuple(flat))
        return _picked(flat, keys) if keys else NOT_PLAIN

    def _find_keys(self, keys: tuple[str, ...]) -> _Keys | None:
        """Ask the general rules where they would look, with an object whose values are its keys."""
        probe = {key: key for key in keys}
        joins = len(self._fields.series) > 1 or {"date", "time"} <= set(map(str.lower, keys))
        if joins or connect.unwrapped(probe) is not probe:
            return None
        try:
            item = readings.pick(probe, self._fields)
        except UnusableError:
            return None
        value, *_ = item.values.values()
        if not item.alone or not isinstance(value, str):
            return None
        return _Keys(value, item.label, item.time if isinstance(item.time, str) else None)


def _from_feed(payload: bytes) -> Plain:
    """The contract's whole form, which is read under any flags."""
    try:
        plain = _decode_contract(payload)
    except ValueError:
        return NOT_PLAIN
    return plain if plain.series and plain.time is not None else NOT_PLAIN


def _picked(flat: dict[str, Any], keys: _Keys) -> Plain:
    value = flat[keys.value]
    series = "" if keys.series is None else flat[keys.series]
    time = None if keys.time is None else flat[keys.time]
    if (
        (type(value) is float or value is None or (type(value) is int and abs(value) < 2**63))
        and (keys.series is None or (type(series) is str and series))
        and (keys.time is None or type(time) in (str, int))
    ):
        return Plain(value, series, time, flat)
    return NOT_PLAIN
