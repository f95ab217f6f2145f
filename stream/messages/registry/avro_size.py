"""How large an Avro payload is once it is read, found without reading it.

fastavro has no limits. Five bytes can be an array of five million nulls, and a record that holds
itself can nest until the process dies of its C stack. It also takes a negative choice in a union
for one from the end.
"""

from typing import Any

from stream.messages import limits
from stream.messages.registry.schema import SMALL_SCHEMA, Allowance, too_large, weight
from stream.messages.registry.varints import Cursor
from stream.messages.rejection import UnusableError

_WIDTHS = {"null": 0, "boolean": 1, "float": 4, "double": 8}
_PRIMITIVES = {*_WIDTHS, "int", "long", "string", "bytes"}
_RECORDS = "record", "error"


class Gauge:
    """For a schema as fastavro has parsed it, with the `named` types that it refers to."""

    def __init__(self, schema: Any, named: dict[str, Any]) -> None:
        self._schema, self._named = schema, named
        self.is_always_small = True
        """Whether the schema alone keeps every payload within the limits."""
        try:
            self._survey(schema, Allowance(SMALL_SCHEMA), 0)
        except UnusableError:
            self.is_always_small = False

    def measure(self, body: bytes) -> None:
        """Raise `UnusableError` for a body past the limits, and `IndexError` for a broken one."""
        _Walk(self._named, body).skip(self._schema, 0)

    def _survey(self, schema: Any, allowance: Allowance, depth: int) -> None:
        kind, schema = resolved(schema, self._named)
        allowance.spend(weight(max(schema["symbols"], key=len) if kind == "enum" else ""), depth)
        if kind in ("array", "map"):
            raise too_large()
        for branch in schema if kind == "union" else ():
            self._survey(branch, allowance, depth)
        for field in schema["fields"] if kind in _RECORDS else ():
            allowance.spend(len(field["name"]), depth)
            self._survey(field["type"], allowance, depth + 1)


class _Walk:
    def __init__(self, named: dict[str, Any], body: bytes) -> None:
        self._named = named
        self._cursor = Cursor(body)
        self._allowance = Allowance()
        self._items_left = len(body) + limits.FREE_ITEMS

    def skip(self, schema: Any, depth: int, name: str = "") -> None:
        kind, schema = resolved(schema, self._named)
        cursor = self._cursor
        self._allowance.spend(weight(name), depth)
        if kind in _WIDTHS:
            cursor.skip(_WIDTHS[kind])
        elif kind in ("int", "long"):
            cursor.number()
        elif kind in ("string", "bytes"):
            cursor.skip(cursor.size())
        elif kind == "union":
            self.skip(schema[cursor.size()], depth)
        elif kind in _RECORDS:
            for field in schema["fields"]:
                self.skip(field["type"], depth + 1, field["name"])
        elif kind == "enum":
            self._allowance.spend(len(schema["symbols"][cursor.size()]), depth)
        elif kind == "fixed":
            cursor.skip(schema["size"])
        else:
            self._skip_blocks(schema, kind == "map", depth + 1)

    def _skip_blocks(self, schema: Any, has_keys: bool, depth: int) -> None:
        cursor = self._cursor
        while count := cursor.number():
            if count < 0:  # Then the block's size in bytes follows.
                cursor.number()
            self._items_left -= abs(count)
            if self._items_left < 0:
                detail = f"the payload claims {abs(count):,} items, more than it has bytes"
                raise UnusableError("too_large", detail)
            for _ in range(abs(count)):
                if has_keys:
                    cursor.skip(cursor.size())
                self.skip(schema["values" if has_keys else "items"], depth)


def resolved(schema: Any, named: dict[str, Any]) -> tuple[str, Any]:
    """The kind of a type, and its definition."""
    if isinstance(schema, str) and schema not in _PRIMITIVES:
        schema = named[schema]
    if isinstance(schema, dict):
        return schema["type"], schema
    return "union" if isinstance(schema, list) else schema, schema
