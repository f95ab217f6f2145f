"""Text in any encoding, as UTF-8."""

import codecs
import re
from collections.abc import Iterable, Iterator

from stream.logs.bytes.code_pages import WESTERN, likeliest
from stream.logs.errors import LogError

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}
_FOREIGN_LINE = re.compile(rb"^[\x00-\x09\x0b-\x7f]*+[\x80-\xff].*", re.MULTILINE)
_STRAY_BYTES = {0xDC00 + b: bytes([b]).decode(WESTERN, "replace") for b in range(128, 256)}
"""From Python's escape for each byte that is not UTF-8 to its Western character."""
_HEAD_BYTES = 2000
_SAMPLE_LINES = 1000
_SAMPLE_BYTES = 1 << 16
_SAMPLE_WORDS = 200
_WORD_BYTES = 100


def evident(head: bytes) -> str | None:
    """UTF-16 or UTF-32, where a byte-order mark or the zero half of each character shows it."""
    for mark, name in _MARKS.items():
        if head.startswith(mark):
            return name
    head = head[:_HEAD_BYTES]
    even, odd = head[::2].count(0), head[1::2].count(0)
    # Most characters have a zero on one side, and hardly any on the other.
    if max(even, odd) > len(head) / 4 > 10 * min(even, odd):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def transcode(chunks: Iterable[bytes], encoding: str, name: str, remedy: str) -> Iterator[bytes]:
    decoder = codecs.getincrementaldecoder(encoding)()
    try:
        for chunk in chunks:
            yield decoder.decode(chunk).encode()
        yield decoder.decode(b"", final=True).encode()
    except UnicodeError as error:
        cause = getattr(error, "reason", error)
        raise LogError(f"{name} is not valid {encoding} ({cause}); {remedy}") from None


class CodePage:
    """Reads unmarked text. It is UTF-8 until a byte shows otherwise; then a page is chosen."""

    def __init__(self, usual: str | None = None) -> None:
        self._usual = usual
        self.guess: str | None = None

    def to_utf8(self, lines: bytes) -> bytes:
        if lines.isascii() or (self.guess in (None, WESTERN) and _is_utf8(lines)):
            return lines
        self.guess = self.guess or self._usual or _guess(lines)
        if self.guess == WESTERN:
            # Byte by byte, which also mends a UTF-8 file that a Windows program has added to.
            return lines.decode(errors="surrogateescape").translate(_STRAY_BYTES).encode()
        return lines.decode(self.guess, errors="replace").encode()


def _is_utf8(data: bytes) -> bool:
    try:
        data.decode()
    except UnicodeDecodeError:
        return False
    return True


def _guess(data: bytes) -> str:
    foreign = dict.fromkeys(_FOREIGN_LINE.findall(data))
    invalid = [line for line in foreign if not _is_utf8(line)]
    if 2 * len(invalid) < len(foreign):
        # Mostly UTF-8, and only the Western page is read in a way that keeps that.
        return WESTERN
    sample = b"\n".join(invalid[:_SAMPLE_LINES])[:_SAMPLE_BYTES]
    words = (word[:_WORD_BYTES] for word in re.findall(rb"[@-\xff]+", sample) if not word.isascii())
    return likeliest(list(dict.fromkeys(words))[:_SAMPLE_WORDS])
