"""confluent-kafka's three serializers, each with two versions of one schema that has a reference.

The second version adds fields and moves others, so a payload cannot be read with the wrong one.
"""

import json
import uuid
from datetime import datetime

import confluent_kafka
from confluent_kafka.schema_registry import Schema, SchemaReference, SchemaRegistryClient
from confluent_kafka.schema_registry.avro import AvroSerializer
from confluent_kafka.schema_registry.json_schema import JSONSerializer
from confluent_kafka.schema_registry.protobuf import ProtobufSerializer
from confluent_kafka.serialization import MessageField, SerializationContext

from tests.messages.registry.framed import logical, proto_class, proto_file, record

DRAFT = "http://json-schema.org/draft-07/schema#"
POWER = 'syntax = "proto3"; package meters; message Power { double kw = 1; }'
HEAD = 'syntax = "proto3"; import "google/protobuf/timestamp.proto"; import "power.proto";'
PROTOS = [
    "message Reading { google.protobuf.Timestamp at = 1; meters.Power power = 2; }",
    """message Other { string note = 1; }
    message Reading {
      string note = 1; google.protobuf.Timestamp at = 3; meters.Power power = 4;
    }""",
]


class Serializers:
    """The series is in the key, the time in `at`, and the value in `power.kw`."""

    def __init__(self, url, topic, **settings):
        self._client = SchemaRegistryClient({"url": url})
        self._topic, self._settings = topic, settings

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._client.__exit__()

    def avro(self, version):
        power = record("meters.Power", kw=["null", "double"])
        fields = {"at": logical("long", "timestamp-millis"), "power": "meters.Power"}
        schema = record(**{"note": "string"} if version else {}, **fields)
        value = self._made(AvroSerializer, "AVRO", schema, "meters.Power", power)
        key = AvroSerializer(
            self._client, json.dumps(record("Key", id="string")), conf=self._conf()
        )
        return self._writer(version, key, value, datetime.fromisoformat)

    def json(self, version):
        power = {"$schema": DRAFT, "title": "Power", "properties": {"kw": {"type": "number"}}}
        fields = {"at": {"type": "string"}, "power": {"$ref": "power.json"}}
        schema = {"$schema": DRAFT, "title": f"Reading{version}", "properties": fields}
        value = self._made(JSONSerializer, "JSON", schema, "power.json", power)
        named = json.dumps({"$schema": DRAFT, "title": "Key", "type": "object"})
        return self._writer(
            version, JSONSerializer(named, self._client, conf=self._conf()), value, str
        )

    def protobuf(self, version):
        reading = proto_class(proto_file(HEAD + PROTOS[version], power=POWER), "Reading")
        name = proto_class(proto_file('syntax = "proto3"; message Key { string id = 1; }'), "Key")
        value, key = (ProtobufSerializer(it, self._client, self._conf()) for it in (reading, name))
        return self._writer(
            version,
            lambda fields, context: key(name(**fields), context),
            lambda fields, context: value(reading(**fields), context),
            datetime.fromisoformat,
        )

    def _conf(self):
        """A subject for each, since the registry keeps one kind of schema under a subject."""
        subject = f"{self._topic}-{uuid.uuid4()}"
        return {"subject.name.strategy": lambda *_: subject, **self._settings}

    def _made(self, serializer, kind, schema, name, inner):
        subject = f"{self._topic}-{name}"
        self._client.register_schema(subject, Schema(json.dumps(inner), kind))
        whole = Schema(json.dumps(schema), kind, [SchemaReference(name, subject, 1)])
        return serializer(schema_str=whole, schema_registry_client=self._client, conf=self._conf())

    def _writer(self, version, key, value, read_time):
        def write(reading):
            """The key, the value and the headers of its record."""
            headers = []
            for_key, for_value = (
                SerializationContext(self._topic, part, headers)
                for part in (MessageField.KEY, MessageField.VALUE)
            )
            fields = {"at": read_time(reading["time"]), "power": {"kw": reading["value"]}}
            fields |= {"note": "checked"} if version else {}
            return key({"id": reading["series"]}, for_key), value(fields, for_value), headers

        return write


def publish(site, records):
    """All to the first partition, as one series' keys differ from format to format."""
    producer = confluent_kafka.Producer(site.broker.settings | {"enable.idempotence": True})
    for key, value, headers in records:
        producer.produce(site.input, value, key, 0, headers=headers)
    assert producer.flush(120) == 0
