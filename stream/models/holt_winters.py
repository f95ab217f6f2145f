"""Holt and Winters' level, trend and season."""

from typing import Any, Final, Literal

from pydantic import Field

from stream.models.core import Duration, Period, Recursion, Vector, inlined, seldom
from stream.models.holt import Line, Trended
from stream.models.seasons import UNSEEN, centre, empty_season, period_field, season_length, slot_at
from stream.models.tuning import choices, gain, leader_of, tuned

ALPHAS = (0.3, 0.02, 0.1, 0.6, 0.9)
BETAS = (0.0, 0.05)
GAMMAS = (0.3, 0.1, 0.7)

SMALLEST_FACTOR = 0.05
"""Dividing by a factor below this would turn an ordinary value into a wild level."""
LARGEST_RATIO = 10.0
"""In periods. Factors average 1, so one far above the period can only come from a spike."""
CALM_PERIODS = 2
"""The periods of positive values after which a season goes back from differences to ratios."""


class Seasonal(Trended):
    """The parameters of a level, a trend and a season."""

    period: Period | None = period_field()
    gamma: float | None = gain("How fast the season follows.")

    def with_season(self, length: int | None, **options: bool) -> Recursion:
        if length is None:
            return self.without_season()

        def candidate(alpha: float, beta: float, gamma: float) -> Recursion:
            line = Line(alpha=alpha, beta=beta, phi=self.phi)
            settings: dict[str, Any] = {"gamma": gamma, **options}
            return HoltWintersState(line=line, season=empty_season(length), **settings)

        grids = choices(self.alpha, ALPHAS), choices(self.beta, BETAS), choices(self.gamma, GAMMAS)
        return tuned(candidate, *grids)

    def explain(self, state: Any, step: Duration | None) -> dict[str, Any]:
        best, line = leader_of(state), super().explain(state, step)
        if not isinstance(best, HoltWintersState):
            return line | {"period": None}
        seasonal = "multiplicative" if best.ratios else "additive"
        return line | {"gamma": best.gamma, "period": len(best.season), "seasonal": seasonal}


class HoltWinters(Seasonal):
    """Holt–Winters: a smoothed level, trend and season.

    `L ← α·y/S + (1-α)(L + φT)`, `T` as in Holt, `S ← γ·y/L + (1-γ)S`; the forecast is
    `(L + (φ + … + φ^h)T)·S`. An additive season subtracts where this divides.
    """

    name = "holt_winters"

    seasonal: Literal["multiplicative", "additive"] = Field(
        "multiplicative", description="Whether the season scales the level or adds to it."
    )
    form: Literal["winters", "ets"] = Field(
        "winters", description="Measure the season against the new level, or the expected one."
    )
    # A field may not share its name with the method.
    first_trend: Literal["flat", "river"] = Field(
        "flat", alias="start", description="Start with no trend, or with River's."
    )

    def start(self, step: Duration | None) -> Recursion:
        return self.with_season(
            season_length(self.period, step),
            multiplicative=self.seasonal == "multiplicative",
            ets=self.form == "ets",
            sloped_start=self.first_trend == "river",
        )


class HoltWintersState(Recursion):
    """Until a period's worth of values has come, `season` holds the values themselves.

    Their mean is then the first level, and their ratios to it the first season (Winters, 1960). The
    trend starts at 0, since a slope across one period would mistake the season for a trend. A slot
    that a gap left empty is set by its first value.

    Ratios mean nothing at or below zero, so there a multiplicative season changes to differences.
    `ratios` says which it holds, and `calm` counts the positive values since.
    """

    line: Line
    season: Vector
    gamma: Final[float]
    multiplicative: Final[bool] = False
    ets: Final[bool] = False
    sloped_start: Final[bool] = False
    ratios: bool = False
    calm: int = 0
    seen: int = 0
    first: float = 0.0

    def learn(self, t: int, y: float) -> None:
        slot = slot_at(t, len(self.season))
        self.seen += 1
        if self.seen <= len(self.season):
            self.collect(slot, y)
            return
        if self.ratios and (y <= 0 or self.season[slot] < SMALLEST_FACTOR):
            self.change_to_differences()
        if self.ratios:
            self.learn_ratio(slot, y)
        else:
            self.learn_difference(slot, y)

    def learn_ratio(self, slot: int, y: float) -> None:
        factor, expected = self.season[slot], self.line.expected()
        if factor == UNSEEN:
            factor = y / expected
        self.line.follow(y / factor)
        ratio = y / (expected if self.ets else self.line.level)
        ratio = min(ratio, LARGEST_RATIO * len(self.season))
        self.season[slot] = self.gamma * ratio + (1 - self.gamma) * factor
        self.keep_level_positive()

    @inlined
    def learn_difference(self, slot: int, y: float) -> None:
        offset, expected = self.season[slot], self.line.expected()
        if offset == UNSEEN:
            offset = y - expected
        self.line.follow(y - offset)
        difference = y - (expected if self.ets else self.line.level)
        self.season[slot] = self.gamma * difference + (1 - self.gamma) * offset
        if self.multiplicative:
            self.calm = self.calm + 1 if y > 0 else 0
            if self.calm >= CALM_PERIODS * len(self.season):
                self.try_ratios()

    def skip(self, steps: int) -> None:
        level = self.line.level
        self.line.coast(steps)
        if self.ratios and self.line.level <= SMALLEST_FACTOR * level:
            self.line.level, self.line.trend = SMALLEST_FACTOR * level, 0.0
        if self.ratios:
            self.keep_level_positive()

    def forecast(self, t: int, out: Vector) -> bool:
        slot = slot_at(t, len(self.season))
        if len(out) == 1:  # As it is after every reading, so it is spared the loops.
            out[0] = self.in_season(slot, self.line.expected())
        else:
            self.extend(t, out)
        return self.seen < len(self.season) or bool(self.season[slot] == UNSEEN)

    @seldom
    def extend(self, t: int, out: Vector) -> None:
        self.line.extend(out)
        for h in range(len(out)):
            out[h] = self.in_season(slot_at(t + h, len(self.season)), out[h])

    def in_season(self, slot: int, level: float) -> float:
        effect = float(self.season[slot])
        if self.seen < len(self.season) or effect == UNSEEN:
            return level
        return level * effect if self.ratios else level + effect

    @seldom
    def collect(self, slot: int, y: float) -> None:
        self.season[slot] = self.line.level = y
        if self.seen == 1:
            self.first = y
        if self.seen == len(self.season):
            self.line.level = centre(self.season)
            if self.sloped_start:
                self.line.trend = (y - self.first) / (len(self.season) - 1)
            if self.multiplicative:
                self.try_ratios()

    @seldom
    def try_ratios(self) -> None:
        level = self.line.level
        self.calm = 0
        if level <= 0:
            return
        for offset in self.season:
            if level + offset < SMALLEST_FACTOR * level:
                return
        for slot in range(len(self.season)):
            if self.season[slot] != UNSEEN:
                self.season[slot] = 1 + self.season[slot] / level
        self.ratios = True
        self.keep_level_positive()

    @seldom
    def change_to_differences(self) -> None:
        for slot in range(len(self.season)):
            if self.season[slot] != UNSEEN:
                self.season[slot] = (self.season[slot] - 1) * self.line.level
        self.ratios = False

    def keep_level_positive(self) -> None:
        """Drop a trend that would take nearly all of the level in one step, as after a spike."""
        if self.line.expected() < SMALLEST_FACTOR * self.line.level:
            self.line.trend = 0.0
