import json
from dataclasses import replace

import pytest

from stream.dashboard.records import EXCERPT, read_rejection, read_results
from stream.messages import encode
from stream.messages.rejection import Rejection
from stream.messages.schema import Result
from tests.dashboard.made import AWKWARD, results

GOOD = {"series": "a", "model": "m", "time": "1749-01-01T00:00:00Z", "value": 1, "next_forecast": 2}


def test_every_field_of_the_contract_survives_reading():
    made = results(AWKWARD, [0.1, -2, 3e99, 4, 5], ahead=[1, 2], anomaly=True)
    bounded = replace(made, ahead_lower=made.ahead - 1, ahead_upper=made.ahead + 2)
    _, payloads = encode.records(bounded)
    again = encode.records(read_results(payloads)[0])[1]
    assert again == payloads
    assert json.loads(again[0]).keys() == Result.model_fields.keys()


@pytest.mark.parametrize(
    "fault",
    [
        None,
        b"",
        b"\xff\xfe",
        b"[]",
        b'{"series": "\xff"}',
        b'{"x":' + b"[" * 100_000,
        {"value": None},
        {"value": float("nan")},
        {"value": 10**400},
        {"series": 7},
        {"series": "x" * 2000},
        {"series": "\ud800"},
        {"time": "yesterday"},
        {"time": "2026-03-01T10:00:00"},
        {"time": "0001-01-01T00:00:00+14:00"},
        {"ahead": ["x"]},
    ],
    ids=lambda fault: ascii(fault)[:30],
)
def test_a_malformed_record_is_skipped_and_its_neighbours_kept(fault):
    bad = json.dumps(GOOD | fault).encode() if isinstance(fault, dict) else fault
    good = json.dumps(GOOD | {"from_a_later_release": 1}).encode()
    found, positions = read_results([good, bad, good])
    assert positions.tolist() == [0, 2]
    assert found.rows["value"].tolist() == [1, 1]


def test_a_rejection_is_cut_short_and_a_malformed_one_skipped():
    payload = encode.rejected(Rejection("late", "too late", 7, b"x" * 3000), "observations", 2)
    rejection = read_rejection(payload)
    assert (rejection["reason"], rejection["offset"]) == ("late", 7)
    assert rejection["payload"] == "x" * EXCERPT
    assert read_rejection(b'{"reason": 3}') is None
