"""Results and rejections as JSON records, and results and incidents as tables."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

import msgspec
import numpy as np
from numpy.typing import NDArray

from stream.engine.batch import EARLIEST, LATEST, PATHS, Observations, Results
from stream.engine.calendar import rfc3339
from stream.engine.incidents.record import Incident
from stream.messages import limits
from stream.messages.rejection import Rejection
from stream.messages.schema import Observation, Result
from stream.models.core.duration import SECOND

if TYPE_CHECKING:
    import polars as pl

    from stream.engine.outlook import Outlook

_FIELDS = [name for name in Result.model_fields if name not in PATHS]
_TIMES = ("time", "next_time")
_INCIDENT_TIMES = ("time", "since", "eta")

# msgspec writes NaN as null, and each float with the fewest digits that read back the same.
_JSON = msgspec.json.Encoder()
_REJECTED_JSON = msgspec.json.Encoder(enc_hook=int)  # An origin may be one of NumPy's integers.
_Result = msgspec.defstruct(
    "_Result", [*_FIELDS, *((name, Any, msgspec.UNSET) for name in PATHS)], gc=False
)
_Observation = msgspec.defstruct(
    "_Observation", [(name, Any, msgspec.UNSET) for name in Observation.model_fields], gc=False
)


def records(results: Results) -> tuple[list[bytes], list[bytes]]:
    """The key and the JSON of each result."""
    names = _looked_up(results.names, results.rows["series"])
    return list(map(str.encode, names)), list(map(_JSON.encode, _structs(results, names)))


def lines(results: Results) -> bytes:
    """The JSON of `records`, as JSON Lines."""
    names = _looked_up(results.names, results.rows["series"])
    return _JSON.encode_lines(_structs(results, names))


def observations(batch: Observations) -> tuple[list[bytes], list[bytes]]:
    """The key and the JSON of each observation. A missing value is null, and a plan has none."""
    names = _looked_up(batch.names, batch.series)
    # A time out of range must be rejected as such. Null would mean the record's timestamp.
    times = (text or "out of range" for text in time_texts(batch.time))
    columns = _explained(batch) if batch.features else [batch.value.tolist()]
    structs = map(_Observation, names, times, *columns)
    return list(map(str.encode, names)), list(map(_JSON.encode, structs))


def rejected(rejection: Rejection, topic: str | None = None, partition: int | None = None) -> bytes:
    """The JSON of a rejection from a topic's partition, or else from its file. Under 48 KB."""
    origin: dict[str, str | int | None]
    if topic is None:
        origin = {"file": _fitted(rejection.file, limits.NAME_LENGTH), "line": rejection.origin}
    else:
        origin = {"topic": topic, "partition": partition, "offset": rejection.origin}
    payload = rejection.payload
    excerpt = (payload or b"")[: limits.EXCERPT_BYTES].decode(errors="backslashreplace")
    record = {
        "reason": rejection.reason,
        "detail": _fitted(rejection.detail, limits.DETAIL_LENGTH),
        "series": _fitted(rejection.series, limits.NAME_LENGTH),
        **origin,
        "payload": None if payload is None else excerpt,
        "truncated": len(payload or b"") > limits.EXCERPT_BYTES,
    }
    return _REJECTED_JSON.encode(record)


def incident(record: Incident) -> bytes:
    """The JSON of an incident's record. Its key is the series' name."""
    times = {name: getattr(record, name) for name in _INCIDENT_TIMES}
    texts = {name: None if time is None else rfc3339(time) for name, time in times.items()}
    return _JSON.encode(vars(record) | texts)


def frame(results: "Results | Outlook | Sequence[Incident]") -> "pl.DataFrame":
    """Results, the steps of a forecast, or incidents, with a column for each field.

    Results have `ahead` and its bounds only if some horizon is above 1.
    """
    import polars as pl  # The worker needs no tables, and starts sooner without.

    if isinstance(results, Sequence) and all(isinstance(each, Incident) for each in results):
        return _incident_table(results)
    if isinstance(results, Sequence) or not hasattr(results, "rows"):
        raise TypeError(
            "expected an outcome's results or incidents, or an engine's forecast, "
            f"not this {type(results).__name__}"
        )
    if not isinstance(results, Results):
        return _table(results, results.rows, results.rows.dtype.names or ())
    return _table(results, results.rows, _FIELDS).with_columns(
        pl.Series(name, [path or None for path in _paths(paths)], dtype=pl.List(pl.Float64))
        for name, paths in results.paths.items()
        if paths.shape[1]
    )


def totals_frame(outlook: "Outlook") -> "pl.DataFrame":
    """Each series' total over the horizon, and the accuracy so far."""
    return _table(outlook, outlook.totals, outlook.totals.dtype.names or ())


def time_texts(times: NDArray[np.int64]) -> list[str | None]:
    """RFC 3339 in UTC, with a fraction only where there is one. None for a null time."""
    distinct, positions = np.unique(times, return_inverse=True)
    instants = distinct.view("datetime64[us]")
    texts = np.datetime_as_string(instants, unit="s", timezone="UTC").astype(object)
    fractional = distinct % SECOND != 0
    texts[fractional] = np.datetime_as_string(instants[fractional], timezone="UTC")
    texts[(distinct < EARLIEST) | (distinct > LATEST)] = None
    column: list[str | None] = texts[positions].tolist()
    return column


def _table(
    source: "Results | Outlook", rows: NDArray[np.void], fields: Sequence[str]
) -> "pl.DataFrame":
    import polars as pl

    def column(name: str) -> pl.Series:
        values = np.ascontiguousarray(rows[name])
        if name in _TIMES:
            return pl.Series(values.view("datetime64[us]")).dt.replace_time_zone("UTC")
        if name == "model":
            return pl.Series(source.models, dtype=pl.String).gather(values)
        if name == "series":
            return pl.Series(_looked_up(source.names, values), dtype=pl.String)
        return pl.Series(values, nan_to_null=True)

    return pl.DataFrame({name: column(name) for name in fields})


def _incident_table(incidents: Sequence[Incident]) -> "pl.DataFrame":
    import polars as pl

    schema: dict[str, pl.DataType] = dict.fromkeys(Incident.__annotations__, pl.String())
    schema |= dict.fromkeys(_INCIDENT_TIMES, pl.Datetime("us", "UTC"))
    schema |= dict.fromkeys(("value", "expected"), pl.Float64())
    return pl.DataFrame(list(map(vars, incidents)), schema)


def _explained(batch: Observations) -> list[list[Any]]:
    """The values and the features. A plan without any feature can only go as a missing value."""
    rows = zip(*(column.tolist() for column in batch.features.values()), strict=True)
    features = [dict(zip(batch.features, row, strict=True)) for row in rows]
    values = batch.value.tolist()
    for row in [] if batch.planned is None else np.flatnonzero(batch.planned).tolist():
        # Only NaN differs from itself.
        if any(given is not None and given == given for given in features[row].values()):
            values[row] = msgspec.UNSET
    return [values, features]


def _structs(results: Results, names: list[str]) -> Iterator[msgspec.Struct]:
    rows = results.rows
    times = time_texts(np.concatenate([rows[name] for name in _TIMES]))
    texts: dict[str, Sequence[object]] = {
        "series": names,
        "model": _looked_up(results.models, rows["model"]),
        "time": times[: len(rows)],
        "next_time": times[len(rows) :],
    }
    # A view makes each float as it is needed, which is faster than a list of them all.
    columns = [texts[name] if name in texts else rows[name].copy().data for name in _FIELDS]
    if results.ahead.shape[1]:
        for paths in results.paths.values():
            columns.append([path or msgspec.UNSET for path in _paths(paths)])
    return map(_Result, *columns)


def _paths(ahead: NDArray[np.float64]) -> list[list[float]]:
    horizons = np.count_nonzero(~np.isnan(ahead), axis=1).tolist()
    return [path[:horizon] for path, horizon in zip(ahead.tolist(), horizons, strict=True)]


def _looked_up(texts: Sequence[str], indices: NDArray[np.integer[Any]]) -> list[str]:
    return [texts[index] for index in indices.tolist()]


def _fitted(text: str | None, length: int) -> str | None:
    return text and text[:length].encode(errors="backslashreplace").decode()
