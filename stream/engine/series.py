"""The series of one plan: their memory, and what compiled code cannot do for them."""

import functools
from collections.abc import Iterator, MutableMapping, Sequence
from typing import TYPE_CHECKING, Any
from weakref import WeakValueDictionary

import msgspec
import numpy as np

from stream.engine.advance import SeriesState
from stream.engine.batch import Notice
from stream.engine.buckets import Bucket
from stream.engine.calendar import rfc3339, zone_named
from stream.engine.clock import RECENT, new_clock, step_of
from stream.engine.features.almanac import Almanac
from stream.engine.horizon.fan import Fan, new_fan, season_of
from stream.engine.horizon.length import HorizonError, steps_of
from stream.engine.incidents.reporter import Reporter
from stream.engine.incidents.watch import new_watch
from stream.engine.settings import Plan
from stream.engine.track import new_track
from stream.models.core import Duration, Recursion
from stream.models.core.fields import WORD
from stream.models.core.layout import Block, Layout, address_of

if TYPE_CHECKING:
    from stream.engine.features.keeper import Keeper, Kept

Layouts = tuple[Layout[Recursion], ...]

_BUCKET_TIMES = "bucket.latest", "bucket.leap_time"


class Series(msgspec.Struct, gc=False):
    """`block` holds a `SeriesState`, whose tracks point into `models` and `fans`.

    Those are made for this `step`. There are no fans while the horizon is one step.
    """

    block: Block
    address: int
    models: list[Block]
    layouts: Layouts
    step: int
    influence: "Kept | None" = None
    fans: Sequence[Block] = ()
    size: int = 0
    """The bytes that the roster counts for it."""


class Roster:
    """Makes, holds and mends series. `word` gives the places of each field in a series' block."""

    def __init__(self, plan: Plan, almanac: Almanac) -> None:
        self.plan = plan
        self.keeper = _keeper(plan, almanac) if plan.feature or almanac != Almanac() else None
        self.series: dict[str, Series] = {}
        self.bytes = 0
        tracks = [new_track(plan, spec) for spec in plan.model]
        self.layout = Layout(
            SeriesState(
                clock=new_clock(plan.step), bucket=Bucket(), tracks=tracks, watch=new_watch(plan)
            )
        )
        self.reporter = Reporter(self.layout)
        self.word = {name: words.tolist() for name, words in self.layout.words.items()}
        times = "clock.last", *(_BUCKET_TIMES if plan.aggregate else ())
        self.time_words = [self.word[name][0] for name in times]
        """Where a series' block may have the time of its latest reading."""
        self.first_step = plan.step.typical if plan.step else 0
        remembered = functools.lru_cache(1024)
        self._layouts_for = remembered(functools.partial(_layouts, plan, WeakValueDictionary()))
        self._unfit = remembered(functools.partial(_unfit, plan))
        self.widest = 0
        """The most steps that any series' horizon has had, or 0 while a duration's are unknown."""
        self._widen(self.first_step)
        self.fan_for = remembered(functools.partial(_fan, plan))
        self.zone = Layout(zone_named(plan.timezone)).block

    @functools.cached_property
    def blank_fan(self) -> Layout[Fan]:
        """For a forecast from a series that has learned nothing of distance."""
        return Layout(new_fan(1, False, 1, self.plan.level, False))

    def read(self, series: Series, name: str) -> int:
        return series.block.item(self.word[name][0])

    def new(self, name: str, step: int) -> Series:
        layouts = self._layouts_for(step)
        series = self.copy(
            Series(self.layout.block, 0, [each.block for each in layouts], layouts, step)
        )
        self.attach(series, self.keeper.new(name) if self.keeper else None)
        self.give_fans(series, self.fan_for(step))
        self._widen(step)
        return series

    def layouts_of(self, step: int) -> list[Layout[Any]]:
        """Of all the blocks of a series: its own, its models' and then their fans'."""
        models, fan = self._layouts_for(step), self.fan_for(step)
        return [self.layout, *models, *([fan] * len(models) if fan else [])]

    def many(self, step: int, count: int) -> tuple[list[Series], list[Block]]:
        """New series without influence, whose blocks are the rows of a table for each layout.

        A table's memory is freed only with the last of its series.
        """
        layouts, word = self._layouts_for(step), self.word
        tables = [_table(each.block, count) for each in self.layouts_of(step)]
        own, *others = (address_of(each) + each.strides[0] * np.arange(count) for each in tables)
        links = word["tracks.model"] + word["tracks.fan"]
        for place, addresses in zip(links, others, strict=False):
            tables[0][:, place] = addresses
        tables[0][:, word["tracks.model_words"]] = [len(each.block) for each in layouts]
        self._widen(step)
        models = map(list, zip(*tables[1 : 1 + len(layouts)], strict=True))
        fans = list(zip(*tables[1 + len(layouts) :], strict=True)) or [()] * count
        size = sum(each.strides[0] for each in tables)
        rows = zip(tables[0], own.tolist(), models, fans, strict=True)
        return [
            Series(block, address, own_models, layouts, step, None, own_fans, size)
            for block, address, own_models, own_fans in rows
        ], tables

    def give_fans(self, series: Series, layout: Layout[Fan] | None) -> None:
        """Give a series that is not on the roster new fans, or none."""
        if layout or series.fans:
            self._link(series, [layout.block.copy() for _ in series.models] if layout else [])

    def attach(self, series: Series, influence: "Kept | None") -> None:
        """Give a series that is not on the roster its influence."""
        if influence:
            series.influence = influence
            series.block[self.word["tracks.driver"]] = address_of(influence.block)

    def copy(self, series: Series) -> Series:
        block, models = series.block.copy(), [model.copy() for model in series.models]
        for word, model in zip(self.word["tracks.model"], models, strict=True):
            block[word] = address_of(model)
        block[self.word["tracks.model_words"]] = [len(model) for model in models]
        twin = Series(block, address_of(block), models, series.layouts, series.step)
        self.attach(twin, series.influence and series.influence.copy())
        if series.fans:
            self._link(twin, [fan.copy() for fan in series.fans])
        return twin

    def add(self, name: str, series: Series) -> None:
        self.remove(name)
        self.series[name] = series
        series.size = series.size or _size(series)
        self.bytes += series.size

    def remove(self, name: str) -> None:
        if series := self.series.pop(name, None):
            self.bytes -= series.size

    def mend(self, name: str) -> Iterator[Notice]:
        """Give a series that the loop has left what it needs to go on."""
        series = self.series[name]
        if self.keeper and (old := series.influence) and old.is_cramped():
            grown = self.keeper.grown(name, old)
            self.attach(series, grown)
            self._recount(series)
            yield from self.keeper.limits_reached(name, old, grown)
        if self.read(series, "resuming"):
            yield from self._follow_clock(name, series)
        for index, word in enumerate(self.word["tracks.failed"]):
            if series.block[word]:
                self._restart(series, index, series.layouts[index])
                label = self.plan.model[index].label
                yield Notice(
                    "reset", name, f"{name}: {label} failed numerically and starts afresh."
                )

    def unfit_periods(self, name: str, step: int, before: int | None = None) -> Iterator[Notice]:
        """Notices for the periods that do not fit a step, but did fit the one before."""
        for label, key, period in self._unfit(step):
            if before is None or (label, key, period) not in self._unfit(before):
                fit = f"its step of {step_of(step)}" if step else "times with no step"
                message = f"{name}: {key}={period} does not fit {fit}, so {label} does without it."
                yield Notice("period", name, message)

    def unfit_horizon(self, name: str, step: int) -> Iterator[Notice]:
        try:
            steps_of(self.plan.horizon, step_of(step))
        except HorizonError as error:
            yield Notice("horizon", name, f"{name} is forecast only one step ahead: {error}.")

    def explain(self, name: str) -> dict[str, dict[str, Any]]:
        series, shared = self.series[name], {}
        if self.keeper and series.influence:
            shared["effects"] = self.keeper.explain(series.influence)
        return {
            spec.label: spec.model.explain(layout.read(block), step_of(series.step)) | shared
            for spec, layout, block in zip(
                self.plan.model, series.layouts, series.models, strict=True
            )
        }

    def _widen(self, step: int) -> None:
        if step or isinstance(self.plan.horizon, int):
            self.widest = max(self.widest, _reach(self.plan, step))

    def _recount(self, series: Series) -> None:
        before, series.size = series.size, _size(series)
        self.bytes += series.size - before

    def _link(self, series: Series, fans: list[Block]) -> None:
        series.fans = fans
        series.block[self.word["tracks.fan"]] = [address_of(fan) for fan in fans] or 0

    def _follow_clock(self, name: str, series: Series) -> Iterator[Notice]:
        step, before = self.read(series, "clock.grid.step"), series.step
        seen, rewound = self.read(series, "clock.seen"), self.read(series, "clock.rewound")
        if rewound:
            series.block[self.word["clock.rewound"][0]] = False
            time = rfc3339(self.read(series, "clock.last"))
            yield Notice("clock", name, f"{name}: its clock had run ahead; it goes on from {time}.")
        if step != before:
            yield from self.unfit_periods(name, step, before if seen > 2 else None)
            yield from self.unfit_horizon(name, step)
        if step != before and seen > RECENT:
            old, new = (step_of(length) or "uneven" for length in (before, step))
            yield Notice("step", name, f"{name}: its step has changed from {old} to {new}.")
        if step != before or seen <= RECENT:
            # A young series learns its whole history again, unless that would change nothing.
            self._restep(series, step, every_model=seen <= RECENT and bool(rewound or seen > 2))

    def _restep(self, series: Series, step: int, every_model: bool) -> None:
        layouts = self._layouts_for(step)
        for index, layout in enumerate(layouts):
            if every_model or layout is not series.layouts[index]:
                self._restart(series, index, layout)
                series.block[self.word["tracks.relearning"][index]] = True
        series.block[self.word["regridding"][0]] = True
        if step != series.step:
            self.give_fans(series, self.fan_for(step))
            self._recount(series)
            self._widen(step)
        series.layouts, series.step = layouts, step

    def _restart(self, series: Series, index: int, layout: Layout[Recursion]) -> None:
        series.models[index] = layout.block.copy()
        self._recount(series)
        series.block[self.word["tracks.model"][index]] = address_of(series.models[index])
        series.block[self.word["tracks.model_words"][index]] = len(layout.block)
        series.block[self.word["tracks.started"][index]] = False
        series.block[self.word["tracks.failed"][index]] = False


def _keeper(plan: Plan, almanac: Almanac) -> "Keeper":
    from stream.engine.features.keeper import Keeper

    return Keeper(plan, almanac)


def _layouts(plan: Plan, alike: MutableMapping[bytes, Layout[Recursion]], step: int) -> Layouts:
    """A model that starts alike for two steps gets the very same layout for both."""
    layouts = (Layout(spec.model.start(step_of(step))) for spec in plan.model)
    return tuple(alike.setdefault(each.block.tobytes(), each) for each in layouts)


def _reach(plan: Plan, step: int) -> int:
    """The most steps that the horizon has. One that does not fit is a single step."""
    if isinstance(plan.horizon, int):
        return plan.horizon
    try:
        return steps_of(plan.horizon, step_of(step))
    except HorizonError:
        return 1


def _fan(plan: Plan, step: int) -> Layout[Fan] | None:
    if (steps := _reach(plan, step)) == 1:
        return None
    is_duration, season = isinstance(plan.horizon, Duration), season_of(step_of(step))
    return Layout(new_fan(steps, is_duration, season, plan.level, bool(plan.feature)))


def _unfit(plan: Plan, step: int) -> list[tuple[str, str, Duration]]:
    return [
        (spec.label, key, period)
        for spec in plan.model
        for key, period in spec.model.unfit_periods(step_of(step)).items()
    ]


def _table(block: Block, count: int) -> Block:
    """Unlike `np.tile`, this lets other threads run while the system finds the memory."""
    table = np.empty((count, len(block)), np.int64)
    table[:] = block
    return table


def _size(series: Series) -> int:
    own = WORD * sum(map(len, [series.block, *series.models, *series.fans]))
    return own + (series.influence.block.nbytes if series.influence else 0)
