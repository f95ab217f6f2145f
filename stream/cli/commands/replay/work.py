"""The work of `replay`: from the reader, through the engine, to each output."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from stream.cli import first_run
from stream.cli.errors import as_usage_error
from stream.cli.incidents import Incidents
from stream.cli.learning import Learning
from stream.cli.reading import Reading
from stream.cli.settings.config import Config
from stream.cli.state_file import StateFile
from stream.engine.accuracy import Tally
from stream.engine.incidents.record import Incident
from stream.logs.writing import write
from stream.logs.writing.atomic import replacing

if TYPE_CHECKING:
    from stream.dashboard.report import Report


@dataclass(frozen=True)
class Outputs:
    results: Path | None
    rejected: Path | None
    incidents: Path | None
    report: Path | None


class Replay:
    """One run over a log. With a state file, it goes on where the last run ended."""

    def __init__(self, config: Config, files: list[Path], state: StateFile | None) -> None:
        self._config, self._files, self._state = config, files, state
        self._learning = Learning(config.settings, state)
        self._engine, self.resumed = self._learning.engine, self._learning.resumed
        self.tally = Tally(running=self.resumed)
        self.incidents = Incidents(self._open_incidents())

    def to(self, outputs: Outputs, flush: bool) -> None:
        """Write the outputs, and only then the state: after a crash between, just run it again."""
        with as_usage_error(write.FormatError), ExitStack() as stack:
            enter = stack.enter_context
            result_sinks: list[write.WriteResults] = [self.tally.add]
            incident_sinks: list[write.WriteIncidents] = [self.incidents.add]
            if outputs.results:
                result_sinks.append(enter(write.results_to(outputs.results)))
            if outputs.incidents:
                incident_sinks.append(enter(write.incidents_to(outputs.incidents)))
            rejections = enter(write.rejections_to(outputs.rejected)) if outputs.rejected else None
            reading = enter(self._learning.open(self._files, self._config, rejections, live=True))
            if outputs.report:
                report = enter(self._report_to(outputs.report, reading))
                result_sinks.append(report.add)
                incident_sinks.append(report.add_incidents)
            first_run.compile_side_by_side(self._engine.settings)
            batches = self._state.noting(reading.batches()) if self._state else reading.batches()
            for outcome in self._learning.outcomes(reading, batches, flush):
                for take_results in result_sinks:
                    take_results(outcome.results)
                for take_incidents in incident_sinks:
                    take_incidents(outcome.incidents)
            if self._state and self.resumed:
                self._state.refuse_a_repeat(self._engine, reading)
        self._learning.sum_up_notices()
        if self._state:
            self._state.save(self._engine, reading)

    def _open_incidents(self) -> list[Incident]:
        return [each for name in self._engine for each in self._engine.incidents(name)]

    @contextmanager
    def _report_to(self, path: Path, reading: Reading) -> Iterator["Report"]:
        from stream.dashboard.report import Report

        title = ", ".join(file.name for file in self._files)
        report = Report(title, reading.log.understood, settings=self._config.settings)
        report.add_incidents(self._open_incidents())
        yield report
        report.add_rejected(reading.rejected)
        with replacing(path) as file:
            file.write(report.html())
