"""The record of an incident."""

import hashlib
from dataclasses import dataclass
from typing import Literal

Kind = Literal["spike", "shift", "drift", "stuck", "noise", "unusual", "silent", "limit"]


@dataclass(frozen=True)
class Incident:
    """The opening or the closing of one incident. Both have the same `id`, kind and severity.

    Times are microseconds in UTC. `time` is the reading at which this record was decided, `since`
    when the incident seems to have begun, and `eta` when a value is due to cross its limit.
    """

    id: str
    series: str
    kind: Kind
    state: Literal["open", "closed"]
    time: int
    since: int
    value: float | None
    expected: float | None
    severity: Literal["warning", "critical"]
    summary: str
    eta: int | None = None


def incident_id(series: str, kind: Kind, opened: int) -> str:
    """The id of the incident that opened at this time, wherever and whenever it is worked out."""
    key = f"{kind} {opened} {series}".encode(errors="surrogatepass")
    return hashlib.sha256(key).hexdigest()[:16]
