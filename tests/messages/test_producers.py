"""What other tools put on a topic: Debezium, prometheus-kafka-adapter, Telegraf and Java."""

import json
import struct

import pytest

from tests.messages.records import STAMP, decode, micros

DECIMAL = {"name": "org.apache.kafka.connect.data.Decimal", "parameters": {"scale": "2"}}
DATE = {"name": "io.debezium.time.Date"}
MARCH = 20_513  # Days from 1970 to 1 March 2026.


def struct_of(**fields):
    return {"type": "struct", "fields": [{"field": name} | kind for name, kind in fields.items()]}


def change(row, kinds, before=None, **fields):
    """What comes of Debezium's event for a row with the columns `day` and `amount`."""
    table = struct_of(**kinds)
    payload = {"before": before, "after": row, "op": "u", "ts_ms": 1}
    event = {"schema": struct_of(before=table, after=table), "payload": payload}
    return decode(json.dumps(event), **{"time": "after.day", "value": "after.amount"} | fields)


# In base64, BNI= is 1234 and +y4= is -1234.
@pytest.mark.parametrize(
    ("kind", "given", "path", "amount"),
    [
        (DECIMAL, "BNI=", "", 12.34),
        (DECIMAL, "+y4=", "", -12.34),
        (DECIMAL, 12.34, "", 12.34),
        (DECIMAL, None, "", None),
        (
            {"name": "io.debezium.data.VariableScaleDecimal"},
            {"scale": 3, "value": "BNI="},
            "",
            1.234,
        ),
        ({"type": "array", "items": struct_of(net=DECIMAL)}, [{"net": "BNI="}], ".0.net", 12.34),
        ({"type": "map", "values": DECIMAL}, {"eur": "BNI="}, ".eur", 12.34),
    ],
)
def test_debeziums_dates_and_decimals_are_read_at_any_depth(kind, given, path, amount):
    row, kinds = {"day": MARCH, "amount": given}, {"day": DATE, "amount": kind}
    found = change(row, kinds, value=f"after.amount{path}")
    assert found == ([("key", micros("2026-03-01"), amount)], [])


@pytest.mark.parametrize(
    ("kind", "ticks"),
    [
        ("org.apache.kafka.connect.data.Timestamp", 1500),
        ("io.debezium.time.Timestamp", 1500),
        ("io.debezium.time.MicroTimestamp", 1_500_000),
        ("io.debezium.time.NanoTimestamp", 1_500_000_999),
    ],
)
def test_a_timestamps_unit_comes_from_its_type_and_not_its_size(kind, ticks):
    found = change({"day": ticks, "amount": 1}, {"day": {"name": kind}})
    assert found == ([("key", 1_500_000, 1)], [])


def test_a_date_is_midnight_in_its_series_zone():
    zone = {"timezone": "America/New_York"}
    found, _ = change({"day": MARCH, "amount": 1}, {"day": DATE}, settings=zone)
    assert found == [("key", micros("2026-03-01T00:00-05:00"), 1)]


def test_a_field_that_does_not_fit_its_schema_matters_only_if_it_is_needed():
    kinds = {"day": DATE, "amount": DECIMAL}
    good, bad = {"day": MARCH, "amount": "BNI="}, {"day": 2**40, "amount": "12,5"}
    assert change(good, kinds, before=bad) == ([("key", micros("2026-03-01"), 12.34)], [])
    for name, reason in [("day", "bad_time"), ("amount", "bad_value")]:
        found, [rejection] = change(good | {name: bad[name]}, kinds)
        assert (found, rejection.reason) == ([], reason)
        assert "its schema" in rejection.detail


def sample(name, value, **labels):
    return {"timestamp": "2026-03-01T10:00:00Z", "value": value, "name": name, "labels": labels}


def test_a_prometheus_sample_is_named_by_its_metric_and_labels():
    samples = [
        sample("up", "1", job="db", __name__="up", instance="a:9100"),
        sample("up", "0", job='say "hi"'),
        sample("load", "NaN", __name__="load"),
    ]
    found, rejections = decode(json.dumps(samples), key=None)
    named = [('up{instance="a:9100",job="db"}', 1), ('up{job="say \\"hi\\""}', 0), ("load", None)]
    assert ([(name, value) for name, _, value in found], rejections) == (named, [])
    assert {time for _, time, _ in found} == {micros("2026-03-01T10:00")}


def test_labels_do_not_overrule_a_name_that_was_given():
    up = sample("up", "1", __name__="up", job="db")
    assert decode(json.dumps(up), series=["name", "labels.job"])[0][0][0] == "up/db"
    assert decode(json.dumps(up | {"series": "mine"}))[0][0][0] == "mine"
    assert decode('{"name": "Pump", "labels": {"site": "n"}, "value": 1}')[0][0][0] == "key"


@pytest.mark.parametrize(
    "text", ["one\ntwo", "\r\n\n", "a\n# b", "a\nfake x=9\nb", 'say \\"a\nb\\"', "a\\\nb"]
)
def test_a_string_field_of_line_protocol_may_hold_line_breaks(text):
    found = decode(f'# a="\nlog,t=" a=1,text="{text}",b=2i,more="{text}"\r\nnext c=3\n')
    named = [('log,t="/a', STAMP, 1), ('log,t="/b', STAMP, 2), ("next/c", STAMP, 3)]
    assert found == (named, [])


def test_a_string_that_is_never_closed_spoils_no_other_line():
    found, [rejection] = decode('a x=1,s="cut\nb x=2\nc x=3,s="whole"')
    assert (found, rejection.reason) == ([("b/x", STAMP, 2), ("c/x", STAMP, 3)], "malformed")


@pytest.mark.parametrize(
    ("layout", "number"),
    [
        *[(layout, number) for layout in (">h", ">i", ">q") for number in (0, 7, 200, -1)],
        *[(">i", 2**29 - 1), (">i", -65_536), (">q", 1_772_359_200_000), (">q", 2**61 - 1)],
    ],
)
def test_a_key_from_javas_serializers_is_its_number(layout, number):
    for payload in ("1", "[1]"):
        assert decode(payload, struct.pack(layout, number)) == ([(str(number), STAMP, 1)], [])


@pytest.mark.parametrize("key", ["p7", "pump", "pump-007", "éé", "abc\n"])
def test_text_as_long_as_an_integer_stays_text(key):
    assert decode("1", key.encode())[0] == [(key, STAMP, 1)]


def test_a_key_that_could_be_a_number_or_another_encoding_is_rejected_with_both_causes():
    _, [rejection] = decode("1", "café".encode("latin-1"))
    assert "not UTF-8" in rejection.detail
    assert "binary integer" in rejection.detail
