import math

import pytest

from tests.messages.records import STAMP, explained, micros
from tests.messages.registry.framed import avro_body, logical, record, zigzag

NOON = micros("2026-03-01T12:00:00Z")
DAY = NOON // (86_400 * 10**6)
BERLIN = {"timezone": "Europe/Berlin"}
MIDNIGHT, LOCAL_NOON = micros("2026-03-01T00:00+01:00"), micros("2026-03-01T12:00+01:00")
READING = record(series="string", value="double")


@pytest.mark.parametrize(
    ("kind", "written", "time"),
    [
        (logical("long", "timestamp-millis"), NOON // 1000, NOON),
        (logical("long", "timestamp-millis"), -1500, -1_500_000),
        (logical("long", "timestamp-micros"), NOON + 1, NOON + 1),
        (logical("long", "timestamp-nanos"), 5_999, 5),
        (logical("long", "local-timestamp-millis"), NOON // 1000, LOCAL_NOON),
        (logical("long", "local-timestamp-nanos"), NOON * 1000, LOCAL_NOON),
        (logical("int", "date"), DAY, MIDNIGHT),
        (["null", "string", logical("int", "date")], DAY, MIDNIGHT),
        ({"type": "int", "connect.name": "io.debezium.time.Date"}, DAY, MIDNIGHT),
        ({"type": "long", "connect.name": "io.debezium.time.MicroTimestamp"}, 7, 7),
        (logical("long", "made-up"), NOON // 10**6, NOON),
        ("string", "2026-03-01 12:00", LOCAL_NOON),
    ],
)
def test_a_time_is_read_by_its_type_at_any_depth(schemas, kind, written, time):
    inner = {"type": "array", "items": {"type": "map", "values": record("Inner", at=kind)}}
    nested = schemas.avro(
        record(rows=inner, value="int"), {"rows": [{"a": {"at": written}}], "value": 1}
    )
    flat = schemas.avro(record(time=kind, value="int"), {"time": written, "value": 1})
    assert schemas.read(flat, settings=BERLIN) == [("key", time, 1)]
    assert schemas.read(nested, time="rows.0.a.at", settings=BERLIN) == [("key", time, 1)]


def test_a_date_and_a_time_of_day_are_joined(schemas):
    schema = record(date=logical("int", "date"), time=logical("int", "time-millis"), value="int")
    payload = schemas.avro(schema, {"date": DAY, "time": 12 * 3_600_000, "value": 1})
    assert schemas.read(payload) == [("key", NOON, 1)]


@pytest.mark.parametrize(
    ("kind", "written", "value"),
    [
        (
            logical("bytes", "decimal", precision=9, scale=2),
            (-1234).to_bytes(2, signed=True),
            -12.34,
        ),
        (
            logical("fixed", "decimal", precision=4, scale=1) | {"name": "D", "size": 2},
            b"\1\0",
            25.6,
        ),
        (
            record("V", scale="int", value="bytes")
            | {"connect.name": "io.debezium.data.VariableScaleDecimal"},
            {"scale": 3, "value": b"\x7b"},
            0.123,
        ),
        (["null", "double"], None, None),
        (["null", "long"], 2**53, 2**53),
        ("double", math.nan, None),
        ("float", 0.5, 0.5),
        ("string", "3.2", 3.2),
    ],
)
def test_a_value_is_read_by_its_type(schemas, kind, written, value):
    payload = schemas.avro(record(value=kind), {"value": written})
    assert schemas.read(payload) == [("key", STAMP, value)]


@pytest.mark.parametrize("kind", ["float", "double"])
@pytest.mark.parametrize("infinity", [math.inf, -math.inf])
def test_an_infinity_is_rejected_and_not_missing(schemas, kind, infinity):
    payload = schemas.avro(record(value=kind, raw="bytes"), {"value": infinity, "raw": b"\xff"})
    assert schemas.rejection(payload)[0] == "bad_value"


def test_a_time_out_of_range_costs_only_a_reading_that_needs_it(schemas):
    schema = record(until=logical("long", "timestamp-millis"), value="int")
    payload = schemas.avro(schema, {"until": 2**63 - 1, "value": 4})
    assert schemas.read(payload) == [("key", STAMP, 4)]
    assert schemas.rejection(payload, time="until")[0] == "bad_time"


def test_features_come_from_enums_booleans_and_nested_fields(schemas):
    promo = {"type": "enum", "name": "Promo", "symbols": ["flyer", "coupon"]}
    schema = record(promo=promo, open="boolean", sky=record("Sky", heat="double"), value="int")
    payload = schemas.avro(
        schema, {"promo": "coupon", "open": True, "sky": {"heat": 9.5}, "value": 4}
    )
    plan = schemas.avro(record(time="long", promo=promo), {"time": NOON, "promo": "flyer"})
    batch, _ = schemas.batch([payload, plan], settings={"feature": ["promo", "open", "sky.heat"]})
    named = [
        dict(zip(["", "value", *batch.features], row, strict=True)) for row in explained(batch)
    ]
    assert named == [
        {"": "key", "value": 4, "promo": "coupon", "open": 1, "sky.heat": 9.5},
        {"": "key", "value": "plan", "promo": "flyer", "open": None, "sky.heat": None},
    ]


def test_a_schema_need_not_be_a_record(schemas):
    rows = [{"series": "a", "value": 1}, {"series": "b", "value": 2}]
    payloads = schemas.avro("double", 3.2), schemas.avro({"type": "array", "items": READING}, rows)
    assert schemas.read(*payloads) == [("key", STAMP, 3.2), ("a", STAMP, 1), ("b", STAMP, 2)]


def test_references_are_followed_also_from_a_union_of_them(schemas):
    unit = record("co.Unit", value=logical("bytes", "decimal", precision=3, scale=1))
    others = {"unit": unit, "event": record("co.Event", series="string", data="co.Unit")}
    prefix = schemas.add("AVRO", ["co.Unit", "co.Event"], others)
    body = zigzag(1) + avro_body(record(s="string", v="bytes"), {"s": "fan", "v": b"\x20"})
    assert schemas.read(prefix + body, value="data.value") == [("fan", STAMP, 3.2)]


def test_a_default_that_only_java_lets_pass_does_no_harm(schemas):
    schema = record(value="double")
    schema["fields"][0]["default"] = None
    payload = schemas.add("AVRO", schema) + avro_body("double", 2.5)
    assert schemas.read(payload) == [("key", STAMP, 2.5)]


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        (b"\x02a\0\0\0", "ends too soon"),
        (b"\x02a" + bytes(9), "1 of its 11 bytes are left over"),
        (b"\x02\xff" + bytes(8), "not UTF-8"),
        (zigzag(2**62) + bytes(8), "ends too soon"),
    ],
)
def test_a_body_that_does_not_fit_is_rejected_with_the_cause(schemas, body, cause):
    reason, detail = schemas.rejection(schemas.add("AVRO", READING) + body)
    assert reason == "malformed"
    assert detail.startswith("the payload does not fit its schema 1: ")
    assert cause in detail


def test_a_negative_choice_is_no_branch_of_a_union(schemas):
    prefix = schemas.add("AVRO", record(value=["null", "double"]))
    assert schemas.rejection(prefix + zigzag(-1) + bytes(8))[0] == "malformed"


def doubling(levels):
    schema = record("L0", a="null")
    for level in range(1, levels):
        schema = record(f"L{level}", a=schema, b=f"L{level - 1}")
    return schema


@pytest.mark.parametrize(
    ("schema", "body", "reason"),
    [
        ({"type": "array", "items": "null"}, zigzag(5_000_000) + b"\0", "too_large"),
        ({"type": "array", "items": record()}, (zigzag(-9) + b"\0") * 99 + b"\0", "too_large"),
        (doubling(40), b"", "too_large"),
        (
            {"type": "array", "items": {"type": "enum", "name": "E", "symbols": ["x" * 10**5]}},
            zigzag(10**5) + bytes(10**5 + 1),
            "too_large",
        ),
        (record("Link", next=["null", "Link"]), b"\2" * 400_000 + b"\0", "too_deep"),
        (record("Loop", again="Loop"), b"", "too_deep"),
    ],
    ids=["nulls", "blocks", "doubling", "symbols", "list", "loop"],
)
def test_a_payload_that_would_expand_past_the_limits_is_rejected(schemas, schema, body, reason):
    assert schemas.rejection(schemas.add("AVRO", schema) + body)[0] == reason


def test_the_most_readings_that_a_message_may_hold_are_within_the_limits(schemas):
    rows = [{"series": f"meter-{number}", "value": number} for number in range(10_000)]
    assert len(schemas.read(schemas.avro({"type": "array", "items": READING}, rows))) == 10_000


@pytest.mark.parametrize("text", ["{", '"Missing"', '{"type": "record"}', "7", "[" * 5000])
def test_a_schema_that_is_not_valid_rejects_its_payloads(schemas, text):
    reason, detail = schemas.rejection(schemas.add("AVRO", text) + b"\0")
    assert (reason, detail[:28]) == ("schema_registry", "the schema 1 cannot be used:")
