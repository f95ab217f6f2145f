"""Framed payloads for tests, written by Apache's Avro library and by protoc's own classes."""

import io
import json
import tempfile
from pathlib import Path

import avro.io
import avro.schema
import grpc_tools.protoc
from google.protobuf import descriptor_pb2, descriptor_pool, message_factory
from google.type import date_pb2

from stream.engine.settings import Settings
from stream.messages import registry
from stream.messages.decode import Decoder
from stream.messages.fields import Fields
from stream.messages.registry.schema import Schema
from stream.messages.rejection import UnusableError
from tests.messages.records import STAMP_MS, readings

INCLUDED = [
    Path(grpc_tools.__file__).with_name("_proto"),
    Path(date_pb2.__file__).parents[2],
    Path(registry.__file__).with_name("include"),
]


def record(name="Reading", /, **fields):
    listed = [{"name": field, "type": kind} for field, kind in fields.items()]
    return {"type": "record", "name": name, "fields": listed}


def logical(kind, name, **more):
    return {"type": kind, "logicalType": name, **more}


def avro_body(schema, datum):
    """Logical types are given as what they are written as."""
    plain = json.dumps(schema).replace('"logicalType"', '"unused"')
    stream = io.BytesIO()
    avro.io.DatumWriter(avro.schema.parse(plain)).write(datum, avro.io.BinaryEncoder(stream))
    return stream.getvalue()


def zigzag(number):
    return avro_body("long", number)


def proto_file(text, **imported):
    """The compiled file. `imported` has the text of NAME.proto for each name."""
    with tempfile.TemporaryDirectory() as folder:
        for name, source in {"main": text, **imported}.items():
            Path(folder, f"{name}.proto").write_text(source)
        out, paths = Path(folder, "out.pb"), [f"-I{path}" for path in (folder, *INCLUDED)]
        assert not grpc_tools.protoc.main(
            ["", *paths, "--include_imports", f"-o{out}", "main.proto"]
        )
        pool = descriptor_pool.DescriptorPool()
        for file in descriptor_pb2.FileDescriptorSet.FromString(out.read_bytes()).file:
            pool.Add(file)
    return pool.FindFileByName("main.proto")


def proto_class(file, name):
    return message_factory.GetMessageClass(file.pool.FindMessageTypeByName(name))


class Schemas(dict):
    """A registry in memory."""

    def __call__(self, schema_id):
        if schema_id not in self:
            raise UnusableError("schema_registry", f"the registry has no schema {schema_id}")
        return self[schema_id]

    def add(self, kind, schema, references=()):
        """Give the prefix of its payloads."""
        texts = tuple((name, _text(each)) for name, each in dict(references).items())
        self[str(len(self) + 1)] = Schema(kind, _text(schema), texts)
        return b"\0" + len(self).to_bytes(4)

    def avro(self, schema, datum):
        return self.add("AVRO", json.dumps(schema)) + avro_body(schema, datum)

    def batch(self, payloads, keys=None, headers=(), settings=None, **fields):
        decoder = Decoder(Fields(**fields), Settings(model="naive", **settings or {}), self)
        count = len(payloads)
        keys = keys or [b"key"] * count
        return decoder.decode(payloads, keys, [STAMP_MS] * count, range(count), lambda: headers)

    def read(self, *payloads, **more):
        batch, rejections = self.batch(payloads, **more)
        assert not rejections
        return readings(batch)

    def rejection(self, payload, **more):
        """The reason and the detail for a payload, whose neighbours must be read."""
        good = json.dumps({"series": "good", "time": 0, "value": 1}).encode()
        if "keys" in more:
            more["keys"] = [None, *more["keys"], None]
        batch, [rejection] = self.batch([good, payload, good], **more)
        assert (batch.origin.tolist(), rejection.origin, rejection.payload) == ([0, 2], 1, payload)
        return rejection.reason, rejection.detail


def _text(schema):
    return schema if isinstance(schema, str) else json.dumps(schema)
