"""One reading of values for messages and files: numbers, numbers in text, words for none."""

import math
import re
import sys
from dataclasses import dataclass
from typing import Self

from stream.messages import limits
from stream.messages.fields import DecimalMark, Fields
from stream.messages.rejection import UnusableError, quoted

MISSING_WORDS = frozenset(
    {"", "-", "--", "---", "–", "—", ".", "..", "...", "?", "*", "**", "***", "****", "\\n"}
    | {"na", "n/a", "n.a.", "#n/a", "<na>", "nan", "+nan", "-nan", "null", "(null)", "none", "nil"}
    | {"missing", "unknown", "unavailable", "undefined", "no data", "nodata", "n/d"}
)

LARGEST = sys.float_info.max
"""Any larger number counts as infinite."""

_SPACES = " '’\u00a0\u202f"
THOUSANDS: dict[DecimalMark, str] = {".": f"[,{_SPACES}]", ",": f"[.{_SPACES}]"}
"""The marks that may group digits, for each decimal mark."""
NUMBER: dict[DecimalMark, str] = {
    mark: (
        rf"[+-]?(?:(?:[1-9][0-9]{{0,2}}(?:{group}[0-9]{{3}})+|{lakhs}[0-9]+)(?:[{mark}][0-9]*)?"
        rf"|[{mark}][0-9]+)(?:[eE][+-]?[0-9]+)?"
    )
    for mark, group in THOUSANDS.items()
    for lakhs in ["[1-9][0-9]?(?:,[0-9]{2})+,[0-9]{3}|" if mark == "." else ""]
}
"""A number with each decimal mark, in a syntax that both Python and polars match."""
_ACCOUNTANTS_MINUS = re.compile(r"^(?:\((.+)\)|(.+)-)$")
_SYMBOL = re.compile(r"^([+-]?)[$€£¥₹]\s?|\s?[$€£¥₹%]$")


@dataclass(frozen=True)
class NumberFormat:
    """What a number's own text leaves open. With no `decimal` mark each number is judged alone."""

    decimal: DecimalMark | None = None
    missing_words: frozenset[str] = MISSING_WORDS
    missing_numbers: tuple[float, ...] = ()

    @classmethod
    def given(cls, fields: Fields, decimal: DecimalMark | None = None) -> Self:
        words = {word.strip().lower() for word in fields.missing}
        numbers = (_first(spelled(word, "."), spelled(word, ",")) for word in sorted(words))
        known = tuple(number for number in numbers if number is not None)
        return cls(fields.decimal or decimal, MISSING_WORDS | words, known)


def read(given: object, format: NumberFormat) -> float:
    """A finite number, or NaN for a missing one. Raises `UnusableError` for anything else."""
    if given is None:
        return math.nan
    if isinstance(given, str):
        number = _read_text(given, format)
    elif isinstance(given, int | float) and not isinstance(given, bool):
        number = math.inf if abs(given) > LARGEST else float(given)
    else:
        raise UnusableError("bad_value", f"{quoted(given)} is not a number")
    if math.isinf(number):
        raise UnusableError("bad_value", f"{quoted(given)} is infinite, or too large a number")
    # JSON reads -0 as 0. Adding zero makes every other source agree.
    return math.nan if number in format.missing_numbers else number + 0.0


def _read_text(text: str, format: NumberFormat) -> float:
    if text.strip().lower() in format.missing_words:
        return math.nan
    number = spelled(text, format.decimal or ".")
    if format.decimal is None:
        with_comma = spelled(text, ",")
        if "," in text and None not in (number, with_comma):
            detail = f"the comma in {quoted(text)} could be a decimal or a thousands mark"
            raise UnusableError("bad_value", f"{detail}; pass --decimal , or --decimal .")
        number = _first(number, with_comma)
    if number is None:
        detail = f"{quoted(text)} is not a number; if it stands for none, name it with --missing"
        raise UnusableError("bad_value", detail)
    return number


def spelled(text: str, mark: DecimalMark) -> float | None:
    """The number that a text spells with this decimal mark, if any.

    >>> spelled("1.234,5 €", ",")
    1234.5
    """
    if len(text) > limits.NUMBER_LENGTH:
        return None
    signed = _ACCOUNTANTS_MINUS.sub(r"-\1\2", text.strip().replace("−", "-"))
    bare = _SYMBOL.sub(r"\1", signed)
    if not re.fullmatch(NUMBER[mark], bare):
        return None
    return float(re.sub(THOUSANDS[mark], "", bare).replace(mark, "."))


def _first(*numbers: float | None) -> float | None:
    return next((number for number in numbers if number is not None), None)
