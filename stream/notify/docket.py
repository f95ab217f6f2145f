"""What one receiver has yet to hear. No I/O and no clock: `now` is given, in seconds.

It is rebuilt at each start from the whole topic of incidents and the receiver's bookmark.

1. An incident is news if either of its records was published within `max_age` of being decided.
   So it stays news however long the notifier or the receiver is away.
2. Any other comes from a backfill. It becomes news only if it is still open when that is over.
3. A receiver that has heard of an opening hears of its closing.
"""

from dataclasses import dataclass, replace

from stream.engine.incidents.record import Incident
from stream.models.core.duration import SECOND
from stream.notify.bookmark import Bookmark, Place

BACKFILL_OVER = 20.0
"""Seconds without an old record after which a backfill counts as over."""
LONGEST_DOUBT = 600.0
"""Seconds after which an open incident is told, even if old records keep coming."""


@dataclass(eq=False)
class Case:
    """One incident on its way to a receiver, which has been `told` of the opening or has not."""

    opening: Incident
    opened_at: Place
    published: float
    told: bool
    is_news: bool
    closing: Incident | None = None
    closed_at: Place | None = None

    @property
    def latest(self) -> Incident:
        return self.closing or self.opening


class Docket:
    """A receiver without a bookmark is new, and to it earlier records count as published now."""

    def __init__(self, bookmark: Bookmark | None, max_age: float, now: float) -> None:
        self.changes = 0
        """Grows whenever the bookmark may have changed."""
        self.too_old = 0
        """How many incidents have closed without becoming news."""
        self._earlier = bookmark or Bookmark.after([], [])
        self._joined = 0.0 if bookmark else now
        self._max_age = max_age
        self._cases: dict[Case, None] = {}  # Oldest first.
        self._open: dict[tuple[str, str], Case] = {}
        self._ends: dict[int, Place] = {}
        self._last_old_record = 0.0

    def add(self, incident: Incident, place: Place, now: float) -> None:
        """Take the topic's next record."""
        published = min(place.stamp_ms / 1000, now)
        is_fresh = max(published, self._joined) - incident.time / SECOND <= self._max_age
        if not is_fresh:
            self._last_old_record = max(self._last_old_record, published)
        if incident.state == "closed":
            self._close(incident, place, published, is_fresh)
        elif (key := (incident.series, incident.id)) not in self._open:
            is_told = self._earlier.covers(place)
            case = Case(incident, place, published, is_told, is_told or is_fresh)
            self._open[key], self._cases[case] = case, None
        latest = max(place.stamp_ms, self._ends.get(place.partition, place).stamp_ms)
        self._ends[place.partition] = place._replace(stamp_ms=latest)
        self.changes += 1

    def settle(self, now: float) -> None:
        """Make news of old incidents that have stayed open. Call it only when all is read."""
        is_over = now - self._last_old_record >= BACKFILL_OVER
        for case in self._open.values():
            case.is_news = case.is_news or is_over or now - case.published >= LONGEST_DOUBT

    def news(self) -> list[Case]:
        """The incidents that the receiver should know as open, or has yet to learn are closed."""
        return [case for case in self._cases if case.is_news]

    def told(self, case: Case, record: Incident) -> None:
        """The receiver has acknowledged the opening, or the closing and so the whole."""
        if record.state == "closed":
            del self._cases[case]
        if record.state == "closed" or not case.told:
            self.changes += 1
        case.told = True

    def bookmark(self) -> Bookmark:
        untold = [case.opened_at for case in self._cases if not case.told]
        unclosed = [case.closed_at for case in self._cases if case.closed_at]
        return Bookmark.after(self._ends.values(), untold + unclosed)

    def _close(self, closing: Incident, place: Place, published: float, is_fresh: bool) -> None:
        case = self._open.pop((closing.series, closing.id), None)
        if case is None:
            # Retention has taken the opening, which was told long ago if at all.
            case = Case(replace(closing, state="open"), place, published, told=True, is_news=False)
            self._cases[case] = None
        case.closing, case.closed_at, case.is_news = closing, place, case.is_news or is_fresh
        if self._earlier.covers(place):
            del self._cases[case]
        elif not case.is_news:
            del self._cases[case]
            self.too_old += 1
