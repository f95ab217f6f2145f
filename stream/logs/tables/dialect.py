"""How a line of text divides into cells, and which way a file uses."""

import csv
import itertools
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

from stream.logs import limits
from stream.logs.errors import LogError, quoted
from stream.logs.tables.cells import Kind, kind_of

SPACES = " "
COLUMNS_OF_SPACES = "  "
"""Two spaces or more, so that one may stand within a cell."""
NONE = "\x1f"
"""For a table of one column: a mark that no text has."""
COMMENT = re.compile(
    rb"""^[ \t]*+(?: // | ``` | \#(?!
          \d+\b(?![-/.])                                # a series such as #7
        | [A-Za-z][^\n:,;\t]*+(?=[,;\t]).*?[,;\t]"?-?\d  # or #pump, with its reading
        | [A-Z/0]+[!?] | N/A                            # a spreadsheet's error
    ))""",
    re.MULTILINE | re.VERBOSE,
)

_CANDIDATES = ("\t", ";", "|", ",", COLUMNS_OF_SPACES, SPACES)
_NAMES = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas"}
_WRAPPED = re.compile(r'"((?:[^"]|"")*+)"')
_SAMPLE_LINES = 120
_SAMPLE_CHARACTERS = 100_000
_EPOCHS = 10**9
"""Whole numbers above this are times in seconds."""
_LONGEST_NUMBER = 11
_AS_GOOD = 0.9
"""The first of the candidates wins if it has this share of the best score."""

csv.field_size_limit(max(csv.field_size_limit(), limits.LINE_BYTES))


@dataclass(frozen=True)
class Dialect:
    delimiter: str
    wrapped: bool = False
    """True if each line is in quotes, as after a spreadsheet has taken it for one cell."""
    width: int | None = None
    """The number of cells, if the last may hold a decimal comma that has no quotes around it."""

    @property
    def spaced(self) -> bool:
        return self.delimiter in (SPACES, COLUMNS_OF_SPACES)

    def split(self, line: str) -> list[str]:
        line = _unwrapped(line) if self.wrapped else line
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
        if self.width and len(cells) == self.width + 1:
            cells[-2:] = [",".join(cells[-2:])]
        return [cell.strip() for cell in cells]

    def __str__(self) -> str:
        if self.delimiter == NONE:
            return "one column"
        return f"CSV with {'spaces' if self.spaced else _NAMES.get(self.delimiter, self.delimiter)}"


def is_comment(line: str) -> bool:
    return bool(COMMENT.match(line.encode())) or line.startswith(("% ", "sep=", '"sep='))


def choose(lines: Sequence[str], given: str | None, decimal: str | None, where: str) -> Dialect:
    """The dialect of a file that begins with these lines."""
    if told := (Dialect(given) if given else _declared("".join(lines[:1]))):
        return _with_decimals(told, lines, decimal)
    content = [line for line in lines if line.strip() and not is_comment(line)]
    found = _detect(content)
    if found.delimiter == NONE and not any(map(_is_lone_value, content)):
        inner = _detect(list(map(_unwrapped, content))).delimiter
        return Dialect(inner, wrapped=inner != NONE)
    if found.delimiter == "," and _is_one_column(content, decimal, where):
        return Dialect(NONE)
    return _with_decimals(found, lines, decimal)


def width_with_bare_decimals(lines: Sequence[str]) -> int | None:
    """The header's width, if every longer row ends in two fields that may be one number."""
    rows = [Dialect(",").split(line) for line in lines if "," in line and not is_comment(line)]
    worded = [{Kind.NUMBER, Kind.TIME}.isdisjoint(map(kind_of, row)) for row in rows]
    top = max((n for n in range(len(rows) - 1) if worded[n] and not worded[n + 1]), default=None)
    if top is None:
        return None
    width = len(rows[top])
    ends = [",".join(row[width - 1 :]) for row in rows[top:] if len(row) > width]
    return width if ends and all(re.fullmatch(r"-?\d+,\d+", end) for end in ends) else None


def _with_decimals(found: Dialect, lines: Sequence[str], decimal: str | None) -> Dialect:
    both = found.delimiter == decimal == ","
    return replace(found, width=width_with_bare_decimals(lines)) if both else found


def plausible(lines: Sequence[str]) -> list[Dialect]:
    """Each dialect that these lines might have, for a reader that knows the header it wants."""
    declared = _declared("".join(lines[:1]))
    marks = [mark for mark in _CANDIDATES if any(mark in line for line in lines)] or [NONE]
    plain = [declared] if declared else list(map(Dialect, marks))
    return plain + [Dialect(each.delimiter, wrapped=True) for each in plain]


def as_usual(lines: Sequence[str], usual: Sequence[tuple[str, int]]) -> str | None:
    """The first of these delimiters to cut the last line into its usual number of cells."""
    last = next((line for line in reversed(lines) if line.strip()), "")
    for mark, width in usual:
        cells = Dialect(mark).split(last)
        if len(cells) == width and Kind.NUMBER in map(kind_of, cells):
            return mark
    return None


def _unwrapped(line: str) -> str:
    match = _WRAPPED.fullmatch(line)
    return match[1].replace('""', '"') if match else line


def _declared(line: str) -> Dialect | None:
    """The dialect that a first line such as `sep=;` gives, as Excel has it."""
    match = re.fullmatch(r'"?sep=([\t -/:-@|~^])"?[,;\t]*', line, re.IGNORECASE)
    return Dialect(match[1]) if match and match[1] != '"' else None


def _detect(content: Sequence[str]) -> Dialect:
    """The dialect that turns most of the text into times and numbers, in rows of one width."""
    weight = sum(map(len, content)) // _SAMPLE_CHARACTERS
    sample = content[:: -max(1, len(content) // _SAMPLE_LINES, weight)]
    dialects = [Dialect(mark) for mark in _CANDIDATES if any(mark in line for line in sample)]
    if any(_divides(dialect, sample) for dialect in dialects if not dialect.spaced):
        dialects = [dialect for dialect in dialects if not dialect.spaced]
    scores = {dialect: _score(dialect, sample) for dialect in dialects}
    alone = sum(len(line) + 1 for line in sample if _is_lone_value(line))
    best = max(alone, *scores.values(), 1)
    return next((d for d, score in scores.items() if score >= _AS_GOOD * best), Dialect(NONE))


def _divides(dialect: Dialect, lines: Sequence[str]) -> bool:
    """Whether a mark plainly separates columns, whatever numbers stand among spaces in a remark."""
    needed = {Kind.NUMBER, Kind.TIME} if dialect.delimiter == "," else {Kind.NUMBER}
    rows = (dialect.split(line) for line in lines)
    return 2 * sum(len(row) > 1 and needed <= set(map(kind_of, row)) for row in rows) >= len(lines)


def _score(dialect: Dialect, lines: Sequence[str]) -> int:
    """How many characters this dialect puts into cells that are not words."""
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
    """Whether a line is one value. What a bare comma means is for `_is_one_column` to say."""
    cell = line.strip().strip('"')
    if cell[:1].isalpha() or ("," in cell and '"' not in line):
        return False
    return kind_of(cell) in (Kind.NUMBER, Kind.TIME)


def _is_one_column(lines: Sequence[str], decimal: str | None, where: str) -> bool:
    """Whether lines such as `12,5` are one number each, and not two."""
    pairs = [line.strip() for line in lines if "," in line]
    if not all(re.fullmatch(r"-?\d{1,18}(?:[.,]\d{3})*,\d+(?:\.\d+)?", line) for line in pairs):
        return False
    firsts = [int(re.split("[.,]", line)[0]) for line in pairs]
    if decimal == "," or len(pairs) < len(lines):
        counting = len(firsts) > 2 and firsts == list(range(1, len(firsts) + 1))
        return decimal == "," or not (counting or min(firsts, default=0) > _EPOCHS)
    rising = all(a < b for a, b in itertools.pairwise(firsts))
    odd = ("." in line or line.count(",") > 1 or len(line) > _LONGEST_NUMBER for line in pairs)
    if rising or any(odd):
        return False
    raise LogError(
        f"{where}: {quoted(pairs[0])} could be one number or two; pass --decimal , or --delimiter ,"
    )
