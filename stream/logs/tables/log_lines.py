"""A log's lines of `key=value` pairs, or of a JSON object. A time may stand before either."""

import re
from collections.abc import Iterator
from typing import Any

from stream.logs.bytes.text import Block
from stream.logs.tables.cells import Kind, kind_of
from stream.messages import documents
from stream.messages.rejection import Rejection, UnusableError

_PAIR = re.compile(r'(?<![^\s,;|])([^\W\d][\w./%-]*+)=("[^"]*+"|[^\s;|]*+)')
_EPOCH = re.compile(r"1\d{9}(?:\d{3}|\.\d+)?")
_MARKS = " \t,;:|-"
_TIME_WORDS = 5


def is_line(line: str) -> bool:
    """Line protocol has pairs too, but after a name, and with commas between them."""
    if _after_words(line):
        return True
    record = _record(line)
    if any("=" in cell for cell in record.values() if " " not in cell):
        return False
    return len(record) > 1 and (bool(_PAIR.match(line)) or bool(_time(line)))


def parsed(block: Block, broken: list[Rejection]) -> Iterator[tuple[int, Any]]:
    for number, line in enumerate(block.lines, block.first):
        if line.strip() and not line.startswith(b"#"):
            if record := _after_words(line.decode()) or _record(line.decode()):
                yield number, record
            else:
                broken.append(Rejection("malformed", "the line has no key=value", number, line))


def _record(line: str) -> dict[str, str]:
    pairs = {key: cell.rstrip(",").strip('"') for key, cell in _PAIR.findall(line)}
    return {"timestamp": time} | pairs if pairs and (time := _time(line)) else pairs


def _after_words(line: str) -> dict[str, Any] | None:
    """The object that ends a line, with the time and the topic, such as `home/hall`, before it."""
    words, brace, rest = line.rstrip().partition('{"')
    if not (words[-1:].isspace() and rest.endswith("}")):
        return None
    try:
        record = documents.parse((brace + rest).encode())
    except UnusableError:
        return None
    time, last = _time(words), "".join(words.split()[-1:])
    topic = last if "/" in last and last[0].isalpha() else None
    before = {key: text for key, text in {"timestamp": time, "topic": topic}.items() if text}
    return before | record if before and isinstance(record, dict) else None


def _time(line: str) -> str | None:
    """The longest run of the line's first words that is a time."""
    words = line.split(maxsplit=_TIME_WORDS)[:_TIME_WORDS]
    starts = (" ".join(words[:count]).rstrip(_MARKS) for count in range(len(words), 0, -1))
    bare = (start.strip("[]") for start in starts if "=" not in start)
    times = (each for each in bare if _EPOCH.fullmatch(each) or kind_of(each) is Kind.TIME)
    return next(times, None)
