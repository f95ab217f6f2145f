import json

import pytest

from stream.messages import limits
from tests.messages.records import STAMP, decode, micros

TEN = "2026-03-01T10:00:00Z"
AT = micros(TEN)


def nested(depth):
    return '{"value": 1, "x": ' + "[" * (depth - 1) + "]" * (depth - 1) + "}"


@pytest.mark.parametrize(
    ("payload", "expected"),
    [
        (f'{{"series": "pump-7", "time": "{TEN}", "value": 3.2}}', [("pump-7", AT, 3.2)]),
        ('{"value": 3}', [("key", STAMP, 3)]),
        ('{"series": null, "time": null, "value": 3}', [("key", STAMP, 3)]),
        ('{"series": 12, "value": 3, "unit": "kW"}', [("12", STAMP, 3)]),
        (f'{{"Series": "a", "Timestamp": "{TEN}", "VALUE": 3}}', [("a", AT, 3)]),
        ('{"date": "2026-03-01", "time": "10:00:00", "value": 3}', [("key", AT, 3)]),
        ('{"time": "1749-01-01", "value": 3}', [("key", micros("1749-01-01"), 3)]),
        ('{"time": 1990, "value": 3}', [("key", 1990 * 10**6, 3)]),
        ('{"time": "1990", "value": 3}', [("key", micros("1990-01-01"), 3)]),
        ('{"value": 123456789012345678901234567890}', [("key", STAMP, 1.2345678901234568e29)]),
        ('\ufeff {"value": 3}\r\n', [("key", STAMP, 3)]),
        (nested(limits.NESTING), [("key", STAMP, 1)]),
        (json.dumps({"value": 1, "note": "[" * 500}), [("key", STAMP, 1)]),
        (f'[{{"time": "{TEN}", "value": 1}}, 2]', [("key", AT, 1), ("key", STAMP, 2)]),
        ('{"series":"a","value":1}\n{"series":"b","value":2}', [("a", STAMP, 1), ("b", STAMP, 2)]),
    ],
)
def test_json_is_read_with_the_key_and_timestamp_as_defaults(payload, expected):
    assert decode(payload) == (expected, [])


@pytest.mark.parametrize(
    "payload", ["3.5", " 3.5\n", "+3.5", "3,5", '"3.5"', '{"value": " 35e-1"}']
)
def test_a_number_may_be_bare_or_text(payload):
    assert decode(payload) == ([("key", STAMP, 3.5)], [])


@pytest.mark.parametrize(
    "value", ["null", "NaN", '"NaN"', '""', '"n/a"', '"unavailable"', "-200", '"-200.0"', '"OFF"']
)
def test_words_for_no_value_are_missing_not_rejected(value):
    for payload in (value, f'{{"value": {value}}}'):
        assert decode(payload, missing=["-200", "off"]) == ([("key", STAMP, None)], [])


@pytest.mark.parametrize("quote", ["", '"'])
@pytest.mark.parametrize(
    "epoch", ["1772359200.25", *(f"1772359200250{'0' * n}" for n in (0, 3, 6))]
)
def test_every_epoch_unit_gives_the_same_time_as_number_and_as_text(epoch, quote):
    found, _ = decode(f'{{"time": {quote}{epoch}{quote}, "value": 1}}')
    assert found == [("key", AT + 250_000, 1)]


def test_time_unit_overrides_the_guess_from_size():
    assert decode('{"time": 20250301, "value": 1}', time_unit="ms")[0][0][1] == 20250301 * 1000


def test_dotted_paths_reach_into_objects_arrays_and_keys_with_dots():
    message = {"meta": {"site.id": "n", "unit": 4, "at": TEN}, "phases": [{"amps": 1}, {"amps": 2}]}
    fields = {"series": ["meta.site.id", "meta.unit"], "time": "meta.at", "value": "phases.1.amps"}
    assert decode(json.dumps(message), **fields) == ([("n/4", AT, 2)], [])


def test_several_values_are_named_by_field_whichever_of_them_a_message_has():
    both, _ = decode('{"t": 1, "rh": 2}', value=["t", "rh"])
    assert both == [("key/t", STAMP, 1), ("key/rh", STAMP, 2)]
    assert decode('{"rh": 2}', value=["t", "rh"]) == ([("key/rh", STAMP, 2)], [])


def test_without_a_key_a_series_is_named_by_its_field():
    assert decode("1", key=None)[0] == [("value", STAMP, 1)]
    assert decode('{"t": 1}', key=None, value="t")[0] == [("t", STAMP, 1)]


def test_what_feed_sends_is_read_under_the_settings_that_named_the_files_columns():
    payload = json.dumps({"series": "a/kW", "time": TEN, "value": 1})
    fields = {"series": "Meter", "time": "From", "value": ["kW", "V"]}
    assert decode(payload, **fields) == ([("a/kW", AT, 1)], [])


def test_an_event_needs_no_value_to_be_counted():
    counting = {"aggregate": "count", "step": "1m"}
    assert decode('{"page": "/"}', settings=counting) == ([("key", STAMP, 1)], [])


def test_one_bad_item_spoils_no_other():
    found, [rejection] = decode('[1, {"series": "b", "value": "high"}, 3]')
    assert [value for *_, value in found] == [1, 3]
    assert (rejection.reason, rejection.series) == ("bad_value", "b")
    assert rejection.detail.startswith("item 2: 'high'")


def test_a_message_full_of_bad_items_does_not_flood_the_rejected_topic():
    found, rejections = decode(json.dumps(["x"] * 5000 + [1]))
    assert (len(found), len(rejections)) == (1, 100)
    assert "4,900 more" in rejections[-1].detail


def test_a_long_name_is_rejected_once_and_not_repeated_for_each_field():
    fields = ",".join(f"f{number}=1" for number in range(9000))
    _, [rejection] = decode(f"{'m' * 300_000} {fields}")
    assert rejection.reason == "bad_series"


LINE = f'cpu,host=a,core=0 idle=99.5,jobs=3i,up=t,os="x y, z=1" {AT}000'
METRIC = {
    "name": "cpu",
    "tags": {"host": "a", "core": "0"},
    "fields": {"idle": 99.5, "jobs": 3, "up": True, "os": "x"},
    "timestamp": AT // 10**6,
}


@pytest.mark.parametrize("payload", [LINE, json.dumps(METRIC), json.dumps({"metrics": [METRIC]})])
def test_line_protocol_and_telegrafs_json_give_the_same_series(payload):
    every = [("cpu,core=0,host=a/idle", AT, 99.5), ("cpu,core=0,host=a/jobs", AT, 3)]
    assert decode(payload) == (every, [])
    assert decode(payload, value="idle") == ([("cpu,core=0,host=a", AT, 99.5)], [])
    assert decode(payload, value="fields.idle", series="host") == ([("a", AT, 99.5)], [])


def test_line_protocol_has_escapes_comments_and_lines_that_fail_alone():
    found, [rejection] = decode("# note\nair\\ flow,room=a\\,b value=1\nbroken line\nx y=-2e1\n")
    assert found == [("air flow,room=a,b", STAMP, 1), ("x/y", STAMP, -20)]
    assert rejection.reason == "malformed"


def test_a_connect_envelope_is_opened_with_its_dates_decimals_and_key():
    kinds = [
        {"field": "time", "name": "org.apache.kafka.connect.data.Date"},
        {"field": "value", "name": "org.apache.kafka.connect.data.Decimal"},
    ]
    kinds[1]["parameters"] = {"scale": "2"}
    # Bytes 04 D2 are 1234.
    envelope = {"schema": {"fields": kinds}, "payload": {"time": 365, "value": "BNI="}}
    key = b'{"schema":{"type":"string"},"payload":"pump"}'
    assert decode(json.dumps(envelope), key) == ([("pump", micros("1971-01-01"), 12.34)], [])


def test_a_time_without_an_offset_is_in_its_series_zone():
    zones = {"timezone": "Asia/Tokyo", "rules": [{"series": "de-*", "timezone": "Europe/Berlin"}]}
    for key, offset in [(b"de-1", "+02:00"), (b"jp-1", "+09:00")]:
        found, _ = decode('{"time": "2026-07-01 10:00", "value": 1}', key, settings=zones)
        assert found[0][1] == micros(f"2026-07-01T10:00{offset}")


@pytest.mark.parametrize(
    ("published", "offset"),
    [
        ("2026-10-25T00:30:02Z", "+02:00"),
        ("2026-10-25T01:30:02Z", "+01:00"),
        ("2027-01-01", "+02:00"),
    ],
)
def test_the_records_timestamp_tells_the_passes_of_a_repeated_hour_apart(published, offset):
    payload, berlin = '{"time": "2026-10-25 02:30", "value": 1}', {"timezone": "Europe/Berlin"}
    found, _ = decode(payload, stamp=micros(published) // 1000, settings=berlin)
    assert found[0][1] == micros(f"2026-10-25T02:30{offset}")


CONNECT_DATE = {"field": "value", "name": "org.apache.kafka.connect.data.Date"}
UNUSABLE = {
    "tombstone": (None, "empty", "tombstone"),
    "no bytes": (b"", "empty", "empty"),
    "no items": ("[]", "empty", "no observation"),
    "broken JSON": ('{"value": 1', "malformed", "character 12"),
    "prose": ("one\ntwo", "malformed", "not JSON"),
    "Latin-1": (b'{"series": "caf\xe9", "value": 1}', "not_utf8", "byte 16"),
    "Avro": (b"\0\0\0\0\x2a\x06abc", "schema_registry", "Schema Registry's binary framing"),
    "framed JSON": (b'\0\0\0\0\x2a{"value": 1}', "schema_registry", "id 42"),
    "deep": ("[" * 100_000 + "]" * 100_000, "too_deep", "64"),
    "just too deep": (nested(limits.NESTING + 1), "too_deep", "64"),
    "900 KB": ('{"value": 1}' + " " * 900_000, "too_large", "900,012"),
    "many values": (json.dumps([1] * (limits.READINGS + 1)), "too_large", "10,000"),
    "other fields": ('{"power": 1}', "no_value", "['power']; name one with --value"),
    "a word": ('{"value": "high"}', "bad_value", "'high'"),
    "a boolean": ('{"value": true}', "bad_value", "True"),
    "an object": ('{"value": {"a": 1}}', "bad_value", "not a number"),
    "a doubtful comma": ('{"value": "1,234"}', "bad_value", "--decimal"),
    "infinity": ('{"value": -Infinity}', "bad_value", "infinite"),
    "overflow": ('{"value": 1e999}', "bad_value", "infinite"),
    "a huge integer": ('{"value": ' + "9" * 100_000 + "}", "bad_value", "too large"),
    "no such day": ('{"time": "2026-02-30", "value": 1}', "bad_time", "2026-02-30"),
    "a doubtful date": ('{"time": "03/04/2026", "value": 1}', "bad_time", "--date-order"),
    "a huge epoch": ('{"time": ' + "9" * 30 + ', "value": 1}', "bad_time", "not a time"),
    "a huge Connect date": (
        json.dumps({"schema": {"fields": [CONNECT_DATE] * 2000}, "payload": {"value": 10**4299}}),
        "bad_value",
        "too large",
    ),
    "a surrogate time": ('{"time": "20\\ud800", "value": 1}', "bad_time", "\\ud800"),
    "a surrogate name": ('{"series": "\\ud800", "value": 1}', "bad_series", "Unicode"),
    "a long name": (json.dumps({"series": "x" * 1025, "value": 1}), "bad_series", "1,024"),
    "a list for a name": ('{"series": [], "value": 1}', "bad_series", "[]"),
}


@pytest.mark.parametrize(("payload", "reason", "words"), UNUSABLE.values(), ids=UNUSABLE)
def test_an_unusable_payload_is_rejected_with_its_reason(payload, reason, words):
    found, [rejection] = decode(payload)
    assert (found, rejection.reason) == ([], reason)
    assert words in rejection.detail
    assert len(rejection.detail) < 300


@pytest.mark.parametrize("key", [b"\xff\xfe", b"\0\0\0\0\x01\x02a"])
def test_a_binary_key_matters_only_where_it_would_name_the_series(key):
    assert decode("1", key)[1][0].reason == "bad_series"
    assert decode('{"series": "a", "value": 1}', key) == ([("a", STAMP, 1)], [])


def test_a_field_that_was_named_has_no_default():
    assert decode('{"value": 1}', time="at")[1][0].reason == "bad_time"
    assert decode('{"value": 1}', series="device")[1][0].reason == "bad_series"


@pytest.mark.parametrize("stamp", [None, -1, 2**62])
def test_a_record_without_any_usable_time_is_rejected(stamp):
    assert decode("1", stamp=stamp)[1][0].reason == "bad_time"
