"""One feature of one series: what is usual for it, and the terms that it gives."""

import math

from stream.engine.batch import LARGEST
from stream.engine.features.background import CUES, Inertia, Trace, new_inertia
from stream.engine.features.driver import WORDS
from stream.engine.features.term import (
    BENT,
    KNOTS,
    LAG_1,
    LAG_2,
    LAG_3,
    LASTING,
    LINE,
    SATURATED,
    SHAPES,
    SMOOTHED,
    TIMED,
    TINY,
)
from stream.models.core import State, scratch

SETTLED = 8
"""The numbers that a feature must have had before any is judged by the others."""

_WILD = 4.0
"""A number this many times the feature's range outside that range is taken to be absent."""
_GLITCH = 10.0
"""A range that is this many times as wide for its two extremes rests on a glitch."""
_SMOOTHING, _REPEAT_RATE, _WANDER_RATE, _STAKE_RATE = 0.25, 0.005, 0.02, 0.02
_STILL = 1e-6
"""A feature that wanders by under this share of its spread has nothing to foretell."""
_STEPWISE = 0.5
"""A feature moves in steps if this share of its readings repeat the one before."""
_NUMERIC = 0.9
"""A feature is a number if this share of its readings are."""
_SHARE_SPREAD = 0.5
"""The spread of a term that lies between 0 and 1."""
_MOST_VOTES = 50


class Course(State):
    """Where a feature stands after a reading, or after a step of a forecast."""

    now: float = 0.0
    lag_1: float = 0.0
    lag_2: float = 0.0
    lag_3: float = 0.0
    smoothed: float = 0.0
    unusual: float = 0.0
    """How far it is above what is usual for the hour and the weekday."""
    steps: int = 0
    """How far it has gone beyond the last reading."""
    word: float = 0.0
    certainty: float = 0.0
    """How far the last word is supposed still to hold."""

    def copy(self, other: "Course") -> None:
        self.now, self.smoothed, self.unusual = other.now, other.smoothed, other.unusual
        self.lag_1, self.lag_2, self.lag_3 = other.lag_1, other.lag_2, other.lag_3
        self.word, self.certainty, self.steps = other.word, other.certainty, 0

    def hold(self, x: float) -> None:
        self.now = self.lag_1 = self.lag_2 = self.lag_3 = self.smoothed = x
        self.unusual = 0.0

    def push(self, x: float) -> None:
        self.now, self.lag_1, self.lag_2, self.lag_3 = x, self.now, self.lag_1, self.lag_2
        self.smoothed += _SMOOTHING * (x - self.smoothed)


class Extent(State):
    """The range of a feature's numbers, and the range without the highest and the lowest."""

    low: float = 0.0
    high: float = 0.0
    inner_low: float = math.inf
    inner_high: float = -math.inf
    is_flag: bool = True
    """Whether there have been two different numbers at most."""

    def start(self, x: float) -> None:
        self.low = self.high = x
        self.inner_low, self.inner_high, self.is_flag = math.inf, -math.inf, True

    def add(self, x: float) -> None:
        self.is_flag &= self.low == self.high or x == self.low or x == self.high
        self.inner_low = min(self.inner_low, max(x, self.low))
        self.inner_high = max(self.inner_high, min(x, self.high))
        self.low, self.high = min(self.low, x), max(self.high, x)

    def excludes(self, x: float) -> bool:
        return 0 < _WILD * (self.high - self.low) < max(x - self.high, self.low - x)

    def stretch_toward(self, x: float) -> None:
        reach = 2 * (self.high - self.low)
        if x > self.high:
            self.high = self.inner_high = self.high + reach
        else:
            self.low = self.inner_low = self.low - reach
        self.is_flag = False

    def rests_on_a_glitch(self) -> bool:
        return 0 < _GLITCH * (self.inner_high - self.inner_low) < self.high - self.low


class Feature(State):
    """`past` is its course up to the last reading, and `trial` the one being worked on.

    It was `given` in so many readings, of which `count` had a number. `mode` is the commonest
    number, by majority `votes`. `carried / carried_of` is the share of an unusual amount that is
    left a step later. Knowing the feature `moved` the last forecast, and usually does by `stake`.
    """

    past: Course
    trial: Course
    extent: Extent
    inertia: Inertia
    wander: float = 0.0
    """The usual size of what the feature's own past does not foretell."""
    count: int = 0
    given: int = 0
    mean: float = 0.0
    variance: float = 0.0
    mode: float = 0.0
    votes: int = 0
    repeats: float = 0.0
    carried: float = 0.0
    carried_of: float = 0.0
    last_wild: float = math.nan
    is_wild: bool = False
    moved: float = 0.0
    stake: float = 0.0

    def is_usable(self, x: float) -> bool:
        is_wild = self.count >= SETTLED and x < WORDS and self.extent.excludes(x)
        return not (math.isnan(x) or is_wild)

    def is_lacking(self, x: float) -> bool:
        """Whether a reading is as good as without the feature.

        So it is with a word among numbers, though one that recurs still gets an effect.
        """
        is_numeric = self.count >= max(SETTLED, _NUMERIC * self.given)
        return math.isnan(x) or (x >= WORDS and is_numeric)

    def advance(self, x: float, line: Trace, slot: int) -> None:
        """Move the trial course on by a step. If `x` is NaN, the feature goes on as usual."""
        course, usual = self.trial, line.usual(slot)
        course.steps += 1
        if x < WORDS:
            if not self.count:
                course.hold(x)
            course.unusual, course.certainty, course.word = x - usual, 1.0, 0.0
            course.push(x)
            return
        if course.steps == 1 and self.repeats < _STEPWISE:
            course.unusual = line.expected(slot, self.inertia.weights) - usual
        else:
            course.unusual *= min(max(self.carried / (self.carried_of + TINY), 0.0), 1.0)
        course.push(self._likely(usual + course.unusual))
        course.certainty *= self.repeats**2
        if x >= WORDS:
            course.word, course.certainty = x, 1.0

    def term(self, key: float, trace: Trace, slot: int, season: float) -> float:
        """The value of a shape, or of a word whose trace this is, on the trial course.

        `season` is how high the series' own season is at the slot.
        """
        course = self.trial
        if key >= WORDS:
            usual = min(max(trace.usual(slot), 0.0), 1.0)
            return usual + course.certainty * ((key == course.word) - usual)
        if LINE < key < LAG_1:
            return 0.0 if self.extent.is_flag else self._bend(key, course.now)
        if key == TIMED:
            return (course.now - self.mean) * season if self.count else 0.0
        if key == LAG_1:
            return course.lag_1
        if key == LAG_2:
            return course.lag_2
        if key == LAG_3:
            return course.lag_3
        return course.smoothed if key == SMOOTHED else course.now

    def spread(self, key: float) -> float:
        """How far a term can be expected to move."""
        return math.sqrt(self.variance) if key < SHAPES and key != SATURATED else _SHARE_SPREAD

    def learn(self, x: float) -> None:
        """Keep the trial course, which `x` has led to."""
        past, trial, is_usable = self.past, self.trial, self.is_usable(x)
        self.is_wild = not (is_usable or math.isnan(x))
        if is_usable:
            self.given, self.last_wild = self.given + 1, math.nan
            is_repeat = x == (past.word if x >= WORDS else past.now)
            self.repeats += max(1 / self.given, _REPEAT_RATE) * (is_repeat - self.repeats)
        if is_usable and x < WORDS:
            self._add_number(x)
        past.copy(trial)

    def learn_inertia(self, line: Trace) -> None:
        """Learn to foretell the feature, from a trace that has met its latest number."""
        error, cues = line.novelty(self.inertia.weights), scratch(CUES)
        self.wander += max(1 / self.count, _WANDER_RATE) * (abs(error) - self.wander)
        if self.wander > _STILL * self.spread(LINE) > 0:
            for cue in range(CUES):
                cues[cue] = line.cues[cue] / self.wander
            self.inertia.learn(cues, error / self.wander, max(abs(error) / self.wander, 1.0))

    def learn_stake(self, readings: int) -> None:
        moved = abs(self.moved) if abs(self.moved) < LARGEST else 0.0
        stake = self.stake + max(1 / (readings + 1), _STAKE_RATE) * (moved - self.stake)
        self.stake = stake if stake > 1 / LARGEST else 0.0

    def note_wild(self, x: float, did_matter: bool) -> None:
        """Wild numbers come to be believed if they move the value, or go on and vary."""
        if did_matter or abs(x - self.last_wild) > 0:
            self.extent.stretch_toward(x)
        self.last_wild = x

    def _add_number(self, x: float) -> None:
        self.count += 1
        if self.count == 1:
            self.extent.start(x)
            self.mean, self.variance, self.carried, self.carried_of = x, 0.0, 0.0, 0.0
            self.trial.unusual = 0.0
            return
        self.extent.add(x)
        rate, before = max(1 / self.count, LASTING), self.past.unusual
        self.variance = (1 - rate) * (self.variance + rate * (x - self.mean) ** 2)
        self.mean += rate * (x - self.mean)
        self.carried += rate * (before * self.trial.unusual - self.carried)
        self.carried_of += rate * (before * before - self.carried_of)
        self.mode = self.mode if self.votes else x
        self.votes = min(self.votes + (1 if x == self.mode else -1), _MOST_VOTES)

    def _bend(self, key: float, x: float) -> float:
        if key == SATURATED:  # The first drop of rain matters more than the tenth.
            return x / (x + self.mean) if self.extent.low >= 0 and x > 0 else 0.0
        knot = KNOTS[int(key) - BENT]
        beyond = x - self.mean - knot * math.sqrt(self.variance)
        return max(-beyond if knot < 0 else beyond, 0.0)

    def _likely(self, expected: float) -> float:
        """A feature that moves in steps, such as a price, is on one of them and not between."""
        if self.extent.is_flag:
            one, other = self.extent.low, self.extent.high
        elif self.repeats >= _STEPWISE:
            one, other = self.trial.now, self.mode
        else:
            return min(max(expected, self.extent.low), self.extent.high)
        return one if abs(one - expected) <= abs(other - expected) else other


def new_feature() -> Feature:
    return Feature(past=Course(), trial=Course(), extent=Extent(), inertia=new_inertia())
