"""The incidents that a partition has opened and not closed, as its readers know them.

It is stored with every change, apart from the series. So whatever becomes of a series, each
opening record gets its closing one.
"""

from collections.abc import Container, Iterable
from dataclasses import replace

from stream.engine.incidents.record import Incident
from stream.kafka.worker import stored
from stream.kafka.worker.stored import Record


class Docket:
    def __init__(self) -> None:
        self.open: dict[str, dict[str, Incident]] = {}
        """By series, and then by id."""
        self.news: list[Incident] = []
        self._changed: set[str] = set()

    def load(self, incidents: Iterable[Incident]) -> None:
        for incident in incidents:
            self.open.setdefault(incident.series, {})[incident.id] = incident

    def enter(self, incidents: Iterable[Incident]) -> None:
        for incident in incidents:
            own = self.open.setdefault(incident.series, {})
            if incident.state == "open":
                own[incident.id] = incident
            else:
                own.pop(incident.id, None)
            if not own:
                del self.open[incident.series]
            self.news.append(incident)
            self._changed.add(incident.series)

    def silent(self, name: str) -> Incident | None:
        return next((x for x in self.open.get(name, {}).values() if x.kind == "silent"), None)

    def close(self, name: str, time: int, summary: str, but: Container[str] = ()) -> None:
        """Close a series' incidents, `but` for those with these ids."""
        closing = [each for each in self.open.get(name, {}).values() if each.id not in but]
        self.enter(closed(each, time, summary) for each in closing)

    def unsave(self) -> None:
        self._changed.update(self.open)

    def take(self) -> tuple[list[Incident], list[Record]]:
        """What is to be published, and what is to be stored with it."""
        news, changed, self.news, self._changed = self.news, self._changed, [], set()
        held = ((name, list(self.open.get(name, {}).values())) for name in sorted(changed))
        return news, [stored.incidents_record(name, incidents) for name, incidents in held]


def closed(opening: Incident, time: int, summary: str, value: float | None = None) -> Incident:
    time = max(time, opening.time)
    return replace(
        opening, state="closed", time=time, summary=summary, value=value, expected=None, eta=None
    )
