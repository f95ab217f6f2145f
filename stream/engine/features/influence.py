"""Learns what a series' features, holidays and events do to it. One serves all of its models."""

import dataclasses
import functools
import math
from typing import Final

import numpy as np

from stream.engine.batch import LARGEST, NO_TIME
from stream.engine.calendar import Zone
from stream.engine.clock import LATE, Grid
from stream.engine.features.background import HOURS, Pace, new_pace, new_trace, slot_of
from stream.engine.features.driver import (
    NO_ROOM,
    OVERPLANNED,
    PLANNED,
    SIGNATURES,
    TAKEN,
    WORDS,
    Driver,
    Effect,
    Mixture,
)
from stream.engine.features.feature import SETTLED, Feature, new_feature
from stream.engine.features.lens import LOGS, PLAIN, Balance, Lens, new_lens
from stream.engine.features.plans import MOST_PLANS, Plans, new_plans
from stream.engine.features.settings import MOST_FEATURES
from stream.engine.features.spans import Occasion, new_occasion
from stream.engine.features.term import CALENDAR, GAPS, SHAPES, Term
from stream.models.core import Vector, scratch
from stream.models.core.duration import HOUR, MEAN_MONTH, WEEK
from stream.models.core.jit import entry_point
from stream.models.core.lowering import at, state_type
from stream.models.core.months import month_of, month_start

MOST_WORDS, MOST_WORDS_IN_ALL = 32, 128
"""The words that get an effect of their own: of one feature, and of all of a series' features."""
ROOM_FOR_PLANS = 0.0
"""In place of a wanted term's key."""
LARGEST_POWER = 100.0

_LEAST_LOG_GAIN, _MOST_LOG_GAIN = -10.0, 4.0
_SWING_RATE, _MOST_SWINGS = 0.005, 3.0
_TELLING = 4.0
"""An error of this many usual ones is no chance."""


class Influence(Driver):
    """`terms` has the gaps, then each feature's shapes, and then labels as they were first met.

    Compiled code cannot add a term. It names the one that is `wanted`, and asks for room.
    """

    zone_at: Final[int] = 0
    rest_day: Final[int] = 0
    aggregates: Final[bool] = False
    wanted_owner: int = 0
    wanted_key: float = 0.0
    swing: float = 0.0
    """The usual size of the value's season."""
    features: list[Feature]
    terms: list[Term]
    lenses: list[Lens]
    balance: Balance
    pace: Pace
    occasion: Occasion
    plans: Plans

    def receive(self, grid: Grid, time: int, row: Vector, is_plan: bool) -> int:
        if is_plan:
            return self._keep_plan(grid, time, row)
        if time <= grid.time:
            return TAKEN
        self.occasion.turn_to(at(Zone, self.zone_at).local(time), grid.step)
        for place in range(self.occasion.count):
            if self._lacks(CALENDAR, self.occasion.keys[place]):
                return NO_ROOM
        first, end = self._plans_for(time, grid.step)
        for owner in range(len(row)):
            x = self.plans.mixed(first, end, owner) if math.isnan(row[owner]) else row[owner]
            if x >= WORDS and self._lacks(owner, x):
                return NO_ROOM
        return TAKEN

    def take(self, grid: Grid, row: Vector, y: float) -> None:
        self._complete(row, grid)
        slot = self._turn_to(grid.time, grid.step)
        self.ignoring = self.occasion.is_ignored
        self.ignored_before, self.ignored = self.ignored, (self.ignored + 1) * self.ignoring
        # First as if the features were unknown, to see what knowing them is worth.
        self._rewind()
        self._advance(row[:0], slot)
        for term in self.terms:
            term.supposed = term.value
        self._rewind()
        unknown = self._advance(row, slot)
        # A lone absence should not mislead the models, but in a long one they follow the value.
        self.before.unknown, self.after.unknown = unknown, max(unknown - self.before.unknown, 0.0)
        self._work_out(self.before)
        if not self.ignoring:
            self._learn(row, y, slot, grid.step)
        self._work_out(self.after)
        before, after, plain = self.before, self.after, self.lenses[PLAIN]
        taught = (after.gain - before.gain) * plain.trace.slow + after.shift - before.shift
        self.is_news = abs(taught) > _TELLING * plain.scale

    def project(self, grid: Grid, ahead: Vector) -> float:
        self._rewind()
        plans, effect, unknown = self.plans, self.coming, 0.0
        position, self.planned = grid.next_position, 0
        row = scratch(MOST_FEATURES)[: len(self.features)]
        for h in range(len(ahead)):
            time = grid.time_at(position, h + 1, at(Zone, self.zone_at))
            position = grid.closures.first_open(position + 1)
            if time == NO_TIME and plans.first + h < plans.end:
                time = plans.times[plans.first + h]  # With no step, plans say when readings come.
            slot = self._turn_to(grid.time if time == NO_TIME else time, grid.step)
            first, end = (0, 0) if time == NO_TIME else self._plans_for(time, grid.step)
            for i in range(len(row)):
                row[i] = plans.mixed(first, end, i)
            lacking = self._advance(row, slot)
            self.planned += self.planned == h and not lacking
            self._work_out(effect)
            ahead[h] = effect.put_into(ahead[h])
            unknown = unknown if h else lacking
        return unknown

    def _keep_plan(self, grid: Grid, time: int, row: Vector) -> int:
        if time <= grid.time:
            return LATE
        if self.plans.add(time, row):
            return PLANNED
        self.wanted_key = ROOM_FOR_PLANS
        return NO_ROOM if len(self.plans.times) < MOST_PLANS else OVERPLANNED

    def _lacks(self, owner: int, key: float) -> bool:
        """Whether a label has no term yet, and may have one."""
        own = every = 0
        for term in self.terms:
            if term.key == key and term.owner == owner:
                return False
            if term.key >= WORDS and term.owner != CALENDAR:
                own, every = own + (term.owner == owner), every + 1
        self.wanted_owner, self.wanted_key = owner, key
        return owner == CALENDAR or (own < MOST_WORDS and every < MOST_WORDS_IN_ALL)

    def _plans_for(self, time: int, step: int) -> tuple[int, int]:
        """The range of a reading's plans: all within a gathered step, or else one at most."""
        if self.aggregates:
            return self.plans.find(time), self.plans.find(self._end_of_step(time, step))
        place = self.plans.between(time, time + 1)
        if place < 0:
            place = self.plans.between(time - step // 2, time - step // 2 + step)
        return (place, place + 1) if place >= 0 else (0, 0)

    def _end_of_step(self, start: int, step: int) -> int:
        zone = at(Zone, self.zone_at)
        if step % MEAN_MONTH == 0:
            return zone.utc(month_start(month_of(zone.local(start)) + step // MEAN_MONTH))
        return zone.utc(zone.local(start) + step) if step > HOUR else start + step

    def _complete(self, row: Vector, grid: Grid) -> None:
        """Let a reading's plan supply what it lacks, and drop the plans that have passed."""
        first, end = self._plans_for(grid.time, grid.step)
        for i in range(len(row)):
            if math.isnan(row[i]):
                row[i] = self.plans.mixed(first, end, i)
        self.plans.first = self.plans.find(grid.time + 1)

    def _turn_to(self, time: int, step: int) -> int:
        """Look a time up in the calendar, and return its slot in the week."""
        local = at(Zone, self.zone_at).local(time)
        self.occasion.turn_to(local, step)
        if self.occasion.day_off and 0 < self.pace.count * step < WEEK:
            self.occasion.count = 0  # What a holiday does can only be told from a usual week.
        return slot_of(local, step)

    def _rewind(self) -> None:
        for feature in self.features:
            feature.trial.copy(feature.past)

    def _advance(self, row: Vector, slot: int) -> float:
        """Set the terms for one more step. Returns how much is unknown for want of features."""
        unknown, season = 0.0, self._season(slot)
        for i in range(len(self.features)):
            feature = self.features[i]
            x = row[i] if len(row) and feature.is_usable(row[i]) else math.nan
            feature.advance(x, self.terms[GAPS + SHAPES * i].trace, slot)
            unknown += feature.stake**2 if feature.is_lacking(x) else 0.0
        for term in self.terms:
            if term.owner == CALENDAR:
                term.value = self.occasion.share_of(term.key)
            else:
                term.value = self.features[term.owner].term(term.key, term.trace, slot, season)
        for lens in self.lenses:
            self.terms[lens.fit.gap].value = self.occasion.day_off * self.gap(lens, slot)
        return math.sqrt(unknown)

    def _season(self, slot: int) -> float:
        """How far the value's season is from its mean at a slot, in units of its usual swing."""
        season = self.lenses[PLAIN].trace.season(slot)
        return min(max(season / self.swing, -_MOST_SWINGS), _MOST_SWINGS) if self.swing else 0.0

    def gap(self, lens: Lens, slot: int) -> float:
        """How the day of rest differs from the day of a slot, at that hour."""
        week, rest = lens.trace.week, self.rest_day * HOURS + slot % HOURS
        return float(week[rest] - week[slot]) * lens.inertia.share_of_week()

    def _work_out(self, effect: Effect) -> None:
        """Set an effect from the terms as they stand, by both lenses in their shares."""
        share, added = self.balance.share(), self.lenses[PLAIN].effect(self.terms)
        power = min(max(self.lenses[LOGS].effect(self.terms), _LEAST_LOG_GAIN), _MOST_LOG_GAIN)
        is_sound = abs(added) + abs(power) < LARGEST
        effect.gain = 1 + share * math.expm1(power) if is_sound else 1.0
        effect.shift = (1 - share) * added if is_sound else 0.0

    def _learn(self, row: Vector, y: float, slot: int, step: int) -> None:
        self._weigh_stakes()
        self._learn_features(row)
        self.pace.turn_to(slot, step, not self.occasion.day_off)
        for term in self.terms:
            is_feature = term.owner != CALENDAR
            term.meet(slot, self.features[term.owner].spread(term.key) if is_feature else 0.0)
        self._learn_value(y, slot)
        self._look_back(row)
        for term in self.terms:
            given = 0 if term.owner == CALENDAR else self.features[term.owner].given
            term.learn(slot, self.pace, given)

    def _look_back(self, row: Vector) -> None:
        """What features learn once the terms and the lenses have met the reading."""
        plain = self.lenses[PLAIN]
        for i in range(len(row)):
            feature = self.features[i]
            if feature.is_wild:
                did_matter = abs(plain.error) > _TELLING * (plain.scale + feature.stake)
                feature.note_wild(row[i], did_matter)
            elif row[i] < WORDS and feature.count:
                feature.learn_inertia(self.terms[GAPS + SHAPES * i].trace)
            if feature.is_wild or feature.is_lacking(row[i]):
                row[i] = math.nan

    def _weigh_stakes(self) -> None:
        """Note how far knowing each feature has moved this forecast."""
        share = self.balance.share()
        plain, logs = self.lenses[PLAIN].fit, self.lenses[LOGS].fit
        level = max(self.lenses[PLAIN].trace.medium, 0.0)
        for feature in self.features:
            feature.moved = 0.0
        for i in range(GAPS, len(self.terms)):
            term = self.terms[i]
            if term.owner != CALENDAR:
                slope = (1 - share) * plain.coefficients[i] + share * level * logs.coefficients[i]
                self.features[term.owner].moved += slope * (term.value - term.supposed)
        for feature in self.features:
            feature.learn_stake(self.pace.count)

    def _learn_features(self, row: Vector) -> None:
        """A feature starts its terms at its first number, and again after an early glitch."""
        for i in range(len(row)):
            feature, first = self.features[i], GAPS + SHAPES * i
            feature.learn(row[i])
            if feature.count == 1 and row[i] < WORDS:
                for index in range(first, first + SHAPES):
                    self.terms[index].start()
            elif feature.count >= 2 * SETTLED and feature.extent.rests_on_a_glitch():
                feature.count = 0
                for lens in self.lenses:
                    for index in range(first, first + SHAPES):
                        lens.fit.forget(index)

    def _learn_value(self, y: float, slot: int) -> None:
        """Teach both lenses, and note which was nearer. Both errors are in the series' units."""
        balance, count = self.balance, self.pace.count
        plain, logs = self.lenses[PLAIN], self.lenses[LOGS]
        was_zero = not balance.size
        balance.add(y, count)
        lifted = max(y, 0.0) + balance.footing()
        if was_zero:
            plain.trace.start(y if count == 1 else 0.0)
            logs.trace.start(math.log(lifted))
        self.swing += max(1 / count, _SWING_RATE) * (abs(plain.trace.season(slot)) - self.swing)
        plain.trace.learn(plain.learn(y, self.terms, slot), slot, self.pace)
        logs.trace.learn(logs.learn(math.log(lifted), self.terms, slot), slot, self.pace)
        by_logs = lifted * math.exp(min(-logs.error, LARGEST_POWER)) - balance.footing()
        multiplied = -by_logs * math.expm1(min(-logs.foretold, _MOST_LOG_GAIN))
        self.novelty = plain.foretold + balance.share() * (multiplied - plain.foretold)
        balance.judge(abs(plain.error), abs(y - by_logs), count)


@functools.cache
def _entry_points() -> dict[str, object]:
    own = state_type(Influence)
    return {
        f"{name}_at": entry_point(getattr(Influence, name), returns(own, *parameters), Influence)
        for name, (returns, *parameters) in SIGNATURES.items()
    }


def new_influence(features: int, labels: int, plans: int) -> Influence:
    """A first state, with room for this many labels and plans."""
    terms = [Term(trace=new_trace()) for _ in range(GAPS + SHAPES * features + labels)]
    for index in range(SHAPES * features):
        owner, shape = divmod(index, SHAPES)
        terms[GAPS + index] = dataclasses.replace(terms[GAPS + index], owner=owner, key=shape)
    absent = np.full(features, np.nan)
    return Influence(
        **{name: point.address for name, point in _entry_points().items()},  # type: ignore[attr-defined]
        before=Effect(),
        after=Effect(),
        coming=Effect(),
        mixture=Mixture(values=absent, counts=np.zeros(features), waiting=absent),
        features=[new_feature() for _ in range(features)],
        terms=terms,
        lenses=[new_lens(gap, len(terms)) for gap in range(GAPS)],
        balance=Balance(),
        pace=new_pace(),
        occasion=new_occasion(),
        plans=new_plans(plans, features),
    )
