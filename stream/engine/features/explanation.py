"""What each feature, holiday and event is worth, in the series' units."""

import math
from typing import Any

import numpy as np

from stream.engine.features.background import HOURS, WEEKDAYS
from stream.engine.features.diary import EVENT, HOLIDAY, ON_A_WORKDAY, SHARED
from stream.engine.features.influence import LARGEST_POWER, Influence
from stream.engine.features.lens import PLAIN
from stream.engine.features.term import CALENDAR, GAPS, SHAPES
from stream.models.core import Vector

_POINTS = 5
_DIGITS = 4


def explanation(
    state: Influence, names: tuple[str, ...], labels: list[tuple[int, float, str]]
) -> dict[str, Any]:
    """Each figure is the change in a value at the series' present level, all else as usual."""
    valuer = _Valuer(state)
    places = range(GAPS + SHAPES * len(names), len(state.terms))
    owned: dict[int, dict[str, int]] = {owner: {} for owner in range(CALENDAR, len(names))}
    for place, (owner, _, text) in zip(places, labels, strict=True):
        owned[owner][text or f"unnamed {place}"] = place
    holidays, events = (_starting(owned[CALENDAR], kind) for kind in (HOLIDAY, EVENT))
    return {
        "features": {
            name: _numbers(valuer, owner) | _words(valuer, owned[owner])
            for owner, name in enumerate(names)
        },
        "holidays": _holidays(valuer, holidays),
        "events": {name: valuer.worth(valuer.one(place)) for name, place in events.items()},
    }


class _Valuer:
    """Turns a vector of changes in the terms into the change in the value."""

    def __init__(self, state: Influence) -> None:
        self.state, self._share = state, state.balance.share()
        self._plain, self._logs = (lens.fit.coefficients for lens in state.lenses)
        unusual = np.array([term.trace.slow - term.mean for term in state.terms])
        slow = state.lenses[PLAIN].trace.slow
        self._level = max(slow - self._plain @ unusual, 0.0) if slow > 0 else 0.0

    def one(self, *places: int) -> Vector:
        """A change of 1 in the terms at these places, and of 0 in the rest."""
        return np.isin(np.arange(len(self.state.terms)), places).astype(np.float64)

    def change(self, terms: Vector) -> float:
        multiplied = self._level * math.expm1(min(float(self._logs @ terms), LARGEST_POWER))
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


def _numbers(valuer: _Valuer, owner: int) -> dict[str, Any]:
    feature = valuer.state.features[owner]
    low, high, mean = feature.extent.low, feature.extent.high, feature.mean
    if not feature.count:
        return {}
    if low == high:
        return {"per_unit": 0.0, "at": {_rounded(low): 0.0}}
    spread = math.inf if feature.extent.is_flag else math.sqrt(feature.variance)
    less, more = max(mean - spread, low), min(mean + spread, high)
    rise = valuer.held_at(owner, more) - valuer.held_at(owner, less)
    origin = valuer.held_at(owner, low if feature.extent.is_flag else mean)
    points = np.linspace(low, high, 2 if feature.extent.is_flag else _POINTS).tolist()
    return {
        "per_unit": _rounded(rise / (more - less)) if more > less else 0.0,
        "at": {_rounded(x): _rounded(valuer.held_at(owner, x) - origin) for x in points},
    }


def _words(valuer: _Valuer, words: dict[str, int]) -> dict[str, Any]:
    """Each word beside the commonest."""
    if not words:
        return {}
    shares = {place: valuer.state.terms[place].mean for place in words.values()}
    usual = sum(share * valuer.one(place) for place, share in shares.items())
    origin = valuer.change(valuer.one(max(shares, key=shares.__getitem__)) - usual)
    changes = {word: valuer.change(valuer.one(place) - usual) for word, place in words.items()}
    return {"words": {word: _rounded(change - origin) for word, change in changes.items()}}


def _holidays(valuer: _Valuer, labels: dict[str, int]) -> dict[str, float]:
    """A holiday's name stands for all that it does when it falls on a working day."""
    state, shared = valuer.state, valuer.one()
    if not labels:
        return {}
    # The day of rest and the one before it are left out, as the weekend.
    days = (state.rest_day + np.arange(1, WEEKDAYS - 1)) % WEEKDAYS
    slots = [slot for day in days for slot in range(day * HOURS, (day + 1) * HOURS)]
    slots = [slot for slot in slots if state.pace.week_visits[slot] and state.pace.has_weekdays]
    for lens in state.lenses:
        shared[lens.fit.gap] = np.mean([state.gap(lens, slot) for slot in slots] or 0.0)
    shared += valuer.one(labels.get(ON_A_WORKDAY, -1))
    return {
        name: valuer.worth(
            shared if name == ON_A_WORKDAY else valuer.one(place) + shared * (name not in SHARED)
        )
        for name, place in labels.items()
    }


def _starting(labels: dict[str, int], kind: str) -> dict[str, int]:
    return {text.removeprefix(kind): at for text, at in labels.items() if text.startswith(kind)}


def _rounded(number: float) -> float:
    """Adding 0 turns -0 into 0."""
    return float(f"{number:.{_DIGITS}g}") + 0.0
