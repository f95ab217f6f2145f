"""Deciding from a whole column whether 03/04/25 is day-first, month-first or year-first."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from stream.engine.batch import NO_TIME
from stream.messages import instants
from stream.messages.fields import DateOrder
from stream.messages.rejection import AmbiguousError, quoted
from stream.messages.spellings import Layout
from stream.models.core.duration import DAY

_NAMES: dict[DateOrder, str] = {"dmy": "day-first", "mdy": "month-first", "ymd": "year-first"}
_CONVINCING = 5
"""So many distinct dates are no slip of the keyboard."""
_SEAM = 3
"""How many of a day's usual intervals may lie between its last reading and the next day's first."""
_STRAY_RATIO = 10
"""Dates that fit only the other order are taken for slips if they are so many times as rare."""
_FEWEST_EVEN = 4


@dataclass
class _Hours:
    """The earliest and the latest time of day on one date, and how many times there are."""

    first: int = DAY
    last: int = 0
    count: int = 0

    def runs_into(self, other: "_Hours") -> bool:
        """Whether the gap over midnight to the other date's first reading is about a usual one."""
        intervals = self.count + other.count - 2
        covered = self.last - self.first + other.last - other.first
        return covered > 0 and (DAY - self.last + other.first) * intervals <= _SEAM * covered


class OrderSurvey:
    """Keeps each distinct date that could have several orders, with its day in each order."""

    def __init__(self) -> None:
        self._days: dict[str, list[int]] = {}
        self._hours: dict[str, _Hours] = {}
        self._all_dotted = True

    @property
    def settled(self) -> bool:
        """Whether one order explains clearly more dates than any other."""
        if not self._days:
            return True
        _, second, best = np.sort(np.count_nonzero(self._table() != NO_TIME, axis=0))
        return bool(best - second >= _CONVINCING)

    def add(self, block: bytes, count: int) -> None:
        for _, layout, texts in instants.by_layout(block, count):
            if layout and layout.orders:
                self._add_dates(texts, layout)

    def _add_dates(self, texts: NDArray[np.uint8], layout: Layout) -> None:
        self._all_dotted &= layout.dotted
        span = slice(layout.spans["first"].start, layout.spans["last"].stop)
        dates = np.ascontiguousarray(texts[:, span])
        written = dates.view(f"S{dates.shape[1]}").ravel()
        distinct = np.unique(written)
        _, bare, dates = next(instants.by_layout(distinct.tobytes(), len(distinct)))
        if bare:
            days = np.array([instants.read_alike(dates, bare, order).micros for order in _NAMES])
            self._days.update(zip(distinct.astype(str).tolist(), days.T.tolist(), strict=True))
        if bare and "hour" in layout.spans and not self.settled:
            self._add_hours(texts, layout, distinct, np.searchsorted(distinct, written))

    def _add_hours(
        self,
        texts: NDArray[np.uint8],
        layout: Layout,
        dates: NDArray[np.bytes_],
        which: NDArray[np.intp],
    ) -> None:
        # Every order reads the first of January of the year 1, or of 2001.
        undated = texts.copy()
        for span in (layout.spans[part] for part in ("first", "middle", "last")):
            undated[:, span], undated[:, span.stop - 1] = ord("0"), ord("1")
        micros = instants.read_alike(undated, layout, "dmy").micros
        for number, date in enumerate(dates.astype(str).tolist()):
            if len(clocks := micros[(which == number) & (micros != NO_TIME)] % DAY):
                hours = self._hours.setdefault(date, _Hours())
                hours.first = min(hours.first, int(clocks.min()))
                hours.last = max(hours.last, int(clocks.max()))
                hours.count += len(clocks)

    @property
    def matters(self) -> bool:
        """Whether any date differs between day-first and month-first, as 01/01/2025 does not."""
        return any(dmy != mdy for dmy, mdy, _ in self._days.values())

    def order(self, likely: DateOrder | None = None) -> DateOrder | None:
        """The order, None if no date needs one, or `AmbiguousError`. `likely` wins if it fits."""
        if not self._days:
            return None
        days = self._fitting()
        if likely in days:
            return likely
        first, *others = days
        if all(np.array_equal(days[first], days[other]) for other in others):
            return first
        # Year-first is rare, so it stays only if it puts the dates closer together than any other.
        if "ymd" in days and any(_span(days["ymd"]) >= _span(days[o]) for o in days if o != "ymd"):
            del days["ymd"]
        # Of the rest, the one wins in which the dates are evenly spaced, or follow on at midnight.
        even = [order for order in days if _is_even(days[order])]
        even = even or [order for order in days if self._passes_midnight(days[order])]
        if len(days) == 1 or len(even) == 1:
            return (even or list(days))[0]
        if self._all_dotted and "dmy" in days:
            return "dmy"
        raise self._ambiguous(days)

    def _passes_midnight(self, days: NDArray[np.int64]) -> bool:
        """Whether, with these days, the readings go on at their pace from some date to the next."""
        dated = zip(days.tolist(), self._days, strict=True)
        hours = sorted((day, date) for day, date in dated if date in self._hours)
        return any(
            later - day == DAY and self._hours[date].runs_into(self._hours[following])
            for (day, date), (later, following) in pairwise(hours)
        )

    def _table(self) -> NDArray[np.int64]:
        return np.array(list(self._days.values()), np.int64)

    def _fitting(self) -> dict[DateOrder, NDArray[np.int64]]:
        """The orders that explain the most dates, each with every date's day."""
        table = self._table()
        valid = table != NO_TIME
        counts = valid.sum(axis=0)
        only_dmy, only_mdy = valid[:, 0] & ~valid[:, 1], valid[:, 1] & ~valid[:, 0]
        fewer, more = sorted([only_dmy.sum(), only_mdy.sum()])
        if counts[2] <= counts[:2].max() and _STRAY_RATIO * fewer > more:
            dates = list(self._days)
            raise AmbiguousError(
                f"{quoted(dates[only_dmy.argmax()])} is day-first but "
                f"{quoted(dates[only_mdy.argmax()])} is month-first; "
                "mend the column, or pass --date-order dmy or mdy to reject the others"
            )
        return {order: table[:, i] for i, order in enumerate(_NAMES) if counts[i] == counts.max()}

    def _ambiguous(self, days: dict[DateOrder, NDArray[np.int64]]) -> AmbiguousError:
        differs = np.ptp(np.array(list(days.values())), axis=0) != 0
        return AmbiguousError(
            f"{list(self._days)[differs.argmax()]} could be "
            f"{' or '.join(_NAMES[order] for order in days)}; pass --date-order {' or '.join(days)}"
        )


def _span(days: NDArray[np.int64]) -> int:
    return int(np.ptp(days[days != NO_TIME]))


def _is_even(days: NDArray[np.int64]) -> bool:
    """Whether dates are evenly spaced in days or in months, as years of firsts-of-month are."""
    dates = np.unique(days[days != NO_TIME]).view("datetime64[us]")
    months = dates.astype("datetime64[M]")
    monthly = len(np.unique(dates - months)) == 1 and len(np.unique(np.diff(months))) == 1
    return len(dates) >= _FEWEST_EVEN and (monthly or len(np.unique(np.diff(dates))) == 1)
