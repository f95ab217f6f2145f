"""How a line of text divides into cells, and which way a file uses."""

import csv
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from stream.logs import limits
from stream.logs.cells import Kind, kind_of

SPACES = " "
COLUMNS_OF_SPACES = "  "
"""Two spaces or more, so that one may stand within a cell."""
NONE = "\x1f"
"""For a table of one column: a mark that no text has."""

_CANDIDATES = ("\t", ";", "|", ",", COLUMNS_OF_SPACES, SPACES)
_NAMES = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas"}
_COMMENT = re.compile(r"\s*(?:#|//|```|%\s)")
_SAMPLE_LINES = 120
_SAMPLE_CHARACTERS = 100_000
_AS_GOOD = 0.9

csv.field_size_limit(max(csv.field_size_limit(), limits.LINE_BYTES))


@dataclass(frozen=True)
class Dialect:
    delimiter: str

    @property
    def spaced(self) -> bool:
        return self.delimiter in (SPACES, COLUMNS_OF_SPACES)

    def split(self, line: str) -> list[str]:
        if self.delimiter == COLUMNS_OF_SPACES:
            return [cell.strip('"') for cell in re.split(r"\s{2,}|\t", line.strip())]
        if '"' not in line:
            cells = line.split(None if self.spaced else self.delimiter)
        else:
            text = line.replace("\t", " ").strip() if self.spaced else line
            text = text.replace("\r", "")
            try:
                cells = next(csv.reader([text], delimiter=self.delimiter, skipinitialspace=True))
            except csv.Error:
                cells = [line]
        return [cell.strip() for cell in cells]

    def __str__(self) -> str:
        if self.delimiter == NONE:
            return "one column"
        return f"CSV with {'spaces' if self.spaced else _NAMES.get(self.delimiter, self.delimiter)}"


def is_comment(line: str) -> bool:
    return bool(_COMMENT.match(line))


def declared(line: str) -> Dialect | None:
    """The dialect that a first line such as `sep=;` gives, as Excel has it."""
    match = re.fullmatch(r'"?sep=([\t -/:-@|~^])"?[,;\t]*', line, re.IGNORECASE)
    return Dialect(match[1]) if match and match[1] != '"' else None


def detect(lines: Sequence[str]) -> Dialect:
    """The dialect that turns most of the text into times and numbers, in rows of one width."""
    content = [line for line in lines if line.strip() and not is_comment(line)]
    weight = sum(map(len, content)) // _SAMPLE_CHARACTERS
    sample = content[:: -max(1, len(content) // _SAMPLE_LINES, weight)]
    dialects = [Dialect(mark) for mark in _CANDIDATES if any(mark in line for line in sample)]
    scores = {dialect: _score(dialect, sample) for dialect in dialects}
    alone = sum(len(line) + 1 for line in sample if _is_lone_value(line))
    best = max(alone, *scores.values(), 1)
    return next((d for d, score in scores.items() if score >= _AS_GOOD * best), Dialect(NONE))


def _score(dialect: Dialect, lines: Sequence[str]) -> int:
    by_width = Counter[int]()
    for line in lines:
        cells = dialect.split(line)
        kinds = list(map(kind_of, cells))
        if len(cells) > 1 and (Kind.NUMBER in kinds or Kind.TIME in kinds):
            typed = (cell for cell, kind in zip(cells, kinds, strict=True) if kind is not Kind.WORD)
            by_width[len(cells)] += sum(len(cell) + 1 for cell in typed)
    # Spaces cut any prose or time into pieces, so their rows must agree in width to count.
    return max(by_width.values(), default=0) if dialect.spaced else by_width.total()


def _is_lone_value(line: str) -> bool:
    return kind_of(line.strip().strip('"')) in (Kind.NUMBER, Kind.TIME)
