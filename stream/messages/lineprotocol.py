"""InfluxDB's line protocol: `measurement,tag=a field=1.5,other=2i 1711577670000000000`."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple, TypeVar

from stream.messages.rejection import UnusableError, quoted

T = TypeVar("T")

# Possessive quantifiers keep the matching linear, whatever the line.
_WORD = r"(?:[^\\,= ]++|\\.)++"
_TAG = re.compile(rf",({_WORD})=((?:[^\\, ]++|\\.)++)")
_STRING = r'"(?:[^\\"]++|\\[\s\S])*+"'
_FIELD = re.compile(rf'({_WORD})=({_STRING}|[^, "]++)')
_LINE = re.compile(
    rf"(?P<measurement>(?:[^\\, ]++|\\.)++)(?P<tags>(?:{_TAG.pattern})*+) ++"
    rf"(?P<fields>{_FIELD.pattern}(?:,{_FIELD.pattern})*+)(?: ++(?P<time>-?[0-9]{{1,19}}))?"
)
# A comment, or all up to a line break outside a field's string. Quotes in tags are plain text.
_STRETCH = re.compile(rf"[ \t]*+(?:#.*+|(?:[^\\ \n]++|\\.)*+(?:[^=\n]++|={_STRING}|=)*+)\n?")
_NUMBER = re.compile(
    r"([+-]?[0-9]++)[iu]|[+-]?(?:[0-9]++\.?[0-9]*+|\.[0-9]++)(?:[eE][+-]?[0-9]++)?"
)
_ESCAPE = re.compile(r'\\([, ="\\])')
_BOOLEANS = {"t": True, "true": True, "f": False, "false": False}


class Point(NamedTuple):
    """One line, or one metric of Telegraf's JSON. Numbers among the `fields` are floats or ints."""

    measurement: str
    tags: dict[str, str]
    fields: dict[str, object]
    time: object

    @property
    def label(self) -> str:
        """What InfluxDB calls the series key, as in `cpu,cpu=cpu0,host=a`."""
        return ",".join([self.measurement, *map("=".join, sorted(self.tags.items()))])

    def without(self, paths: Sequence[str]) -> "Point":
        """The point less the tags and fields that these paths name, in any letter case."""
        named = set(map(str.lower, paths))
        tags, fields = _less(self.tags, "tags", named), _less(self.fields, "fields", named)
        return Point(self.measurement, tags, fields, self.time)


def lines(text: str) -> Iterator[str]:
    """The lines that are neither empty nor comments. A string field may hold line breaks."""
    return (line for _, line in numbered_lines(text))


def numbered_lines(text: str, first: int = 1) -> Iterator[tuple[int, str]]:
    """Each of `lines`, after the number of the text's line on which it begins."""
    for stretch in _STRETCH.findall(text) if '="' in text else text.split("\n"):
        parts = stretch.removesuffix("\n").split("\n")
        # A string that was never closed must not swallow the lines after it.
        whole = len(parts) == 1 or is_line(stretch)
        for number, line in enumerate(map(str.strip, [stretch] if whole else parts), first):
            if line and not line.startswith("#"):
                yield number, line
        first += len(parts)


def is_line(line: str) -> bool:
    return _LINE.fullmatch(line.strip()) is not None


def parse(line: str) -> Point:
    """Read one line. Raises `UnusableError` if it is not line protocol."""
    match = _LINE.fullmatch(line.strip())
    if not match:
        raise UnusableError("malformed", f"{quoted(line)} is not InfluxDB line protocol")
    tags = {_unescaped(key): _unescaped(value) for key, value in _TAG.findall(match["tags"])}
    fields = {_unescaped(key): _typed(value) for key, value in _FIELD.findall(match["fields"])}
    time = int(match["time"]) if match["time"] else None
    return Point(_unescaped(match["measurement"]), tags, fields, time)


def _less(members: dict[str, T], part: str, named: set[str]) -> dict[str, T]:
    return {
        key: member
        for key, member in members.items()
        if named.isdisjoint([key.lower(), f"{part}.{key.lower()}"])
    }


def _typed(text: str) -> object:
    if number := _NUMBER.fullmatch(text):
        return float(number[1] or text)
    if text.startswith('"'):
        return _unescaped(text[1:-1])
    if text.lower() in _BOOLEANS:
        return _BOOLEANS[text.lower()]
    if text.lower() in ("nan", "inf", "+inf", "-inf"):
        return float(text)
    detail = f"{quoted(text)} is not a number, a boolean or quoted text, as line protocol needs"
    raise UnusableError("malformed", detail)


def _unescaped(text: str) -> str:
    return _ESCAPE.sub(r"\1", text) if "\\" in text else text
