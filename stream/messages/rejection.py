"""Input that cannot be used, and why."""

import reprlib
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Literal, Self

import msgspec

from stream.engine.batch import EARLIEST, LATEST, Refusal

Reason = Literal[
    "empty",
    "too_large",
    "too_deep",
    "not_utf8",
    "schema_registry",
    "malformed",
    "no_value",
    "bad_value",
    "bad_time",
    "bad_series",
    "duplicate",
    "late",
    "future",
    "too_many_series",
]

_BRIEF = reprlib.Repr()
_BRIEF.maxlevel, _BRIEF.maxstring = 2, 100


class UnusableError(ValueError):
    """A message, or a part of one, cannot be used."""

    def __init__(self, reason: Reason, detail: str) -> None:
        super().__init__(detail)
        self.reason: Reason = reason
        self.detail = detail


class AmbiguousError(ValueError):
    """A whole column can be read in several ways. The message names the flag that settles it."""


@dataclass(frozen=True, slots=True)
class Rejection:
    """One unusable input. `origin` is its offset in a partition, or its line in `file`."""

    reason: Reason
    detail: str
    origin: int
    payload: bytes | None = None
    series: str | None = None
    file: str | None = None

    @classmethod
    def from_refusal(cls, refusal: Refusal, payload: bytes | None = None) -> Self:
        """Without the payload, as for a reading that was held back, the reading stands in."""
        if payload is None:
            time = _rfc3339(refusal.time)
            reading = {"series": refusal.series, "time": time, "value": refusal.value}
            payload = msgspec.json.encode(reading, enc_hook=float)
        return cls(refusal.reason, refusal.detail, refusal.origin, payload, refusal.series)


def quoted(given: object) -> str:
    """Users' input as a message may show it: short, with control characters escaped."""
    return _BRIEF.repr(given)


def _rfc3339(time: int) -> str | None:
    """Not the calendar's function, since importing that would load the compiler."""
    if not EARLIEST <= time <= LATEST:
        return None
    return (datetime(1970, 1, 1) + timedelta(microseconds=int(time))).isoformat() + "Z"
