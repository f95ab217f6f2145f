"""What a cell looks like. This is enough to find a table; its columns are parsed strictly later."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum
from functools import cached_property, lru_cache

from stream.logs.vocabulary import MONTHS
from stream.messages.spellings import SHAPE, layout_of
from stream.messages.values import MISSING_WORDS

FOOTNOTE = r"(?:\s?[*#†‡]+|\s[bep]|\s?\([a-zA-Z]\))$"
"""A mark after a number, as for an estimate, in a syntax that both Python and polars match."""

_MONTH = rf"(?:{'|'.join(MONTHS)}|jui)[^\W\d]{{0,6}}\.?"
_DATE = rf"""
    \d{{1,4}}[-/.]\ ?\d{{1,2}}[-/.]\ ?\d{{1,4}}\.? | \d{{4}}[-/]\d{{1,2}} | \d{{1,2}}/\d{{4}}
  | \d{{4}}[-\ ]?[qmw]\d{{1,2}}(?:-\d)? | q\d[-\ /]?\d{{4}} | \d{{4}}年\d{{1,2}}月(?:\d{{1,2}}日)?
  | \d{{8}}[t:_\ -]\d{{4,6}}z? | \d{{8}}(?=[t\ ]\d{{1,2}}:)
  | (?:\d{{1,4}}(?:st|nd|rd|th|\.)?[-/\ ]?)?{_MONTH}[-/\ ]{{0,2}}\d{{1,4}}(?:st|nd|rd|th)?
    (?:(?:,\ |[-/\ ])\d{{4}})?
"""
_CLOCK = r"""
    \d{1,2}[:.h]\d\d(?:[:.]\d\d(?:[.,:]\d{1,9})?)?(?:\s?[ap]\.?m\.?)?
    (?:\ ?(?:z|[a-z]{2,4}t|utc))?(?:\ ?[-+]\d\d?(?::?\d\d)?)?(?:\ (?:[a-z]{2,4}t|utc|\d{4}))?
"""
_TIME = re.compile(
    rf"\[?(?:[^\W\d]{{2,9}},?\ )?(?:{_DATE})(?:(?:[t:_-]|,?\ {{1,2}}|\ [-@]\ )(?:{_CLOCK}))?\]?",
    re.VERBOSE | re.IGNORECASE,
)
_CLOCK_ALONE = re.compile(
    r"\d{1,2}:(?:\d\d|\d\d?:\d\d?(?:[.,]\d{1,9})?)(?: ?[ap]m)?", re.IGNORECASE
)
_NUMBER = re.compile(
    r"""(?:[-+]\ *|[−(])?[$€£¥]?\ ?-?
    (?:\d{1,3}(?:[,.'’\ \xa0\u202f]\d{3})+(?:[.,]\d+)? | \d+(?:[.,]\d*)? | [.,]\d+
      | \d\d?(?:,\d\d)+,\d{3}(?:\.\d+)?)
    (?:e[-+]?\d+)?[-)]?(?:\s?[%°€$£]\w?|\s?%rh|\s[a-zµ][a-z/²³]{0,4})?""",
    re.VERBOSE | re.IGNORECASE,
)
_SPREADSHEET_ERROR = re.compile(r"#[A-Z/0]+[!?]")
_LONGEST = 80


class Kind(Enum):
    BLANK = "blank"
    """Empty, or a usual word for a missing value."""
    NUMBER = "number"
    TIME = "time"
    CLOCK = "clock"
    WORD = "word"


TIMES = Kind.TIME, Kind.CLOCK
DATA = Kind.NUMBER, *TIMES


@dataclass(frozen=True)
class Line:
    """The cells of a line that is not empty. A comment's are those after its mark."""

    number: int
    cells: Sequence[str]
    comment: bool = False

    @cached_property
    def kinds(self) -> list[Kind]:
        return [kind_of(cell) for cell in self.cells]

    def kind(self, column: int) -> Kind:
        return self.kinds[column] if column < len(self.cells) else Kind.BLANK

    @property
    def data_count(self) -> int:
        return sum(kind in DATA for kind in self.kinds)

    @property
    def filled(self) -> int:
        """The width without empty cells at the end."""
        return next((n for n in range(len(self.cells), 0, -1) if self.cells[n - 1]), 0)


def kind_of(cell: str) -> Kind:
    return Kind.WORD if len(cell) > _LONGEST else _kind_of(cell)


@lru_cache(4096)
def _kind_of(cell: str) -> Kind:
    if _NUMBER.fullmatch(cell) or _NUMBER.fullmatch(re.sub(FOOTNOTE, "", cell)):
        return Kind.NUMBER
    if cell.lower() in MISSING_WORDS or _SPREADSHEET_ERROR.fullmatch(cell):
        return Kind.BLANK
    if _TIME.fullmatch(cell):
        return Kind.TIME
    if _CLOCK_ALONE.fullmatch(cell):
        return Kind.CLOCK
    layout = layout_of(cell.encode(errors="replace").translate(SHAPE))
    is_date = layout and layout.spans.keys() & {"day", "last"} and not cell.isalnum()
    return Kind.TIME if is_date else Kind.WORD
