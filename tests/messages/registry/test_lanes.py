"""The short cut must give just what the libraries give, or else nothing."""

import json
import random

import pytest

from stream.messages.registry.unframer import Unframer
from stream.messages.rejection import UnusableError
from tests.messages.registry.framed import avro_body, logical, proto_class, proto_file, record
from tests.messages.registry.fuzz import mutated

AVRO = record(
    name="string",
    time=["null", logical("long", "timestamp-nanos")],
    on="boolean",
    inner=["null", record("Inner", small="float", count="int"), "double"],
    again=["null", "Inner"],
    kind={"type": "enum", "name": "Kind", "symbols": ["a", "b"]},
    exact=logical("bytes", "decimal", precision=9, scale=2),
    id={"type": "fixed", "name": "Id", "size": 2},
)
NUMBERS = [f"{k}{n}" for k in ("int", "uint", "sint", "fixed", "sfixed") for n in (32, 64)]
NUMBERS += ["float"]
PROTO = f"""syntax = "proto3";
import "google/protobuf/timestamp.proto"; import "google/protobuf/wrappers.proto";
import "google/type/date.proto";
message Other {{}}
message Reading {{
  enum Kind {{ A = 0; B = -1; }}
  message Inner {{ string name = 1; bool on = 2; }}
  optional double value = 300; google.protobuf.Timestamp time = 20; Inner inner = 21;
  Kind kind = 22; google.protobuf.Int32Value wrapped = 23; google.type.Date day = 24;
  bytes raw = 25;
  {"".join(f"{kind} of_{kind} = {number};" for number, kind in enumerate(NUMBERS, 1))}
}}"""


def avro_payloads(schemas, chance):
    prefix = schemas.add("AVRO", AVRO)
    while True:
        inner = {"small": chance.random(), "count": chance.randrange(-99, 99)}
        datum = {
            "name": chance.choice(["", "größe", "x" * 70]),
            "time": chance.choice([None, -1, 2**63 - 1, -(2**63), chance.getrandbits(61)]),
            "on": chance.random() < 0.5,
            "inner": chance.choice([None, inner, chance.gauss(0, 1e9)]),
            "again": chance.choice([None, inner]),
            "kind": chance.choice("ab"),
            "exact": chance.randbytes(3),
            "id": chance.randbytes(2),
        }
        yield prefix + avro_body(AVRO, datum)


def proto_payloads(schemas, chance):
    prefix, reading = schemas.add("PROTOBUF", PROTO), proto_class(proto_file(PROTO), "Reading")
    while True:
        fields = {
            "value": chance.choice([0, chance.gauss(0, 1)]),
            "time": {"seconds": chance.choice([0, -5, 2**31, 2**60]), "nanos": 7000},
            "inner": chance.choice([{}, {"name": "größe", "on": True}]),
            "kind": chance.choice("AB"),
            "wrapped": {"value": chance.choice([0, -3])},
            "day": {"year": 2026, "month": chance.choice([0, 3]), "day": 1},
            "raw": chance.randbytes(2),
        }
        for kind in NUMBERS:
            size = chance.getrandbits(chance.choice([3, 63 if "64" in kind else 31]))
            fields[f"of_{kind}"] = size if kind[0] in "uf" else chance.choice([size, -size])
        some = {name: each for name, each in fields.items() if chance.random() < 0.6}
        yield prefix + b"\2\2" + reading(**some).SerializeToString()


@pytest.mark.parametrize("payloads", [avro_payloads, proto_payloads])
def test_payloads_give_the_same_side_by_side_as_alone(schemas, payloads):
    chance, unframer = random.Random(5), Unframer(schemas)
    made = payloads(schemas, chance)
    good = [next(made) for _ in range(300)]
    short_cut = unframer._codec(good[0][:5]).short_cut(good[0][:5], good[0][5:])
    assert list(map(json.loads, short_cut(good))) == [json.loads(unframer.payload(x)) for x in good]

    damaged = [mutated(chance, each)[:4096] for each in chance.choices(good, k=20_000)]
    read = [(each, text) for each, text in zip(damaged, short_cut(damaged), strict=True) if text]
    assert len({each for each, _ in read} - set(good)) > 1000
    for payload, text in read:
        try:
            assert json.loads(text) == json.loads(unframer.payload(payload))
        except UnusableError as error:
            pytest.fail(f"{payload!r} is read only by the short cut: {error}")


def test_a_batch_of_mixed_schemas_and_faults_is_read_in_its_order(schemas):
    first, second = (schemas.add("AVRO", record(value=kind)) for kind in ("int", "long"))
    payloads = [first + avro_body("int", number) for number in range(300)]
    payloads[3:6] = second + avro_body("int", 3), b"4", first + b"\xff"
    batch, [rejection] = schemas.batch(payloads)
    assert (batch.value.tolist(), rejection.origin) == ([*range(5), *range(6, 300)], 5)
