"""Many payloads of one schema, read side by side: a field of all of them at a time.

This is a short cut for schemas without lists, at a fraction of the libraries' cost for a record.
The libraries define what a payload means, and a payload that is in any doubt is left to them.
"""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import msgspec
import numpy as np
from numpy.typing import NDArray

from stream.messages.registry.varints import MORE

Rows = NDArray[np.int64]
Column = Callable[["Lanes", Rows], Sequence[Any]]
"""Reads the next value of each of these payloads."""
Bulk = Callable[[Sequence[bytes]], list[bytes | None]]
"""From payloads to their JSON, or to None for those that are in doubt."""

TOO_LONG = 2**31
"""No string or message has so many bytes."""
_VARINT_BYTES = 10
_encode = msgspec.json.Encoder().encode


class UnsuitedError(Exception):
    """The schema has a part that the short cut does not read."""


class Lanes:
    """A place in each payload of a batch, which never passes that payload's end.

    Each method reads the next value of the payloads in `rows`. Nothing raises: a payload with a
    fault is marked `in_doubt`, and what was read from it is thrown away at the end.
    """

    def __init__(self, payloads: Sequence[bytes]) -> None:
        sizes = np.fromiter(map(len, payloads), np.int64, len(payloads))
        self._bytes = b"".join([*payloads, bytes(_VARINT_BYTES)])
        self._data = np.frombuffer(self._bytes, np.uint8)
        self.end = np.cumsum(sizes)
        self.at = self.end - sizes
        self.in_doubt = np.zeros(len(payloads), np.bool_)

    def doubt(self, rows: Rows, faulty: NDArray[np.bool_]) -> None:
        self.in_doubt[rows[faulty]] = True

    def accept(self, rows: Rows, expected: bytes, stop: NDArray[np.int64]) -> NDArray[np.bool_]:
        """Pass these bytes where they come next, before `stop`, and say where that was."""
        at = self.at[rows]
        found = at + len(expected) <= np.minimum(stop, self.end[rows])
        for place, byte in enumerate(expected):
            found &= self._data.take(at + place, mode="clip") == byte
        self.at[rows[found]] += len(expected)
        return found

    def varints(self, rows: Rows) -> NDArray[np.uint64]:
        at = self.at[rows]
        numbers, sizes = np.zeros(len(rows), np.uint64), np.zeros(len(rows), np.int64)
        goes_on = np.ones(len(rows), np.bool_)
        for place in range(_VARINT_BYTES):
            byte = self._data[at + place] * goes_on
            numbers |= (byte & 0x7F).astype(np.uint64) << np.uint64(7 * place)
            sizes += goes_on
            if not (goes_on := byte >= MORE).any():
                break
        self.doubt(rows, (sizes == _VARINT_BYTES) & (byte > 1))
        self._advance(rows, sizes)
        return numbers

    def zigzags(self, rows: Rows) -> NDArray[np.int64]:
        bits = self.varints(rows)
        return (bits >> np.uint64(1)).astype(np.int64) ^ -(bits & np.uint64(1)).astype(np.int64)

    def within(self, rows: Rows, numbers: NDArray[Any], low: int, stop: int) -> NDArray[Any]:
        """The numbers, with `low` in place of any that is out of range."""
        self.doubt(rows, outside := (numbers < low) | (numbers >= stop))
        return np.where(outside, low, numbers)

    def fixed(self, rows: Rows, kind: str) -> NDArray[Any]:
        """Numbers of a NumPy type. JSON has no word for those that are not finite."""
        size = np.dtype(kind).itemsize
        places = self._advance(rows, size)[:, None] + np.arange(size)
        numbers: NDArray[Any] = self._data[places].view(kind)[:, 0]
        self.doubt(rows, ~np.isfinite(numbers))
        return numbers

    def blobs(self, rows: Rows, sizes: NDArray[Any]) -> list[bytes]:
        starts = self._advance(rows, self.within(rows, sizes, 0, TOO_LONG).astype(np.int64))
        data, spans = self._bytes, zip(starts.tolist(), self.at[rows].tolist(), strict=True)
        return [data[start:stop] for start, stop in spans]

    def texts(self, rows: Rows, sizes: NDArray[Any]) -> list[str]:
        blobs = self.blobs(rows, sizes)
        try:
            return list(map(bytes.decode, blobs))
        except UnicodeDecodeError:
            texts = [blob.decode(errors="replace") for blob in blobs]
        self.doubt(rows, np.array(["\N{REPLACEMENT CHARACTER}" in text for text in texts]))
        return texts

    def _advance(self, rows: Rows, sizes: NDArray[np.int64] | int) -> NDArray[np.int64]:
        """Move on by so many bytes, and give the places from before."""
        at, end = self.at[rows], self.end[rows]
        self.doubt(rows, at + sizes > end)
        self.at[rows] = np.minimum(at + sizes, end)
        return at


def bulk(prefix: bytes, column: Column) -> Bulk:
    """For the payloads that begin with this prefix."""

    def read(payloads: Sequence[bytes]) -> list[bytes | None]:
        lanes, rows = Lanes(payloads), np.arange(len(payloads))
        lanes.doubt(rows, ~lanes.accept(rows, prefix, lanes.end))
        texts: list[bytes | None] = list(map(_encode, column(lanes, rows)))
        for row in np.flatnonzero(lanes.in_doubt | (lanes.at != lanes.end)).tolist():
            texts[row] = None
        return texts

    return read


def objects(names: Sequence[str]) -> Callable[..., Any]:
    """Makes what is written as an object with these members. It is quicker than a dict."""
    if not 0 < len(set(names)) == len(names) or not all(map(str.isidentifier, names)):
        raise UnsuitedError
    members = {f"member{place}": name for place, name in enumerate(names)}
    return msgspec.defstruct("Members", list(members), rename=members, gc=False)


def gathered(count: int, parts: Iterable[tuple[NDArray[np.bool_], Sequence[Any]]]) -> Sequence[Any]:
    """One column, from the values of parts that have each row once between them."""
    column = np.empty(count, object)
    for where, values in parts:
        if len(values) == count:
            return values
        column[where] = np.fromiter(values, object, len(values))
    return list(column)
