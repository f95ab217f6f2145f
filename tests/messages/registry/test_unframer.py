import subprocess
import sys
import uuid

import pytest

from stream.engine.settings import Settings
from stream.messages.decode import Decoder
from stream.messages.fields import Fields
from stream.messages.registry.schema import Schema
from tests.messages.records import STAMP, decode, readings
from tests.messages.registry.framed import avro_body, logical, record

GUID = uuid.UUID("0a1b2c3d-0000-4000-8000-00000000abcd")
IN_HEADER = b"\1" + GUID.bytes
NUMBER = avro_body("double", 3.2)


def test_framed_and_plain_payloads_mix(schemas):
    payloads = schemas.avro("double", 1), b"2", b"cpu value=3", schemas.add("JSON", {}) + b"4"
    assert [value for *_, value in schemas.read(*payloads)] == [1, 2, 3, 4]


def test_an_unknown_id_is_rejected_by_its_number(schemas):
    assert schemas.rejection(b"\0\0\0\1\4body") == (
        "schema_registry",
        "the registry has no schema 260",
    )


def test_a_kind_of_schema_that_we_do_not_know_is_named(schemas):
    assert "of the kind 'XSD'" in schemas.rejection(schemas.add("XSD", "<a/>") + b"<a/>")[1]


def test_a_batch_asks_for_each_id_once_and_the_next_asks_again():
    asked = []
    decoder = Decoder(Fields(), Settings(), lambda it: asked.append(it) or Schema("JSON", "{}"))
    for _ in range(2):
        decoder.decode(
            [b"\0\0\0\0\7" + body for body in (b"1", b"[2]")], [None] * 2, [0, 0], [0, 1]
        )
    assert asked == ["7", "7"]


@pytest.mark.parametrize(
    ("schema", "key", "name"),
    [
        ("string", "pump-7", "pump-7"),
        ("string", "ab", "ab"),
        ("long", 7, "7"),
        (
            record(shop="string", day=logical("int", "date")),
            {"shop": "a", "day": 1},
            "a/1970-01-02",
        ),
        (logical("fixed", "uuid") | {"name": "U", "size": 16}, GUID.bytes, str(GUID)),
    ],
)
def test_a_framed_key_names_the_series(schemas, schema, key, name):
    found = schemas.read(b"1", b"[2]", keys=[schemas.avro(schema, key)] * 2)
    assert [series for series, *_ in found] == [name, name]


def test_a_long_from_java_is_still_a_number(schemas):
    schemas.add("AVRO", '"double"')
    keys = [number.to_bytes(8) for number in (7, 2**24 + 5)]
    assert [series for series, *_ in schemas.read(b"1", b"2", keys=keys)] == ["7", "16777221"]


def test_an_unusable_key_costs_only_a_reading_that_needs_it(schemas):
    keys = [b"\0\0\0\0\x09pump-7"]
    reason, detail = schemas.rejection(b"1", keys=keys)
    assert (reason, detail[:40]) == ("bad_series", "in the key, the registry has no schema 9")
    assert schemas.read(b'{"series": "a", "value": 1}', keys=keys) == [("a", STAMP, 1)]


def test_the_id_may_be_in_a_header(schemas):
    for_key = schemas.add("AVRO", '"string"')
    schemas[str(GUID)] = Schema("AVRO", '"double"')
    headers = [("trace", None), ("__value_schema_id", IN_HEADER), ("__key_schema_id", for_key)]
    keys = [avro_body("string", "fan"), b"other", b"gone"]
    batch, [tombstone] = schemas.batch([NUMBER, b"1", None], keys, [headers, [], headers[:2]])
    assert readings(batch) == [("fan", STAMP, 3.2), ("other", STAMP, 1)]
    assert tombstone.reason == "empty"


@pytest.mark.parametrize("prefix", [b"\0\0\0\0\7", IN_HEADER])
def test_without_a_registry_the_rejection_names_the_flag(prefix):
    _, [framed] = decode(prefix + NUMBER)
    headers = [[("__value_schema_id", prefix)]] * 2
    columns = [NUMBER, b'{"value": 1}'], [b"a", b"a"], [0, 1], [0, 1], lambda: headers
    batch, [bare] = Decoder(Fields(), Settings()).decode(*columns)
    assert len(batch) == 1
    for rejection in (framed, bare):
        assert rejection.reason == "schema_registry"
        assert "pass --schema-registry" in rejection.detail


@pytest.mark.parametrize("compression", [b"\0", b"\5"])
def test_glues_framing_is_rejected_by_name(schemas, compression):
    payload = b"\3" + compression + GUID.bytes + NUMBER
    _, [without] = decode(payload)
    assert schemas.rejection(payload) == (without.reason, without.detail)
    assert (without.reason, "AWS Glue" in without.detail) == ("schema_registry", True)


def test_a_worker_imports_no_decoder_until_it_meets_its_kind():
    code = "import sys, stream.kafka.worker.worker; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"fastavro", "google.protobuf", "grpc_tools", "jsonschema_rs", "httpx"} & {*loaded}
