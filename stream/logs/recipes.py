"""What reading a log has settled, kept so that its next part is read alike, however short.

This is stored with `replay --state`. A field may be added with a default, and none may change its
meaning without a new `VERSION`.
"""

from collections.abc import Iterable, Mapping
from typing import Any

import msgspec

from stream.logs.errors import LogError
from stream.messages.fields import DateOrder, DecimalMark, TimeUnit

VERSION = 1
_MOST_RECIPES = 16


class Recipe(msgspec.Struct, frozen=True, omit_defaults=True):
    """How one kind of table is read."""

    columns: tuple[str, ...]
    time: dict[str, str] = {}
    """Each column of the time, and the part that it holds, as in `time_parts.Timing`."""
    series: tuple[str, ...] = ()
    values: dict[str, str] = {}
    """Each column of values, and the name that it gives its series."""
    lone: str | None = None
    """The column of values whose series are named by their labels alone."""
    vacant: tuple[str, ...] | None = None
    """Columns that may yet show values, as new ones may. None if no more are wanted."""
    grid: str | None = None
    """What each column stands for, if their names are times."""
    units: dict[str, str] = {}
    date_order: DateOrder | None = None
    time_unit: TimeUnit | None = None
    compact: tuple[str, ...] = ()
    decimal: DecimalMark | None = None
    missing: tuple[str, ...] = ()
    delimiter: str | None = None
    encoding: str | None = None
    sheet: str | None = None


def pack(recipes: Iterable[Recipe]) -> dict[str, Any]:
    """Plain data for JSON. Of several recipes for the same columns, the first is kept."""
    distinct: dict[frozenset[str], Recipe] = {}
    for recipe in recipes:
        distinct.setdefault(frozenset(recipe.columns), recipe)
    tables = msgspec.json.encode(list(distinct.values())[:_MOST_RECIPES])
    return {"version": VERSION, "tables": msgspec.json.decode(tables)}


def unpack(memory: Mapping[str, Any] | None) -> list[Recipe]:
    if not memory:
        return []
    if memory.get("version") != VERSION:
        raise LogError("the state's record of its log is from a newer release; upgrade StepAhead")
    try:
        return msgspec.convert(memory.get("tables"), list[Recipe])
    except msgspec.ValidationError as error:
        raise LogError(f"the state's record of its log is damaged ({error})") from None
