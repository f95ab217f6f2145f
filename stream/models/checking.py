"""The checked mode, for someone who is writing a model."""

from collections.abc import Mapping
from datetime import timedelta
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from stream.models.core import Duration, trial
from stream.models.core.layout import Layout
from stream.models.registry import parse


def check(
    model: str | Mapping[str, Any],
    values: ArrayLike | None = None,
    step: str | timedelta | None = None,
) -> None:
    """Run a model as plain Python, then compile it. A mistake is a `ModelError` with its line.

    It runs on `values`, where NaN is a missed step, or else on a wave, a constant and zeros.
    """
    state = parse(model).model.start(None if step is None else Duration.parse(step))
    wave = np.array(trial.sample_for(state))
    for series in (wave, np.ones_like(wave), np.zeros_like(wave)) if values is None else [values]:
        trial.examine(state, np.asarray(series, np.float64))
    Layout(state)
