"""Where a series is likely to be far ahead, as against where the experts' paths lead.

Most series return to what is normal for the time, some stay where they are put, and some keep to a
trend. Trials of three lengths find out which, and by how much at each distance.
"""

import math
from typing import Final

from stream.models.auto.experts import Experts
from stream.models.auto.lanes import loader, store
from stream.models.auto.norm import Norm, empty_norm
from stream.models.auto.scale import TINY_LOSS
from stream.models.auto.trial import NORMS, TREND, TRIALS, VIEWS, Trial, empty_trial
from stream.models.core import Duration, State, Vector, inlined, scratch
from stream.models.core.duration import DAY, WEEK

_SHORTEST, _LONGEST, _MOST_STEPS = 23, 331, 100_003
"""Limits to the lengths of trials. Prime, so as to start in every phase."""
_LONGEST_IN_DAYS = 1.15
"""At short steps the longest trial lasts so long, to see a whole day out."""
_DECIDES_AT = 0.7
"""The distance, as a share of its length, at which a trial alone decides."""
_SLOPE_GAIN, _SLOPE_YOUTH = 0.2, 60
"""The slope is a mean over five of the longest trials, and over less while the series is young."""
_SLOPE_DOUBT = 0.6
"""A slope of this many times its own spread counts for half."""
_SLOPE_LIFE = 0.055
"""Such a slope lasts for this share of the series' age, and one twice as steady four times that."""
_STRANGE = 15.0
"""A norm that is this many times further from the experts than usual counts for half."""
_FINEST_DAY, _FINEST_WEEK = 288, 336
"""The most slots in those two norms."""
_GOLDEN = 40_503
"""2**16 over the golden ratio, which deals out turns in step with no season."""

_GAP, _EXTRA, _DOUBT, _ROWS = range(4)
_VERDICT = _ROWS * VIEWS
VERDICTS = TRIALS * _VERDICT
"""The room that `weigh` needs: for each trial, three rows with a number for each view."""
_row = loader(VIEWS)


class Outlook(State):
    """The `norms` are for no cycle, the day and the week.

    `slope` is the long-run trend: the mean of the steady trend, as far as that has been steady.
    It `lasts` for more steps the longer and the steadier it has been, as a random walk has one too.
    """

    anomaly_gain: Final[float]
    norms: list[Norm]
    trials: list[Trial]
    count: int = 0
    slope: float = 0.0
    mean_slope: float = 0.0
    slope_spread: float = 0.0
    slope_lasts: float = 0.0

    @inlined
    def learn(
        self, t: int, span: int, y: float, effect: float, experts: Experts, scale: float
    ) -> None:
        """Take in a value, while the experts still hold the changes that they expected of it.

        The norms leave out its `effect`, which is that of its day of the month.
        """
        normal = scratch(NORMS)
        for view in range(NORMS):
            normal[view] = self.norms[view].at(t)
        # Every trial moves on, but only one is scored.
        turn = (self.count * _GOLDEN & 0xFFFF) * TRIALS >> 16
        for i in range(TRIALS if self.count else 0):
            frozen = self.trials[i].advance(span, experts)
            if i == turn:
                self._score(self.trials[i], y - effect, frozen - effect, normal, scale)
        for view in range(NORMS):
            if self.norms[view].rate:
                self.norms[view].learn(t, y - effect, normal[view], self.anomaly_gain, scale)

    @inlined
    def renew(self, experts: Experts) -> None:
        """Start again each trial that is over, once the experts have learned."""
        for trial in self.trials:
            if trial.age >= trial.lasts(self.count):
                self._restart(trial, experts)
        self.count += 1

    def weigh(self, verdicts: Vector) -> None:
        """Write down each trial's shares of the gaps and extras, and its doubt of a gap of 1."""
        for place in range(VERDICTS):
            verdicts[place] = 0.0
        for i in range(TRIALS):
            trial, verdict = self.trials[i], verdicts[i * _VERDICT :]
            if trial.evidence:
                trial.weigh(self.count, verdict[_GAP * VIEWS :], verdict[_EXTRA * VIEWS :])
                for view in range(NORMS):
                    verdict[_DOUBT * VIEWS + view] = 1 / (_STRANGE * trial.usual_gap(view))

    @inlined
    def pull(self, verdicts: Vector, t: int, distance: int, value: float, drift: float) -> float:
        """What to add to the experts' `value` for `t`, of which their trends brought `drift`."""
        verdict = scratch(_VERDICT)
        self._interpolate(verdicts, distance, verdict)
        gaps, extras, doubts = verdict, verdict[_EXTRA * VIEWS :], verdict[_DOUBT * VIEWS :]
        pull = extras[TREND] * self.slope * min(distance, self.slope_lasts) - gaps[TREND] * drift
        for view in range(NORMS):
            if gaps[view]:
                gap = self.norms[view].at(t) - value
                # A gap that no trial has seen, as after a level shift, is beyond their evidence.
                doubt = (gap * doubts[view]) ** 4
                if doubt < math.inf:
                    wanted = gaps[view] * gap + extras[view] * self.norms[view].anomaly
                    pull += wanted / (1 + doubt)
        return pull  # type: ignore[no-any-return]

    @inlined
    def _interpolate(self, verdicts: Vector, distance: int, verdict: Vector) -> None:
        """The verdict for a distance, between those of the two trials that are nearest to it."""
        i = 0 if distance <= _DECIDES_AT * self.trials[1].length else 1
        start, end = _DECIDES_AT * self.trials[i].length, _DECIDES_AT * self.trials[i + 1].length
        later = min(max((distance - start) / (end - start), 0.0), 1.0)
        for row in range(_ROWS):
            near, far = _row(verdicts, i * _ROWS + row), _row(verdicts, (i + 1) * _ROWS + row)
            store(verdict, row, (1 - later) * near + later * far)

    @inlined
    def _score(self, trial: Trial, y: float, frozen: float, normal: Vector, scale: float) -> None:
        unit = trial.score(y - frozen, scale)
        error, per_age = (y - frozen) * unit, 1 / max(trial.age, 1)
        for view in range(NORMS):
            norm = self.norms[view]
            if math.isnan(normal[view]):
                trial.score_absent(view, error)
                continue
            # After a whole period a norm has learned from values that a forecast could not see.
            unseen = (norm.rise - trial.rises[view]) * max(1 - norm.period * per_age, 0.0)
            gap = normal[view] - unseen - frozen
            trial.score_view(view, error, gap * unit, trial.extras[view] * unit)
        trial.score_view(TREND, error, -trial.drift * unit, trial.extras[TREND] * trial.age * unit)

    def _restart(self, trial: Trial, experts: Experts) -> None:
        steady = trial.freeze(experts)
        if trial.length == _SHORTEST:
            self._learn_slope(steady)
        trial.extras[TREND] = self.slope
        for view in range(NORMS):
            trial.rises[view], trial.extras[view] = self.norms[view].rise, self.norms[view].anomaly

    def _learn_slope(self, steady: float) -> None:
        least_gain = _SLOPE_GAIN * _SHORTEST / self.trials[TRIALS - 1].length
        gain = max(least_gain, _SLOPE_YOUTH / (self.count + _SLOPE_YOUTH))
        self.slope_spread += gain * (abs(steady - self.mean_slope) - self.slope_spread)
        self.mean_slope += gain * (steady - self.mean_slope)
        doubt = _SLOPE_DOUBT * self.slope_spread / self.mean_slope if self.mean_slope else 0.0
        self.slope = self.mean_slope / (1 + doubt**4)
        self.slope_lasts = _SLOPE_LIFE * self.count / (doubt * doubt + TINY_LOSS)


def empty_outlook(step: Duration | None, for_mean: bool) -> Outlook:
    micros = step.micros if step else 0
    day = DAY / micros if 0 < 2 * micros <= DAY else 0.0
    week = WEEK / micros if 0 < micros <= DAY else 0.0
    level_reach, reach = (300.0, 300.0) if for_mean else (0.5, 3.0)
    norms = [
        empty_norm(1.0, 1, gain=0.01, reach=level_reach),
        empty_norm(day, _FINEST_DAY, gain=0.2, reach=reach),
        empty_norm(week, _FINEST_WEEK, gain=0.45 if day else 0.15, reach=reach),
    ]
    longest = min(max(_LONGEST, int(_LONGEST_IN_DAYS * day)), _MOST_STEPS)
    lengths = _SHORTEST, round(math.sqrt(_SHORTEST * longest)) | 1, longest
    trials = [empty_trial(length, for_mean) for length in lengths]
    return Outlook(anomaly_gain=1 / (day or week or _SHORTEST), norms=norms, trials=trials)
