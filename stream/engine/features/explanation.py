"""What each feature, holiday and event is worth, in the series' units."""

import math
from typing import Any

import numpy as np

from stream.engine.features.background import HOURS, WEEKDAYS
from stream.engine.features.diary import EVENT, HOLIDAY, ON_A_WORKDAY, SHARED
from stream.engine.features.influence import Influence
from stream.engine.features.term import CALENDAR, GAPS, SHAPES
from stream.models.core import Vector

_POINTS = 5
_DIGITS = 4
_LARGEST_POWER = 100.0


def explanation(
    state: Influence, names: tuple[str, ...], labels: list[tuple[int, float, str]]
) -> dict[str, Any]:
    """Each figure is the change in a value at the series' present level, all else as usual."""
    scales = _Scales(state)
    places = range(GAPS + SHAPES * len(names), len(state.terms))
    owned: dict[int, dict[str, int]] = {owner: {} for owner in range(CALENDAR, len(names))}
    for place, (owner, _, text) in zip(places, labels, strict=True):
        owned[owner][text or f"unnamed {place}"] = place
    holidays, events = (_starting(owned[CALENDAR], kind) for kind in (HOLIDAY, EVENT))
    return {
        "features": {
            name: _numbers(scales, owner) | _words(scales, owned[owner])
            for owner, name in enumerate(names)
        },
        "holidays": _holidays(scales, holidays),
        "events": {name: scales.worth(scales.one(place)) for name, place in events.items()},
    }


class _Scales:
    """Weighs a change in the terms."""

    def __init__(self, state: Influence) -> None:
        self.state, self._share = state, state.balance.share()
        self._plain, self._logs = (lens.fit.coefficients for lens in state.lenses)
        unusual = np.array([term.trace.slow - term.mean for term in state.terms])
        slow = state.lenses[0].trace.slow
        self._level = max(slow - self._plain @ unusual, 0.0) if slow > 0 else 0.0

    def one(self, *places: int) -> Vector:
        return np.isin(np.arange(len(self.state.terms)), places).astype(np.float64)

    def change(self, terms: Vector) -> float:
        multiplied = self._level * math.expm1(min(float(self._logs @ terms), _LARGEST_POWER))
        return float((1 - self._share) * (self._plain @ terms) + self._share * multiplied)

    def worth(self, terms: Vector) -> float:
        return _rounded(self.change(terms))

    def held_at(self, owner: int, x: float) -> float:
        """The change while a feature stays at `x`."""
        feature, terms = self.state.features[owner], self.one()
        feature.trial.hold(x)
        for place in range(GAPS + SHAPES * owner, GAPS + SHAPES * (owner + 1)):
            term = self.state.terms[place]
            terms[place] = feature.term(term.key, term.trace, 0, 0.0) - term.mean
        return self.change(terms)


def _numbers(scales: _Scales, owner: int) -> dict[str, Any]:
    feature = scales.state.features[owner]
    low, high, mean = feature.extent.low, feature.extent.high, feature.mean
    if not feature.count:
        return {}
    if low == high:
        return {"per_unit": 0.0, "at": {_rounded(low): 0.0}}
    spread = math.inf if feature.extent.is_flag else math.sqrt(feature.variance)
    less, more = max(mean - spread, low), min(mean + spread, high)
    rise = scales.held_at(owner, more) - scales.held_at(owner, less)
    origin = scales.held_at(owner, low if feature.extent.is_flag else mean)
    points = np.linspace(low, high, 2 if feature.extent.is_flag else _POINTS).tolist()
    return {
        "per_unit": _rounded(rise / (more - less)) if more > less else 0.0,
        "at": {_rounded(x): _rounded(scales.held_at(owner, x) - origin) for x in points},
    }


def _words(scales: _Scales, words: dict[str, int]) -> dict[str, Any]:
    """Each word beside the commonest."""
    if not words:
        return {}
    shares = {place: scales.state.terms[place].mean for place in words.values()}
    usual = sum(share * scales.one(place) for place, share in shares.items())
    origin = scales.change(scales.one(max(shares, key=shares.__getitem__)) - usual)
    changes = {word: scales.change(scales.one(place) - usual) for word, place in words.items()}
    return {"words": {word: _rounded(change - origin) for word, change in changes.items()}}


def _holidays(scales: _Scales, labels: dict[str, int]) -> dict[str, float]:
    """A holiday's name stands for all that it does when it falls on a working day."""
    state, shared = scales.state, scales.one()
    if not labels:
        return {}
    # The day of rest and the one before it are left out, as the weekend.
    days = (state.rest_day + np.arange(1, WEEKDAYS - 1)) % WEEKDAYS
    slots = [slot for day in days for slot in range(day * HOURS, (day + 1) * HOURS)]
    slots = [slot for slot in slots if state.pace.week_visits[slot] and state.pace.has_weekdays]
    for lens in state.lenses:
        shared[lens.fit.gap] = np.mean([state.gap(lens, slot) for slot in slots] or 0.0)
    shared += scales.one(labels.get(ON_A_WORKDAY, -1))
    return {
        name: scales.worth(
            shared if name == ON_A_WORKDAY else scales.one(place) + shared * (name not in SHARED)
        )
        for name, place in labels.items()
    }


def _starting(labels: dict[str, int], kind: str) -> dict[str, int]:
    return {text.removeprefix(kind): at for text, at in labels.items() if text.startswith(kind)}


def _rounded(number: float) -> float:
    return float(f"{number:.{_DIGITS}g}") + 0.0
