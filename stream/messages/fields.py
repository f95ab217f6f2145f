"""Which columns or fields hold the time, the values and the series, and how series are named."""

from collections.abc import Iterable
from typing import Annotated, Literal

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field

from stream.messages import limits
from stream.messages.rejection import UnusableError, quoted

DateOrder = Literal["dmy", "mdy", "ymd"]
TimeUnit = Literal["s", "ms", "us", "ns"]
DecimalMark = Literal[".", ","]


def _listed(given: object) -> object:
    return given if isinstance(given, list | tuple) else [] if given is None else [given]


Words = Annotated[
    tuple[str, ...],
    BeforeValidator(_listed),
    AfterValidator(lambda words: tuple(dict.fromkeys(words))),
]


class Fields(BaseModel):
    """How to read messages and files. Each setting is named as its flag is."""

    model_config = ConfigDict(frozen=True, extra="forbid", coerce_numbers_to_str=True)

    time: str | None = Field(None, description="The column or field that holds the time.")
    value: Words = Field((), description="The columns or fields to forecast.")
    series: Words = Field((), description="The columns or fields that name the series.")
    missing: Words = Field((), description="More words or numbers that stand for a missing value.")
    date_order: DateOrder | None = Field(None, description="How to read a date such as 03/04/25.")
    time_unit: TimeUnit | None = Field(None, description="The unit of times given as numbers.")
    decimal: DecimalMark | None = Field(None, description="The decimal mark of numbers in text.")


def series_name(labels: Iterable[str], field: str, *, alone: bool) -> str:
    """Name the series of one value, from what names its row or message and from its own field.

    The field is left out where it tells nothing apart: it is `alone`, the only one being read, or
    it is called `value`.

    >>> series_name(["pump-7"], "power", alone=True)
    'pump-7'
    >>> series_name(["pump-7"], "power", alone=False)
    'pump-7/power'
    >>> series_name([], "power", alone=True)
    'power'
    """
    source = "/".join(label for label in labels if label)
    if not source:
        return field
    return source if alone or field == "value" else f"{source}/{field}"


def check_name(name: str) -> None:
    """Raise `UnusableError` unless the name can be a record's key."""
    if not 0 < len(name) <= limits.NAME_LENGTH:
        raise UnusableError(
            "bad_series",
            f"the series name has {len(name):,} characters; use 1 to {limits.NAME_LENGTH:,}",
        )
    try:
        name.encode()
    except UnicodeEncodeError:
        raise UnusableError("bad_series", f"the name {quoted(name)} is not valid Unicode") from None
