"""Series and incidents as CSV files that are safe to open in a spreadsheet."""

import csv
import io
import re
from collections.abc import Iterable, Sequence

from stream.dashboard.documents import Document

_POINT = ("time", "value", "forecast", "lower", "upper", "anomaly")
_INCIDENT = (
    *("series", "kind", "severity", "state", "since", "time", "closed", "value", "expected"),
    *("eta", "summary", "closing_summary", "id"),
)
_TIMES = ("time", "since", "closed", "eta")
# A cell may be taken for a formula, a number or a date unless it starts with a letter. Where
# semicolons or tabs part the cells, a formula can also start within one of ours.
_NOT_PLAINLY_TEXT = re.compile(r"^(?=[\W\d_])|(?<=[;\t\r\n])(?=[\s\"]*[-=+@])")


def of_series(series: Document) -> bytes:
    rows = (
        (series["series"], model["model"], *point)
        for model in series["models"]
        for point in zip(*(model["points"][name] for name in _POINT), strict=True)
    )
    return _file(("series", "model", *_POINT), rows)


def of_incidents(incidents: Iterable[Document]) -> bytes:
    return _file(_INCIDENT, ([incident[name] for name in _INCIDENT] for incident in incidents))


def _file(columns: Sequence[str], rows: Iterable[Sequence[object]]) -> bytes:
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(columns)
    writer.writerows(map(_cell, columns, row) for row in rows)
    return text.getvalue().encode("utf-8-sig")  # Without the mark, Excel guesses the encoding.


def _cell(column: str, value: object) -> object:
    if isinstance(value, str) and column not in _TIMES:
        return _NOT_PLAINLY_TEXT.sub("'", value)
    if isinstance(value, bool):
        return str(value).lower()
    return value if value == value else None  # NaN is an empty cell.
