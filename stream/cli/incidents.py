"""The incidents of a run, as a table for a terminal."""

from collections import Counter
from collections.abc import Iterable
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from typing import TYPE_CHECKING
from zoneinfo import ZoneInfo

from rich.text import Text

from stream.cli import terminal
from stream.cli.terminal import counted, printable
from stream.engine.incidents.record import Incident
from stream.engine.settings import Settings

if TYPE_CHECKING:
    from rich.console import Console

MOST_SHOWN = 10

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


class Incidents:
    """Keeps those that are open, and the latest that have closed."""

    def __init__(self, still_open: Iterable[Incident] = ()) -> None:
        self.opened = Counter[str]()
        """How many each series has opened in this run."""
        self._open = {each.id: each for each in still_open}
        self._count = len(self._open)
        self._closed: list[tuple[Incident, Incident]] = []

    def add(self, records: Iterable[Incident]) -> None:
        for record in records:
            if record.state == "open":
                self._open[record.id] = record
                self.opened[record.series] += 1
                self._count += 1
            else:
                self._closed.append((self._open.pop(record.id, record), record))
        self._closed.sort(key=lambda each: _newest_first(each[0]))
        del self._closed[MOST_SHOWN:]

    def show(self, console: "Console", settings: Settings) -> None:
        """Those still open come first. Times are in each series' zone."""
        if not self._count:
            return
        still_open = [(each, None) for each in sorted(self._open.values(), key=_newest_first)]
        shown = [*still_open, *self._closed][:MOST_SHOWN]
        heading = f"{counted(self._count, 'incident')}, {len(still_open):,} still open"
        if len(shown) < self._count:
            heading += f"; here are {len(shown)}, and `replay --incidents` writes them all"
        table = terminal.table(["opened", "closed", "kind", "severity", "what happened"], [])
        for opening, closing in shown:
            zone = settings.plan_for(opening.series).timezone
            table.add_row(
                _wall_clock(opening.time, zone),
                _wall_clock(closing.time, zone) if closing else Text("still open", "bold red"),
                opening.kind,
                opening.severity,
                _story(opening, closing),
            )
        console.print(f"\n{heading}.")
        terminal.show(console, table)


def _story(opening: Incident, closing: Incident | None) -> str:
    """The closing says how long a fault lasted and how far it went."""
    summaries = dict.fromkeys((opening.summary, (closing or opening).summary))
    return "\n".join(map(printable, summaries))


def _newest_first(incident: Incident) -> tuple[int, str]:
    return -incident.time, incident.id


def _wall_clock(time: int, zone: str) -> str:
    moment = _EPOCH + timedelta(microseconds=time)
    with suppress(OverflowError):  # At the very ends of the calendar, it stays in UTC.
        moment = moment.astimezone(ZoneInfo(zone))
    return moment.replace(tzinfo=None).isoformat(" ", "seconds" if moment.second else "minutes")
