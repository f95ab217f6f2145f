"""Prometheus' Alertmanager, which keeps a list of firing alerts and does the routing.

Three of its habits shape this module.

- An alert that ends before its group is next flushed reaches nobody. So each is held at least
  that long, by the timers in Alertmanager's own config.
- It forgets all alerts when it restarts. So open ones are sent again and again.
- An alert resolves at its `endsAt`. That is set well ahead, so that our own outage does not pass
  for good news.
"""

import math
import re
import time
from typing import Any

import httpx
import msgspec

from stream.engine.calendar import rfc3339
from stream.engine.incidents.record import Incident
from stream.models.core.duration import SECOND, Duration
from stream.notify.docket import Case, Docket
from stream.notify.http import Client, DeliveryError
from stream.notify.wording import Wording

REFRESH = 30.0
LEASE = 3600.0
"""Seconds until a firing alert is sent again, and until it ends if it is not."""
MARGIN = 3.0
"""Seconds that an alert is held beyond the longest timer."""
SKEW = 30.0
"""An end is dated back by this many seconds. One in Alertmanager's future would be ignored."""
AT_ONCE = 500
"""Alerts in one request."""
_DEFAULT_TIMERS = {"group_wait": 30.0, "group_interval": 300.0}


class _Config(msgspec.Struct):
    original: str = ""


class _Status(msgspec.Struct):
    uptime: str = ""
    """When it started, in spite of the name."""
    config: _Config = msgspec.field(default_factory=_Config)


class Alertmanager:
    def __init__(self, address: str, client: Client, wording: Wording, output: str) -> None:
        url = httpx.URL(address)
        root = url.path.rstrip("/").removesuffix("/api/v2/alerts")
        self.name = f"alertmanager {url.netloc.decode()}{root}"
        self._alerts, self._status = (
            str(url.copy_with(path=f"{root}/api/v2/{route}")) for route in ("alerts", "status")
        )
        self._client, self._wording, self._output = client, wording, output
        self._firing_since: dict[Case, float] = {}
        self._starts: set[str] = set()  # Several instances may answer at one address.
        self._hold = longest_timer("") + MARGIN
        self._refreshed = -math.inf

    def owed(self, docket: Docket) -> list[Case]:
        return [case for case in docket.news() if case not in self._firing_since]

    async def tell(self, docket: Docket) -> bool:
        """Fire, refresh and resolve."""
        is_stale = time.monotonic() - self._refreshed >= REFRESH
        if not (is_stale or self.owed(docket) or self._due_to_resolve()):
            return False
        try:
            await self._read_status()
            await self._resolve(self._due_to_resolve(), docket)
            await self._fire(docket.news() if is_stale else self.owed(docket), docket)
        except DeliveryError:
            self._firing_since, self._refreshed = {}, -math.inf
            raise
        if is_stale:
            self._refreshed = time.monotonic()
        return True

    def _due_to_resolve(self) -> list[Case]:
        """Closed incidents whose alerts have fired for long enough to have reached someone."""
        latest = time.monotonic() - self._hold
        return [c for c, since in self._firing_since.items() if c.closing and since <= latest]

    async def _read_status(self) -> None:
        """Learn its timers, and whether it has restarted. A proxy may let only alerts through."""
        try:
            status = msgspec.json.decode(await self._client.get(self._status), type=_Status)
        except (DeliveryError, ValueError):
            return
        self._hold = longest_timer(status.config.original) + MARGIN
        if status.uptime not in self._starts:
            self._starts.add(status.uptime)
            self._firing_since = {}

    async def _fire(self, cases: list[Case], docket: Docket) -> None:
        """With no alert at all, this still shows whether the address is right."""
        for part in _parts(cases) or [[]]:
            await self._client.post(self._alerts, [self._alert(c, LEASE) for c in part])
            for case in part:
                self._firing_since.setdefault(case, time.monotonic())
                docket.told(case, case.opening)

    async def _resolve(self, cases: list[Case], docket: Docket) -> None:
        for part in _parts(cases):
            await self._client.post(self._alerts, [self._alert(c, -SKEW) for c in part])
            for case in part:
                del self._firing_since[case]
                docket.told(case, case.latest)

    def _alert(self, case: Case, ends_in: float) -> dict[str, Any]:
        incident, ends = case.opening, time.time() + ends_in
        return {
            "labels": {
                "alertname": "StepAheadIncident",
                "output": self._output,
                "series": incident.series,
                "kind": incident.kind,
                "severity": incident.severity,
                "incident": incident.id,
            },
            "annotations": self._annotations(incident, case.closing),
            # An earlier start would make Alertmanager skip `group_wait`.
            "startsAt": rfc3339(int(min(case.published, ends) * SECOND)),
            "endsAt": rfc3339(int(ends * SECOND)),
            "generatorURL": self._wording.link(incident),
        }

    def _annotations(self, opening: Incident, closing: Incident | None) -> dict[str, str]:
        known = {
            "summary": opening.summary,
            "since": rfc3339(opening.since),
            "value": opening.value,
            "expected": opening.expected,
            "eta": None if opening.eta is None else rfc3339(opening.eta),
            "outcome": closing and closing.summary,
            "slack": self._wording.line(opening),
            "slack_resolved": closing and self._wording.line(closing),
        }
        return {name: str(given) for name, given in known.items() if given is not None}


def longest_timer(config: str) -> float:
    """The most seconds that a new alert waits for a flush, by the config as Alertmanager prints it.

    >>> longest_timer("route:\\n  group_interval: 1m30s\\n  routes:\\n  - group_wait: 10s")
    90.0
    """
    seconds = []
    for timer, default in _DEFAULT_TIMERS.items():
        if not re.search(rf"^  {timer}:", config, re.MULTILINE):
            seconds.append(default)
        spans = re.findall(rf"^[ -]+{timer}: ((?:\d+(?:ms|[smhdw]))+)$", config, re.MULTILINE)
        seconds += [Duration.parse(span).micros / SECOND for span in spans if span != "0s"]
    return max(seconds, default=0.0)


def _parts(cases: list[Case]) -> list[list[Case]]:
    return [cases[first : first + AT_ONCE] for first in range(0, len(cases), AT_ONCE)]
