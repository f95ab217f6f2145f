"""The incidents that a page knows: all that are open, and the latest that have closed."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

from stream.engine.incidents.record import Incident

SEVERITIES = ("critical", "warning")
"""The worst first."""
MOST_OPEN = 100_000
MOST_CLOSED = 10_000

Knowledge = Literal["unknown", "absent", "denied", "loading", "live"]


@dataclass(frozen=True, slots=True)
class Case:
    """An incident's two records, and when the later was published, in seconds since 1970.

    If the opening record has been lost, the closing one stands in for it.
    """

    opening: Incident
    closing: Incident | None
    published: float

    @property
    def last(self) -> Incident:
        return self.closing or self.opening

    @property
    def state(self) -> str:
        return self.last.state

    @property
    def rank(self) -> tuple[int, int]:
        """Sorts open cases before closed ones, those by severity, and then the newest first."""
        if self.closing:
            return len(SEVERITIES), -self.opening.time
        return SEVERITIES.index(self.opening.severity), -self.opening.time


class Casebook:
    """A record that comes again, as after a reset, takes the place of the earlier one."""

    def __init__(self, most_open: int = MOST_OPEN, most_closed: int = MOST_CLOSED) -> None:
        self.knowledge: Knowledge = "absent"
        """Whether incidents can be had at all: a worker of release 1.0 publishes none."""
        self.forgotten = 0
        """Closed incidents that have given way to later ones."""
        self.omitted = 0
        """Open incidents that there was no room for."""
        self.census: Counter[tuple[str, str]] = Counter()
        """The open incidents, by severity and kind."""
        self._most_open, self._most_closed = most_open, most_closed
        self._by_series: dict[str, dict[str, Case]] = {}
        self._states: Counter[str] = Counter()

    @property
    def decides(self) -> bool:
        """Whether a series' state follows from its incidents, or else from its alarms."""
        return self.knowledge not in ("absent", "denied")

    def add(self, record: Incident, published: float) -> None:
        known = self._by_series.get(record.series, {}).get(record.id)
        if known:
            self._forget(known)
        if record.state == "closed":
            self._file(Case(known.opening if known else record, record, published))
        elif self._states["open"] < self._most_open:
            self._file(Case(record, None, published))
        else:
            self.omitted += 1
        if self._states["closed"] > self._most_closed:
            self._forget_oldest()
        for cached in ("cases", "open", "worst"):
            vars(self).pop(cached, None)

    def of(self, series: str) -> list[Case]:
        return _ranked(self._by_series.get(series, {}).values())

    def counts(self) -> dict[str, int]:
        return {series: len(cases) for series, cases in self._by_series.items()}

    @cached_property
    def cases(self) -> list[Case]:
        return _ranked(case for cases in self._by_series.values() for case in cases.values())

    @cached_property
    def open(self) -> list[Case]:
        return self.cases[: self._states["open"]]

    @property
    def closed(self) -> list[Case]:
        return self.cases[self._states["open"] :]

    @cached_property
    def worst(self) -> dict[str, Incident]:
        """The gravest open incident of each series that has one."""
        return {case.opening.series: case.opening for case in reversed(self.open)}

    def _file(self, case: Case) -> None:
        self._by_series.setdefault(case.opening.series, {})[case.opening.id] = case
        self._count(case, 1)

    def _forget(self, case: Case) -> None:
        cases = self._by_series[case.opening.series]
        del cases[case.opening.id]
        if not cases:
            del self._by_series[case.opening.series]
        self._count(case, -1)

    def _count(self, case: Case, change: int) -> None:
        self._states[case.state] += change
        if not case.closing:
            key = case.opening.severity, case.opening.kind
            self.census[key] += change
            if not self.census[key]:
                del self.census[key]

    def _forget_oldest(self) -> None:
        """A tenth at a time. Partitions load side by side, so arrival says nothing of age."""
        closed = [c for cases in self._by_series.values() for c in cases.values() if c.closing]
        closed.sort(key=lambda case: case.published)
        for case in closed[: len(closed) // 10 + 1]:
            self._forget(case)
            self.forgotten += 1


def _ranked(cases: Iterable[Case]) -> list[Case]:
    return sorted(cases, key=lambda case: case.rank)
