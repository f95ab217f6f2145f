"""The work of `forecast`: look a log over, learn it, and write what comes next."""

import logging
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from stream.cli import first_run
from stream.cli.commands.forecast.page import Page
from stream.cli.learning import Learning
from stream.cli.reading import Reading
from stream.cli.settings.config import Config
from stream.cli.state_file import StateFile
from stream.engine.batch import NO_TIME, Observations
from stream.logs.writing import table, write
from stream.planning import HORIZON
from stream.planning.ending import Ending
from stream.planning.survey import Survey
from stream.planning.tables import Tables, rows_due, tables_of

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Outputs:
    forecast: Path | None
    totals: Path | None
    report: Path | None
    rejected: Path | None


class Forecast:
    """One forecast. Raises `FormatError` and `HorizonError`, as early as they can be seen."""

    def __init__(self, config: Config, state: StateFile | None, outputs: Outputs) -> None:
        self._config, self._state, self._outputs = config, state, outputs
        self._learning = Learning(config.settings_with(horizon=HORIZON), state, ahead=False)
        self._page = Page(outputs.report)
        self._check_size(())

    def of_log(self, files: list[Path], flush: bool) -> Tables:
        """The state is what `replay` would save, and is put in place after every output."""
        state, rejected = self._state, self._outputs.rejected
        with ExitStack() as saving, ExitStack() as stack:
            rejections = stack.enter_context(write.rejections_to(rejected)) if rejected else None
            with self._learning.open(files, self._config, rejections, live=False) as reading:
                survey = self._survey(reading)
                self._learn(reading, survey, ", ".join(file.name for file in files), flush)
                if state:
                    saving.enter_context(state.saving(self._learning.engine, reading))
                # What a state holds back is counted by the run that releases it for good.
                self._end(survey, flush, None if state else reading)
            self._page.add_rejected(reading.rejected)
            return self._write(survey)

    def of_state(self, title: str, flush: bool) -> Tables:
        """Forecast from what was learned before. The state stays as it is."""
        survey = self._survey(None)
        self._page.begin(title, "", self._learning.engine)
        self._end(survey, flush, None)
        return self._write(survey)

    def _survey(self, reading: Reading | None) -> Survey:
        settings, state = self._learning.engine.settings, self._state
        survey = Survey(reading.log if reading else None, settings)
        if not self._learning.resumed:
            self._learning = Learning(survey.suited(settings), None, ahead=False)
        elif state:
            # One day's file shows too little, and a new step would cost what was learned.
            survey.recall(state.sparse, state.reading, settings)
        if state:
            state.sparse = survey.sparse if self._learning.engine.settings.step else []
        self._check_size(survey.names)
        first_run.compile_side_by_side(self._learning.engine.settings, outlook=True)
        return survey

    def _check_size(self, names: Iterable[str]) -> None:
        rows = rows_due(self._learning.engine, names)
        for path, least in (self._outputs.forecast, rows), (self._outputs.totals, 0):
            if path:
                table.check(path, least)

    def _learn(self, reading: Reading, survey: Survey, title: str, flush: bool) -> None:
        learning, state, batches = self._learning, self._state, reading.batches()
        self._page.begin(title, reading.log.understood, learning.engine)
        if state:
            batches = state.noting(batches)
        if learning.resumed:
            batches = self._unlearned(batches, reading, survey)
        for outcome in learning.outcomes(reading, batches, flush):
            self._page.add(outcome.results)
        if state and learning.resumed:
            state.refuse_a_repeat(learning.engine, reading, plans_count=True)

    def _unlearned(
        self, batches: Iterator[Observations], reading: Reading, survey: Survey
    ) -> Iterator[Observations]:
        """Leave out what the state has, for a log that is yesterday's export with a day added.

        The engine would refuse most of it, one reading at a time, but add some to an open step.
        """
        engine, settings = self._learning.engine, self._learning.engine.settings
        lasts = {name: time for name in engine if (time := engine.last_time(name)) is not None}
        if survey.first >= max(lasts.values(), default=NO_TIME):
            return batches
        # With --lateness, an earlier reading may well be a new one.
        lasts = {name: time for name, time in lasts.items() if not settings.plan_for(name).lateness}
        known = np.array([lasts.get(name, NO_TIME) for name in survey.names])
        return (reading.without(each, each.time <= known[each.series]) for each in batches)

    def _end(self, survey: Survey, flush: bool, reading: Reading | None) -> None:
        ending = Ending(self._learning.engine, survey, flush)
        for outcome in ending.outcomes():
            self._learning.note(outcome.notices)
            self._page.add(outcome.results)
            if reading:
                reading.count(outcome)
        self._learning.sum_up_notices()
        if ending.remark:
            log.warning("%s", ending.remark)

    def _write(self, survey: Survey) -> Tables:
        outputs, tables = self._outputs, tables_of(self._learning.engine, survey)
        for remark in tables.remarks:
            log.warning("%s", remark)
        if outputs.forecast:
            table.write(outputs.forecast, tables.named, weekdays=tables.has_weekdays)
        if outputs.totals:
            table.write(outputs.totals, {"totals": tables.totals}, weekdays=tables.has_weekdays)
        self._page.write(tables)
        return tables
