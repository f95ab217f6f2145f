"""The ways in which people write dates.

The grammar matches a text's *shape*: the text with every digit turned to 0. A column has few
shapes, so each is matched once, and its layout then reads one text or a whole array of them.
"""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, TypeAlias

from stream.messages.fields import DateOrder

Integers: TypeAlias = Any
"""An int, or a numpy array of them: one arithmetic serves both, so both give the same times."""

DAY_SECONDS = 86_400
SHAPE = bytes.maketrans(b"123456789", b"000000000")

_MONTH_NAMES = [
    "january januar jänner janvier enero gennaio januari janeiro",
    "february februar février febrero febbraio februari fevereiro",
    "march märz mrz mars marzo maart mrt março",
    "april avril abril aprile",
    "may mai mayo maggio mei maio maj",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august août agosto augustus augusti",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember décembre diciembre dicembre dezembro",
]
_ZONE_HOURS = {
    **{"z": 0, "ut": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "bst": 1, "cet": 1, "cest": 2},
    **{"mez": 1, "mesz": 2, "eet": 2, "eest": 3, "msk": 3, "sgt": 8, "hkt": 8, "jst": 9, "kst": 9},
    **{"awst": 8, "aest": 10, "aedt": 11, "nzst": 12, "nzdt": 13, "hst": -10, "akst": -9},
    **{"akdt": -8, "pst": -8, "pdt": -7, "mst": -7, "mdt": -6, "cst": -6, "cdt": -5, "est": -5},
    "edt": -4,
}

_WEEKDAYS = (
    "(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*|mo|di|mi|do|fr|sa|so|ma|wo|vr|za|zo"
    r"|lun|mar|mer|jeu|ven|sam|dim|mié|jue|vie|sáb|dom|gio|sab"
    r"|\w{2,7}(?:tag|dag|di|dì)|mittwoch|dimanche"
)
_WEEKDAY = rf"(?:(?:{_WEEKDAYS})\.?,? +)?"
_WEEKDAY_AFTER = r"(?: ?\([^\W\d]{1,3}\))?"
_JOINT = r"(?:[t_:]|(?<=日)|,? +(?:at |- |@ )?)"
_MORNING, _AFTERNOON = "오전|上午|午前", "오후|下午|午後"
_YEAR, _ANY_YEAR = "(?P<year>0000)", "(?P<year>0000|00)"
_MONTH, _NAME = "(?P<month>00?)", r"(?P<name>[^\W\d_]{3,10})\.?"
_DAY = r"(?P<day>00?)(?:st|nd|rd|th)?"
_CLOCK = (
    rf"(?:(?:(?P<a>{_MORNING})|(?P<p>{_AFTERNOON})) ?)?"
    r"(?P<hour>00?)(?:[:.h时時]?(?P<minute>00|(?<=[:时時])0)"
    r"(?:[:.分]?(?P<second>00|(?<=[:分])0)(?:[.,:](?P<fraction>0{1,6})0*)?)?)?[时時分秒]?"
    r"(?:\s?(?P<half>[ap])(?:\.?\s?m\.?|\b)| uhr)?"
)
_ZONE = (
    r"(?: ?(?P<zone>[a-z]{1,4}))??"
    r"(?: ?(?P<sign>[+-])(?P<zone_hour>00?)(?::?(?P<zone_minute>00))?"
    r"(?: [a-z]{3,5}| ?\([a-z ]+\)|\[[\w/+-]+\])?)?"
)
_DATES = [
    rf"{_YEAR}(?:[-/年]|[.년] ?){_MONTH}(?:[-/月]|[.월] ?){_DAY}[.日일]?",
    r"(?P<first>00?)(?P<mark>[-/]|\. ?)(?P<middle>00?)(?P=mark)(?P<last>0000|00)",
    rf"{_DAY}[-/. ]{{0,2}}{_NAME}[-/, ]{{0,2}}{_ANY_YEAR}",
    rf"{_NAME}[-/ ]{{0,2}}{_DAY}[-/, ]{{1,2}}{_ANY_YEAR}",
    rf"{_YEAR}[-/ ]{_NAME}[-/ ]{_DAY}",
    rf"{_YEAR}(?P<month>00)(?P<day>00)",
]
_SPELLINGS = [
    *(rf"{_WEEKDAY}{date}{_WEEKDAY_AFTER}(?:{_JOINT}{_CLOCK}{_ZONE}|z)?" for date in _DATES),
    *(rf"(?=00?:){_CLOCK},? +{date}" for date in _DATES),
    rf"{_WEEKDAY}{_NAME} +{_DAY} {_CLOCK}{_ZONE} {_YEAR}",
    rf"{_YEAR}(?:[-/年]|[- ]?m){_MONTH}月?",
    rf"{_MONTH}[-/]{_YEAR}",
    rf"{_NAME}(?:[-/']| '|,? ?(?=0000)){_ANY_YEAR}",
    rf"{_YEAR}[-/ ]?{_NAME}",
    rf"{_YEAR}[-/ ]?q(?P<quarter>0)",
    rf"q(?P<quarter>0)[-/ ]{_YEAR}",
    rf"{_YEAR}[- ]?w(?P<week>00)(?:-?(?P<day>0))?",
]
_UNTIL = re.compile(r" (?:to|bis|until) | ?[-–~/] ?")
_RANGE_END = re.compile(r"00?:00(?::00)?(?: ?[ap]m)?", re.IGNORECASE)
_LONGEST_RANGE = 120
"""The minutes that `06:00-07:00` may span. A longer one is more likely a time and its offset."""
_FURTHEST_ZONE = 18
"""The most hours that an offset may have."""
_MARCH_OF_YEAR_0 = -719_468
"""The number of that month's first day."""


@dataclass(frozen=True)
class Layout:
    """Where the parts of a time stand in texts of one shape, and what its words say."""

    spans: dict[str, slice]
    month: int
    half: str | None
    """`a` or `p`, on a twelve-hour clock."""
    zone_hours: int | None
    """None where the text names no zone or offset."""
    sign: int
    """That of the offset, or 0 if what looks like one is the end of a range."""
    dotted: bool

    @property
    def orders(self) -> tuple[DateOrder, ...]:
        """The orders that a date of this shape might have. Empty if the shape settles it."""
        if "last" not in self.spans:
            return ()
        could_lead = self._width("last") == self._width("first") == 2
        return ("dmy", "mdy", "ymd") if could_lead else ("dmy", "mdy")

    def read(
        self, number_at: Callable[[slice], Integers], order: DateOrder
    ) -> tuple[Integers, Integers]:
        """Microseconds since 1970, and whether there is such a time."""
        part = {name: number_at(span) for name, span in self.spans.items()}
        days, valid = self._days(part, order)
        hour, minute, second = (part.get(name, 0) for name in ("hour", "minute", "second"))
        if self.half:
            valid = valid & (hour <= 12)
            hour = hour % 12 + 12 * (self.half == "p")
        seconds, on_the_clock = seconds_of_day(hour, minute, second)
        zone_hour, zone_minute = part.get("zone_hour", 0), part.get("zone_minute", 0)
        offset = (self.zone_hours or 0) * 60 + self.sign * (zone_hour * 60 + zone_minute)
        micros = (days * DAY_SECONDS + seconds - offset * 60) * 1_000_000
        if "fraction" in part:
            micros = micros + part["fraction"] * 10 ** (6 - self._width("fraction"))
        if not self.sign:  # Then the offset's hour and minute are where a range ends.
            length = (zone_hour * 60 + zone_minute - seconds // 60) % (24 * 60)
            return micros, valid & on_the_clock & (length > 0) & (length <= _LONGEST_RANGE)
        return micros, valid & on_the_clock & (zone_hour <= _FURTHEST_ZONE) & (zone_minute < 60)

    def _days(self, part: dict[str, Integers], order: DateOrder) -> tuple[Integers, Integers]:
        if "last" in part:
            said = dict(zip(order, (part["first"], part["middle"], part["last"]), strict=True))
            year = full_year(said["y"]) if self._width("last") == 2 else said["y"]
            days, valid = days_since_1970(year, said["m"], said["d"])
            return days, valid & (order in self.orders)
        year = full_year(part["year"]) if self._width("year") == 2 else part["year"]
        if "week" in part:
            return _iso_week(year, part["week"], part.get("day", 1))
        month = part["quarter"] * 3 - 2 if "quarter" in part else part.get("month", self.month)
        return days_since_1970(year, month, part.get("day", 1))

    def _width(self, name: str) -> int:
        return int(self.spans[name].stop - self.spans[name].start)


@lru_cache(maxsize=4096)
def layout_of(shape: bytes) -> Layout | None:
    """The layout of UTF-8 texts with this shape, or None if they are not dates."""
    if shape.count(b"0") < 2:
        return None
    text = shape.decode(errors="surrogatepass")
    return next(_layouts(text), None) or next(_range_starts(text), None)


def _range_starts(shape: str) -> Iterator[Layout]:
    """A range stands for its start. It ends at a time of day, or at a time like its first."""
    for mark in _UNTIL.finditer(shape):
        start, end = shape[: mark.start()], re.sub(r" \(\w+\)$", "", shape[mark.end() :].rstrip())
        for layout in _layouts(start):
            ends = [other.spans.keys() for other in _layouts(end)]
            if layout.spans.keys() in ends or (
                "minute" in layout.spans and _RANGE_END.fullmatch(end)
            ):
                yield layout


def _layouts(shape: str) -> Iterator[Layout]:
    for spelling in _SPELLINGS:
        match = re.fullmatch(rf"\s*{spelling}\s*", shape, re.IGNORECASE)
        if not match:
            continue
        said = {name: text.lower() for name, text in match.groupdict().items() if text}
        month = month_named(said["name"]) if "name" in said else 1
        # An offset says all. `CEST+0200` is two hours ahead of UTC, and not of CEST.
        zone = "z" if "sign" in said else said.get("zone")
        ranged = _is_time_range(match)
        if month and (zone is None or zone in _ZONE_HOURS):
            yield Layout(
                spans={name: _byte_span(match, name) for name in said if said[name][0] == "0"},
                month=month,
                half=said.get("half") or next((half for half in "ap" if half in said), None),
                zone_hours=_ZONE_HOURS[zone] if zone and not ranged else None,
                sign=0 if ranged else -1 if said.get("sign") == "-" else 1,
                dotted=said.get("mark", "").startswith("."),
            )


def _is_time_range(match: re.Match[str]) -> bool:
    """`1.3.2025 06:00-07:00` is an hour's span, not a time seven hours behind UTC."""
    said = match.groupdict()
    joined = said.get("sign") == "-" and match.start("sign") == match.end("minute")
    return joined and not match.string.lstrip().startswith("0000")


def _byte_span(match: re.Match[str], name: str) -> slice:
    start = len(match.string[: match.start(name)].encode(errors="surrogatepass"))
    return slice(start, start + len(match[name]))


def month_named(word: str) -> int | None:
    months = [
        month
        for month, names in enumerate(_MONTH_NAMES, 1)
        if any(name.startswith(word) for name in names.split())
    ]
    return months[0] if len(months) == 1 else None


def full_year(year: Integers) -> Integers:
    """Two digits are a year from 1969 to 2068, as in POSIX."""
    return year + 1900 + 100 * (year < 69)


def days_since_1970(year: Integers, month: Integers, day: Integers) -> tuple[Integers, Integers]:
    """The day's number in the Gregorian calendar, and whether there is such a day."""
    # Years counted from March end with their leap day, and their months follow 153 days in 5.
    early = month <= 2
    years = year - early
    before = years * 365 + years // 4 - years // 100 + years // 400
    days = before + (153 * (month - 3 + 12 * early) + 2) // 5 + day + (_MARCH_OF_YEAR_0 - 1)
    # The usual rule of 4, 100 and 400, without `%`, which is slow on arrays.
    leap = (year & 3 == 0) & ((year // 100 * 100 != year) | (year & 15 == 0))
    length = 30 + (month + month // 8 & 1) - (month == 2) * (2 - leap)
    return days, (year >= 1) & (month >= 1) & (month <= 12) & (day >= 1) & (day <= length)


def seconds_of_day(hour: Integers, minute: Integers, second: Integers) -> tuple[Integers, Integers]:
    """Seconds since midnight, and whether a clock shows this. 24:00 and leap seconds count."""
    seconds = hour * 3600 + minute * 60 + second
    return seconds, (seconds <= DAY_SECONDS) & (minute < 60) & (second <= 60)


def _iso_week(year: Integers, week: Integers, weekday: Integers) -> tuple[Integers, Integers]:
    """Week 1 holds 4 January, and every week has its Thursday in its own year."""
    fourth, valid = days_since_1970(year, 1, 4)
    monday = fourth - (fourth + 3) % 7 + 7 * (week - 1)
    in_year = (week >= 1) & (monday + 3 <= days_since_1970(year, 12, 31)[0])
    return monday + weekday - 1, valid & in_year & (weekday >= 1) & (weekday <= 7)
