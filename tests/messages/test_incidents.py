import json

import pytest

from stream.engine.incidents.record import Incident
from stream.messages import encode, incidents
from stream.messages.rejection import UnusableError
from tests.messages.records import micros

RECORD = {
    "id": "5f1c",
    "series": "tank-2",
    "kind": "limit",
    "state": "open",
    "time": "2026-03-01T10:00:00.250000Z",
    "since": "1969-12-31T23:00:00Z",
    "value": 81.5,
    "expected": None,
    "severity": "warning",
    "summary": "tank-2 is due to pass 90.",
    "eta": "2026-03-01T14:00:00Z",
}
INCIDENT = Incident(**RECORD | {name: micros(RECORD[name]) for name in ("time", "since", "eta")})


def test_a_record_is_written_and_read_as_the_contract_says():
    assert json.loads(encode.incident(INCIDENT)) == RECORD
    assert incidents.decode(json.dumps(RECORD).encode()) == INCIDENT


def test_a_later_releases_kinds_and_fields_are_no_obstacle():
    later = json.dumps(RECORD | {"kind": "flapping", "cause": "wind"}).encode()
    assert incidents.decode(later).kind == "flapping"


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"state": "ajar"}, "state"),
        ({"series": "x" * 1025}, "1024"),
        ({"kind": "<b>"}, "kind"),
        ({"time": "2026-03-01T10:00:00"}, "timezone"),
        ({"since": "0001-01-01T00:00:00+05:00"}, "out of range"),
        ({"value": float("inf")}, "finite"),
    ],
)
def test_a_record_off_the_contract_is_refused_with_the_cause(change, words):
    with pytest.raises(UnusableError, match=words):
        incidents.decode(json.dumps(RECORD | change).encode())


@pytest.mark.parametrize("payload", [None, b"", b"\xff", b"[]", b"[" * 100_000], ids=range(5))
def test_what_is_no_record_at_all_is_refused(payload):
    with pytest.raises(UnusableError, match="not an incident"):
        incidents.decode(payload)
