"""Any of our models as a River forecaster."""

import logging
import math
import os
from collections.abc import Mapping
from datetime import timedelta
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pydantic import ValidationError
from river.time_series import base

from stream.engine.settings import LONGEST_HORIZON
from stream.engine.snapshot import SnapshotError
from stream.engine.solo import Solo
from stream.logs.writing.atomic import replacing
from stream.models.registry import parse

log = logging.getLogger(__name__)


class Forecaster(base.Forecaster):  # type: ignore[misc]
    """Forecasts one evenly spaced series, with the same numbers as the worker and `replay`.

    `model` is a spec. `step`, the time between values, lets a period be a duration and gives
    `auto` its calendar. The others are the settings of intervals and alarms.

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
    ) -> None:
        self.model, self.step, self.level = model, step, level
        self.sensitivity, self.persistence = sensitivity, persistence
        try:
            self._solo = Solo(vars(self) | {"model": parse(model)})
        except ValidationError as invalid:
            first = invalid.errors()[0]
            cause = first["msg"].removeprefix("Value error, ")
            raise ValueError(f"{first['loc'][0]}: {cause}") from None
        self._log_notices()

    def learn_one(self, y: float | None, x: dict[Any, Any] | None = None) -> None:
        """Take in the next value. None or NaN lets a step pass without one. `x` is not used."""
        solo = self._solo
        solo.learn(math.nan if y is None else float(y))
        if solo.notices:
            self._log_notices()

    def learn_many(self, values: ArrayLike) -> NDArray[np.float64]:
        """Take in an array, and return the forecast made before each value; NaN before any."""
        column = np.array(values, np.float64)
        if column.ndim != 1:
            raise ValueError(f"values must have one dimension, not the shape {column.shape}")
        forecasts = self._solo.learn_many(column)
        self._log_notices()
        return forecasts

    def forecast(self, horizon: int = 1, xs: list[dict[Any, Any]] | None = None) -> list[float]:
        """The next `horizon` values. Before any value they are 0, as River's tools need numbers."""
        if horizon == 1 and not math.isnan(ready := self._solo.next):
            return [ready]
        if not 1 <= horizon <= LONGEST_HORIZON:
            raise ValueError(f"horizon must be from 1 to {LONGEST_HORIZON}, not {horizon}")
        ahead: list[float] = self._solo.forecast(horizon)[0].tolist()
        return [0.0] * horizon if math.isnan(ahead[0]) else ahead

    def interval(self) -> tuple[float, float]:
        """The bounds that the next value falls within at `level`; NaN before any value."""
        return self._solo.forecast(1)[1:]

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
            solo = Solo.from_bytes(Path(path).read_bytes())
        except SnapshotError as error:
            raise type(error)(f"{path} cannot be loaded: {error}") from None
        settings = solo.settings
        forecaster = cls(**settings | {"model": settings["model"][0]})
        forecaster._solo = solo
        return forecaster

    def _log_notices(self) -> None:
        while self._solo.notices:
            log.warning("%s", self._solo.notices.pop(0).message)
