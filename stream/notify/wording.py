"""Incidents in words for a chat, in Slack's markup, with links to the dashboard."""

import html
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from urllib.parse import urlencode, urlsplit

from stream.engine.calendar import rfc3339
from stream.engine.incidents.record import Incident

LISTED = 10
"""How many incidents a summary spells out."""

_MENTION = re.compile(r"(?<![^\W_])@(?=\w)")
_INVISIBLE = "\N{ZERO WIDTH SPACE}"


@dataclass(frozen=True)
class Wording:
    dashboard: str

    @property
    def page(self) -> str:
        parts = urlsplit(self.dashboard)
        return parts._replace(path=parts.path.rstrip("/") + "/", fragment="").geturl()

    def link(self, incident: Incident) -> str:
        """The series' chart, around the incident's start."""
        place = {"series": incident.series, "at": rfc3339(incident.since)}
        return f"{self.page}#{urlencode(place)}"

    def line(self, incident: Incident) -> str:
        heading = "Resolved" if incident.state == "closed" else incident.severity.title()
        named = "" if incident.series in incident.summary else f"{incident.series}: "
        sentence = as_text(named + incident.summary)
        return f"*{heading}* ({incident.kind}) {sentence} {_anchor(self.link(incident), 'Chart')}"

    def summary(self, incidents: Sequence[Incident]) -> str:
        """Many incidents, each by its latest record. Open and critical ones are listed first."""
        ranked = sorted(incidents, key=lambda i: (i.state == "closed", i.severity != "critical"))
        states = Counter("open" if each.state == "open" else "resolved" for each in ranked)
        kinds = Counter[str](each.kind for each in ranked)
        series = len({each.series for each in ranked})
        heading = f"*{len(ranked):,} incidents in {series:,} series*"
        rest = f"{len(ranked) - LISTED:,} more: " if len(ranked) > LISTED else ""
        return "\n".join(
            [
                f"{heading}: {_tally(states)} ({_tally(kinds)})",
                *map(self.line, ranked[:LISTED]),
                rest + _anchor(self.page, "Dashboard"),
            ]
        )


def as_text(words: str) -> str:
    """Users' words on one line, so that they ping nobody and pass for no link of ours.

    Slack's mentions are in angle brackets. Chats that take its format also heed a plain `@all`.
    """
    line = "".join(each if each.isprintable() else " " for each in words)
    return _MENTION.sub(f"@{_INVISIBLE}", html.escape(line, quote=False))


def _anchor(address: str, label: str) -> str:
    return f"<{html.escape(address, quote=False)}|{label}>"


def _tally(counts: Counter[str]) -> str:
    return ", ".join(f"{count:,} {name}" for name, count in counts.most_common())
