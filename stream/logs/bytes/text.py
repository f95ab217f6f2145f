"""A source as numbered lines of UTF-8, a block at a time."""

import codecs
import itertools
import os
import tempfile
from array import array
from collections import deque
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from stream.logs import limits
from stream.logs.bytes import encoding
from stream.logs.bytes.source import BLOCK_BYTES, Source
from stream.logs.errors import LogError

HEAD_BYTES = 1 << 16
"""Enough of a file's start to show its line ends and its header."""

_INDEX_STRIDE = 32
_RECENT_BYTES = 4 * BLOCK_BYTES
_RECENT_BLOCKS = 10_000
_LONGEST_SKIP = 64 * limits.MIB
"""A pipe's line that is too long is passed over. One that goes on past this ends the run."""
_PADDING = b"\0\x1a"


@dataclass(frozen=True)
class Block:
    """Whole lines, each with its line end. The first has the number `first`."""

    data: bytes
    first: int

    @cached_property
    def count(self) -> int:
        return int(np.count_nonzero(np.frombuffer(self.data, np.uint8) == ord("\n")))

    @cached_property
    def lines(self) -> list[bytes]:
        return [line.rstrip(b"\r") for line in self.data.split(b"\n")[:-1]]

    def line(self, number: int) -> bytes:
        return self.lines[number - self.first]

    def since(self, number: int) -> "Block":
        """The part from the line with this number on."""
        above = min(number - self.first, self.count)
        return Block(self.data.split(b"\n", above)[-1], self.first + above) if above > 0 else self


class Text:
    """The text of a source. A file's can be read many times; of a pipe's the latest is kept."""

    def __init__(
        self, source: Source, given: str | None, usual: str | None, cleanup: ExitStack
    ) -> None:
        """`usual` is the code page of the log's past, which is taken in place of a guess."""
        self.source = source
        self.name = source.name
        self.too_long: list[int] = []
        """Lines of a pipe that were left empty for their length. The reader rejects them."""
        self._encoding = encoding.evident(source.head()) or given
        self._remedy = "pass the right --encoding" if self._encoding == given else "export it again"
        self._code_page = encoding.CodePage(usual)
        self._cleanup = cleanup
        self._recent: deque[Block] = deque()
        self._recent_bytes = 0

    @property
    def code_page(self) -> str | None:
        """The encoding that was given or guessed, unless the text shows its own."""
        page = self._encoding or self._code_page.guess
        return None if page is None or codecs.lookup(page).name.startswith("utf") else page

    @property
    def note(self) -> str | None:
        guess = self._code_page.guess
        return f"taken for {guess} (see --encoding)" if guess else None

    def head(self) -> bytes:
        """The first bytes, with no regard for lines."""
        head = self.source.head()
        if self._encoding:
            head = head.decode(self._encoding, errors="replace").encode(errors="replace")
        return head.removeprefix(codecs.BOM_UTF8)

    def whole(self) -> bytes:
        chunks, size = [], 0
        for chunk in self._chunks():
            chunks.append(chunk)
            if (size := size + len(chunk)) > limits.DOCUMENT_BYTES:
                raise LogError(
                    f"{self.name}: a JSON document is limited to "
                    f"{limits.DOCUMENT_BYTES // limits.MIB} MiB; save it as JSON Lines"
                )
        return self._cleaned(b"".join(chunks))

    def blocks(self) -> Iterator[Block]:
        """Every block. On a pipe, the recent ones and then those still to come."""
        if not self.source.live:
            yield from self._blocks()
            return
        yield from list(self._recent)
        for block in self._arrivals:
            self._recent.append(block)
            self._recent_bytes += len(block.data)
            while self._recent_bytes > _RECENT_BYTES or len(self._recent) > _RECENT_BLOCKS:
                self._recent_bytes -= len(self._recent.popleft().data)
            yield block

    def line(self, number: int) -> bytes | None:
        """A line by its number, or None if it passed through a pipe too long ago."""
        if not self.source.live:
            return self._index.line(number)
        held = (block for block in reversed(self._recent) if block.first <= number)
        return next((block.line(number) for block in held), None)

    @cached_property
    def _arrivals(self) -> Iterator[Block]:
        return self._blocks()

    @cached_property
    def _index(self) -> "_LineIndex":
        return _LineIndex(self._blocks(), self._cleanup)

    def _chunks(self) -> Iterator[bytes]:
        chunks = self.source.chunks()
        if not self._encoding:
            return chunks
        return encoding.transcode(chunks, self._encoding, self.name, self._remedy)

    def _blocks(self) -> Iterator[Block]:
        head = self.head()[:HEAD_BYTES]
        old_mac = head.count(b"\r", 0, -1) > 2 * head.count(b"\n")
        first, rest, skipped = 1, b"", 0
        for chunk in itertools.chain(self._chunks(), [None]):
            if chunk is None:
                # The last line may lack its end.
                chunk = b"\n" if rest else b""
            if old_mac:
                chunk = chunk.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
            if end := chunk.rfind(b"\n") + 1:
                data = self._within_limit(b"".join([rest, memoryview(chunk)[:end]]), first)
                block = Block(self._cleaned(data), first)
                first, rest, skipped = first + block.count, chunk[end:], 0
                yield block
            elif len(rest) <= limits.LINE_BYTES:
                rest += chunk
            elif not self.source.live or (skipped := skipped + len(chunk)) > _LONGEST_SKIP:
                raise self._line_too_long(first)

    def _cleaned(self, data: bytes) -> bytes:
        # Loggers pad with NULs, DOS ends a file with ^Z, and joined files keep their marks.
        if any(byte in data for byte in _PADDING):
            data = data.translate(None, _PADDING)
        if data.isascii():
            return data
        data = data.removeprefix(codecs.BOM_UTF8).replace(b"\n" + codecs.BOM_UTF8, b"\n")
        return data if self._encoding else self._code_page.to_utf8(data)

    def _within_limit(self, data: bytes, first: int) -> bytes:
        """Refuse a file's line that is too long, and empty a pipe's."""
        start = 0
        while start < len(data):
            if end := data.rfind(b"\n", start, start + limits.LINE_BYTES + 1) + 1:
                start = end
                continue
            number = first + data.count(b"\n", 0, start)
            if not self.source.live:
                raise self._line_too_long(number)
            self.too_long.append(number)
            data = data[:start] + data[data.index(b"\n", start) :]
        return data

    def _line_too_long(self, number: int) -> LogError:
        return LogError(
            f"{self.name}, line {number:,}: longer than the limit of "
            f"{limits.LINE_BYTES // limits.MIB} MiB; check that this is a log with a row to a line"
        )


class _LineIndex:
    """Finds lines again, in a copy of the text that is made only as far as it is asked for.

    It knows where every `_INDEX_STRIDE`th line starts, and reads on from there.
    """

    def __init__(self, blocks: Iterator[Block], cleanup: ExitStack) -> None:
        self._blocks = blocks
        self._copy = cleanup.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
        self._starts = array("q", [0])
        self._count = 0

    def line(self, number: int) -> bytes | None:
        while self._count < number:
            if (block := next(self._blocks, None)) is None:
                return None
            ends = np.flatnonzero(np.frombuffer(block.data, np.uint8) == ord("\n"))
            marked = ends[(-self._count - 1) % _INDEX_STRIDE :: _INDEX_STRIDE]
            self._starts.extend((marked + self._copy.seek(0, os.SEEK_END) + 1).tolist())
            self._copy.write(block.data)
            self._count += len(ends)
        mark, beyond = divmod(number - 1, _INDEX_STRIDE)
        self._copy.seek(self._starts[mark])
        return next(itertools.islice(self._copy, beyond, None)).rstrip(b"\r\n")
