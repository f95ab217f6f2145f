"""JSON that a JSON Schema describes: checked against it, with Kafka Connect's types read."""

import json
from collections.abc import Iterator
from typing import Any
from urllib.parse import urljoin

import jsonschema_rs

from stream.messages import connect, documents, logical
from stream.messages.registry.schema import Codec, MisfitError, Schema, SchemaError
from stream.messages.rejection import UnusableError, quoted

_BASE = "json-schema:///"
_BACKTRACKS = 100_000
_TITLES = logical.CONNECT | {logical.VARIABLE_DECIMAL: connect.variable_decimal}
"""Connect's converter gives a type's name as its title."""


def codec(schema: Schema) -> Codec:
    try:
        top = json.loads(schema.text)
        others = {name: json.loads(text) for name, text in schema.references}
        validator = _validator(top, others)
    except (ValueError, jsonschema_rs.ReferencingError) as error:
        cause = str(error).partition("\n")[0]
        raise SchemaError(f"it is not a valid JSON Schema ({cause})") from None
    has_types = any(title in schema.text for title in _TITLES)

    def decode(body: bytes) -> bytes:
        document = documents.parse(body)
        try:
            validator.validate(document)
        except jsonschema_rs.ValidationError as error:
            path = ".".join(map(str, error.instance_path))
            raise MisfitError(f"at {quoted(path)}, " * bool(path) + error.message) from None
        except ValueError:
            raise UnusableError("not_utf8", "a string is not valid Unicode") from None
        return json.dumps(_converted(document, [top], top)).encode() if has_types else body

    return decode


def _validator(top: Any, others: dict[str, Any]) -> Any:
    def retrieve(address: str) -> Any:
        """Only what the registry gave: a schema must not make us open a file or an address."""
        names = [name for name in others if address == urljoin(_BASE, name)]
        names += [name for name in others if address.endswith("/" + name.lstrip("./"))]
        if not names:
            raise LookupError("it is not among the schema's references")
        return others[names[0]]

    # As in Confluent's registry, a schema that does not name its draft is of the seventh.
    names_draft = isinstance(top, dict) and "$schema" in top
    make = jsonschema_rs.validator_for if names_draft else jsonschema_rs.Draft7Validator
    patterns = jsonschema_rs.FancyRegexOptions(backtrack_limit=_BACKTRACKS)
    return make(top, retriever=retrieve, validate_formats=False, pattern_options=patterns)


def _converted(value: Any, schemas: list[Any], top: Any) -> Any:
    options = list(_options(schemas, top))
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
