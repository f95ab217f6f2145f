"""From the cells that label a row to the number of its series."""

import re
import unicodedata
from collections.abc import Mapping, Sequence

import numpy as np
import polars as pl
from numpy.typing import NDArray

from stream.logs.readings.catalogue import Catalogue
from stream.messages.fields import series_name
from stream.messages.rejection import UnusableError

UNUSABLE = -1
_UNSEEN = -2
_JOINT = "\x1f"
_WORTH_AN_ENUM = 2000
"""Fewer rows than this are looked up in Python sooner than polars builds an `Enum`."""
# Exports write ="007" to keep a spreadsheet from reading a code as a number.
_AS_TEXT = re.compile(r'^="(.*)"$')
_NO_BREAK = re.compile("[\u00a0\u2007\u202f]")


class Labels:
    """Gives each distinct label a code. A label and a field together name a series."""

    def __init__(self, catalogue: Catalogue, titles: Mapping[str, str], *, optional: bool) -> None:
        """A row may have no label if that is `optional`.

        A series that a state knows by its column's name keeps it, though that has one of `titles`.
        """
        self._untitled = {title: name for name, title in titles.items()}
        self._catalogue = catalogue
        self._optional = optional
        self._codes: dict[str, int] = {}
        self._texts: list[str] = []
        self._enum = pl.Enum([])
        self._series: dict[tuple[str, bool], NDArray[np.int32]] = {}

    def codes(self, columns: Sequence[pl.Series], height: int) -> NDArray[np.integer]:
        if not columns:
            return np.full(height, self._code(_JOINT))
        texts = [column.cast(pl.String) for column in columns]
        texts = [text.fill_null("") if text.has_nulls() else text for text in texts]
        joined = sum((_JOINT + text for text in texts[1:]), start=texts[0])
        if height < max(_WORTH_AN_ENUM, len(self._texts)):
            return np.fromiter(map(self._code, joined.to_list()), np.int64, height)
        coded = joined.cast(self._enum, strict=False)
        if coded.has_nulls():
            for text in joined.filter(coded.is_null()).unique(maintain_order=True).to_list():
                self._code(text)
            self._enum = pl.Enum(self._texts)
            coded = joined.cast(self._enum)
        return coded.to_physical().to_numpy()

    def series(self, codes: NDArray[np.integer], field: str, alone: bool) -> NDArray[np.int32]:
        """The series of one field for each code, or `UNUSABLE`."""
        known = self._series.get((field, alone), np.zeros(0, np.int32))
        if unseen := len(self._texts) - len(known):
            known = np.append(known, np.full(unseen, _UNSEEN, np.int32))
        self._series[field, alone] = known
        series = known.take(codes)
        if series.min(initial=0) == _UNSEEN:
            for code in np.unique(codes[series == _UNSEEN]).tolist():
                try:
                    known[code] = self.number(code, field, alone)
                except UnusableError:
                    known[code] = UNUSABLE
            series = known.take(codes)
        return series

    def number(self, code: int, field: str, alone: bool) -> int:
        """Raises `UnusableError` if the label cannot name a series."""
        text = self._texts[code]
        parts = [_AS_TEXT.sub(r"\1", part.strip()) for part in text.split(_JOINT)]
        if not text.strip(" ") and not self._optional:
            raise UnusableError("bad_series", "the series' name is empty")
        spellings = (field, alone), (field, False), (self._untitled.get(field, field), alone)
        names = [unicodedata.normalize("NFC", series_name(parts, f, alone=a)) for f, a in spellings]
        return self._catalogue.number(_NO_BREAK.sub(" ", names[0]), formerly=names)

    def _code(self, text: str) -> int:
        if text not in self._codes:
            self._codes[text] = len(self._texts)
            self._texts.append(text)
        return self._codes[text]
