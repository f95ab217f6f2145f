"""Finding the series, the time and the values in one item of a message."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from stream.messages.fields import Fields, series_name
from stream.messages.lineprotocol import Point
from stream.messages.rejection import UnusableError, quoted

ABSENT: Any = object()
TIME_FIELDS = ("time", "timestamp", "@timestamp", "ts", "datetime", "date")
FEATURES = "features"
"""The contract's object of features, in which their names cannot clash with any other."""
_CONTRACT = Fields()
_INDEX_DIGITS = 9


class Item(NamedTuple):
    """What an item says, still unread. A value is `ABSENT` where the item has none."""

    label: str | None
    """What names its series, or None to leave that to the record's key."""
    time: object
    values: dict[str, object]
    alone: bool
    features: tuple[object, ...] = ()
    """One for each feature that was asked for, and `ABSENT` where the item lacks it."""

    def named(self, label: str) -> Iterator[tuple[str, object]]:
        """Each value with the name of its series."""
        for field, value in self.values.items():
            yield series_name([label], field, alone=self.alone), value


def pick(item: object, fields: Fields, features: Sequence[str] = ()) -> Item:
    """Take from an object, a point or a bare value what `fields` asks for, and these features."""
    if isinstance(item, Point):
        return _from_point(item, fields, features)
    if not isinstance(item, dict):
        return Item(None, None, {"value": item}, True, (ABSENT,) * len(features))
    # `feed` sends the contract's form, also to a worker whose settings name a file's columns.
    if _is_from_feed(item, fields):
        fields = _CONTRACT
    wanted = fields.value or ("value",)
    alone = len(wanted) == 1
    given: tuple[object, ...] = ()
    if features:
        wanted = without(wanted, features) or wanted
        given = tuple([_feature(item, name, wanted) for name in features])
    values = _values(item, wanted)
    return Item(_label(item, fields), _time(item, fields), values, alone, given)


def without(paths: Sequence[str], others: Sequence[str]) -> tuple[str, ...]:
    """The paths that are not among the others, in any letter case."""
    lowered = set(map(str.lower, others))
    return tuple([path for path in paths if path.lower() not in lowered])


def plan_for_each(item: Item, fields: Fields, features: Sequence[str]) -> Item:
    """An item without a value, as it bears on the series of each `--value`."""
    if item.alone or not fields.value:
        return item
    wanted = without(fields.value, features) or fields.value
    return item._replace(values=dict.fromkeys(wanted, ABSENT))


def reaches_into_features(fields: Fields) -> bool:
    """Whether `features` is, to this user, an object like any other."""
    return any(path.lower().partition(".")[0] == FEATURES for path in _named(fields))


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
        if not (index.isdecimal() and len(index) <= _INDEX_DIGITS and int(index) < len(document)):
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


def _named(fields: Fields) -> list[str]:
    return [*fields.series, *fields.value, *filter(None, [fields.time])]


def _is_from_feed(item: dict[str, object], fields: Fields) -> bool:
    """Whether an object has the contract's form, and not the fields that the user has named."""
    if item.keys() == {"series", "time", "value"}:
        return any(find(item, path) is ABSENT for path in _named(fields))
    is_shaped = FEATURES in item and item.keys() - {"value"} == {"series", "time", FEATURES}
    return is_shaped and not reaches_into_features(fields)


def _values(item: dict[str, object], wanted: Sequence[str]) -> dict[str, object]:
    values = {path: value for path in wanted if (value := find(item, path)) is not ABSENT}
    return values or {wanted[0]: ABSENT}


def _feature(item: dict[str, object], name: str, forecast: Sequence[str]) -> object:
    """A value that explained itself would be forecast without error, so it is no feature."""
    if (given := find(item.get(FEATURES), name)) is not ABSENT:
        return given
    return ABSENT if name.lower() in map(str.lower, forecast) else find(item, name)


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


def _from_point(point: Point, fields: Fields, features: Sequence[str]) -> Item:
    """A point describes itself, so without `--value` each of its numbers is a series."""
    flat: dict[str, object] = {
        "name": point.measurement,
        "measurement": point.measurement,
        "tags": point.tags,
        "fields": point.fields,
        **point.tags,
        **point.fields,
    }
    wanted = fields.value
    given: tuple[object, ...] = ()
    if features:
        wanted = without(wanted, features) or wanted
        given = tuple([_feature(flat, name, wanted) for name in features])
        point = point.without(features)
    if wanted:
        values = _values(flat, wanted)
    else:
        values = {key: value for key, value in point.fields.items() if type(value) in (int, float)}
    time = find(flat, fields.time) if fields.time else ABSENT
    return Item(
        _label(flat, fields) if fields.series else point.label,
        point.time if time is ABSENT else time,
        values or {"value": ABSENT},
        len(fields.value) == 1,
        given,
    )
