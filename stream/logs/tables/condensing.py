"""A shortcut through the clean blocks of a big delimited file, in one compiled pass.

Most rows repeat an earlier row's label and an earlier row's time. Only those that bring a new one
are kept, as examples to be read in the general way; of the rest, only the numbers are read.
"""

import math

import numpy as np
from numpy.typing import NDArray

from stream.logs.bytes.text import Block
from stream.logs.tables.table import Outline, Repeats
from stream.models.core.jit import compiled, inlined, kernel
from stream.models.core.lowering import trailing_zeros

_Bytes = NDArray[np.uint8]
_Words = NDArray[np.uint64]
_Table = NDArray[np.int32]

_NEWLINE, _RETURN, _MINUS, _ZERO = b"\n\r-0"
_WORD = 8
_EACH_BYTE, _TOP_BITS = np.uint64(0x0101010101010101), np.uint64(0x8080808080808080)
_FIRST_TEXT = np.uint64(_RETURN + 1)
_SLOT_BITS = 16
_SCATTER = np.uint64(0x9E3779B97F4A7C15)
_START, _SIZE, _EXAMPLE = range(3)
_LONGEST_NUMBER = 23
_POWERS_OF_TEN = np.array([float(10**power) for power in range(_LONGEST_NUMBER)])
_POWERS_OF_FIVE = np.array([5**power for power in range(_LONGEST_NUMBER)])


def condense(block: Block, delimiter: str, outline: Outline) -> tuple[Block, Repeats] | None:
    """The examples of a block with no quotes or comments, or None if any row is unusual."""
    padded = block.data + bytes(_WORD)
    data = np.frombuffer(padded, np.uint8)
    words = np.ndarray(len(block.data) + 1, np.uint64, padded, strides=(1,))
    places = np.empty((2, block.count), np.int32)
    values = np.empty((block.count, len(outline.values)))
    # Where few rows repeat, the examples outgrow this and the general way is the quicker.
    examples = np.empty(len(data) // 2, np.uint8)
    size = _condense(
        data,
        words,
        (ord(delimiter), ord(outline.decimal or "\n")),
        np.array([_span(outline.labels), _span(outline.times)]),
        np.array(outline.values),
        np.zeros(outline.width + 1, np.int64),
        np.full((2, 1 << _SLOT_BITS, 3), -1, np.int32),
        places,
        values,
        examples,
    )
    if size < 0:
        return None
    return Block(examples[:size].tobytes(), block.first), Repeats(places[0], places[1], values)


def _span(columns: list[int]) -> tuple[int, int]:
    """Rows that are alike from the first of these columns to the last are alike in each."""
    return min(columns, default=0), max(columns, default=-1) + 1


@kernel
def _condense(
    data: _Bytes,
    words: _Words,
    marks: tuple[int, int],
    spans: NDArray[np.int64],
    value_columns: NDArray[np.int64],
    starts: NDArray[np.int64],
    seen: _Table,
    places: _Table,
    values: NDArray[np.float64],
    examples: _Bytes,
) -> int:
    """Fill `places`, `values` and `examples`. Returns the size of the last, or -1 to give up."""
    delimiter, decimal = marks
    line = count = size = 0
    for row in range(len(values)):
        end = _find_cells(data, words, line, delimiter, starts)
        if end < 0:
            return -1
        for place in range(len(value_columns)):
            column = value_columns[place]
            values[row, place] = _number(data, starts[column], starts[column + 1] - 1, decimal)
            if values[row, place] == math.inf:
                return -1
        is_example = False
        for key in range(len(spans)):
            start, stop = starts[spans[key, 0]], starts[spans[key, 1]] - 1
            places[key, row] = _example(words, start, max(stop - start, 0), seen[key], count)
            is_example |= places[key, row] == count
        if is_example:
            if size + end - line > len(examples):
                return -1
            for offset in range(end - line):
                examples[size + offset] = data[line + offset]
            count, size = count + 1, size + end - line
        line = end
    return size


@compiled
@inlined
def _find_cells(
    data: _Bytes, words: _Words, at: int, delimiter: int, starts: NDArray[np.int64]
) -> int:
    """Note where each cell starts, and where one more would. Returns the next line's start."""
    starts[0], byte = at, delimiter
    for cell in range(1, len(starts)):
        if byte != delimiter:
            return -1
        at = _next_mark(words, at, delimiter)
        byte, at = data[np.uintp(at)], at + 1
        starts[cell] = at
    if byte == _RETURN:
        byte, at = data[at], at + 1
    return at if byte == _NEWLINE else -1


@compiled
@inlined
def _next_mark(words: _Words, at: int, delimiter: int) -> int:
    """The place of the next delimiter, line end or lower control character."""
    while not _marks(words[np.uintp(at)], delimiter):
        at += _WORD
    return at + int(np.int64(trailing_zeros(_marks(words[np.uintp(at)], delimiter))) >> 3)


@compiled
@inlined
def _marks(word: np.uint64, delimiter: int) -> np.uint64:
    """Taking n from a byte below n sets its top bit. The borrow can spoil only later bytes."""
    unlike = word ^ (_EACH_BYTE * np.uint64(delimiter))
    delimiters = (unlike - _EACH_BYTE) & ~unlike
    controls = (word - _EACH_BYTE * _FIRST_TEXT) & ~word
    return (delimiters | controls) & _TOP_BITS


@compiled
@inlined
def _number(data: _Bytes, start: int, stop: int, decimal: int) -> float:
    """A number such as -12.5. NaN for an empty cell, and infinity for anything else."""
    if start == stop:
        return math.nan
    negative = data[start] == _MINUS
    first, whole, decimals = start + negative, 0, 0
    if not 0 < stop - first <= _LONGEST_NUMBER:
        return math.inf
    for at in range(first, stop):
        byte = data[np.uintp(at)]
        if _ZERO <= byte <= _ZERO + 9 and whole < 10**17:
            whole = 10 * whole + (byte - _ZERO)
        elif byte == decimal and not decimals and first < at < stop - 1:
            decimals = stop - 1 - at
        else:
            return math.inf
    size = _nearest_float(whole, decimals)
    return 0.0 - size if negative else size


@compiled
@inlined
def _nearest_float(whole: int, decimals: int) -> float:
    """`whole / 10**decimals`, rounded only once."""
    if whole < 2**53:
        return float(whole / _POWERS_OF_TEN[decimals])
    # Long division, to more bits than a float holds. The last says whether anything was left.
    divisor, scale = _POWERS_OF_FIVE[decimals], float(1 << decimals)
    quotient, rest = divmod(whole, divisor)
    while quotient < 2**55:
        byte, rest = divmod(rest << 8, divisor)
        quotient, scale = quotient << 8 | byte, scale * 256
    return float(quotient | (rest > 0)) / scale


@compiled
@inlined
def _example(words: _Words, start: int, size: int, seen: _Table, new: int) -> int:
    """The example that has these bytes, or else `new`.

    A text whose two slots are taken pushes one out, which costs no more than another example.
    """
    digest, at = np.uint64(0), start
    while at < start + size:
        digest = (digest ^ _word(words, at, start + size - at)) * _SCATTER
        digest, at = digest ^ (digest >> np.uint64(32)), at + _WORD
    slot = np.int64(digest * _SCATTER >> np.uint64(64 - _SLOT_BITS))
    for _ in range(2):
        if seen[slot, _SIZE] < 0:
            break
        if seen[slot, _SIZE] == size and _same(words, start, seen[slot, _START], size):
            return int(seen[slot, _EXAMPLE])
        slot ^= 1
    seen[slot, _START], seen[slot, _SIZE], seen[slot, _EXAMPLE] = start, size, new
    return new


@compiled
@inlined
def _same(words: _Words, one: int, other: int, size: int) -> bool:
    while size > _WORD and words[np.uintp(one)] == words[np.uintp(other)]:
        one, other, size = one + _WORD, other + _WORD, size - _WORD
    return size == 0 or bool(_word(words, one, size) == _word(words, other, size))


@compiled
@inlined
def _word(words: _Words, at: int, size: int) -> np.uint64:
    """One to eight bytes as a number. Every processor that Numba serves is little-endian."""
    word: np.uint64 = words[np.uintp(at)]
    return word << np.uint64(8 * max(_WORD - size, 0))
