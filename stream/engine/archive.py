"""Saves a plan's series as snapshots, and brings them back under settings that may have changed."""

import functools
import math
from typing import NamedTuple

from stream.engine.batch import Notice
from stream.engine.clock import step_of
from stream.engine.frame import decompress
from stream.engine.horizon.fan import Fan
from stream.engine.reordering import Held, Queue
from stream.engine.series import Roster, Series
from stream.engine.snapshot import (
    STEP,
    Flat,
    Outline,
    Packer,
    Parts,
    SavedModel,
    Snapshot,
    SnapshotError,
    check,
    pack_influence,
    pack_outline,
    pack_words,
    packer_for,
    repacked,
)
from stream.models.core.duration import LONGEST
from stream.models.core.fields import WORD
from stream.models.core.layout import Block, Layout

_TABLE_WORDS = 1 << 17
"""How much is restored into one table. Far more would fall out of the processor's cache."""


class _Stencil(NamedTuple):
    """How the series of one step are saved.

    `places` says where a snapshot's words come from, in order: a block's number and places in it.
    """

    outline: bytes
    places: list[tuple[int, Block]]
    words: int


class Archive:
    """A snapshot keeps each track with its model, and the rest of a series' block as `clock`."""

    def __init__(self, roster: Roster) -> None:
        self._roster, self._plan = roster, roster.plan
        self._specs = [spec.identity for spec in self._plan.model]
        self._timing = {
            "timezone": self._plan.timezone,
            "aggregate": self._plan.aggregate or "none",
        }
        clock: dict[str, Block] = {}
        tracks: list[dict[str, Block]] = [{} for _ in self._specs]
        for name, words in roster.layout.parts.items():
            if name.startswith("tracks."):
                for track, own in zip(tracks, words.reshape(len(tracks), -1), strict=True):
                    track[name.removeprefix("tracks.")] = own
            elif self._plan.aggregate or not name.startswith("bucket."):
                clock[name] = words
        self._clock, self._tracks = Packer(clock), [Packer(track) for track in tracks]
        parts = roster, self._timing, self._clock, self._tracks
        self._stencil_for = functools.lru_cache(256)(functools.partial(_stencil, *parts))

    def save(self, name: str, queue: Queue | None) -> Flat:
        series = self._roster.series[name]
        stencil = self._stencil_for(series.step)
        blocks = [series.block, *series.models, *series.fans]
        words = pack_words([blocks[block][places].data for block, places in stencil.places])
        saved = Flat(name, series.step, stencil.outline, words)
        if queue:
            saved.held, saved.previous = tuple(each[:3] for each in queue.readings), queue.previous
        if self._roster.keeper and series.influence:
            influence = self._roster.keeper.save(series.influence)
            influence.held = [list(each[3]) for each in queue.readings] if queue else []
            saved.influence = pack_influence(influence)
        return saved

    def copies(self, outline: bytes, step: int, words: list[bytes]) -> list[Series]:
        """Load many series by copying alone, given the packed words of each.

        None is loaded unless they were saved just as they would be now. `load` takes the rest.
        """
        roster = self._roster
        if roster.keeper or not 0 <= step <= LONGEST or roster.first_step not in (0, step):
            return []
        stencil = self._stencil_for(step)
        if repacked(outline) != stencil.outline or (step and any(roster.unfit_horizon("", step))):
            return []
        rows = max(1, _TABLE_WORDS // stencil.words)
        shares = (words[start : start + rows] for start in range(0, len(words), rows))
        return [series for share in shares for series in self._copy(stencil, step, share)]

    def _copy(self, stencil: _Stencil, step: int, words: list[bytes]) -> list[Series]:
        series, tables = self._roster.many(step, len(words))
        unpacked = decompress(b"".join(words), len(words) * stencil.words * WORD)
        given, end = unpacked.view("<i8").reshape(len(words), -1), 0
        for block, places in stencil.places:
            tables[block][:, places] = given[:, end : (end := end + len(places))]
        if (tables[0][:, self._roster.word[STEP]] != step).any():
            raise SnapshotError("it is damaged: it gives two different steps")
        for table, layout in zip(tables, self._roster.layouts_of(step), strict=True):
            check(table, layout)
        return series

    def queue_of(self, saved: Flat | Snapshot) -> Queue:
        """The readings that were held back, with the features that are now named."""
        # A series is loaded from its flat form only while no feature is named.
        influence = saved.influence if isinstance(saved, Snapshot) else None
        names, rows = (influence.features, influence.held) if influence else ([], [])
        known = [dict(zip(names, row, strict=False)) for row in rows] + [{}] * len(saved.held)
        readings: list[Held] = [
            (*reading, tuple(features.get(name, math.nan) for name in self._plan.feature))
            for reading, features in zip(saved.held, known, strict=False)
        ]
        return Queue(readings, saved.previous or 0)

    def load(self, saved: Snapshot) -> tuple[Series, list[Notice]]:
        """One series, part by part, keeping whatever today's settings allow."""
        name, step = saved.series, saved.step
        if step > LONGEST:
            raise SnapshotError("it is damaged: its step is out of range")
        if change := self._change_of_timing(saved, step):
            message = f"{name}: its {change}, so it starts afresh."
            fresh = self._roster.new(name, self._roster.first_step)
            return fresh, [Notice("restart", name, message)]
        series = self._roster.new(name, step)
        notices = list(self._roster.unfit_horizon(name, step)) if step else []
        if self._roster.keeper and saved.influence:
            self._roster.attach(series, self._roster.keeper.load(name, saved.influence))
        self._clock.fill(series.block, saved.clock)
        # Specs that differ only in their bounds share an identity, and are paired in order.
        unused = list(saved.models)
        for index, spec in enumerate(self._specs):
            if model := next((model for model in unused if model.spec == spec), None):
                unused.remove(model)
                self._load_model(series, index, model, saved.level)
            else:
                label = self._plan.model[index].label
                message = f"{name}: its saved state has no {label}, which starts afresh."
                notices.append(Notice("restart", name, message))
        check(series.block, self._roster.layout)
        return series, notices

    def _load_model(self, series: Series, index: int, saved: SavedModel, level: float) -> None:
        track = saved.track
        if level != self._plan.level:
            track = {name: part for name, part in track.items() if not name.startswith("band.")}
        self._tracks[index].fill(series.block, track)
        state = self._plan.model[index].model.upgraded(saved.state)
        packer_for(series.layouts[index]).fill(series.models[index], state)
        check(series.models[index], series.layouts[index])
        if fan := self._roster.fan_for(series.step):
            packer_for(fan).fill(series.fans[index], _carried_over(saved.fan, fan))
            check(series.fans[index], fan)

    def _change_of_timing(self, saved: Snapshot, step: int) -> str | None:
        """What has changed in the way that readings become steps, if anything."""
        for key, now in self._timing.items():
            if saved.timing.get(key) != now:
                return f"{key} was {saved.timing.get(key)} and is now {now}"
        if self._plan.step and step != self._plan.step.typical:
            return f"step was {step_of(step) or 'unknown'} and is now {self._plan.step}"
        return None


def _stencil(
    roster: Roster, timing: dict[str, str], clock: Packer, tracks: list[Packer], step: int
) -> _Stencil:
    """Blocks are numbered as in `Roster.layouts_of`."""
    packers = [clock, *map(packer_for, roster.layouts_of(step)[1:])]
    places, models = [(0, clock.places)], []
    for model, (spec, track) in enumerate(zip(roster.plan.model, tracks, strict=True), 1):
        places += [(model, packers[model].places), (0, track.places)]
        if has_fan := (fan := model + len(tracks)) < len(packers):
            places.append((fan, packers[fan].places))
        fan_sizes = packers[fan].sizes if has_fan else {}
        models.append((spec.identity, packers[model].sizes, track.sizes, fan_sizes))
    outline = pack_outline(Outline(timing, roster.plan.level, clock.sizes, models))
    return _Stencil(outline, places, sum(len(own) for _, own in places))


def _carried_over(saved: Parts, fan: Layout[Fan]) -> Parts:
    """What a fan keeps. A new horizon drops its frozen forecasts, and not what they have taught."""
    unfit = [name for name, words in fan.parts.items() if len(saved.get(name, b"")) != words.nbytes]
    if not unfit:
        return saved
    lost = (*unfit, "hindsights.lanes.", "next_origin")
    return {name: part for name, part in saved.items() if not name.startswith(lost)}
