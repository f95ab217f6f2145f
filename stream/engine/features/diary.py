"""An almanac laid out for compiled code: its holidays once, and its events for each series."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import date, timedelta

from stream.engine.features.almanac import Almanac, Span
from stream.engine.features.background import FIRST_WEEKDAY, WEEKDAYS
from stream.engine.features.holidays import YEARS, Holidays
from stream.engine.features.labels import code_of
from stream.engine.features.spans import DAY_OFF, IGNORE, new_spans
from stream.engine.globs import matches
from stream.models.core.duration import DAY
from stream.models.core.layout import Block, Layout, address_of

HOLIDAY, EVENT = "holiday: ", "event: "
"""What the labels of the two calendars begin with."""
ON_A_WORKDAY, ON_A_WEEKEND = "any, on a working day", "any, on a weekend"
EVE, MORROW, BRIDGE = "the day before", "the day after", "a bridge day"
WORKED = "a weekend day that is worked"
SHARED = ON_A_WORKDAY, ON_A_WEEKEND, EVE, MORROW, BRIDGE, WORKED
"""The labels that are no one holiday's."""

_SUNDAY = 6
_EPOCH = date(1970, 1, 1)
_GLOB = re.compile(r"[*?\[]")
_ONE_OFF = re.compile(r" \((estimated|[^)]*\d[^)]*)\)")
"""A note in a holiday's name, such as a date, that would keep it from sharing its effect."""

Labels = list[tuple[int, str]]
"""Days, each with one thing that is special about it."""


class Diary:
    """Owns the tables whose addresses it gives out. `texts` has the label of each code."""

    def __init__(self, almanac: Almanac) -> None:
        self.texts: dict[float, str] = {}
        self._events, holidays = almanac.events, almanac.holidays
        self.rest_day = max(holidays.weekend, default=_SUNDAY) if holidays else _SUNDAY
        self.holidays_at = self.movable_at = 0
        if holidays:
            labels = list(_labels(holidays))
            self._holidays = self._table(labels, holidays.days), self._table(_movable(labels))
            self.holidays_at, self.movable_at = map(address_of, self._holidays)
        self._tables: dict[tuple[int, ...], Block] = {}
        self._by_glob: dict[str, list[int]] = defaultdict(list)
        for index, event in enumerate(self._events):
            self._by_glob[event.series].append(index)
            self._code(EVENT + event.name)
        self._patterns = [glob for glob in self._by_glob if _GLOB.search(glob)]

    def events_at(self, series: str) -> int:
        """Where the table of a series' events lies, or 0 if it has none."""
        globs = {series, *(glob for glob in self._patterns if matches(series, glob))}
        own = tuple(sorted(index for glob in globs for index in self._by_glob.get(glob, ())))
        if own and own not in self._tables:
            events = (self._events[index] for index in own)
            spans = ((each.start, each.end, _key_of(each)) for each in events)
            self._tables[own] = Layout(new_spans(spans)).block
        return address_of(self._tables[own]) if own else 0

    def _table(self, labels: Labels, days_off: Iterable[int] = ()) -> Block:
        keys = [(day, DAY_OFF) for day in days_off]
        keys += [(day, self._code(HOLIDAY + label)) for day, label in labels]
        return Layout(new_spans((day * DAY, (day + 1) * DAY, key) for day, key in keys)).block

    def _code(self, label: str) -> float:
        self.texts[code := code_of(label)] = label
        return code


def _key_of(event: Span) -> float:
    return IGNORE if event.ignored else code_of(EVENT + event.name)


def _labels(holidays: Holidays) -> Iterator[tuple[int, str]]:
    """What all holidays share comes first, so that a name is left with what is its own."""
    days, worked = holidays.days, set(holidays.workdays)

    def is_weekend(day: int) -> bool:
        return (day + FIRST_WEEKDAY) % WEEKDAYS in holidays.weekend and day not in worked

    def is_off(day: int) -> bool:
        return day in days or is_weekend(day)

    for day, name in days.items():
        yield day, ON_A_WEEKEND if is_weekend(day) else ON_A_WORKDAY
        yield day, _ONE_OFF.sub("", name)
        for near, label in ((day - 1, EVE), (day + 1, MORROW)):
            if not is_off(near):
                yield near, label
                if is_off(2 * near - day):
                    yield near, BRIDGE
    yield from ((day, WORKED) for day in holidays.workdays)


def _movable(labels: Labels) -> Labels:
    """The yearly holidays that change their month, as Easter does. Others are in the season."""
    months = defaultdict(list)
    for day, label in labels:
        months[label].append((_EPOCH + timedelta(day)).month)
    yearly = {label: own for label, own in months.items() if len(own) > len(YEARS) / 2}
    movable = {label for label, own in yearly.items() if len(set(own)) > 1}.difference(SHARED)
    return [(day, label) for day, label in labels if label in movable]
