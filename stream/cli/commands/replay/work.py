"""The work of `replay`: from the reader, through the engine, to each output."""

import logging
from collections import Counter
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from pathlib import Path

from stream.cli import first_run, interrupts
from stream.cli.errors import UsageError, as_usage_error
from stream.cli.reading import Reading
from stream.cli.settings.config import Config
from stream.cli.terminal import counted
from stream.engine.accuracy import Score, Tally
from stream.engine.batch import Notice, Observations, Outcome
from stream.engine.engine import Engine
from stream.engine.snapshot import NewerSnapshotError, SnapshotError
from stream.logs.writing import state, write
from stream.logs.writing.atomic import replacing

log = logging.getLogger(__name__)

_NOTICES_OF_A_KIND = 10
_MOST_THREADS = 8
# Numbers that the engine returns at once, which many models and a long horizon multiply.
_MOST_CELLS = 8_000_000


class Replay:
    """One run over a log. With a state file, it goes on where the last run ended."""

    def __init__(self, config: Config, files: list[Path], state_file: Path | None) -> None:
        self._config, self._files, self._state_file = config, files, state_file
        self._engine = Engine(config.settings, threads=min(first_run.processors(), _MOST_THREADS))
        self._notices: Counter[str] = Counter()
        if state_file and state_file.exists():
            self._resume(state_file)

    def to(
        self, output: Path | None, rejected: Path | None, report: Path | None, flush: bool
    ) -> list[Score]:
        """Write the outputs, and only then the state: after a crash between, just run it again."""
        tally = Tally()
        with as_usage_error(write.FormatError), ExitStack() as stack:
            enter = stack.enter_context
            sinks: list[write.WriteResults] = [tally.add]
            if output:
                sinks.append(enter(write.results_to(output)))
            reading = enter(self._open(enter(write.rejections_to(rejected)) if rejected else None))
            if report:
                sinks.append(enter(self._report_to(report, reading)))
            for outcome in self._outcomes(reading, flush):
                reading.count(outcome)
                self._note(outcome.notices)
                for sink in sinks:
                    sink(outcome.results)
        self._sum_up_notices()
        if self._state_file:
            self._save(self._state_file)
        return tally.rows()

    def _open(self, on_rejection: write.WriteRejection | None) -> Reading:
        parts = self._config.fields, self._config.read_options, self._config.settings
        return Reading(
            self._files,
            *parts,
            on_rejection=on_rejection,
            last_time=self._engine.last_time,
            may_be_empty=len(self._engine) > 0,  # One part of a log may be a quiet day.
        )

    @contextmanager
    def _report_to(self, path: Path, reading: Reading) -> Iterator[write.WriteResults]:
        from stream.dashboard.report import Report

        report = Report(", ".join(file.name for file in self._files), reading.log.understood)
        yield report.add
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
        cells = max(len(plan.model) for plan in plans) * (20 + max(p.horizon for p in plans))
        rows = max(1, _MOST_CELLS // cells)
        for batch in batches:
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

    def _resume(self, path: Path) -> None:
        try:
            for snapshot in state.load(path):
                self._note(self._engine.restore(snapshot))
        except state.StateError as error:
            raise UsageError(str(error)) from error
        except NewerSnapshotError as error:
            raise UsageError(f"{path} was left as it is: {error}; upgrade StepAhead") from error
        except SnapshotError as error:
            raise UsageError(str(state.damaged(path, f"of one series, {error}"))) from error
        log.info("Resumed %s series from %s", f"{len(self._engine):,}", path)

    def _save(self, path: Path) -> None:
        engine = self._engine
        state.save(path, map(engine.snapshot, engine))
        held = f", with {counted(engine.held, 'reading')} held for the next log or for --flush"
        log.info("Saved %s series to %s%s", f"{len(engine):,}", path, held if engine.held else "")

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
