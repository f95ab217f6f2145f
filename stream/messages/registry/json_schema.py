"""JSON that a JSON Schema describes: checked against it, with Kafka Connect's types read."""

import json
from collections.abc import Iterator
from functools import partial
from typing import Any

from stream.messages import connect, documents, logical
from stream.messages.registry.json_check import Checker
from stream.messages.registry.schema import Codec, Schema, SchemaError

_TITLES: dict[str, logical.Conversion] = {
    **{name: partial(logical.if_integer, it) for name, it in logical.CONNECT.items()},
    logical.VARIABLE_DECIMAL: connect.variable_decimal,
}
"""Connect's converter gives a type's name as its title."""


def codec(schema: Schema) -> Codec:
    try:
        top = json.loads(schema.text)
        others = {name: json.loads(text) for name, text in schema.references}
    except ValueError as error:
        raise SchemaError(f"it is not JSON ({error})") from None
    checker = Checker(top, others)
    has_types = any(title in schema.text for title in _TITLES)

    def decode(body: bytes) -> bytes:
        document = documents.parse(body)
        checker.check(document, len(body))
        return json.dumps(_converted(document, [top], top)).encode() if has_types else body

    return Codec(decode)


def _converted(value: Any, schemas: list[Any], top: Any) -> Any:
    options = list(_options(schemas, top)) if type(value) in (int, list, dict) else []
    for option in options:
        if isinstance(title := option.get("title"), str) and title in _TITLES:
            return _TITLES[title](value)
    if options and isinstance(value, list):
        items = [option.get("items") for option in options]
        return [_converted(item, items, top) for item in value]
    if options and isinstance(value, dict):
        return {k: _converted(v, [_member(o, k) for o in options], top) for k, v in value.items()}
    return value


def _options(schemas: list[Any], top: Any) -> Iterator[dict[str, Any]]:
    """The schemas, their alternatives, and what they refer to in the same text. Each comes once."""
    waiting, seen = list(schemas), set()
    while waiting:
        schema = waiting.pop()
        if isinstance(schema, dict) and id(schema) not in seen:
            seen.add(id(schema))
            yield schema
            waiting.append(_pointed_at(schema.get("$ref"), top))
            for key in ("oneOf", "anyOf", "allOf"):
                waiting += schema[key] if isinstance(schema.get(key), list) else []


def _pointed_at(reference: object, top: Any) -> Any:
    if not (isinstance(reference, str) and reference.startswith("#")):
        return None
    for key in reference.split("/")[1:]:
        top = top.get(key) if isinstance(top, dict) else None
    return top


def _member(schema: dict[str, Any], name: str) -> Any:
    named = schema.get("properties")
    is_named = isinstance(named, dict) and name in named
    return schema["properties"][name] if is_named else schema.get("additionalProperties")
