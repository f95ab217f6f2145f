"""Reading a log for a command: what was understood, a progress bar, and the closing count."""

import logging
import sys
import time
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from difflib import get_close_matches
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import NDArray

from stream.cli import terminal
from stream.cli.errors import as_usage_error
from stream.engine.batch import Observations, Outcome
from stream.engine.globs import matches
from stream.engine.settings import Settings
from stream.logs.options import ReadOptions
from stream.logs.read import LogError, open_log
from stream.logs.readings.catalogue import LastTime
from stream.messages.fields import Fields
from stream.messages.rejection import Rejection

if TYPE_CHECKING:
    from rich.progress import Progress

_log = logging.getLogger(__name__)
_LONG_WORK_SECONDS = 0.5
_MOST_COMPARED = 10_000
_KNOWN = "the state has already learned this series up to that time, or beyond"


class Reading:
    """A log that reports on itself, on standard error. A fault in it is a usage error.

    Give `count` each outcome of the engine. Where no engine runs, each reading with a value
    counts as `verb`. A rule may be for the `known` series of earlier logs. The other arguments are
    those of `open_log`.
    """

    def __init__(
        self,
        paths: Sequence[str | Path],
        fields: Fields,
        options: ReadOptions,
        settings: Settings,
        *,
        on_rejection: Callable[[Rejection], object] | None = None,
        last_time: LastTime | None = None,
        memory: dict[str, Any] | None = None,
        known: Sequence[str] = (),
        live: bool = True,
        across_series: bool = False,
        may_be_empty: bool = False,
        verb: str = "learned",
    ) -> None:
        self.learned = self.missing = self.planned = self.featureless = 0
        self.rejected = Counter[str]()
        self._given = self._empty = 0
        self._has_engine = False
        self._settings, self._known = settings, known
        self._names: Sequence[str] = ()
        self._examples: dict[str, Rejection] = {}
        self._on_rejection, self._verb = on_rejection, verb
        with as_usage_error(LogError), _Bar("Reading") as bar:
            self.log = open_log(
                paths,
                fields,
                options,
                settings,
                last_time=last_time,
                memory=memory,
                live=live,
                across_series=across_series,
                may_be_empty=may_be_empty,
                progress=bar.show,
            )
        self._bar = _Bar("Working")
        _log.info("%s", self.log.understood)
        _warn_of_own_features(fields, settings)

    def batches(self) -> Iterator[Observations]:
        with as_usage_error(LogError), self._bar:
            for readings, rejections in self.log.batches():
                self.reject(rejections)
                if len(readings):
                    self._names = readings.names
                    self._given += len(readings)
                    self._empty += int(np.count_nonzero(np.isnan(readings.value)))
                    yield readings
                if self.log.size:
                    self._bar.show(self._given / self.log.size)

    def count(self, outcome: Outcome) -> None:
        self._has_engine = True
        self.learned += outcome.learned
        self.missing += outcome.missing
        self.planned += outcome.planned
        self.featureless += outcome.featureless
        for refusal in outcome.refusals:
            # Finding a line again takes time, so it is done only for whoever will see it.
            if self._on_rejection or refusal.reason not in self._examples:
                self.reject([self.log.rejection(refusal)])
            else:
                self.rejected[refusal.reason] += 1

    def without(self, batch: Observations, known: NDArray[np.bool_]) -> Observations:
        """Reject the readings that an earlier log had, and return the rest."""
        rows = np.flatnonzero(known)
        for row in rows.tolist() if self._on_rejection else ():
            self.reject([self.log.rejection(batch.refusal(row, "duplicate", _KNOWN))])
        if len(rows) and not self._on_rejection:
            self.rejected["duplicate"] += len(rows)
        return batch[~known]

    def reject(self, rejections: Iterable[Rejection]) -> None:
        for rejection in rejections:
            self.rejected[rejection.reason] += 1
            self._examples.setdefault(rejection.reason, rejection)
            if self._on_rejection:
                self._on_rejection(rejection)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, error: type[BaseException] | None, *_: object) -> None:
        self._bar.__exit__()
        self.log.close()
        if error is None:
            for reason, first in self._examples.items():
                place = f"{first.file}, line {first.origin:,}"
                _log.warning("first %s: %s: %s", reason, place, first.detail)
            self._warn_of_idle_rules()
            _log.info("%s", self._closing())

    def _warn_of_idle_rules(self) -> None:
        rules, names = self._settings.rules, [*self._names, *self._known]
        used = set(map(self._settings.plan_index, names)) if rules else set()
        for index, rule in enumerate(rules):
            if index in used or not names:
                continue
            if any(matches(name, rule.series) for name in names):
                cause = "an earlier rule takes every series that it matches"
            else:
                nearest = get_close_matches(rule.series, names[:_MOST_COMPARED], 1, cutoff=0)
                cause = f"it matches no series; the nearest is {nearest[0]!r}"
            _log.warning("rule %d, for %r, does nothing: %s", index + 1, rule.series, cause)

    def _closing(self) -> str:
        if not self._has_engine:
            self.learned, self.missing = self._given - self._empty, self._empty
        reasons = ", ".join(f"{count:,} {reason}" for reason, count in self.rejected.most_common())
        # With no feature to plan, an empty row at the end is only a missing value.
        planned = self.planned if self._settings.features else 0
        parts = [
            f"{self.learned:,} {self._verb}",
            f" ({self.featureless:,} without a feature)" if self.featureless else "",
            f", {planned:,} planned" if planned else "",
            f", {self.missing + self.planned - planned:,} missing",
            f", {self.rejected.total():,} rejected",
            f" ({reasons})" if reasons else "",
        ]
        if skipped := self.log.skipped:
            parts.append(f"; skipped {terminal.counted(skipped, 'line')} of notes or totals")
        return "".join(parts)


def _warn_of_own_features(fields: Fields, settings: Settings) -> None:
    values = set(map(str.lower, fields.value))
    for name in (each for each in settings.features if each.lower() in values):
        _log.warning(
            "%r is both a --value and a --feature, but a value cannot explain itself; "
            "leave out one of the two",
            name,
        )


class _Bar:
    """Appears once the work has proved long, and only on a terminal."""

    def __init__(self, title: str) -> None:
        self._title = title
        self._started = time.monotonic()
        self._progress: Progress | None = None

    def show(self, share: float) -> None:
        if self._progress is None:
            if time.monotonic() - self._started < _LONG_WORK_SECONDS or not sys.stderr.isatty():
                return
            from rich.progress import Progress

            console = terminal.console(stderr=True)
            self._progress = Progress(console=console, transient=True, redirect_stdout=False)
            self._progress.add_task(self._title, total=1.0)
            self._progress.start()
        self._progress.update(self._progress.task_ids[0], completed=share)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._progress:
            self._progress.stop()
            self._progress = None
