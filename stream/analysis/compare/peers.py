"""River's own forecasters, tuned and scored in the same way, as baselines."""

import functools
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from river import linear_model, optim, time_series

from stream.analysis.compare.backtest import Backtest
from stream.analysis.compare.scoring import Errors, Scorer, few, geometric_mean
from stream.analysis.compare.search import Axis, Parameters, axis, common_periods, descend
from stream.analysis.sample import History
from stream.models.core import Vector, steps_in

TUNING_POINTS = 8000
"""River runs in Python, so it is tuned on about this many values at most."""


@dataclass(frozen=True)
class Peer:
    """`build` takes the season's length in steps, or None, and the parameters."""

    name: str
    build: Callable[..., Any]
    start: Parameters
    axes: list[Axis]
    needs_scaling: bool = False


def _holt_winters(m: int | None, gamma: float, beta: float | None = None, **rest: Any) -> Any:
    if m is None:
        return time_series.HoltWinters(rest["alpha"], beta)
    # River has no season without a trend.
    return time_series.HoltWinters(beta=beta or 0.01, gamma=gamma, seasonality=m, **rest)


def _snarimax(m: int | None, **orders: int) -> Any:
    # The default regressor diverges on spikes and on large values. This one's steps are bounded.
    regressor = linear_model.LinearRegression(
        optim.AdaGrad(0.1), loss=optim.losses.Huber(1.0), intercept_lr=0.003
    )
    return time_series.SNARIMAX(**orders, m=m or 1, sp=int(m is not None), regressor=regressor)


PEERS = (
    Peer(
        "River HoltWinters",
        _holt_winters,
        {"alpha": 0.3, "gamma": 0.3},
        [
            axis("alpha", (0.03, 0.1, 0.3, 0.6, 0.9, 1.0)),
            axis("beta", (None, 0.01, 0.1)),
            axis("gamma", (0.05, 0.3, 0.6)),
            axis("multiplicative", (None, True)),
        ],
    ),
    Peer(
        "River SNARIMAX",
        _snarimax,
        {"p": 2, "d": 1, "q": 1},
        [axis("d", (0, 1))],
        needs_scaling=True,
    ),
)


def score(peer: Peer, histories: Sequence[History], scorer: Scorer) -> tuple[str, list[Errors]]:
    """The peer's name with its tuned parameters, and its errors on each series."""

    @functools.cache
    def cost(items: tuple[tuple[str, Any], ...]) -> float:
        ratios = []
        for history in few(histories, TUNING_POINTS):
            stop = history.earlier.stop
            start = max(stop - TUNING_POINTS, 0)
            half = scorer.backtest(history).first(stop)
            made = _forecasts(peer, dict(items), history, half, start)
            ratios.append(scorer.relative(half, made, slice((2 * start + stop) // 3, stop)))
        return geometric_mean(ratios)

    axes = [axis("period", [None, *common_periods(histories)]), *peer.axes]
    best = descend(peer.start, axes, lambda parameters: cost(tuple(sorted(parameters.items()))))
    used = (key for key in best if "period" in best or key not in ("gamma", "multiplicative"))
    label = f"{peer.name}({', '.join(f'{key}={best[key]}' for key in used)})"
    made = (_forecasts(peer, best, each, scorer.backtest(each), 0) for each in histories)
    return label, list(map(scorer.judge, histories, made))


def _forecasts(
    peer: Peer, parameters: Parameters, history: History, backtest: Backtest, start: int
) -> Vector:
    """The last value stands in until a season has passed. A failure leaves the rest NaN."""
    rest = {key: value for key, value in parameters.items() if key != "period"}
    m = steps_in(parameters.get("period"), history.step)
    model, last = peer.build(m, **rest), np.nan
    origin, unit = _scale(history) if peer.needs_scaling else (0.0, 1.0)
    values = ((backtest.history.values - origin) / unit).tolist()
    firsts = np.searchsorted(backtest.origins, np.arange(len(values) + 1)).tolist()
    # River counts values, and knows nothing of the steps that a gap leaves out.
    distances, made = (backtest.targets - backtest.origins).tolist(), [np.nan] * firsts[-1]
    with warnings.catch_warnings(action="ignore"):
        try:
            for t in range(start, len(values)):
                if due := distances[firsts[t] : firsts[t + 1]]:
                    is_ready, count = t - start >= (m or 2), due[-1] + 1
                    path = model.forecast(count) if is_ready else [last] * count
                    made[firsts[t] : firsts[t + 1]] = [path[distance] for distance in due]
                model.learn_one(last := values[t])
        except ArithmeticError:
            pass
        return np.asarray(origin + unit * np.array(made))


def _scale(history: History) -> tuple[float, float]:
    """The earlier half's mean, and the size of its changes."""
    values = history.values[: history.earlier.stop]
    return float(values.mean()), float(np.diff(values).std()) or 1.0
