"""The influences of one plan's series: their memory, which grows as labels and plans arrive."""

import functools
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from stream.engine.batch import Notice
from stream.engine.calendar import zone_named
from stream.engine.features.almanac import Almanac
from stream.engine.features.diary import Diary
from stream.engine.features.explanation import explanation
from stream.engine.features.influence import (
    MOST_WORDS,
    MOST_WORDS_IN_ALL,
    ROOM_FOR_PLANS,
    Influence,
    new_influence,
)
from stream.engine.features.labels import Lexicon
from stream.engine.features.plans import MOST_PLANS
from stream.engine.features.regression import PER_TERM
from stream.engine.features.term import CALENDAR, GAPS, SHAPES
from stream.engine.settings import Plan
from stream.engine.snapshot import SavedInfluence, SnapshotError, check, packer_for
from stream.models.core.fields import WORD
from stream.models.core.layout import Block, Layout, address_of

MOST_OCCASIONS = 64
"""The holidays and events whose effects a series keeps. The one met longest ago makes way."""
_FIRST_PLANS = 16
_NEW = -1

Label = tuple[int, float, str]
"""A term's owner and key, and the text that the key stands for."""
Picks = tuple[int, ...]
"""For each place in a new state, the place in the old one that it comes from, or `_NEW`."""


@dataclass(frozen=True, slots=True)
class Size:
    features: int
    labels: int
    plans: int

    @property
    def shapes(self) -> int:
        """The terms that come before the labels."""
        return GAPS + SHAPES * self.features


@dataclass(frozen=True, slots=True)
class Kept:
    """A series' `Influence`, in a block of this size."""

    block: Block
    size: Size
    labels: tuple[Label, ...]

    def copy(self) -> "Kept":
        return Kept(self.block.copy(), self.size, self.labels)

    def is_cramped(self) -> bool:
        return bool(self.block[_layout(self.size).words["is_cramped"]].item())


class Keeper:
    """Does for an influence what compiled code cannot, by moving it to a block of a new size."""

    def __init__(self, plan: Plan, almanac: Almanac) -> None:
        self.lexicon = Lexicon()
        self._features, self._diary = plan.feature, Diary(almanac)
        self._zone = Layout(zone_named(plan.timezone)).block
        self._fixed = {
            "zone_at": address_of(self._zone),
            "rest_day": self._diary.rest_day,
            "aggregates": bool(plan.aggregate),
            "occasion.holidays_at": self._diary.holidays_at,
            "occasion.movable_at": self._diary.movable_at,
        }

    def new(self, name: str, labels: tuple[Label, ...] = (), plans: int = 0) -> Kept:
        size = Size(len(self._features), len(labels), plans)
        layout = _layout(size)
        block, words = layout.block.copy(), layout.words
        fixed = self._fixed | {"occasion.events_at": self._diary.events_at(name)}
        for field, value in fixed.items():
            block[words[field]] = value
        block[words["terms.owner"][size.shapes :]] = [owner for owner, _, _ in labels]
        block.view(np.float64)[words["terms.key"][size.shapes :]] = [key for _, key, _ in labels]
        return Kept(block, size, labels)

    def grown(self, name: str, kept: Kept) -> Kept:
        """With room for what the influence has asked for."""
        words, places = _layout(kept.size).words, list(range(len(kept.labels)))
        owner = kept.block[words["wanted_owner"]].item()
        key = kept.block.view(np.float64)[words["wanted_key"]].item()
        if key == ROOM_FOR_PLANS:
            room = min(max(4 * kept.size.plans, _FIRST_PLANS), MOST_PLANS)
            return self._moved(kept, self.new(name, kept.labels, room), places)
        occasions = [place for place in places if kept.labels[place][0] == CALENDAR]
        if owner == CALENDAR and len(occasions) >= MOST_OCCASIONS:
            rested = kept.block[words["terms.rested"][kept.size.shapes :]]
            places.remove(max(occasions, key=rested.item))
        labels = *(kept.labels[place] for place in places), self._named((owner, key, ""))
        return self._moved(kept, self.new(name, labels, kept.size.plans), [*places, _NEW])

    def limits_reached(self, name: str, before: Kept, after: Kept) -> Iterator[Notice]:
        owners = [owner for owner, _, _ in after.labels if owner != CALENDAR]
        if after.labels == before.labels or (owner := after.labels[-1][0]) == CALENDAR:
            return
        if owners.count(owner) == MOST_WORDS or len(owners) == MOST_WORDS_IN_ALL:
            feature, count = self._features[owner], owners.count(owner)
            message = f"{name}: {feature} has had {count} words, and further ones get no effect."
            yield Notice("feature", name, message)

    def explain(self, kept: Kept) -> dict[str, Any]:
        labels = [self._named(label) for label in kept.labels]
        return explanation(_layout(kept.size).read(kept.block), self._features, labels)

    def save(self, kept: Kept) -> SavedInfluence:
        labels = [self._named(label) for label in kept.labels]
        parts = packer_for(_layout(kept.size)).parts_of(kept.block)
        return SavedInfluence(list(self._features), labels, kept.size.plans, parts)

    def load(self, name: str, saved: SavedInfluence) -> Kept:
        """What is saved of the features that are still named, and of every holiday and event."""
        size = Size(len(saved.features), len(saved.labels), saved.plans)
        terms = size.shapes + size.labels
        products = len(saved.state.get("lenses.fit.products", b"")) // WORD
        if products != GAPS * terms * terms or not 0 <= size.plans <= MOST_PLANS:
            raise SnapshotError("it is damaged: its features do not fit their state")
        old = Kept(_layout(size).block.copy(), size, ())
        packer_for(_layout(size)).fill(old.block, saved.state)
        check(old.block, _layout(size))
        sources = places_of(self._features, saved.features)
        owners = {was: now for now, was in enumerate(sources) if was != _NEW} | {CALENDAR: CALENDAR}
        labels = {
            place: (owners[owner], key, text)
            for place, (owner, key, text) in enumerate(saved.labels)
            if owner in owners
        }
        new = self.new(name, tuple(labels.values()), size.plans)
        return self._moved(old, new, list(labels), sources)

    def _named(self, label: Label) -> Label:
        owner, key, text = label
        return owner, key, text or self._diary.texts.get(key) or self.lexicon.texts.get(key, "")

    def _moved(
        self, old: Kept, new: Kept, labels: list[int], features: Picks | None = None
    ) -> Kept:
        features = tuple(range(old.size.features)) if features is None else features
        sources, targets = _moves(old.size, new.size, features, tuple(labels))
        new.block[targets] = old.block[sources]
        new.block[_layout(new.size).words["is_cramped"]] = False
        return new


def places_of(names: tuple[str, ...], among: list[str]) -> Picks:
    return tuple(among.index(name) if name in among else _NEW for name in names)


@functools.lru_cache(256)
def _layout(size: Size) -> Layout[Influence]:
    return Layout(new_influence(size.features, size.labels, size.plans))


@functools.lru_cache(256)
def _moves(old: Size, new: Size, features: Picks, labels: Picks) -> tuple[Block, Block]:
    """The words of an old block that are kept, and where each goes in the new one."""
    shapes = (_NEW if i == _NEW else GAPS + SHAPES * i + k for i in features for k in range(SHAPES))
    terms = *range(GAPS), *shapes, *(_NEW if i == _NEW else old.shapes + i for i in labels)
    # An axis is its old length and its picks. Each field is cut along those that it has.
    feature, term = (old.features, features), (old.shapes + old.labels, terms)
    plan = old.plans, (*range(old.plans), *[_NEW] * (new.plans - old.plans))
    lens = GAPS, tuple(range(GAPS))
    axes = {
        "features.": [feature],
        "mixture.": [feature],
        "terms.": [term],
        "plans.times": [plan],
        "plans.rows": [plan, feature],
        "lenses.fit.products": [lens, term, term],
        **{f"lenses.fit.{name}": [lens, term] for name in PER_TERM},
    }
    sources, targets, places = [], [], _layout(new).parts
    for name, source in _layout(old).parts.items():
        if source.size and (target := places.get(name, source[:0])).size:
            own = next((each for start, each in axes.items() if name.startswith(start)), [])
            source = source.reshape(*(length for length, _ in own), -1)
            target = target.reshape(*(len(picks) for _, picks in own), -1)
            for axis, picks in enumerate(np.array(picks) for _, picks in own):
                source = source.take(picks[picks != _NEW], axis)
                target = target.compress(picks != _NEW, axis)
            sources.append(source.ravel())
            targets.append(target.ravel())
    return np.concatenate(sources), np.concatenate(targets)
