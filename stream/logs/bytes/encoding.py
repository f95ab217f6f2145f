"""Text in any encoding, as UTF-8."""

import codecs
import re
from collections.abc import Iterable, Iterator

from stream.logs.errors import LogError

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257"]
_CODE_PAGES += ["cp874", "cp932", "gb18030", "cp949", "cp950"]
_WESTERN = "cp1252"
# Western text has an accent here and there. Other scripts are high bytes throughout.
_OTHER_SCRIPT = re.compile(rb"[\x80-\xff]{4}|(?:[\x80-\xff][\x40-\x7e]?[\x80-\xff]){2}")
_FOREIGN_LINE = re.compile(rb"^[\x00-\x09\x0b-\x7f]*+[\x80-\xff].*", re.MULTILINE)
_STRAY_BYTES = {0xDC00 + b: bytes([b]).decode(_WESTERN, "replace") for b in range(128, 256)}
_SAMPLE_BYTES = 1 << 16


def evident(head: bytes) -> str | None:
    """UTF-16 or UTF-32, where a byte-order mark or the zero half of each character shows it."""
    for mark, name in _MARKS.items():
        if head.startswith(mark):
            return name
    even, odd = head[:2000:2].count(0), head[1:2000:2].count(0)
    if max(even, odd) > min(len(head), 2000) / 4 > 10 * min(even, odd):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def transcode(chunks: Iterable[bytes], encoding: str, name: str) -> Iterator[bytes]:
    decoder = codecs.getincrementaldecoder(encoding)()
    try:
        for chunk in chunks:
            yield decoder.decode(chunk).encode()
        yield decoder.decode(b"", final=True).encode()
    except UnicodeError as error:
        cause = getattr(error, "reason", error)
        raise LogError(
            f"{name} is not valid {encoding} ({cause}); pass the right --encoding"
        ) from None


class CodePage:
    """Reads unmarked text. It is UTF-8 until a byte shows otherwise; then a page is chosen."""

    def __init__(self, usual: str | None = None) -> None:
        self._usual = usual
        self.guess: str | None = None

    def to_utf8(self, lines: bytes) -> bytes:
        if lines.isascii() or (self.guess in (None, _WESTERN) and _is_utf8(lines)):
            return lines
        self.guess = self.guess or self._usual or _guess(lines)
        if self.guess == _WESTERN:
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
    sample = b"\n".join(invalid[:1000])[:_SAMPLE_BYTES]
    if 2 * len(invalid) < len(foreign) or not _OTHER_SCRIPT.search(sample):
        return _WESTERN
    from charset_normalizer import from_bytes

    words = b" ".join(
        dict.fromkeys(w for w in re.findall(rb"[@-\xff]+", sample) if not w.isascii())
    )
    best = from_bytes(words, cp_isolation=_CODE_PAGES).best()
    return best.encoding if best else _WESTERN
