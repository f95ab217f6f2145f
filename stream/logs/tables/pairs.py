"""Lines of `key=value` pairs, as in logfmt. A time may stand before them."""

import re
from collections.abc import Iterator
from typing import Any

from stream.logs.bytes.text import Block
from stream.logs.tables.cells import Kind, kind_of
from stream.messages.rejection import Rejection

_PAIR = re.compile(r'(?<![^\s,;|])([^\W\d][\w./%-]*+)=("[^"]*+"|[^\s;|]*+)')
_EPOCH = re.compile(r"1\d{9}(?:\d{3}|\.\d+)?")
_MARKS = " \t,;:|-"


def is_line(line: str) -> bool:
    """Line protocol has pairs too, but after a name, and with commas between them."""
    record = _record(line)
    if any("=" in cell for cell in record.values() if " " not in cell):
        return False
    return len(record) > 1 and (bool(_PAIR.match(line)) or bool(_time(line)))


def parsed(block: Block, broken: list[Rejection]) -> Iterator[tuple[int, Any]]:
    for number, line in enumerate(block.lines, block.first):
        if line.strip() and not line.startswith(b"#"):
            if record := _record(line.decode()):
                yield number, record
            else:
                broken.append(Rejection("malformed", "the line has no key=value", number, line))


def _record(line: str) -> dict[str, str]:
    pairs = {key: cell.rstrip(",").strip('"') for key, cell in _PAIR.findall(line)}
    return {"timestamp": time} | pairs if pairs and (time := _time(line)) else pairs


def _time(line: str) -> str | None:
    """The longest run of the line's first words that is a time."""
    words = line.split(maxsplit=5)[:5]
    starts = (" ".join(words[:count]).rstrip(_MARKS) for count in range(len(words), 0, -1))
    bare = (start.strip("[]") for start in starts if "=" not in start)
    return next(
        (each for each in bare if _EPOCH.fullmatch(each) or kind_of(each) is Kind.TIME), None
    )
