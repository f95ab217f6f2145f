"""The bytes of a file or of standard input, unpacked if they are gzip."""

import itertools
import os
import re
import select
import stat
import sys
import tempfile
import zlib
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import IO

from stream.logs import limits
from stream.logs.errors import LogError

BLOCK_BYTES = 4 * limits.MIB
STDIN = "-"

_GZIP = b"\x1f\x8b"
_GZIP_FRAMING = 16 + zlib.MAX_WBITS
_FULL_PIPE = 4096
_REFILL_SECONDS = 0.002


class Source:
    """One input. A file can be read many times over; standard input only once, until `keep`."""

    def __init__(self, path: str | Path, cleanup: ExitStack) -> None:
        self.live = str(path) == STDIN
        self.path = str(path)
        self.name = "standard input" if self.live else str(path)
        self.position = self.size = 0
        self._path = Path(path)
        self._cleanup = cleanup
        if self.live:
            self._arrivals = _arrivals(sys.stdin.buffer)
            self._first = _opening(self._arrivals)
            self.packed = self._first.startswith(_GZIP)
            if self.packed:
                self.keep()
        else:
            self._open_file()

    def _open_file(self) -> None:
        try:
            with self._path.open("rb") as file:
                if stat.S_ISFIFO(os.fstat(file.fileno()).st_mode):
                    self._path = self._copy(_blocks(file))
            with self._path.open("rb") as file:
                self.packed = file.read(len(_GZIP)) == _GZIP
            self.size = self._path.stat().st_size
        except OSError as error:
            raise self._unreadable(error) from None

    def head(self) -> bytes:
        """The first bytes. On a pipe, those that came first."""
        return self._first if self.live else next(self.chunks(), b"")

    def chunks(self) -> Iterator[bytes]:
        if self.live:
            return itertools.chain([self._first], self._arrivals)
        return self._unpack(self._stored()) if self.packed else self._stored()

    def keep(self) -> None:
        """Read standard input to its end, so that it serves as a file."""
        if self.live:
            self._path = self._copy(self.chunks())
            self.live, self.size = False, self._path.stat().st_size

    def plain_file(self) -> Path:
        """The contents as an unpacked file, for formats that are not read from front to back."""
        self.keep()
        return self._copy(self.chunks()) if self.packed else self._path

    def _stored(self) -> Iterator[bytes]:
        try:
            with self._path.open("rb") as file:
                for chunk in _blocks(file):
                    self.position = file.tell()
                    yield chunk
        except OSError as error:
            raise self._unreadable(error) from None

    def _unpack(self, chunks: Iterable[bytes]) -> Iterator[bytes]:
        inflater, packed, unpacked = zlib.decompressobj(_GZIP_FRAMING), 0, 0
        for rest in chunks:
            packed += len(rest)
            while rest:
                if inflater.eof:
                    # Archives may be joined end to end, and padded with zeros.
                    if not (rest := rest.lstrip(b"\0")):
                        break
                    inflater = zlib.decompressobj(_GZIP_FRAMING)
                try:
                    chunk = inflater.decompress(rest, BLOCK_BYTES)
                except zlib.error as error:
                    raise LogError(f"{self.name}: the gzip data is damaged ({error})") from None
                rest = inflater.unused_data if inflater.eof else inflater.unconsumed_tail
                unpacked += len(chunk)
                self.check_expansion(packed - len(rest), unpacked)
                if chunk:
                    yield chunk
        if not inflater.eof:
            raise LogError(f"{self.name}: the gzip data is cut short; copy or export it again")

    def check_expansion(self, packed: int, unpacked: int) -> None:
        if limits.expands_too_far(packed, unpacked):
            raise LogError(
                f"{self.name}: unpacks to over {limits.EXPANSION} times its size, which is the "
                "limit; if you trust it, give its contents as a plain CSV file"
            )

    def _copy(self, chunks: Iterable[bytes]) -> Path:
        folder = self._cleanup.enter_context(tempfile.TemporaryDirectory(prefix="stepahead-"))
        path = Path(folder, "copy")
        with path.open("wb") as file:
            file.writelines(chunks)
        return path

    def _unreadable(self, error: OSError) -> LogError:
        if isinstance(error, IsADirectoryError):
            return LogError(f"{self.name} is a folder; name its files, as in {self._path}/*.csv")
        return LogError(f"cannot read {self.name}: {error.strerror or error}")


def _blocks(file: IO[bytes]) -> Iterator[bytes]:
    return iter(lambda: file.read(BLOCK_BYTES), b"")


def _arrivals(pipe: IO[bytes]) -> Iterator[bytes]:
    """Whatever has arrived, at once. A writer that keeps the pipe full gets to fill a block."""
    read = getattr(pipe, "read1", pipe.read)
    while part := read(BLOCK_BYTES):
        parts, size = [part], len(part)
        while len(part) >= _FULL_PIPE and size < BLOCK_BYTES and _has_more(pipe):
            parts.append(part := read(BLOCK_BYTES - size))
            size += len(part)
        yield b"".join(parts)


def _opening(arrivals: Iterator[bytes]) -> bytes:
    """Enough to tell the format by: up to the first whole line with a digit.

    No reading can come before that line, so waiting for it delays none.
    """
    opening = b""
    for part in arrivals:
        opening += part
        lines = opening[: max(opening.rfind(b"\n"), opening.rfind(b"\r"), 0)]
        if len(opening) > limits.LINE_BYTES or re.search(rb"\d", lines):
            break
    return opening


def _has_more(pipe: IO[bytes]) -> bool:
    try:
        return bool(select.select([pipe], [], [], _REFILL_SECONDS)[0])
    except (OSError, ValueError):
        return False
