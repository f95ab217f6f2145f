"""Avro by `lanes`, for a schema as fastavro has parsed it. It must not hold itself."""

from collections.abc import Callable, Mapping, Sequence
from itertools import repeat
from typing import Any

import numpy as np

from stream.messages.registry import lanes
from stream.messages.registry.avro_size import resolved
from stream.messages.registry.lanes import Column, Lanes, Rows, UnsuitedError

_PRIMITIVES: dict[str, Column] = {
    "null": lambda _, rows: [None] * len(rows),
    "boolean": lambda it, rows: (it.within(rows, it.fixed(rows, "u1"), 0, 2) == 1).tolist(),
    "int": lambda it, rows: it.zigzags(rows).tolist(),
    "long": lambda it, rows: it.zigzags(rows).tolist(),
    "float": lambda it, rows: it.fixed(rows, "<f4").tolist(),
    "double": lambda it, rows: it.fixed(rows, "<f8").tolist(),
    "string": lambda it, rows: it.texts(rows, it.zigzags(rows)),
    "bytes": lambda it, rows: it.blobs(rows, it.zigzags(rows)),
}


class Planner:
    """`readers` are the logical types, as fastavro's table of them has it."""

    def __init__(self, named: dict[str, Any], readers: Mapping[str, Callable[..., Any]]) -> None:
        self._named, self._readers = named, readers

    def column(self, schema: Any) -> Column:
        kind, schema = resolved(schema, self._named)
        plain = _PRIMITIVES.get(kind) or self._compound(kind, schema)
        if not (isinstance(schema, dict) and "logicalType" in schema):
            return plain
        if kind == "record":
            raise UnsuitedError
        read = self._readers[f"{kind}-{schema['logicalType']}"]
        return lambda it, rows: list(map(read, plain(it, rows), repeat(schema), repeat(None)))

    def _compound(self, kind: str, schema: Any) -> Column:
        if kind == "record":
            make = lanes.objects([field["name"] for field in schema["fields"]])
            fields = [self.column(field["type"]) for field in schema["fields"]]
            return lambda it, rows: list(map(make, *(field(it, rows) for field in fields)))
        if kind == "union" and schema:
            branches = list(map(self.column, schema))
            return lambda it, rows: _union(it, rows, branches)
        if kind == "enum" and (symbols := schema["symbols"]):
            return lambda it, rows: [symbols[at] for at in _choices(it, rows, symbols).tolist()]
        if kind == "fixed" and schema["size"] < lanes.TOO_LONG:
            return lambda it, rows: it.blobs(rows, np.full(len(rows), schema["size"]))
        raise UnsuitedError


def _choices(it: Lanes, rows: Rows, among: Sequence[object]) -> Any:
    return it.within(rows, it.zigzags(rows), 0, len(among))


def _union(it: Lanes, rows: Rows, branches: list[Column]) -> Sequence[Any]:
    choices = _choices(it, rows, branches)
    taken = ((choices == choice, branches[choice]) for choice in np.unique(choices).tolist())
    return lanes.gathered(len(rows), ((where, read(it, rows[where])) for where, read in taken))
