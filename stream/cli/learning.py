"""What `replay` and `forecast` share: one run of an engine over a log, perhaps from a state."""

import logging
from collections import Counter
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from stream.cli import first_run, interrupts
from stream.cli.reading import Reading
from stream.cli.settings.config import Config
from stream.cli.state_file import StateFile
from stream.cli.terminal import counted
from stream.engine.batch import Notice, Observations, Outcome
from stream.engine.engine import Engine
from stream.engine.settings import Settings
from stream.logs.writing.write import WriteRejection

log = logging.getLogger(__name__)

_NOTICES_OF_A_KIND = 10
_MOST_THREADS = 8
# Numbers that the engine returns at once, which many models and a long horizon multiply.
_MOST_CELLS = 8_000_000
_CELLS_OF_A_RESULT = 20


class Learning:
    """With a state file, the engine goes on where the last run ended."""

    def __init__(self, settings: Settings, state: StateFile | None, ahead: bool = True) -> None:
        self.engine = Engine(settings, min(first_run.processors(), _MOST_THREADS), ahead=ahead)
        self._state, self._ahead = state, ahead
        self._notices: Counter[str] = Counter()
        if state:
            self.note(state.resume(self.engine))
        self.resumed = len(self.engine) > 0

    def open(
        self, files: list[Path], config: Config, on_rejection: WriteRejection | None, live: bool
    ) -> Reading:
        return Reading(
            files,
            config.fields,
            config.read_options,
            self.engine.settings,
            on_rejection=on_rejection,
            last_time=self.engine.last_time,
            memory=self._state.reading if self._state else None,
            known=list(self.engine),
            live=live,
            may_be_empty=self.resumed,  # One part of a log may be a quiet day.
        )

    def outcomes(
        self, reading: Reading, batches: Iterator[Observations], flush: bool
    ) -> Iterator[Outcome]:
        """Learn a reading's batches. Each outcome has been counted, and its notices logged."""
        for outcome in self._outcomes(batches, reading.log.live, flush):
            reading.count(outcome)
            self.note(outcome.notices)
            yield outcome

    def note(self, notices: Iterable[Notice]) -> None:
        # With no `ahead` in results, a horizon that does not fit is refused when it is asked for.
        for notice in (each for each in notices if self._ahead or each.kind != "horizon"):
            self._notices[notice.kind] += 1
            early = self._notices[notice.kind] <= _NOTICES_OF_A_KIND
            log.log(logging.WARNING if early else logging.DEBUG, "%s", notice.message)

    def sum_up_notices(self) -> None:
        hidden = sum(max(0, count - _NOTICES_OF_A_KIND) for count in self._notices.values())
        if hidden and not log.isEnabledFor(logging.DEBUG):
            log.warning(
                "%s like those; --log-level debug shows all", counted(hidden, "more notice")
            )

    def _outcomes(
        self, batches: Iterator[Observations], live: bool, flush: bool
    ) -> Iterator[Outcome]:
        # Even an empty log has one outcome, which gives each output its columns.
        yield self.engine.process(Observations.of("", [], []))
        if live:
            yield from map(self.engine.process, self._slices(interrupts.until_interrupted(batches)))
        else:
            yield from self._overlapped(self._slices(batches))
        if flush:
            yield self.engine.flush()

    def _slices(self, batches: Iterable[Observations]) -> Iterator[Observations]:
        models = max(len(plan.model) for plan in self.engine.settings.plans)
        for batch in batches:
            start = 0
            while start < len(batch):
                # The width of a horizon that is a duration is known only once the steps are.
                rows = _MOST_CELLS // (models * (_CELLS_OF_A_RESULT + 3 * self.engine.width))
                yield batch[start : (start := start + max(rows, 1))]

    def _overlapped(self, batches: Iterator[Observations]) -> Iterator[Outcome]:
        """The engine works on one batch while the last is written and the next is read."""
        with ThreadPoolExecutor(1, "stepahead-replay") as pool:
            running = None
            for batch in batches:
                last, running = running, pool.submit(self.engine.process, batch)
                if last:
                    yield last.result()
            if running:
                yield running.result()
