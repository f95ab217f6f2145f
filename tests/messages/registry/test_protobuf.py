import base64
import math
import sys

import pytest
from google.protobuf import json_format

from stream.messages.registry import unframer
from stream.messages.registry.schema import EquipmentError
from tests.messages.records import STAMP, explained, micros
from tests.messages.registry.framed import Schemas, proto_class, proto_file, zigzag

NOON = micros("2026-03-01T12:00:00Z")
PLACE = 'syntax = "proto3"; package geo; message Place { string name = 1; }'
TEXT = """syntax = "proto3";
import "confluent/meta.proto";
import "confluent/type/decimal.proto";
import "google/protobuf/duration.proto";
import "google/protobuf/struct.proto";
import "google/protobuf/timestamp.proto";
import "google/protobuf/wrappers.proto";
import "google/type/date.proto";
import "google/type/datetime.proto";
import "google/type/money.proto";
import "place.proto";

message Reading { string series = 1; google.protobuf.Timestamp time = 2; double value = 3; }
message All {
  map<int32, double> phases = 1;
  message Inner { sint64 value = 1; }
  enum Promo { NONE = 0; COUPON = 1; }
  optional double maybe = 2;
  oneof kind { double kw = 3; double bar = 4; }
  google.protobuf.DoubleValue wrapped = 5;
  confluent.type.Decimal exact = 6;
  google.type.Money price = 7;
  google.protobuf.Duration took = 8;
  google.protobuf.Struct free = 9;
  repeated Inner rows = 10;
  google.type.Date day = 11;
  google.type.DateTime moment = 12;
  int64 ticks = 13 [(confluent.field_meta) = {
    params: [{key: "connect.name", value: "io.debezium.time.MicroTimestamp"}]
  }];
  geo.Place place = 14;
  Promo promo = 15;
  int32 count = 16;
}
message Tree { repeated Tree below = 1; }
"""
FILE = proto_file(TEXT, place=PLACE)
INDEXES = {"Reading": b"\0", "All": b"\2\2", "All.Inner": b"\4\2\0", "Tree": b"\2\4"}


@pytest.fixture
def schemas():
    known = Schemas()
    known.add("PROTOBUF", TEXT, {"place.proto": PLACE})
    return known


def payload(name, schema_id=1, **fields):
    message = json_format.ParseDict(fields, proto_class(FILE, name)())
    return b"\0" + schema_id.to_bytes(4) + INDEXES[name] + message.SerializeToString()


def test_a_zero_that_is_not_sent_is_zero_and_an_unset_time_is_not_1970(schemas):
    sent = payload("Reading", series="a", time="2026-03-01T12:00:00.000001Z", value=0)
    assert schemas.read(sent, payload("Reading")) == [("a", NOON + 1, 0), ("key", STAMP, 0)]
    assert schemas.rejection(payload("Reading"), time="time", value="value")[0] == "bad_time"


@pytest.mark.parametrize(
    ("path", "fields", "value"),
    [
        ("maybe", {}, None),
        ("maybe", {"maybe": 0}, 0),
        ("wrapped", {}, None),
        ("wrapped", {"wrapped": 0}, 0),
        ("exact", {"exact": {"value": "+y4=", "scale": 2}}, -12.34),
        ("price", {"price": {"units": 3, "nanos": 200_000_000}}, 3.2),
        ("took", {"took": "1.5s"}, 1.5),
        ("free.a.1", {"free": {"a": [None, 7]}}, 7),
        ("free.a.0", {"free": {"a": [None, 7]}}, None),
        ("phases.2", {"phases": {"2": 4.5}}, 4.5),
        ("rows.1.value", {"rows": [{}, {"value": -3}]}, -3),
    ],
)
def test_a_value_is_read_by_its_type(schemas, path, fields, value):
    assert schemas.read(payload("All", **fields), value=path) == [("key", STAMP, value)]


@pytest.mark.parametrize(
    ("path", "given", "time"),
    [
        ("day", {"year": 2026, "month": 3, "day": 1}, "2026-03-01T00:00+01:00"),
        ("moment", {"year": 2026, "month": 3, "day": 1, "hours": 9}, "2026-03-01T09:00+01:00"),
        (
            "moment",
            {"year": 2026, "month": 3, "day": 1, "utcOffset": "-3600s"},
            "2026-03-01T01:00Z",
        ),
        ("ticks", 1_000_000, "1970-01-01T00:00:01Z"),
    ],
)
def test_a_time_is_read_by_its_type(schemas, path, given, time):
    how = {"time": path, "value": "count", "settings": {"timezone": "Europe/Berlin"}}
    assert schemas.read(payload("All", **{path: given}), **how) == [("key", micros(time), 0)]


def test_only_the_chosen_member_of_a_oneof_is_a_reading(schemas):
    assert schemas.read(payload("All", bar=0), value=["kw", "bar"]) == [("key/bar", STAMP, 0)]


def test_a_series_from_a_reference_and_a_feature_from_an_enum(schemas):
    sent = payload("All", place={"name": "north"}, promo="COUPON", count=4)
    how = {"series": "place.name", "value": "count", "settings": {"feature": ["promo"]}}
    assert explained(schemas.batch([sent], **how)[0]) == [("north", 4, "COUPON")]


def test_the_indexes_of_a_nested_message_pass_over_the_entries_of_maps(schemas):
    assert schemas.read(payload("All.Inner", value=-5)) == [("key", STAMP, -5)]


def test_a_schema_may_come_as_a_descriptor_and_its_references_as_text(schemas):
    schemas.add("PROTOBUF", base64.b64encode(FILE.serialized_pb).decode(), {"place.proto": PLACE})
    assert schemas.read(payload("Reading", 2, value=2)) == [("key", STAMP, 2)]


def test_two_versions_of_one_message_are_kept_apart(schemas):
    prefix = schemas.add(
        "PROTOBUF", 'syntax = "proto2"; message Reading { required int32 value = 1; }'
    )
    both = schemas.read(prefix + b"\0\x08\x07", payload("Reading", value=2))
    assert both == [("key", STAMP, 7), ("key", STAMP, 2)]
    assert "lacks the required value" in schemas.rejection(prefix + b"\0")[1]


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        (b"", "indexes"),
        (zigzag(2**40) + b"\0", "indexes"),
        (b"\2\x0a", "no message at the indexes [5]"),
        (b"\0\x19\0\0", "no valid Reading"),
        (b"\0\x0a\1\xff", "no valid Reading"),
        (b"\0\x18\7", "the field value is of another type"),
        (b"\0\x48\7", "none of the fields"),
    ],
)
def test_a_body_that_does_not_fit_is_rejected_with_the_cause(schemas, body, cause):
    reason, detail = schemas.rejection(b"\0\0\0\0\1" + body)
    assert reason == "malformed"
    assert cause in detail


def test_a_field_from_a_newer_producer_is_passed_over(schemas):
    assert schemas.read(payload("Reading", value=2) + b"\x48\7") == [("key", STAMP, 2)]


def test_an_infinity_is_rejected_and_not_missing(schemas):
    assert (
        schemas.rejection(payload("Reading", value=str(math.inf).title() + "inity"))[0]
        == "bad_value"
    )


@pytest.mark.parametrize("levels", [40, 500])
def test_a_tree_that_is_too_deep_is_rejected(schemas, levels):
    body = b""
    for _ in range(levels):
        body = b"\x0a" + bytes([len(body) & 127 | 128, len(body) >> 7]) + body
    assert schemas.rejection(payload("Tree") + body)[0] == "too_deep"


def test_many_empty_messages_are_rejected_before_they_fill_the_memory(schemas):
    assert schemas.rejection(payload("Tree") + b"\x0a\0" * 250_000)[0] == "too_large"
    wide = "".join(f"double f{n} = {n};" for n in range(1, 4000))
    text = f'syntax = "proto3"; message M {{ repeated W w = 1; }} message W {{ {wide} }}'
    prefix = schemas.add("PROTOBUF", text)
    assert schemas.rejection(prefix + b"\0" + b"\x0a\0" * 250_000)[0] == "too_large"


@pytest.mark.parametrize(
    ("text", "references", "cause"),
    [
        ('syntax = "proto3"; message M { Absent a = 1; }', {}, '"Absent" is not defined'),
        ('syntax = "proto3"; import "absent.proto";', {}, "absent.proto: File not found"),
        ('syntax = "proto3"; message M { int32 HasField = 1; }', {}, "its field HasField"),
        (PLACE, {"../place.proto": PLACE}, "not a relative file name"),
    ],
)
def test_a_schema_that_is_not_valid_rejects_its_payloads(schemas, text, references, cause):
    reason, detail = schemas.rejection(schemas.add("PROTOBUF", text, references) + b"\0")
    assert reason == "schema_registry"
    assert cause in detail


def test_without_the_extra_nothing_is_rejected_and_the_error_says_how_to_install_it(
    schemas, monkeypatch
):
    for module in ("protobuf", "protoc"):
        monkeypatch.delitem(sys.modules, f"{unframer.__package__}.{module}", raising=False)
        monkeypatch.delattr(sys.modules[unframer.__package__], module, raising=False)
    monkeypatch.setitem(sys.modules, "grpc_tools", None)
    prefix = schemas.add("PROTOBUF", 'syntax = "proto3"; message NeverCompiled {}')
    with pytest.raises(EquipmentError, match=r"pip install 'stepahead\[protobuf\]'"):
        schemas.read(prefix + b"\0")
