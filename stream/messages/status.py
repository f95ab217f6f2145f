"""What a worker tells its dashboards on `OUTPUT.status`: its series' limits, and its warnings.

The topic is compacted, so it holds the last limits and the last warning of each kind.
"""

from collections.abc import Mapping
from typing import Annotated, Literal

import msgspec

from stream.engine.settings import Settings

LONGEST_WARNING = 1000
_LONGEST_KIND = 64


class Limits(msgspec.Struct, frozen=True):
    """The limits of the series whose names match a glob, and the zone that their dates are in."""

    series: str = "*"
    limit_above: float | None = None
    limit_below: float | None = None
    timezone: str = "UTC"


class Rules(msgspec.Struct, tag="rules"):
    """The first that matches a series applies."""

    rules: list[Limits]
    version: Literal[1] = 1


class Warned(msgspec.Struct, tag="warning"):
    """A line of the worker's log. Its time is the Kafka record's."""

    kind: Annotated[str, msgspec.Meta(min_length=1, max_length=_LONGEST_KIND)]
    message: Annotated[str, msgspec.Meta(max_length=LONGEST_WARNING)]
    version: Literal[1] = 1


_DECODER: msgspec.json.Decoder[Rules | Warned] = msgspec.json.Decoder(Rules | Warned)


def limits_of(settings: Settings) -> list[Limits]:
    globs = [*(rule.series for rule in settings.rules), "*"]
    plans: list[Mapping[str, object]] = [vars(plan) for plan in settings.plans]
    return [
        msgspec.convert({**plan, "series": glob}, Limits)
        for glob, plan in zip(globs, plans, strict=True)
    ]


def rules(settings: Settings) -> tuple[bytes, bytes]:
    """A record's key and value."""
    return b"rules", msgspec.json.encode(Rules(limits_of(settings)))


def warning(kind: str, message: str) -> tuple[bytes, bytes]:
    """A record's key and value."""
    printable = message[:LONGEST_WARNING].encode(errors="replace").decode()
    return f"warning/{kind}".encode(), msgspec.json.encode(Warned(kind, printable))


def read(payload: bytes | None) -> Rules | Warned | None:
    """None if it is neither."""
    try:
        return _DECODER.decode(payload or b"")
    except (msgspec.DecodeError, UnicodeError, RecursionError):
        return None
