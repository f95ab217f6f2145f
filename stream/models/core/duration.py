"""Lengths of time: a series' step, a season's period, a span of lateness."""

import re
from dataclasses import dataclass
from datetime import timedelta
from fractions import Fraction
from typing import Any, Self

from pydantic_core import core_schema

SECOND = 1_000_000
"""Times and durations are counted in microseconds."""
MINUTE = 60 * SECOND
HOUR = 60 * MINUTE
DAY = 24 * HOUR
WEEK = 7 * DAY
MEAN_MONTH = 2_629_746 * SECOND
LONGEST = 1200 * MEAN_MONTH

_FIXED = {"w": WEEK, "d": DAY, "h": HOUR, "m": MINUTE, "s": SECOND, "ms": 1000, "us": 1}
_CALENDAR = {"y": 12, "q": 3, "mo": 1}
_SPELLED = {
    **{"sec": "s", "second": "s", "min": "m", "minute": "m", "hr": "h", "hour": "h", "day": "d"},
    **{"week": "w", "month": "mo", "quarter": "q", "year": "y"},
}
_TERM = r"(\d{1,18}(?:\.\d{1,9})?) ?([a-z]+) ?"


@dataclass(frozen=True)
class Duration:
    """A fixed number of microseconds, or else of calendar months."""

    micros: int = 0
    months: int = 0

    @classmethod
    def parse(cls, text: "str | timedelta | Duration") -> Self:
        """Read `90s`, `1h30m`, `1d`, `1mo` and the like.

        >>> str(Duration.parse("90 minutes"))
        '90m'
        """
        if isinstance(text, Duration):
            return cls(text.micros, text.months)
        if isinstance(text, timedelta):
            text = f"{text // timedelta(microseconds=1)}us"
        spelling = str(text).strip()
        if re.fullmatch(r"\d+M", spelling):
            raise ValueError(f"{text!r} is ambiguous; write m for minutes or mo for months")
        micros = months = Fraction(0)
        whole = re.fullmatch(f"(?:{_TERM})+", spelling.lower())
        for number, word in re.findall(_TERM, spelling.lower()) if whole else [("0", "")]:
            unit = _SPELLED.get(word.removesuffix("s"), word)
            if unit not in _FIXED | _CALENDAR:
                raise ValueError(f"{text!r} is not a duration such as 30s, 5m, 1h, 1d, 1w or 1mo")
            micros += Fraction(number) * _FIXED.get(unit, 0)
            months += Fraction(number) * _CALENDAR.get(unit, 0)
        duration = cls(int(micros), int(months))
        if (micros and months) or months % 1:
            raise ValueError(f"{text!r} must be a whole number of months, or have none")
        if not 0 < duration.typical <= LONGEST:
            raise ValueError(f"{text!r} must be between 1us and 100y")
        return duration

    @property
    def typical(self) -> int:
        """The length in microseconds, with months at their mean length."""
        return self.micros + self.months * MEAN_MONTH

    def in_steps(self, step: "Duration | None") -> int | None:
        """How many steps make this duration, or None if no whole number does.

        Months hold no whole number of days or weeks, so there the nearest count serves.
        """
        if step is None:
            return None
        count, rest = divmod(self.typical, step.typical)
        if self.months and not step.months:
            return round(self.typical / step.typical) or None
        return None if rest else count

    def __str__(self) -> str:
        length, units = (self.months, _CALENDAR) if self.months else (self.micros, _FIXED)
        return next(f"{length // size}{unit}" for unit, size in units.items() if not length % size)

    @classmethod
    def __get_pydantic_core_schema__(cls, *_: Any) -> core_schema.CoreSchema:
        return core_schema.no_info_plain_validator_function(
            cls.parse,
            json_schema_input_schema=core_schema.str_schema(),
            serialization=core_schema.to_string_ser_schema(when_used="unless-none"),
        )
