"""Finds the seasons of a series, whatever its trend and outliers.

The calendar, the ACF and the periodogram propose periods. Each is tested by an analysis of
variance between its slots, on whitened values so that slow wandering does not pass for a season.
The best is taken out of the series and the rest are tested again, so a multiple of a period is
kept only if it adds something. A calendar period needs two cycles of values, and any other three.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from stream.analysis.correlation import acf, yule_walker
from stream.models.core import Duration, IntVector, Vector, steps_in

CALENDAR = tuple(map(Duration.parse, ("1m", "1h", "1d", "1w", "1y")))
LONGEST_SAMPLE = 200_000
"""Only this many of the latest values are searched."""

_FEWEST = 8
_SPARE = 2
"""This many more seasons are sought than were asked for, as some will prove to be harmonics."""
_PEAKS = 5
_NEAR_CALENDAR = 0.04
"""A peak's place is uncertain by this share, so within it the calendar is the likelier cause."""
_TAIL = 0.02
_WHITENING_ORDER, _VALUES_A_LAG = 4, 24
_WEAKEST, _NEGLIGIBLE = 0.03, 0.01
"""The least share of variance that a season predicts: of what is left, and of the whole series."""
_DIVIDES, _AS_STRONG = 0.01, 0.7
"""A period stands for a multiple of it, to within this share, if it has so much of its strength."""
_LEFT_OVER_LENGTH, _LEFT_OVER_STRENGTH = 1.5, 0.3
_FLAT, _ROUNDING, _TINY = 1e-9, 1e-12, 1e-300
# In standard deviations. A period that was searched for needs more than one that was expected.
_NEEDED_BY_CALENDAR, _NEEDED_BY_SEARCH = 3.0, 5.0


@dataclass(frozen=True)
class Season:
    """A period in steps. `strength` is the share of the detrended variance that it predicts."""

    period: int
    strength: float


@dataclass(frozen=True)
class _Trial:
    season: Season
    evidence: float
    pattern: Vector


def periods(values: ArrayLike, step: Duration | None = None, most: int = 3) -> list[int]:
    """The periods of evenly spaced values (NaN: missing), in steps, the strongest first.

    >>> periods([10, 20, 30, 45] * 12)
    [4]
    """
    return [season.period for season in seasons(values, step, most)]


def seasons(values: ArrayLike, step: Duration | None = None, most: int = 3) -> list[Season]:
    """The seasons of evenly spaced values (NaN: missing), the strongest first."""
    whole, known = _prepared(np.asarray(values, np.float64)[-LONGEST_SAMPLE:])
    rest = whole
    calendar = {m for span in CALENDAR if (m := steps_in(span, step)) and 2 * m <= len(rest)}
    found: list[Season] = []
    while len(found) < most + _SPARE and len(rest) and rest.std() > _FLAT:
        untried = _candidates(rest, calendar) - {season.period for season in found}
        trials = [_trial(rest, known, period) for period in sorted(untried)]
        if (best := _best(trials, calendar)) is None:
            break
        if best.pattern.var() < _NEGLIGIBLE * _detrended(whole, best.season.period).var():
            break
        found.append(best.season)
        rest = _bridged(rest - best.pattern, known)
    return sorted(_without_harmonics(found, calendar), key=lambda season: -season.strength)[:most]


def _prepared(values: Vector) -> tuple[Vector, IntVector]:
    """The values with no gaps or linear trend, in units of their spread; and the known places."""
    (known,) = np.nonzero(np.isfinite(values))
    if len(known) < _FEWEST or np.ptp(values[known]) == 0:
        return np.zeros(0), known
    values, known = values[known[0] : known[-1] + 1], known - known[0]
    filled = _bridged(values - np.median(values[known]), known)
    filled /= np.abs(filled).max()
    half = len(filled) // 2
    slope = np.median(filled[half:] - filled[:-half]) / half
    rest = _clipped(filled - slope * np.arange(len(filled)))
    return (rest / rest.std() if rest.std() > _ROUNDING else np.zeros(0)), known


def _bridged(values: Vector, known: IntVector) -> Vector:
    return np.interp(np.arange(len(values)), known, values[known])


def _clipped(values: Vector) -> Vector:
    """Pulls in the rare extremes. Where all else is flat they are the signal, and stay."""
    low, high = np.quantile(values, [_TAIL, 1 - _TAIL], method="nearest")
    if high - low <= _FLAT * np.ptp(values):
        return values
    return np.asarray(np.clip(values, low - (high - low) / 2, high + (high - low) / 2))


def _candidates(values: Vector, calendar: set[int]) -> set[int]:
    longest = len(values) // 3
    changes = _clipped(np.diff(values))
    proposed = {*_peaks(acf(values, longest + 1)), *_peaks(acf(changes, longest + 1))}
    size = 1 << (4 * len(values)).bit_length()
    for series in (values, changes):
        power = np.abs(np.fft.rfft(series - series.mean(), size))
        proposed |= {round(size / frequency) for frequency in _peaks(power)}
    apart = {m for m in proposed if all(abs(m - near) > _NEAR_CALENDAR * near for near in calendar)}
    return calendar | {m for m in apart if 2 <= m <= longest}


def _peaks(curve: Vector) -> list[int]:
    (places,) = np.nonzero((curve[1:-1] > curve[:-2]) & (curve[1:-1] >= curve[2:]))
    return [int(place) + 1 for place in places[np.argsort(-curve[places + 1])[:_PEAKS]]]


def _trial(values: Vector, known: IntVector, period: int) -> _Trial:
    """Strength is cross-validated: each value is predicted by the others of its slot."""
    detrended = _detrended(values, period)[known]
    means, counts = _slot_means(detrended, known % period, period)
    pattern, cycles = np.resize(means, len(values)), counts[known % period]
    residual = np.zeros(len(values))
    residual[known] = detrended - pattern[known]
    left_out = np.where(cycles > 1, residual[known] * cycles / np.maximum(cycles - 1, 1), detrended)
    strength = 1 - float(left_out @ left_out) / max(float(detrended @ detrended), _TINY)
    if detrended.std() < _FLAT or strength < _WEAKEST:
        return _Trial(Season(period, 0.0), 0.0, pattern)
    order = min(_WHITENING_ORDER, len(known) // _VALUES_A_LAG)
    coefficients, _ = yule_walker(acf(residual, order))
    whitened = np.convolve(pattern + residual, np.r_[1, -coefficients])[known[order:]]
    evidence = _evidence(_clipped(whitened), known[order:] % period, period)
    return _Trial(Season(period, strength), evidence, pattern)


def _detrended(values: Vector, period: int) -> Vector:
    """The values less their centred mean over one period, which is held level at the ends."""
    sums = np.cumsum(np.r_[0, values])
    means = (sums[period:] - sums[:-period]) / period
    centres = np.arange(len(means)) + (period - 1) / 2
    return _clipped(values - np.interp(np.arange(len(values)), centres, means))


def _slot_means(values: Vector, slots: IntVector, period: int) -> tuple[Vector, IntVector]:
    """The mean of each slot, and the number of its values."""
    counts = np.bincount(slots, minlength=period)
    return np.bincount(slots, values, period) / np.maximum(counts, 1), counts


def _evidence(values: Vector, slots: IntVector, period: int) -> float:
    """The F statistic between slots as a normal deviate, by Paulson's approximation."""
    means, counts = _slot_means(values, slots, period)
    between, within = np.count_nonzero(counts) - 1, len(values) - np.count_nonzero(counts)
    if not between or not within:
        return 0.0
    noise = max(float(np.var(values - means[slots])), _ROUNDING * float(np.var(values)), _TINY)
    root = (float(np.var(means[slots])) / between / (noise / within)) ** (1 / 3)
    a, b = 2 / (9 * between), 2 / (9 * within)
    return float(((1 - b) * root - (1 - a)) / np.sqrt(b * root**2 + a))


def _best(trials: list[_Trial], calendar: set[int]) -> _Trial | None:
    """The calendar's shortest season or else the strongest, or a part of it that does as well."""
    passed = [
        trial
        for trial in trials
        if trial.evidence
        > (_NEEDED_BY_CALENDAR if trial.season.period in calendar else _NEEDED_BY_SEARCH)
    ]
    if not passed:
        return None
    expected = [trial for trial in passed if trial.season.period in calendar]
    best = expected[0] if expected else max(passed, key=lambda trial: trial.season.strength)
    return next(trial for trial in passed if _stands_for(trial.season, best.season))


def _stands_for(part: Season, whole: Season) -> bool:
    cycles = round(whole.period / part.period)
    divides = abs(whole.period - cycles * part.period) <= _DIVIDES * whole.period
    return divides and part.strength >= _AS_STRONG * whole.strength


def _without_harmonics(found: list[Season], calendar: set[int]) -> list[Season]:
    return [
        season
        for index, season in enumerate(found)
        if season.period in calendar
        or (
            not any(_is_left_over(season, earlier) for earlier in found[:index])
            and not any(_is_harmonic(season, other) for other in found)
        )
    ]


def _is_left_over(later: Season, earlier: Season) -> bool:
    """Whether it is only what remains of an earlier season, whose shape or phase drifts."""
    is_short = later.period < _LEFT_OVER_LENGTH * earlier.period
    return is_short and later.strength < _LEFT_OVER_STRENGTH


def _is_harmonic(part: Season, whole: Season) -> bool:
    return whole.period / part.period in (2, 3, 4) and whole.strength >= part.strength / 2
