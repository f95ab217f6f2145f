"""The work of `replay`: from the reader, through the engine, to each output."""

import logging
from collections import Counter
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from stream.cli import first_run, interrupts
from stream.cli.commands.replay.state_file import StateFile
from stream.cli.errors import as_usage_error
from stream.cli.incidents import Incidents
from stream.cli.reading import Reading
from stream.cli.settings.config import Config
from stream.cli.terminal import counted
from stream.engine.accuracy import Tally
from stream.engine.batch import Notice, Observations, Outcome
from stream.engine.engine import Engine
from stream.engine.incidents.record import Incident
from stream.logs.writing import write
from stream.logs.writing.atomic import replacing

if TYPE_CHECKING:
    from stream.dashboard.report import Report

log = logging.getLogger(__name__)

_NOTICES_OF_A_KIND = 10
_MOST_THREADS = 8
# Numbers that the engine returns at once, which many models and a long horizon multiply.
_MOST_CELLS = 8_000_000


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
        self._engine = Engine(config.settings, threads=min(first_run.processors(), _MOST_THREADS))
        self._notices: Counter[str] = Counter()
        if state:
            self._note(state.resume(self._engine))
        self.resumed = len(self._engine) > 0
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
            reading = enter(self._open(rejections))
            if outputs.report:
                report = enter(self._report_to(outputs.report, reading))
                result_sinks.append(report.add)
                incident_sinks.append(report.add_incidents)
            for outcome in self._outcomes(reading, flush):
                reading.count(outcome)
                self._note(outcome.notices)
                for take_results in result_sinks:
                    take_results(outcome.results)
                for take_incidents in incident_sinks:
                    take_incidents(outcome.incidents)
            if self._state and self.resumed:
                self._state.refuse_a_repeat(self._engine, reading)
        self._sum_up_notices()
        if self._state:
            self._state.save(self._engine, reading)

    def _open_incidents(self) -> list[Incident]:
        return [each for name in self._engine for each in self._engine.incidents(name)]

    def _open(self, on_rejection: write.WriteRejection | None) -> Reading:
        parts = self._config.fields, self._config.read_options, self._config.settings
        return Reading(
            self._files,
            *parts,
            on_rejection=on_rejection,
            last_time=self._engine.last_time,
            memory=self._state.reading if self._state else None,
            known=list(self._engine),
            may_be_empty=self.resumed,  # One part of a log may be a quiet day.
        )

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

    def _outcomes(self, reading: Reading, flush: bool) -> Iterator[Outcome]:
        first_run.compile_side_by_side(self._config.settings)
        # Even an empty log has one outcome, which gives each output its columns.
        yield self._engine.process(Observations.of("", [], []))
        if reading.log.live:
            batches = interrupts.until_interrupted(reading.batches())
            yield from map(self._engine.process, self._slices(batches))
        else:
            yield from self._overlapped(self._slices(reading.batches()))
        if flush:
            yield self._engine.flush()

    def _slices(self, batches: Iterable[Observations]) -> Iterator[Observations]:
        plans = self._config.settings.plans
        cells = max(len(plan.model) for plan in plans) * (20 + 3 * self._engine.width)
        rows = max(1, _MOST_CELLS // cells)
        for batch in batches:
            if self._state:
                self._state.note(batch)
            yield from (batch[start : start + rows] for start in range(0, len(batch), rows))

    def _overlapped(self, batches: Iterator[Observations]) -> Iterator[Outcome]:
        """The engine works on one batch while the last is written and the next is read."""
        with ThreadPoolExecutor(1, "stepahead-replay") as pool:
            running = None
            for batch in batches:
                last, running = running, pool.submit(self._engine.process, batch)
                if last:
                    yield last.result()
            if running:
                yield running.result()

    def _note(self, notices: Iterable[Notice]) -> None:
        for notice in notices:
            self._notices[notice.kind] += 1
            early = self._notices[notice.kind] <= _NOTICES_OF_A_KIND
            log.log(logging.WARNING if early else logging.DEBUG, "%s", notice.message)

    def _sum_up_notices(self) -> None:
        hidden = sum(max(0, count - _NOTICES_OF_A_KIND) for count in self._notices.values())
        if hidden and not log.isEnabledFor(logging.DEBUG):
            log.warning(
                "%s like those; --log-level debug shows all", counted(hidden, "more notice")
            )
