"""golden/state-1.jsonl is the state that a killed worker of release 1.0 left. Never rewrite it.

The worker had saved `pump` and `größe/2`, in parts, after 40 hours of readings. It then read ten
more hours of those and of a new series, `fan`.

golden/state-2.jsonl has a record of each kind that version 2 added, made to go with that state. The
calendar's body is a stand-in, as the engine has that format.
"""

import base64
import json
import zlib
from pathlib import Path

import pytest

from stream.kafka.worker.recipe import Recipe
from stream.kafka.worker.stored import Contents, Origin, Progress, Saved, UnreadableError
from stream.kafka.worker.timetable import Timetable
from tests.kafka.site import MODEL, expected, readings

OLD, ALL = ["pump", "größe/2"], ["pump", "größe/2", "fan"]


def golden(version=1):
    path = Path(__file__).parents[1] / "golden" / f"state-{version}.jsonl"
    lines = path.read_text("utf-8").splitlines()
    records = map(json.loads, lines)
    return {record["key"].encode(): base64.b64decode(record["value"]) for record in records}


def test_the_first_releases_records_open():
    contents = Contents(golden())
    assert contents.progress() == Progress(next=110, reread=80)
    assert [spec.label for spec in Recipe.parse(contents.config()).settings.model] == [MODEL]
    found = {saved.name: (saved.through, length > 1) for saved, length in contents.series()}
    assert found == {"pump": (80, True), "größe/2": (80, True), "fan": (80, False)}


async def test_a_worker_goes_on_from_the_first_releases_records(site):
    before, after = readings(OLD, range(40)) + readings(ALL, range(40, 50)), readings(ALL, [50, 51])
    site.broker.create_topic(site.state, config={"cleanup.policy": "compact"})
    site.broker.send(site.state, golden().items())
    site.send(before + after)
    await site.catch_up()

    wanted = [result for result in expected(before + after) if result["time"] >= after[0]["time"]]
    assert [result["next_forecast"] for result in site.results()] == pytest.approx(
        [result["next_forecast"] for result in wanted]
    )
    assert not [key for key in site.stored() if key.startswith(b"part/")], "the limit is larger now"


def test_the_records_of_version_2_open():
    contents = Contents(golden() | golden(2))
    assert {value[0] for value in golden(2).values()} == {2}
    assert (contents.origin(), contents.calendar()) == (Origin(None, 0, 1), b"a calendar")
    assert [(each.series, each.kind) for each in contents.incidents()] == [("pump", "silent")]
    habits, sunday = contents.habits()["pump"], 3 * 24
    assert int.from_bytes(habits[:8]) == 5_000_000
    assert Timetable.unpack(habits[8:]).idle.nonzero()[0].tolist() == [
        sunday + hour for hour in (10, 11, 12, 13)
    ]
    assert len(list(contents.series())) == 3


async def test_a_worker_closes_an_incident_that_version_2_has_open(site):
    records = golden() | golden(2)
    del records[b"calendar"]
    site.broker.create_topic(site.state, config={"cleanup.policy": "compact"})
    site.broker.send(site.state, records.items())
    site.send(readings(OLD, range(40)) + readings(ALL, [*range(40, 50), 60]))
    await site.catch_up()

    [closing] = [each for each in site.read(".incidents") if each["kind"] == "silent"]
    assert (closing["id"], closing["state"]) == ("0123456789abcdef", "closed")


def test_a_record_is_laid_out_as_documented():
    body = (7).to_bytes(8) + (9).to_bytes(8) + bytes(4) + b"snapshot"
    checksum = zlib.crc32(b"series/a" + body).to_bytes(4)
    assert Saved("a", 7, 9, b"snapshot").records(1000) == [(b"series/a", b"\x01" + checksum + body)]


@pytest.mark.parametrize(
    ("key", "change", "series", "newer"),
    [
        (b"part/1/pump", lambda _: None, "pump", False),
        (b"part/1/pump", lambda value: value[:-1], "pump", False),
        (b"series/fan", lambda _: b"", "fan", False),
        (b"series/fan", lambda value: b"\x02" + value[1:], "fan", True),
        (b"progress", lambda _: None, None, False),
        (b"progress", lambda value: value.replace(b"110", b"111"), None, False),
        (b"stray", lambda _: b"hello", None, False),
    ],
)
def test_a_missing_damaged_or_newer_record_is_never_passed_over(key, change, series, newer):
    records = golden()
    records[key] = change(records.get(key))
    contents = Contents({key: value for key, value in records.items() if value is not None})
    with pytest.raises(UnreadableError) as refusal:
        contents.progress(), list(contents.series())
    assert (refusal.value.series, refusal.value.newer) == (series, newer)
