"""Avro, read by fastavro, with logical types as `logical` reads them."""

import json
import uuid
from functools import partial
from io import BytesIO
from typing import Annotated, Any, TypedDict

import fastavro
import msgspec
from fastavro.read import LOGICAL_READERS

from stream.messages import logical
from stream.messages.logical import or_misfit
from stream.messages.registry import lanes
from stream.messages.registry.avro_lanes import Planner
from stream.messages.registry.avro_size import Gauge
from stream.messages.registry.schema import Codec, MisfitError, Schema, SchemaError, as_json

_OURS = "stepahead."
"""fastavro's table of logical types is shared with the host program, so ours have other names."""
_WRAPPER = "stepahead.Payload"
_KINDS = {"record", "error", "request", "enum", "fixed", "array", "map", "union", "error_union"}


class _Field(TypedDict):
    name: str
    type: Any


class _Needed(TypedDict, total=False):
    """What a reader needs of a type. fastavro checks few of these."""

    type: str
    name: str
    namespace: str | None
    fields: list[_Field]
    symbols: list[str]
    items: Any
    values: Any
    size: Annotated[int, msgspec.Meta(ge=0)]
    scale: Any


def codec(schema: Schema) -> Codec:
    named: dict[str, Any] = {}
    try:
        for _, text in schema.references:
            fastavro.parse_schema(_essentials(json.loads(text)), named)
        top = _essentials(json.loads(schema.text))
        # Only a record carries its named types with it, and is not parsed again for each payload.
        is_bare = not (isinstance(top, dict) and top.get("type") == "record")
        if is_bare:
            top = {"type": "record", "name": _WRAPPER, "fields": [{"name": "it", "type": top}]}
        parsed: Any = fastavro.parse_schema(top, named)
        gauge = Gauge(parsed, named)
    except Exception as error:  # fastavro raises whatever a malformed schema leads to.
        raise SchemaError(f"it is not valid Avro ({type(error).__name__}: {error})") from None

    def decode(body: bytes) -> bytes:
        stream = BytesIO(body)
        try:
            gauge.measure(body)
            document: Any = fastavro.schemaless_reader(stream, parsed)
        except UnicodeDecodeError:
            raise MisfitError("a string is not UTF-8") from None
        except IndexError:
            raise MisfitError("it ends too soon, or a length or a choice is impossible") from None
        if extra := len(body) - stream.tell():
            raise MisfitError(f"{extra:,} of its {len(body):,} bytes are left over")
        return as_json(document["it"] if is_bare else document, body)

    try:
        whole = parsed["fields"][0]["type"] if is_bare else parsed
        column = Planner(named, _READERS).column(whole) if gauge.is_always_small else None
    except lanes.UnsuitedError:
        column = None
    return Codec(decode, lambda prefix, _: column and lanes.bulk(prefix, column))


def _essentials(schema: Any) -> Any:
    """The schema without what only writers need: fastavro refuses defaults that Java lets pass."""
    if isinstance(schema, list):
        return list(map(_essentials, schema))
    if isinstance(schema, str) and schema not in _KINDS:
        return schema
    kept: dict[str, Any] = {**msgspec.convert(schema, _Needed)}
    kept |= {key: _essentials(kept[key]) for key in ("items", "values") if key in kept}
    if "fields" in kept:
        kept["fields"] = [field | {"type": _essentials(field["type"])} for field in kept["fields"]]
    for name in (schema.get("logicalType"), schema.get("connect.name")):
        if f"{kept['type']}-{_OURS}{name}" in _READERS:
            return kept | {"logicalType": f"{_OURS}{name}"}
    return kept


def _counted(convert: logical.Conversion) -> Any:
    return lambda count, _schema, _readers_schema: convert(count)


def _decimal(digits: bytes, schema: dict[str, Any], _: object) -> Any:
    return or_misfit(partial(logical.decimal, scale=schema.get("scale", 0)), bytes, digits)


def _variable_decimal(parts: dict[str, Any], *_: object) -> Any:
    return or_misfit(lambda it: logical.decimal(it["value"], it["scale"]), dict, parts)


def _uuid(data: bytes, *_: object) -> Any:
    return or_misfit(lambda it: str(uuid.UUID(bytes=it)), bytes, data)


_READERS: dict[str, Any] = {
    **{
        f"{written_as}-{_OURS}{name}": _counted(convert)
        for name, convert in (logical.AVRO | logical.CONNECT).items()
        for written_as in ("int", "long")
    },
    f"bytes-{_OURS}decimal": _decimal,
    f"fixed-{_OURS}decimal": _decimal,
    f"fixed-{_OURS}uuid": _uuid,
    f"record-{_OURS}{logical.VARIABLE_DECIMAL}": _variable_decimal,
}
LOGICAL_READERS.update(_READERS)
