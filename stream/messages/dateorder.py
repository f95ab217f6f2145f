"""Deciding from a whole column whether 03/04/25 is day-first, month-first or year-first."""

import numpy as np
from numpy.typing import NDArray

from stream.engine.batch import NO_TIME
from stream.messages import instants
from stream.messages.fields import DateOrder
from stream.messages.rejection import AmbiguousError, quoted
from stream.messages.spellings import Layout

_NAMES: dict[DateOrder, str] = {"dmy": "day-first", "mdy": "month-first", "ymd": "year-first"}
_CONVINCING = 5
"""So many distinct dates are no slip of the keyboard."""


class OrderSurvey:
    """Keeps each distinct date that could have several orders, with its day in each order."""

    def __init__(self) -> None:
        self._days: dict[str, list[int]] = {}
        self._all_dotted = True

    @property
    def settled(self) -> bool:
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
        distinct = np.unique(dates.view(f"S{dates.shape[1]}"))
        _, bare, dates = next(instants.by_layout(distinct.tobytes(), len(distinct)))
        if bare:
            days = np.array([instants.read_alike(dates, bare, order).micros for order in _NAMES])
            self._days.update(zip(distinct.astype(str).tolist(), days.T.tolist(), strict=True))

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
        if "ymd" in days and any(_span(days["ymd"]) >= _span(days[o]) for o in days if o != "ymd"):
            del days["ymd"]
        even = [order for order in days if _is_even(days[order])]
        if len(days) == 1 or len(even) == 1:
            return (even or list(days))[0]
        if self._all_dotted and "dmy" in days:
            return "dmy"
        raise self._ambiguous(days)

    def _table(self) -> NDArray[np.int64]:
        return np.array(list(self._days.values()), np.int64)

    def _fitting(self) -> dict[DateOrder, NDArray[np.int64]]:
        """The orders that explain the most dates, each with every date's day."""
        table = self._table()
        valid = table != NO_TIME
        counts = valid.sum(axis=0)
        only_dmy, only_mdy = valid[:, 0] & ~valid[:, 1], valid[:, 1] & ~valid[:, 0]
        fewer, more = sorted([only_dmy.sum(), only_mdy.sum()])
        if counts[2] <= counts[:2].max() and 10 * fewer > more:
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
    return len(dates) > 3 and (monthly or len(np.unique(np.diff(dates))) == 1)
