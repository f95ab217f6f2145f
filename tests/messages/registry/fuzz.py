"""Seeded fuzzing of the framing, of each decoder and of schemas, under a cap on memory.

A process of its own, since a decoder in C could take the tests down with it. For a longer run:

    python -m tests.messages.registry.fuzz --seed 7 --rounds 2000
"""

import argparse
import copy
import json
import random
import resource
import signal
from collections import Counter
from pathlib import Path

from stream.engine.settings import Settings
from stream.messages.fields import Fields
from stream.messages.record import Reading, Record, RecordReader
from stream.messages.registry.unframer import Unframer
from tests.messages.records import STAMP_MS, readings
from tests.messages.registry import test_protobuf as proto
from tests.messages.registry.framed import Schemas, avro_body, logical, record, zigzag

HEADROOM = 400 * 2**20
BATCH, BATCH_SECONDS = 200, 20
SPLINTERS = [
    *(zigzag(number) for number in (0, -1, 1, 64, 5_000_000, -(2**31), 2**31, 2**62, -(2**63))),
    *(b"\xff" * 12, b"\0\0\xf0\x7f", b"\x0b", b"\\ud800", b"1e999", b"9" * 500, b"NaN", b"[" * 70),
]
ODDITIES = [None, True, -1, 1.5, 2**70, "", "null", "Reading", "#", [], {}, [[]], {"type": {}}]
PLAIN = record(series="string", time=logical("long", "timestamp-millis"), value=["null", "double"])
TANGLED = record(
    value=logical("bytes", "decimal", precision=9, scale=2),
    rows={"type": "array", "items": ["null", "Reading", {"type": "map", "values": "float"}]},
    nulls={"type": "array", "items": "null"},
    kind={"type": "enum", "name": "Kind", "symbols": ["a", "b"]},
    id=logical("fixed", "uuid") | {"name": "Id", "size": 16},
)
LEAF = {"value": b"\1\2", "rows": [], "nulls": [None], "kind": "b", "id": bytes(16)}
DESCRIBED = {
    "properties": {
        "time": {
            "oneOf": [{"type": "null"}, {"title": "io.debezium.time.Date", "type": "integer"}]
        },
        "series": {"type": "string", "pattern": "^[a-z]+$"},
        "rows": {"items": {"$ref": "#"}},
    }
}
SEEDS = [
    ("AVRO", PLAIN, avro_body(PLAIN, {"series": "a", "time": STAMP_MS, "value": 3.2})),
    ("AVRO", TANGLED, avro_body(TANGLED, LEAF | {"rows": [LEAF, None, {"k": 1.5}]})),
    ("JSON", DESCRIBED, b'{"series": "a", "time": 20513, "value": 1.5, "rows": [{"time": null}]}'),
]
EVERYTHING = {
    "phases": {"1": 2},
    "exact": {"value": "AQI=", "scale": 1},
    "free": {"a": [1, {"b": None}]},
    "rows": [{"value": 1}],
    "day": {"year": 2026, "month": 3, "day": 1},
    "moment": {"year": 2026, "month": 3, "day": 1, "timeZone": {"id": "Europe/Berlin"}},
    "price": {"units": 3},
    "ticks": 5,
}


def mutated(chance, data):
    data = bytearray(data)
    for _ in range(chance.choice([0, 1, 1, 1, 2, 5])):
        at = chance.randrange(len(data) + 1)
        part = slice(at, at + chance.choice([0, 1, 1, 2, 8]))
        repeats = chance.choice([2, 3, 70, 70, 70, 20_000])
        news = [chance.randbytes(1), chance.choice(SPLINTERS), b"", data[part] * repeats]
        data[part] = chance.choices(news, [6, 3, 2, 1])[0]
    return bytes(data)


def misshapen(chance, schema):
    schema = node = copy.deepcopy(schema)
    while True:
        key = chance.choice(list(node) if isinstance(node, dict) else range(len(node)))
        if not isinstance(node[key], dict | list) or chance.random() < 0.2:
            node[key] = chance.choice(ODDITIES)
            return json.dumps(schema)
        node = node[key]


def check(schemas, payloads, keys, tally):
    """Every record is accounted for, and a batch gives what its records give alone."""
    batch, rejections = schemas.batch(payloads, keys)
    assert {*batch.origin.tolist(), *(r.origin for r in rejections)} == {*range(len(payloads))}
    reader = RecordReader(Fields(), Settings(model="naive"), Unframer(schemas))
    records = map(Record, payloads, keys, [STAMP_MS] * len(keys), range(len(keys)))
    alone = [found for each in records for found in reader.read(each)]
    assert rejections == [each for each in alone if not isinstance(each, Reading)]
    learned = [each for each in alone if isinstance(each, Reading)]
    assert readings(batch) == [(s, t, x if x == x else None) for s, t, x in learned]
    tally.update(["read"] * len(batch) + [each.reason for each in rejections])


def cap_memory():
    pages = int(Path("/proc/self/statm").read_text().split()[0])
    resource.setrlimit(resource.RLIMIT_AS, (pages * resource.getpagesize() + HEADROOM,) * 2)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--rounds", type=int, default=25, help=f"batches of {BATCH} records")
    given = parser.parse_args()
    chance, schemas, tally = random.Random(given.seed), Schemas(), Counter()
    schemas.add("PROTOBUF", proto.TEXT, {"place.proto": proto.PLACE})
    seeds = [
        proto.payload("Reading", series="a", time="2026-03-01T12:00:00Z", value=1.5),
        proto.payload("All", **EVERYTHING),
        proto.payload("Tree", below=[{"below": [{}]}]),
        *(schemas.add(kind, schema) + body for kind, schema, body in SEEDS),
    ]
    keys = [b"key", schemas.avro("string", "ab"), schemas.avro(record(id="long"), {"id": 7})]
    check(schemas, seeds, keys * 2, tally)
    cap_memory()
    for _ in range(given.rounds):
        # The signal's own action ends the process, even in the midst of C.
        signal.setitimer(signal.ITIMER_PROF, BATCH_SECONDS)
        odd = [schemas.add(kind, misshapen(chance, it)) + body for kind, it, body in SEEDS]
        payloads = [mutated(chance, each) for each in chance.choices(seeds + odd, k=BATCH)]
        check(schemas, payloads, [mutated(chance, k) for k in chance.choices(keys, k=BATCH)], tally)
    print(json.dumps(tally))


if __name__ == "__main__":
    main()
