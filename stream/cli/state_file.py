"""The state file of a daily run, and the guards that keep a slip from costing what it holds."""

import itertools
import logging
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from stream.cli.errors import UsageError, as_usage_error
from stream.cli.fingerprint import Fingerprint
from stream.cli.reading import Reading
from stream.cli.settings.config import Config
from stream.cli.terminal import counted
from stream.engine.batch import Notice, Observations
from stream.engine.clock import step_of
from stream.engine.engine import Engine
from stream.engine.settings import Plan, Settings
from stream.engine.snapshot import NewerSnapshotError, Snapshot, SnapshotError, unpack
from stream.logs.writing import state
from stream.logs.writing.atomic import replacing

log = logging.getLogger(__name__)

LOGS_KNOWN = 100
"""How many of the latest logs are recognised if they are given again."""


class StateFile:
    """Opening one lets `config` fall back on the settings that the state was made with."""

    def __init__(self, path: Path, config: Config, forget_settings: bool) -> None:
        self._path, self._config = path, config
        self._memo = state.Memo()
        self._values, self._plans = Fingerprint(), Fingerprint()
        self.sparse: list[str] = []
        """The series that a forecast has found to leave their zeros out."""
        self._held = 0
        self._keeps_a_copy = False
        if not path.exists():
            return
        with self._opening():
            self._memo = state.memo_of(path) or state.Memo(flags=self._settings_of_snapshots())
        if forget_settings:
            self._memo = state.Memo(reading=self._memo.reading, logs=self._memo.logs)
        self.sparse = self._memo.sparse
        config.fall_back_on(self._memo.flags, self._memo.config, str(path))

    @property
    def reading(self) -> dict[str, Any] | None:
        """How the earlier logs were read."""
        return self._memo.reading

    def resume(self, engine: Engine) -> list[Notice]:
        if not self._path.exists():
            return []
        notices = []
        with self._opening():
            for blob in state.load(self._path):
                notices += engine.restore(blob)
                self._keeps_a_copy |= _has_other_models(unpack(blob), engine.settings)
        self._keeps_a_copy |= any(notice.kind == "restart" for notice in notices)
        self._held = engine.held
        log.info("Resumed %s series from %s", f"{len(engine):,}", self._path)
        return notices

    def noting(self, batches: Iterable[Observations]) -> Iterator[Observations]:
        """Pass a log's batches on, and take its fingerprints."""
        for batch in batches:
            if batch.planned is None:
                self._values.add(batch, [batch.value])
            else:
                values, plans = batch[~batch.planned], batch[batch.planned]
                self._values.add(values, [values.value])
                self._plans.add(plans, plans.features.values())
            yield batch

    def refuse_a_repeat(self, engine: Engine, reading: Reading, plans_count: bool = False) -> None:
        """Stop before the outputs of the run that learned this log are replaced by empty ones.

        If `plans_count`, the last log is no repeat when it comes again with other plans.
        """
        stale = reading.rejected["late"] + reading.rejected["duplicate"]
        is_idle = not reading.learned and engine.held <= self._held
        is_latest = not self._values.count or self._memo.logs[-1:] == [str(self._values)]
        is_replanned = self._plans.count and str(self._plans) != self._memo.plans
        if plans_count and is_idle and is_latest and is_replanned:
            return
        # An open step or a queue would take the same readings again, and reject none.
        is_known = str(self._values) in self._memo.logs
        has_only_old_plans = self._plans.count and not (self._values.count or is_replanned)
        if (stale and is_idle) or is_known or has_only_old_plans:
            other = "leave out --state to replay this one by itself"
            if plans_count:
                other = "no file, to forecast from it as it is"
            raise UsageError(
                f"{self._path} has already learned this log, or later ones, so no file was "
                f"changed; give the next log, or {other}"
            )

    def save(self, engine: Engine, reading: Reading) -> None:
        with self.saving(engine, reading):
            pass

    @contextmanager
    def saving(self, engine: Engine, reading: Reading) -> Iterator[None]:
        """Save the engine as it is now, once the block has written the outputs."""
        flags, config = self._config.given(Plan.model_fields)
        logs = list(self._memo.logs)
        if self._values.count and str(self._values) not in logs:
            logs.append(str(self._values))
        if self.sparse:
            # The step that was found with them, which they would not show by themselves.
            flags.setdefault("step", str(engine.settings.step))
        memo = state.Memo(flags=flags, config=config, logs=logs[-LOGS_KNOWN:], sparse=self.sparse)
        memo.reading, memo.plans = reading.log.memory(), str(self._plans)
        held = f", with {counted(engine.held, 'reading')} held for the next log or for --flush"
        with state.saving(self._path, map(engine.snapshot, engine), memo):
            yield
            if self._keeps_a_copy:
                self._keep_a_copy()
        log.info(
            "Saved %s series to %s%s", f"{len(engine):,}", self._path, held if engine.held else ""
        )

    def _keep_a_copy(self) -> None:
        names = (self._path.with_name(f"{self._path.name}.{n}") for n in itertools.count(1))
        copy = next(name for name in names if not name.exists())
        with self._path.open("rb") as old, replacing(copy) as new:
            shutil.copyfileobj(old, new)
        shutil.copymode(self._path, copy)
        log.warning(
            "%s was made with other models or time settings, so it is kept as it was in %s; "
            "if the change was a slip, move that back",
            self._path,
            copy,
        )

    def _settings_of_snapshots(self) -> dict[str, Any]:
        """What a file with no memo still shows: the settings that series outside rules share."""
        given = self._config.settings_with()
        snapshots = map(unpack, state.load(self._path))
        unruled = (each for each in snapshots if given.plan_for(each.series) is given.plans[-1])
        found = map(_settings_of, unruled)
        shared = next(found, {})
        for other in found:
            shared = {key: value for key, value in shared.items() if other.get(key) == value}
        return shared

    @contextmanager
    def _opening(self) -> Iterator[None]:
        path = self._path
        try:
            with as_usage_error(state.StateError):
                yield
        except NewerSnapshotError as error:
            raise UsageError(f"{path} was left as it is: {error}; upgrade StepAhead") from error
        except SnapshotError as error:
            raise UsageError(str(state.damaged(path, f"of one series, {error}"))) from error


def _has_other_models(saved: Snapshot, settings: Settings) -> bool:
    named = {spec.identity for spec in settings.plan_for(saved.series).model}
    return any(model.spec not in named for model in saved.models)


def _settings_of(saved: Snapshot) -> dict[str, Any]:
    found = {"model": [model.spec for model in saved.models], "level": saved.level}
    found["timezone"] = saved.timing["timezone"]
    if saved.timing["aggregate"] != "none":
        step = int.from_bytes(saved.clock["clock.grid.step"], "little")
        found |= {"aggregate": saved.timing["aggregate"], "step": str(step_of(step))}
    return found
