"""Any of our models as a River forecaster."""

import logging
import math
import os
from collections.abc import Mapping, Sequence
from datetime import date, timedelta
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pydantic import ValidationError
from river.time_series import base

from stream.engine import snapshot
from stream.engine.dated import DatedSolo
from stream.engine.features.settings import Event
from stream.engine.snapshot import SnapshotError
from stream.engine.solo import Solo
from stream.logs.writing.atomic import replacing
from stream.models.registry import parse

log = logging.getLogger(__name__)

Length = int | str | timedelta
Plans = Sequence[Mapping[Any, Any]] | None


class Forecaster(base.Forecaster):  # type: ignore[misc]
    """Forecasts one evenly spaced series, with the same numbers as the worker and `replay`.

    `model` is a spec. `step`, the time between values, lets a period be a duration and gives
    `auto` its calendar. Next are the settings of intervals and alarms. `features` names the keys
    of `x` and `xs` that are used. `holidays` and `events` need `step`, and `start`, the time of
    the first value. `horizon` is how far ahead errors are learned, for `intervals` and `total`.

    >>> model = Forecaster("holt:alpha=1,beta=1")
    >>> for y in (10, 20, 30):
    ...     model.learn_one(y)
    >>> model.forecast(horizon=2)
    [40.0, 50.0]
    """

    def __init__(
        self,
        model: str | Mapping[str, Any] = "auto",
        step: str | timedelta | None = None,
        level: float = 0.95,
        sensitivity: float = 1.0,
        persistence: str = "1/1",
        features: Sequence[str] | None = None,
        holidays: str | None = None,
        events: Sequence[Event | Mapping[str, Any]] | None = None,
        start: str | date | None = None,
        timezone: str = "UTC",
        horizon: Length = 1,
    ) -> None:
        self.model, self.step, self.level = model, step, level
        self.sensitivity, self.persistence = sensitivity, persistence
        self.horizon = horizon
        settings: dict[str, Any] = {"model": parse(model), "step": step, "level": level}
        settings |= {"sensitivity": sensitivity, "persistence": persistence, "horizon": horizon}
        # River's `clone` fails on an empty tuple.
        self.features, self.holidays, self.events = features or None, holidays, events or None
        self.start, self.timezone = start, timezone
        if is_dated := bool(features or holidays or events):
            settings |= {"feature": features or (), "holidays": holidays, "events": events or ()}
            settings |= {"start": start and str(start), "timezone": timezone}
        try:
            self._solo = (DatedSolo if is_dated else Solo)(settings)
        except ValidationError as invalid:
            first = invalid.errors()[0]
            cause = first["msg"].removeprefix("Value error, ")
            raise ValueError(": ".join([*map(str, first["loc"][:1]), cause])) from None
        self._log_notices()

    def learn_one(self, y: float | None, x: dict[Any, Any] | None = None) -> None:
        """Take in the next value. None or NaN lets a step pass without one."""
        if self._solo.learn(math.nan if y is None else float(y), x):
            self._log_notices()

    def learn_many(self, values: ArrayLike, features: Any = None) -> NDArray[np.float64]:
        """Take in an array, and return the forecast made before each value; NaN before any.

        `features` has a column for each name, as a dict or a data frame does.
        """
        column = np.array(values, np.float64)
        if column.ndim != 1:
            raise ValueError(f"values must have one dimension, not the shape {column.shape}")
        if isinstance(self._solo, DatedSolo) and features is not None:
            forecasts = self._solo.learn_many(column, self._solo.rows_of(features, len(column)))
        else:
            forecasts = self._solo.learn_many(column)
        self._log_notices()
        return forecasts

    def forecast(self, horizon: Length = 1, xs: Plans = None) -> list[float]:
        """The next `horizon` values. Before any value they are 0, as River's tools need numbers.

        `xs` has the features that are planned for those steps.
        """
        if horizon == 1 and (ready := self._solo.next) == ready:  # It is not NaN.
            return [ready]
        ahead: list[float] = self._solo.forecast(self._solo.steps_of(horizon), xs or [])[0].tolist()
        return [0.0] * len(ahead) if math.isnan(ahead[0]) else ahead

    def interval(self, x: dict[Any, Any] | None = None) -> tuple[float, float]:
        """The bounds that the next value falls within at `level`; NaN before any value."""
        return self._solo.forecast(1, [x])[1:]

    def intervals(
        self, horizon: Length | None = None, xs: Plans = None
    ) -> list[tuple[float, float]]:
        """The bounds of each coming value, by default as far as the forecaster's own `horizon`.

        Past that, no errors have been learned, and the bounds are cautious.
        """
        rows, _ = self._solo.look(self._solo.steps_of(horizon), xs or [])
        return list(zip(rows["lower"].tolist(), rows["upper"].tolist(), strict=True))

    def total(self, horizon: Length | None = None, xs: Plans = None) -> tuple[float, float, float]:
        """The expected sum of the coming values, then its lower and upper bound."""
        _, total = self._solo.look(self._solo.steps_of(horizon), xs or [])
        return float(total["total"]), float(total["lower"]), float(total["upper"])

    @property
    def score(self) -> float:
        """How surprising the last value was, from 0 to 1; NaN before the second."""
        return float(self._solo.read("score", np.float64))

    @property
    def anomaly(self) -> bool:
        """Whether the last value raised the alarm."""
        return bool(self._solo.read("anomaly", np.int64))

    @property
    def warming(self) -> bool:
        """Whether the model still stands in with a simpler forecast."""
        return bool(self._solo.read("warming", np.int64))

    def explain(self) -> dict[str, Any]:
        """What the model has learned. For `auto`, its periods and its experts' weights."""
        return self._solo.explain()

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the settings and all that has been learned, atomically."""
        with replacing(Path(path)) as file:
            file.write(self._solo.to_bytes())

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Self:
        """Open what `save` wrote. The file is data, and can run no code."""
        try:
            blob = Path(path).read_bytes()
            is_dated = "start" in (snapshot.unpack(blob).settings or {})
            solo = (DatedSolo if is_dated else Solo).from_bytes(blob)
        except SnapshotError as error:
            raise type(error)(f"{path} cannot be loaded: {error}") from None
        settings = solo.settings
        settings["features"] = tuple(settings.pop("feature", ()))
        forecaster = cls(**settings | {"model": settings["model"][0]})
        forecaster._solo = solo
        return forecaster

    def _log_notices(self) -> None:
        while self._solo.notices:
            log.warning("%s", self._solo.notices.pop(0).message)
