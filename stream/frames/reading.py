"""A frame as a log, with keywords in place of flags and warnings in place of standard error."""

import warnings
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from difflib import get_close_matches
from pathlib import Path
from typing import Any

import polars as pl

from stream.engine.batch import Outcome
from stream.engine.engine import Engine
from stream.engine.settings import Settings
from stream.frames.conversion import to_polars
from stream.logs.events import read_events
from stream.logs.options import ReadOptions
from stream.logs.read import LogError, open_log
from stream.logs.recipes import unpack
from stream.messages.fields import Fields
from stream.messages.rejection import Rejection

_KEYWORDS = [*Settings.model_fields, *Fields.model_fields, "flush"]


class FrameLog:
    """Use it in a `with` block, at whose end `remarks` has what a command would have logged."""

    def __init__(self, frame: Any, options: Mapping[str, Any]) -> None:
        self._frame = to_polars(frame)
        self.flush = bool(options.get("flush"))
        try:
            fields, self.settings = _settings_of(options, self._frame)
            self.log = open_log([self._frame], fields, ReadOptions(), self.settings)
        except LogError as error:
            raise ValueError(str(error)) from None
        # A warning on every call would be noise, so only a guess that needs checking is told.
        is_doubtful = not self.log.has_times or "--feature" in self.log.understood
        self.remarks = [self.log.understood] * is_doubtful
        self._rejected = Counter[str]()
        self._first: Rejection | None = None

    @property
    def time_column(self) -> pl.Series | None:
        """The column that the times came from, if it is one alone."""
        names = [name for recipe in unpack(self.log.memory()) for name in recipe.time]
        return self._frame.get_column(names[0], default=None) if len(names) == 1 else None

    def learned_by(self, engine: Engine) -> Iterator[Outcome]:
        for readings, rejections in self.log.batches():
            self._reject(rejections)
            yield self.counted(engine.process(readings))

    def counted(self, outcome: Outcome) -> Outcome:
        if outcome.refusals and not self._first:
            self._first = self.log.rejection(outcome.refusals[0])
        self._rejected.update(refusal.reason for refusal in outcome.refusals)
        return outcome

    def __enter__(self) -> "FrameLog":
        return self

    def __exit__(self, *_: object) -> None:
        self.log.close()
        if first := self._first:
            reasons = ", ".join(f"{count:,} {reason}" for reason, count in self._rejected.items())
            self.remarks.append(
                f"{self._rejected.total():,} rejected ({reasons}); "
                f"the first is at position {first.origin - 1:,}: {first.detail}"
            )

    def _reject(self, rejections: list[Rejection]) -> None:
        self._first = self._first or next(iter(rejections), None)
        self._rejected.update(rejection.reason for rejection in rejections)


def warn(remarks: Iterable[str]) -> None:
    """For a public function to call, so that a warning points to its caller."""
    for remark in remarks:
        warnings.warn(remark, stacklevel=3)


def _settings_of(options: Mapping[str, Any], frame: pl.DataFrame) -> tuple[Fields, Settings]:
    """The keywords as settings. Unless one is given, the zone is that of the frame's times."""
    for key in options.keys() - set(_KEYWORDS):
        nearest = "".join(f"; did you mean {k!r}?" for k in get_close_matches(key, _KEYWORDS, 1))
        raise TypeError(f"there is no setting {key!r}{nearest}")
    fields = Fields(**{key: x for key, x in options.items() if key in Fields.model_fields})
    own = {key: x for key, x in options.items() if key in Settings.model_fields}
    if isinstance(own.get("events"), str | Path):
        own["events"] = read_events(Path(own["events"]), fields.date_order)
    zones = {kind.time_zone for kind in frame.dtypes if isinstance(kind, pl.Datetime)} - {None}
    if len(zones) == 1:
        own.setdefault("timezone", zones.pop())
    return fields, Settings(**own)
