"""Kafka Connect's envelope, which Debezium sends too: a payload, and a schema that explains it."""

import base64
from functools import partial
from typing import Any

from stream.messages import logical
from stream.messages.logical import Conversion, or_misfit

_DECIMAL = "org.apache.kafka.connect.data.Decimal"


def unwrapped(document: Any) -> Any:
    """An envelope's payload, in plain numbers and ISO times. Anything else is returned as it is."""
    if not isinstance(document, dict) or document.keys() != {"schema", "payload"}:
        return document
    return _conversion(document["schema"])(document["payload"])


def variable_decimal(value: Any) -> Any:
    return or_misfit(lambda parts: _decimal(parts["value"], parts["scale"]), dict, value)


def _conversion(schema: Any) -> Conversion:
    """How to read a value of this schema. It is worked out once, however long an array is."""
    match schema:
        case {"name": str(name)} if name in logical.CONNECT:
            return partial(logical.if_integer, logical.CONNECT[name])
        case {"name": name} if name == _DECIMAL:
            return partial(or_misfit, partial(_fixed_decimal, schema), str)
        case {"name": logical.VARIABLE_DECIMAL}:
            return variable_decimal
        case {"fields": list(fields)}:
            named = {str(f.get("field")): _conversion(f) for f in fields if isinstance(f, dict)}
            return partial(_members, named, _as_it_is)
        case {"items": inner} | {"values": inner}:
            return partial(_members, {}, _conversion(inner))
    return _as_it_is


def _members(named: dict[str, Conversion], others: Conversion, value: Any) -> Any:
    if isinstance(value, dict):
        return {name: named.get(name, others)(member) for name, member in value.items()}
    return list(map(others, value)) if isinstance(value, list) else value


def _fixed_decimal(schema: dict[str, Any], digits: str) -> float:
    return _decimal(digits, schema["parameters"]["scale"])


def _decimal(digits: str, scale: str | int) -> float:
    return logical.decimal(base64.b64decode(digits, validate=True), scale)


def _as_it_is(value: Any) -> Any:
    return value
