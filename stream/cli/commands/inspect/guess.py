"""Which fields of a topic's objects hold the time, the values and the series.

A worker guesses nothing, as it sees one record at a time. Here a sample suggests the flags for it.
"""

from collections import Counter
from collections.abc import Sequence
from typing import Any

from stream.cli.commands.inspect.payloads import Payloads, Row
from stream.engine.batch import NO_TIME
from stream.engine.settings import Settings
from stream.logs import vocabulary
from stream.messages import instants, values
from stream.messages.fields import Fields
from stream.messages.readings import FEATURES, TIME_FIELDS

TIME, NUMBER, TEXT, BOOLEAN, EMPTY = "time", "number", "text", "boolean", "always null"

_EXAMPLES = 200
_MOST_VALUES, _MOST_LABELS = 8, 24
_SLIPS = 0.05
"""The share of readings that may repeat a time of their series by accident."""
_RECENT = range(946_684_800 * 10**6, 4_102_444_800 * 10**6)
"""The years 2000 to 2099."""
_EPOCH_WORDS = {"ts", "at", "epoch", "created", "updated", "modified"}
_AFTER, _TABLE, _CHANGED_AT = "after.", "source.table", "source.ts_ms"


def kind_of(path: str, cells: Sequence[Any]) -> str:
    """What most of a field's cells are."""
    words = vocabulary.words(path)
    may_be_epoch = vocabulary.speaks_of_time(_leaf(path)) or bool(words & _EPOCH_WORDS)
    some = [cell for cell in cells if cell is not None][:_EXAMPLES]
    kinds = Counter(_kind(cell, may_be_epoch) for cell in some)
    return kinds.most_common(1)[0][0] if kinds else EMPTY


def flags(payloads: Payloads, given: Fields, settings: Settings) -> dict[str, Any]:
    """Those of `time`, `value` and `series` that are needed, and that the user has not given."""
    rows = payloads.rows
    present = {path for row in rows for path in row.fields}
    kinds = {p: kind_of(p, cells) for p, cells in payloads.fields.items() if p in present}
    is_change = "op" in kinds and any(path.startswith(_AFTER) for path in kinds)
    taken = {path.lower() for path in (*given.value, *given.series, *settings.features)}
    free = {
        path: kind
        for path, kind in kinds.items()
        if path.lower() not in taken
        and not path.startswith(f"{FEATURES}.")
        and (path.startswith(_AFTER) or not is_change)
    }
    lowered = {path.lower(): path for path in kinds}
    own_time = next((lowered[name] for name in TIME_FIELDS if name in lowered), None)
    found: dict[str, Any] = {}
    if not (given.time or own_time):
        found["time"] = _time(payloads, free) or (_CHANGED_AT if _CHANGED_AT in kinds else None)
    time = given.time or own_time or found["time"]
    free = {path: kind for path, kind in free.items() if path != time}
    if not (given.series or "series" in lowered):
        constants = [_TABLE] if _TABLE in kinds else []
        found["series"] = _series(payloads, free, lowered.get((time or "").lower()), constants)
    counts = any(plan.aggregate == "count" for plan in settings.plans)
    if not (given.value or "value" in lowered or counts):
        numbers = [p for p in free if free[p] == NUMBER and p not in found.get("series", ())]
        measures = [path for path in numbers if not _is_code(_leaf(path))]
        found["value"] = measures[:_MOST_VALUES]
    return {flag: paths for flag, paths in found.items() if paths}


def _kind(cell: object, may_be_epoch: bool) -> str:
    if isinstance(cell, bool):
        return BOOLEAN
    is_number = not isinstance(cell, str) or any(
        values.spelled(cell, mark) is not None for mark in values.NUMBER
    )
    if is_number and not may_be_epoch:
        return NUMBER
    micros, _ = instants.try_read(cell, instants.TimeFormat(order="dmy"))
    if is_number:
        return TIME if int(micros) in _RECENT else NUMBER
    return TEXT if micros == NO_TIME else TIME


def _time(payloads: Payloads, free: dict[str, str]) -> str | None:
    """One that is always there, by its name and then by how often it changes."""

    def merit(path: str) -> tuple[int, bool, int]:
        cells = [cell for cell in payloads.fields[path] if cell is not None]
        return len(cells), vocabulary.plain(_leaf(path)) in vocabulary.TIME, len(set(cells))

    return max((path for path in free if free[path] == TIME), key=merit, default=None)


def _series(
    payloads: Payloads, free: dict[str, str], time: str | None, constants: list[str]
) -> list[str]:
    """A field that is named as a series, or else the key, and any that tell equal times apart."""
    rows = [row for row in payloads.rows if time is None or time in row.fields]
    labels = [path for path in free if _can_label(rows, path, free[path])][:_MOST_LABELS]
    keys_recur = all(row.key for row in rows) and _recurs([row.key for row in rows])

    def repeats(paths: Sequence[str]) -> int:
        names = (tuple(map(row.fields.get, paths)) or row.key * keys_recur for row in rows)
        times = (row.fields[time] if time else row.timestamp_ms for row in rows)
        return len(rows) - len(set(zip(names, times, strict=True)))

    texts = [path for path in labels if free[path] == TEXT]
    chosen = _named(texts, vocabulary.SERIES) or _named(labels, vocabulary.SERIES, "id")
    if not chosen and keys_recur and (time is None or repeats([]) <= _SLIPS * len(rows)):
        return []
    chosen = chosen or _named(texts, vocabulary.LIKELY_SERIES)
    chosen = chosen or [path for path in labels if vocabulary.is_identifier(path)][:1]
    chosen += _named(texts, vocabulary.MEASURE)
    while time and labels and (left := repeats(chosen)) > _SLIPS * len(rows):
        best = min(labels, key=lambda path: (repeats([*chosen, path]), free[path] != TEXT))
        if 2 * repeats([*chosen, best]) > left:
            break
        chosen.append(best)
    # A key that never recurs would make a series of each record, so any steady field is better.
    is_keyless = not any(row.key for row in rows)
    return chosen or ([] if keys_recur or is_keyless else [*constants, *texts][:1])


def _can_label(rows: Sequence[Row], path: str, kind: str) -> bool:
    cells = [row.fields.get(path) for row in rows]
    is_discrete = kind in (TEXT, NUMBER) and set(map(type, cells)) <= {str, int}
    return is_discrete and _leaf(path).lower() != "value" and _recurs(cells)


def _recurs(cells: Sequence[object]) -> bool:
    return 2 * len(set(cells)) <= max(len(cells), 2)


def _named(paths: Sequence[str], words: Sequence[str], ending: str = "") -> list[str]:
    """The path with the likeliest of these names, whole or in its last part."""
    by_name = {vocabulary.plain(n): path for path in reversed(paths) for n in (path, _leaf(path))}
    return [by_name[word] for word in words if word in by_name and word.endswith(ending)][:1]


def _is_code(name: str) -> bool:
    counts = vocabulary.plain(name) in (*vocabulary.COUNTER, "offset", "partition")
    checks = vocabulary.is_identifier, vocabulary.is_code, vocabulary.is_description
    return counts or any(check(name) for check in checks)


def _leaf(path: str) -> str:
    return path.rpartition(".")[2]
