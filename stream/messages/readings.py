"""Finding the series, the time and the values in one item of a message."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from stream.messages.fields import Fields, series_name
from stream.messages.lineprotocol import Point
from stream.messages.rejection import UnusableError, quoted

ABSENT: Any = object()
TIME_FIELDS = ("time", "timestamp", "@timestamp", "ts", "datetime", "date")
_CONTRACT = Fields()


class Item(NamedTuple):
    """What an item says, still unread. A value is `ABSENT` where the item has none."""

    label: str | None
    """What names its series, or None to leave that to the record's key."""
    time: object
    values: dict[str, object]
    alone: bool

    def named(self, label: str) -> Iterator[tuple[str, object]]:
        """Each value with the name of its series."""
        for field, value in self.values.items():
            yield series_name([label], field, alone=self.alone), value


def pick(item: object, fields: Fields) -> Item:
    """Take from an object, a point or a bare value what `fields` asks for."""
    if isinstance(item, Point):
        return _from_point(item, fields)
    if not isinstance(item, dict):
        return Item(None, None, {"value": item}, alone=True)
    # `feed` sends the contract's form, also to a worker whose settings name a file's columns.
    if item.keys() == {"series", "time", "value"} and not _has_all_named(item, fields):
        fields = _CONTRACT
    wanted = fields.value or ("value",)
    values = {path: value for path in wanted if (value := find(item, path)) is not ABSENT}
    return Item(
        _label(item, fields),
        _time(item, fields),
        values or {wanted[0]: ABSENT},
        alone=len(wanted) == 1,
    )


def no_value(item: object, fields: Fields) -> UnusableError:
    """The error for an item without any value that was asked for."""
    wanted = " or ".join(map(quoted, fields.value or ["value"]))
    present = item.fields if isinstance(item, Point) else item
    found = quoted(list(present) if isinstance(present, dict) else [])
    return UnusableError("no_value", f"no number {wanted} among {found}; name one with --value")


def find(document: object, path: str) -> Any:
    """The field at a dotted path, in any letter case, or `ABSENT`. A key may itself hold dots.

    >>> find({"data": {"phases": [{"Amps": 3}]}}, "data.phases.0.amps")
    3
    """
    if isinstance(document, list):
        index, _, rest = path.partition(".")
        if not (index.isdecimal() and len(index) < 10 and int(index) < len(document)):
            return ABSENT
        return find(document[int(index)], rest) if rest else document[int(index)]
    if not isinstance(document, dict):
        return ABSENT
    if path in document:
        return document[path]
    head, _, rest = path.partition(".")
    if rest and (found := find(document.get(head), rest)) is not ABSENT:
        return found
    lowered = path.lower()
    for key, inner in document.items():
        if key.lower() == lowered:
            return inner
        inside = key != head and lowered.startswith(f"{key.lower()}.")
        if inside and (found := find(inner, path[len(key) + 1 :])) is not ABSENT:
            return found
    return ABSENT


def _has_all_named(item: dict[str, object], fields: Fields) -> bool:
    named = [*fields.series, *fields.value, *filter(None, [fields.time])]
    return all(find(item, path) is not ABSENT for path in named)


def _time(item: dict[str, object], fields: Fields) -> object:
    if fields.time:
        time = find(item, fields.time)
        if time is ABSENT or time is None:
            raise UnusableError("bad_time", f"no time at {quoted(fields.time)}; check --time")
        return time
    if "time" in item and "date" not in item:
        return item["time"]
    lowered = {key.lower(): value for key, value in item.items()}
    date, clock = lowered.get("date"), lowered.get("time")
    if isinstance(date, str) and isinstance(clock, str) and ":" in clock[:3]:
        return f"{date} {clock}"
    return next((lowered[name] for name in TIME_FIELDS if name in lowered), None)


def _label(item: dict[str, object], fields: Fields) -> str | None:
    if fields.series:
        return "/".join(_label_part(find(item, path), path) for path in fields.series)
    given = find(item, "series")
    return None if given is ABSENT or given in (None, "") else _label_part(given, "series")


def _label_part(given: object, path: str) -> str:
    if isinstance(given, bool):
        return str(given).lower()
    if isinstance(given, str | int | float):
        return str(given)
    found = "nothing" if given is ABSENT else quoted(given)
    detail = f"found {found} at {quoted(path)}, where a series' name should be; check --series"
    raise UnusableError("bad_series", detail)


def _from_point(point: Point, fields: Fields) -> Item:
    """A point describes itself, so without `--value` each of its numbers is a series."""
    flat: dict[str, object] = {
        **{"name": point.measurement, "measurement": point.measurement},
        **{"tags": point.tags, "fields": point.fields},
        **point.tags,
        **point.fields,
    }
    if fields.value:
        values = {path: value for path in fields.value if (value := find(flat, path)) is not ABSENT}
    else:
        values = {key: value for key, value in point.fields.items() if type(value) in (int, float)}
    time = find(flat, fields.time) if fields.time else ABSENT
    return Item(
        _label(flat, fields) if fields.series else point.label,
        point.time if time is ABSENT else time,
        values or {next(iter(fields.value), "value"): ABSENT},
        alone=len(fields.value) == 1,
    )
