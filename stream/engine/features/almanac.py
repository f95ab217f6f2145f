"""The holidays and events of each plan, as data that can be stored beside what they shaped.

The stored form is framed as a snapshot is, under `SAHC`. Its body maps each rule's glob, and `*`
for all other series, to an `Almanac`.
"""

from datetime import date, datetime, timedelta
from zoneinfo import ZoneInfo

import msgspec

from stream.engine.calendar import Zone
from stream.engine.features.holidays import Holidays, holidays_of
from stream.engine.features.settings import Event
from stream.engine.frame import Format
from stream.engine.globs import matches
from stream.engine.settings import Plan, Settings

_EPOCH = datetime.fromisoformat("1970-01-01")
_MICROSECOND = timedelta(microseconds=1)


class Span(msgspec.Struct, frozen=True):
    """An event between two times on the wall clock. One with no length ends at its start."""

    name: str
    start: int
    end: int
    series: str
    ignored: bool


class Almanac(msgspec.Struct, frozen=True):
    holidays: Holidays | None = None
    events: list[Span] = []

    def last_ignored(self, series: str, time: int, zone: Zone) -> int | None:
        """The latest moment up to `time` that is in one of a series' `ignore` events."""
        local = int(zone.local(time))
        ends = (
            min(span.end, local)
            for span in self.events
            if span.ignored and span.start <= local and matches(series, span.series)
        )
        return max((time - (local - end) for end in ends), default=None)


_FORMAT = Format(b"SAHC", 1, "calendar", dict[str, Almanac])


def almanac_of(plan: Plan) -> Almanac:
    holidays = holidays_of(plan.holidays) if plan.holidays else None
    return Almanac(holidays, [_span(event, plan.timezone) for event in plan.events])


def almanacs_of(settings: Settings, stored: bytes | None = None) -> list[Almanac]:
    """One for each plan: from the settings, or else as they were when `stored` was packed."""
    if stored is None:
        return [almanac_of(plan) for plan in settings.plans]
    known = _FORMAT.unpack(stored) if stored else {}
    return [known.get(glob, known.get("*", Almanac())) for glob in _globs(settings)]


def pack(settings: Settings, almanacs: list[Almanac]) -> bytes:
    if all(each == Almanac() for each in almanacs):
        return b""
    # Of two rules with one glob, the first applies.
    return _FORMAT.pack(dict(zip(_globs(settings)[::-1], almanacs[::-1], strict=True)))


def _globs(settings: Settings) -> list[str]:
    return [*(rule.series for rule in settings.rules), "*"]


def _span(event: Event, zone: str) -> Span:
    start, end = local_time(event.start, zone, 0), local_time(event.end or event.start, zone, 1)
    return Span(event.name, start, max(start, end), event.series, event.effect == "ignore")


def local_time(moment: date, zone: str, days_later: int = 0) -> int:
    """A time on a zone's wall clock. A date is its midnight, or that of a later day."""
    if not isinstance(moment, datetime):
        moment = datetime.fromordinal(min(moment.toordinal() + days_later, date.max.toordinal()))
    elif moment.tzinfo:
        moment = moment.astimezone(ZoneInfo(zone)).replace(tzinfo=None)
    return (moment - _EPOCH) // _MICROSECOND
