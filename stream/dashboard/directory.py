"""The series' names, prepared for sorting. They change far less often than their results."""

import re
from collections.abc import Sequence

import numpy as np

_NUMBER = re.compile(r"\d+")
_PADDED_DIGITS = 20


class Directory:
    """Numbers the series in natural order, in which pump-2 comes before pump-10."""

    def __init__(self, of_tracks: Sequence[str]) -> None:
        self.names = sorted(dict.fromkeys(of_tracks), key=_natural)
        self.numbers = {name: number for number, name in enumerate(self.names)}
        self.series_of_track = np.array([self.numbers[name] for name in of_tracks], np.int64)

    def search(self, text: str) -> list[int]:
        return search(self.names, text)


def search(texts: Sequence[str], words: str) -> list[int]:
    """Which of the texts hold every word, in any case."""
    found = list(range(len(texts)))
    for word in set(words.casefold().split()):
        found = [number for number in found if word in texts[number].casefold()]
    return found


def _natural(name: str) -> str:
    return _NUMBER.sub(lambda digits: digits[0].zfill(_PADDED_DIGITS), name.casefold())
