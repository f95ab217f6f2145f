"""The report of a forecast."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING

from stream.engine.batch import Results
from stream.engine.engine import Engine
from stream.logs.writing.atomic import replacing
from stream.planning import legible
from stream.planning.tables import Tables

if TYPE_CHECKING:
    from stream.dashboard.forecast_report import ForecastReport

_MOST_ROWS = 200


class Page:
    """With no `path`, it keeps nothing and writes nothing."""

    def __init__(self, path: Path | None) -> None:
        self._path = path
        self._report: ForecastReport | None = None

    def begin(self, title: str, subtitle: str, engine: Engine) -> None:
        if self._path:
            from stream.dashboard.forecast_report import ForecastReport

            self._report = ForecastReport(title, subtitle, engine)

    def add(self, results: Results) -> None:
        if self._report:
            self._report.add(results)

    def add_rejected(self, counts: Mapping[str, int]) -> None:
        if self._report and counts:
            self._report.add_rejected(counts)

    def write(self, tables: Tables) -> None:
        if not (self._path and (report := self._report)):
            return
        report.add_outlook(tables.outlook, tables.accuracy["ahead"], tables.totals["note"])
        if tables.remarks:
            report.add_text("Notes", *tables.remarks)
        for name in "totals", "accuracy", "forecast":
            table = tables.named[name]
            texts = legible.texts(table.head(_MOST_ROWS), tables)
            heading = legible.heading(tables, name)
            if table.height > _MOST_ROWS:
                heading += f": the first {_MOST_ROWS} of {table.height:,} rows"
            report.add_table(heading, texts.columns, texts.iter_rows())
        with replacing(self._path) as file:
            file.write(report.html())
