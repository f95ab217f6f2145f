"""Kafka to Kafka with `auto`: each format of input against our own JSON, for each value.

Every record holds one value, which is the hardest case for the formats that can hold several.
Avro and Protobuf have a string, a timestamp and a double. `--decode-only` needs no broker, and
gives the decoder's CPU time instead.
"""

import argparse
import contextlib
import io
import math
import random
import time
from datetime import UTC, datetime
from functools import cache, partial

import fastavro

from stream.engine.settings import Settings
from stream.messages.decode import Decoder
from stream.messages.fields import Fields
from tests.benchmarks.kafka_rig import PARTITIONS, START, compile_ahead, own_broker
from tests.benchmarks.kafka_throughput import SERIES, rate
from tests.benchmarks.measure import alternate, report
from tests.kafka.registry.servers import StandIn
from tests.messages.registry.framed import Schemas, logical, proto_class, proto_file, record

AVRO = record(series="string", time=logical("long", "timestamp-millis"), value="double")
PROTO = """syntax = "proto3"; import "google/protobuf/timestamp.proto";
message Reading { string series = 1; google.protobuf.Timestamp time = 2; double value = 3; }"""
SLICE = 16_000


def writers(schemas):
    """Each makes a payload of a series' name, seconds since 1970, and a value."""
    as_avro, as_proto = schemas.add("AVRO", AVRO), schemas.add("PROTOBUF", PROTO) + b"\0"
    parsed, reading = fastavro.parse_schema(AVRO), proto_class(proto_file(PROTO), "Reading")
    iso = cache(lambda seconds: f"{datetime.fromtimestamp(seconds, UTC):%FT%TZ}")

    def avro(name, seconds, value):
        fields = {"series": name, "time": seconds * 1000, "value": value}
        fastavro.schemaless_writer(body := io.BytesIO(), parsed, fields)
        return as_avro + body.getvalue()

    def protobuf(name, seconds, value):
        message = reading(series=name, time={"seconds": seconds}, value=value)
        return as_proto + message.SerializeToString()

    ours = '{"series":"%s","time":"%s","value":%r}'
    telegraf = '{"fields":{"kw":%r},"name":"power","tags":{"meter":"%s"},"timestamp":%d}'
    return {
        "JSON": lambda name, seconds, value: (ours % (name, iso(seconds), value)).encode(),
        "Avro": avro,
        "Protobuf": protobuf,
        "line protocol": lambda n, s, value: f"power,meter={n} kw={value} {s * 10**9}\n".encode(),
        "Telegraf's JSON": lambda n, seconds, value: (telegraf % (value, n, seconds)).encode(),
    }


def records(write, count):
    """Keys and payloads of interleaved hourly series: a daily cycle and noise."""
    noise = random.Random(0)
    for row in range(count):
        hour, number = divmod(row, SERIES)
        value = round(100 + 20 * math.sin((hour + number) * math.pi / 12) + noise.gauss(0, 2), 3)
        name = f"meter-{number}"
        yield name.encode(), write(name, START // 10**6 + 3600 * hour, value)


def decoding(schemas, write):
    keys, payloads = zip(*records(write, SLICE), strict=True)
    decoder = Decoder(Fields(), Settings(), schemas if payloads[0][0] == 0 else None)

    def microseconds():
        began = time.process_time()
        batch, _ = decoder.decode(payloads, keys, [0] * SLICE, range(SLICE))
        assert len(batch) == SLICE
        return (time.process_time() - began) / SLICE * 1e6

    microseconds()
    return microseconds


def end_to_end(schemas, formats, given):
    with contextlib.ExitStack() as stack:
        broker, registry = stack.enter_context(own_broker()), stack.enter_context(StandIn())
        for number, schema in schemas.items():
            entry = {"schema": schema.text, "schemaType": schema.kind}
            registry.routes[f"/schemas/ids/{number}"] = entry
        compile_ahead(broker, "auto")
        runs = {}
        for name, write in formats.items():
            source = broker.create_topic(partitions=PARTITIONS)
            broker.send(source, records(write, given.records), compression_type="snappy")
            flags = [f"--schema-registry={registry.url}"] * (name in ("Avro", "Protobuf"))
            command = partial(lambda flags, job: job.worker("auto", *flags), flags)
            runs[name] = partial(rate, broker, source, given.records, given.seconds, command)
        return alternate(runs, given.rounds)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--records", type=int, default=1_200_000)
    parser.add_argument("--seconds", type=float, default=3, help="the longest that a run is timed")
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--only", default="", help="parts of formats' names, with commas between")
    parser.add_argument("--decode-only", action="store_true")
    given, schemas = parser.parse_args(), Schemas()
    formats = {
        name: write
        for name, write in writers(schemas).items()
        if name == "JSON" or any(part in name.lower() for part in given.only.lower().split(","))
    }
    if given.decode_only:
        runs = {name: decoding(schemas, write) for name, write in formats.items()}
        for name, figure in alternate(runs, given.rounds).items():
            print(f"Decoding {name}: {figure} µs a value")
        return
    rates = end_to_end(schemas, formats, given)
    for name in list(formats)[1:]:
        report(f"Kafka to Kafka with auto, {name} against JSON", rates[name], rates["JSON"], "/s")


if __name__ == "__main__":
    main()
