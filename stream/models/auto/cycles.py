"""A series' seasons and waves: the shapes that they give the experts, and when to change them."""

import math

from stream.models.auto.experts import SHAPES, Experts
from stream.models.auto.history import History
from stream.models.auto.lanes import clip
from stream.models.auto.scale import TINY_LOSS
from stream.models.auto.search import Search
from stream.models.auto.season import Season, log_ratio_of
from stream.models.auto.wave import Wave
from stream.models.core import State, Vector, compiled, inlined

SEASONS, TABLES, WAVES = 3, 3, 2
MEAN, LATEST, RATIO = range(TABLES)
TABLE_NAMES = "mean season", "latest season", "proportional season"
FOUND = 1
"""The wave that the search sets. The other is the calendar's."""
SHAPE_PRIOR = [2.0, *[1.0, 0.5, 1.5] * SEASONS, 1.0, 1.0]
"""The prior weights of the shapes, in their order: plain, each season's tables, the waves."""

_FIRST_SEARCH = 10
_WAIT_SHARE, _LONGEST_WAIT = 8, 384
_REST_SHARE, _LONGEST_REST = 4, 256
"""The next search comes after one part in so many of the series' age, and at most so many steps:
a wait if the last found nothing, and a rest if it found a period."""
_CONVINCING, _OVERWHELMING = 4.5, 12.0
"""The z-scores at which a period takes an idle place, and one that is in use."""
_IN_USE, _UNTRIED, _VACANT = 1.02, 1.01, -1.0
"""A season is in use from this lead on. The others stand for the lead of one that has none yet."""
_PRODUCTS_KEPT, _EVIDENCE_KEPT = 0.2, 0.04
"""What the search remembers when a season is taken up, which changes the errors that it sees."""
_STACKING_KEPT, _MOST_SAVED = 0.99, 3.0


@compiled
@inlined
def season_shape(season: int, table: int) -> int:
    return 1 + TABLES * season + table


@compiled
@inlined
def wave_shape(wave: int) -> int:
    return 1 + TABLES * SEASONS + wave


_FIRST_WAVE = wave_shape(0)
_BASE = season_shape(0, MEAN)
_STACKABLE = (*(season_shape(i, MEAN) for i in range(1, SEASONS)), *map(wave_shape, range(WAVES)))


class Cycles(State):
    """Calendar seasons come first, shortest first. The search fills the other places.

    `stacking_gain` tells a cycle that runs on top of the first season, as a year does on a week,
    from one that holds it already, as a week holds a day.
    """

    seasons: list[Season]
    waves: list[Wave]
    search: Search
    stacking_gain: Vector
    next_search: int = _FIRST_SEARCH

    def shapes(
        self, last_t: int, since: int, t: int, drift: float, shift: Vector, growth: Vector
    ) -> None:
        """Write down the change that each shape expects from `since` to `t`."""
        for shape in range(SHAPES):
            shift[shape], growth[shape] = 0.0, 1.0
        for i in range(SEASONS):
            if self.seasons[i].is_ready():
                mean, latest, ratio = self.seasons[i].change(since, t, drift)
                shift[season_shape(i, MEAN)], shift[season_shape(i, LATEST)] = mean, latest
                growth[season_shape(i, RATIO)] = ratio
        for i in range(WAVES):
            wave = self.waves[i]
            if wave.is_ready():
                start = wave.height if since == last_t else wave.height_after(since - last_t)
                shift[wave_shape(i)] = wave.height_after(t - last_t) - start

    def base_change(self, shift: Vector) -> float:
        """The change that the first season expects, among the shifts of all shapes."""
        return shift[_BASE]  # type: ignore[no-any-return]

    def stack(self, shift: Vector) -> None:
        """Add the first season to each other cycle that has been better for it."""
        for shape in _STACKABLE:
            if self.stacking_gain[shape] > 0:
                shift[shape] += shift[_BASE]

    def score_stacking(self, change: float, shift: Vector, scale: float) -> None:
        """Note what the first season saves each other cycle on a change, given the shifts used."""
        for shape in _STACKABLE:
            gain = self.stacking_gain[shape]
            alone = change - shift[shape] + (shift[_BASE] if gain > 0 else 0.0)
            saved = (abs(alone) - abs(alone - shift[_BASE])) / scale
            self.stacking_gain[shape] = _STACKING_KEPT * gain + clip(saved, _MOST_SAVED)

    def learn(self, t: int, span: int, last: float, y: float, error: float, scale: float) -> None:
        log_ratio = log_ratio_of(last, y)
        for season in self.seasons:
            if not season.period or span < 1:
                continue
            # The usual span is spelt out, so that it is compiled without loops and divisions.
            if span == 1:
                season.learn(t, 1, last, y, log_ratio, scale)
            else:
                season.learn(t, span, last, y, log_ratio, scale)
            season.learn_bias(t, error)
        for wave in self.waves:
            if wave.frequency:
                wave.learn(span, y, scale)

    def wake(self, experts: Experts, y: float) -> None:
        """Start the experts of each cycle that has been round once."""
        for shape in range(1, SHAPES):
            if experts.age[shape]:
                continue
            if shape < _FIRST_WAVE:
                ready = self.seasons[(shape - 1) // TABLES].is_ready()
            else:
                ready = self.waves[shape - _FIRST_WAVE].is_ready()
            if ready:
                experts.wake(shape, y)
                self.stacking_gain[shape] = 0.0

    def review(self, t: int, history: History, experts: Experts, scale: float) -> None:
        """Search the errors for a period, and try it as a wave and as a season."""
        steps = history.steps - 1
        self.next_search = history.steps + min(_LONGEST_WAIT, max(2, steps // _WAIT_SHARE))
        period, score = self.search.strongest(steps, self.seasons)
        if score < _CONVINCING:
            return
        self.next_search = history.steps + min(_LONGEST_REST, steps // _REST_SHARE)
        found = wave_shape(FOUND)
        frequency = self.search.frequency_near(period, steps)
        if frequency and _lead(experts, found, found + 1) < 1:
            self.waves[FOUND].restart(frequency, history, history.steps, scale)
            experts.age[found] = 0
        place, lead = self._weakest(experts, period)
        if place >= 0 and (lead < _IN_USE or score > _OVERWHELMING):
            self.seasons[place].restart(period, t, history, scale)
            for table in range(TABLES):
                experts.age[season_shape(place, table)] = 0
            self.search.fade(_PRODUCTS_KEPT, _EVIDENCE_KEPT)

    def relearn(self, t: int, history: History, scale: float) -> None:
        """Go over the history again, now that the scale is known better."""
        for season in self.seasons:
            if season.period:
                season.restart(season.period, t, history, scale)
        for wave in self.waves:
            wave.restart(wave.frequency, history, 0, scale)

    def _weakest(self, experts: Experts, period: int) -> tuple[int, float]:
        """Of the places with room for a period, the least needed and its lead; -1 if none."""
        place, lowest = -1, math.inf
        for i in range(SEASONS):
            season = self.seasons[i]
            if season.by_calendar or period > len(season.mean):
                continue
            lead = _lead(experts, season_shape(i, MEAN), season_shape(i + 1, MEAN))
            if not season.is_ready():
                lead = _UNTRIED if season.period else _VACANT
            if lead < lowest:
                place, lowest = i, lead
        return place, lowest


@compiled
def _lead(experts: Experts, first: int, end: int) -> float:
    """The least loss of the other shapes over the least of a range: above 1, it is needed."""
    inside = outside = math.inf
    for shape in range(SHAPES):
        if experts.age[shape] and first <= shape < end:
            inside = min(inside, experts.best_loss[shape])
        elif experts.age[shape]:
            outside = min(outside, experts.best_loss[shape])
    return outside / (inside + TINY_LOSS)
