"""Reading the output topics back. Anyone may have written to them, so nothing is taken on trust."""

from collections.abc import Iterable
from datetime import datetime
from typing import Annotated

import msgspec
import numpy as np
from numpy.typing import NDArray

from stream.dashboard.documents import Document
from stream.engine.batch import EARLIEST, LATEST, NO_TIME, PATHS, RESULT, Results
from stream.engine.horizon.length import LONGEST_HORIZON
from stream.messages import limits
from stream.messages.epochs import micros_of

EXCERPT = 400
"""The characters of a rejected record's detail and payload that are kept."""

_Name = Annotated[str, msgspec.Meta(max_length=limits.NAME_LENGTH)]
_Time = Annotated[datetime, msgspec.Meta(tz=True)]
_Path = Annotated[list[float], msgspec.Meta(max_length=LONGEST_HORIZON)]
_Bounds = Annotated[list[float | None], msgspec.Meta(max_length=LONGEST_HORIZON)]


class _Result(msgspec.Struct, gc=False):
    series: _Name
    model: _Name
    time: _Time
    value: float
    next_forecast: float
    forecast: float | None = None
    lower: float | None = None
    upper: float | None = None
    error: float | None = None
    mae: float | None = None
    rmse: float | None = None
    mape: float | None = None
    mase: float | None = None
    score: float | None = None
    anomaly: bool = False
    next_time: _Time | None = None
    next_lower: float | None = None
    next_upper: float | None = None
    warming: bool = False
    ahead: _Path | None = None
    ahead_lower: _Bounds | None = None
    ahead_upper: _Bounds | None = None


class _Rejected(msgspec.Struct):
    reason: Annotated[str, msgspec.Meta(min_length=1, max_length=64)]
    detail: str = ""
    series: str | None = None
    topic: str | None = None
    partition: int | None = None
    offset: int | None = None
    payload: str | None = None


_RESULTS = msgspec.json.Decoder(_Result)
_REJECTED = msgspec.json.Decoder(_Rejected)
_UNREADABLE = (msgspec.DecodeError, UnicodeError, RecursionError)
_COPIED = [name for name in RESULT.names or () if RESULT[name].kind in "fb"]
"""The numbers and flags, which need no conversion."""


def read_results(payloads: Iterable[bytes | None]) -> tuple[Results, NDArray[np.int64]]:
    """The results among these payloads, and which payloads they were."""
    found = {}
    for position, payload in enumerate(payloads):
        try:
            found[position] = _RESULTS.decode(payload or b"")
        except _UNREADABLE:
            continue
    results = _columns(list(found.values()))
    # An offset can carry a time out of the years that we can write.
    in_range = (results.rows["time"] >= EARLIEST) & (results.rows["time"] <= LATEST)
    return results[in_range], np.array(list(found), np.int64)[in_range]


def read_rejection(payload: bytes | None) -> Document | None:
    try:
        fields = msgspec.structs.asdict(_REJECTED.decode(payload or b""))
    except _UNREADABLE:
        return None
    return {name: x[:EXCERPT] if isinstance(x, str) else x for name, x in fields.items()}


def _columns(records: list[_Result]) -> Results:
    names: dict[str, int] = {}
    models: dict[str, int] = {}
    rows = np.zeros(len(records), RESULT)
    rows["series"] = [names.setdefault(record.series, len(names)) for record in records]
    rows["model"] = [models.setdefault(record.model, len(models)) for record in records]
    rows["time"] = [micros_of(record.time) for record in records]
    rows["next_time"] = [micros_of(r.next_time) if r.next_time else NO_TIME for r in records]
    for field in _COPIED:
        rows[field] = [getattr(record, field) for record in records]  # None becomes NaN.
    steps = {row: len(record.ahead) for row, record in enumerate(records) if record.ahead}
    paths = np.full((len(PATHS), len(records), max(steps.values(), default=0)), np.nan)
    for row, count in steps.items():
        for matrix, name in zip(paths, PATHS, strict=True):
            path = (getattr(records[row], name) or [])[:count]
            matrix[row, : len(path)] = path
    ahead, lower, upper = paths
    return Results(list(names), list(models), rows, ahead, ahead_lower=lower, ahead_upper=upper)
