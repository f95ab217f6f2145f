"""The text of a model spec: `name:key=value,key=[item,item]`."""

import re
from collections.abc import Mapping
from typing import Any

DEEPEST = 4

_PARAMETER = re.compile(r"\w+\s*=")
_INTEGER = re.compile(r"[+-]?\d{1,18}")


def read(text: str) -> tuple[str, dict[str, Any]]:
    """A spec's name and parameters. An item of a list may itself be a spec.

    >>> read("blend:members=[naive,arima:p=3,q=1],min=0")
    ('blend', {'members': ['naive', 'arima:p=3,q=1'], 'min': 0})
    """
    if not text.isprintable():
        raise ValueError("a spec is one line of printable text")
    name, _, rest = text.partition(":")
    parameters: dict[str, Any] = {}
    for piece in _pieces(rest):
        key, equals, value = (part.strip() for part in piece.partition("="))
        if not (key and equals and value):
            raise ValueError(f"{piece!r} is not key=value; a list goes in brackets, as [a,b]")
        if key in parameters:
            raise ValueError(f"{key!r} is given twice")
        parameters[key] = _value(value)
    return name.strip(), parameters


def write(name: str, parameters: Mapping[str, Any]) -> str:
    """The text that `read` turns back into this name and these parameters."""
    pairs = ",".join(f"{key}={written(value)}" for key, value in parameters.items())
    return f"{name}:{pairs}" if pairs else name


def written(value: Any) -> str:
    """One parameter's value, as a spec spells it."""
    if isinstance(value, list | tuple):
        return f"[{','.join(map(written, value))}]"
    if isinstance(value, Mapping):
        return write(str(value.get("name")), {k: v for k, v in value.items() if k != "name"})
    if value is None or isinstance(value, bool):
        return str(value).lower()
    return str(value)


def _value(text: str) -> Any:
    if not (text.startswith("[") and text.endswith("]")):
        return int(text) if _INTEGER.fullmatch(text) else text
    items: list[str] = []
    for piece in _pieces(text[1:-1]):
        if items and _PARAMETER.match(piece):
            items[-1] += f",{piece}"
        else:
            items.append(piece)
    return items


def _pieces(text: str) -> list[str]:
    """What lies between the commas that are outside brackets."""
    pieces, depth = [""], 0
    for character in text:
        depth += (character == "[") - (character == "]")
        if depth > DEEPEST:
            raise ValueError(f"lists may be nested {DEEPEST} deep at most")
        if depth < 0:
            break
        if character == "," and not depth:
            pieces.append("")
        else:
            pieces[-1] += character
    if depth:
        raise ValueError("its brackets do not match")
    return [piece.strip() for piece in pieces if piece.strip()]
