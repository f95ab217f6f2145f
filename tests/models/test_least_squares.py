import numpy as np
import pytest

from stream.models.core import Duration
from stream.models.core.run import forecasts
from stream.models.least_squares import LeastSquares
from stream.models.registry import SpecError, parse


def noisy_season(length, period=24, seed=0):
    """A trend, a sine and AR(1) noise with ρ = 0.7."""
    noise = np.random.default_rng(seed).normal(size=length)
    for t in range(1, length):
        noise[t] += 0.7 * noise[t - 1]
    t = np.arange(length)
    return 50 + 0.2 * t + 5 * np.sin(2 * np.pi * t / period + 1) + noise


def refitted(model, values, horizon=1):
    """The forecasts after `values`, by `lstsq` on the last `window` of them that are known."""
    known = np.flatnonzero(np.isfinite(values))[-model.window :]
    t, n, level = np.r_[known, len(values) + np.arange(horizon)], len(known), values[known[-1]]
    trend = np.vander((t - t.mean()) / n, model.degree + 1)
    harmonics = np.arange(1, model.harmonics + 1) if model.period else []
    angles = 2 * np.pi * np.outer(t % (model.period or 1), harmonics) / (model.period or 1)
    waves = np.hstack([np.sin(angles), np.cos(angles)])
    curve, y = np.zeros(len(t)), values[known] - level
    for columns in [trend, waves] if model.fit == "staged" else [np.hstack([trend, waves])]:
        curve += columns @ np.linalg.lstsq(columns[:n], y - curve[:n])[0]
    tau = y - curve[:n]
    variance, k = tau @ tau / (n - 1), tau[:-1] @ tau[1:] / (tau @ tau)
    ratio = np.clip(k * variance / tau[-1], -3 * variance**0.5, 3 * variance**0.5)
    term = {"ar1": k * tau[-1], "ratio": ratio, "none": 0}[model.residual]
    return level + curve[n:] + term * k ** np.arange(horizon)


@pytest.mark.parametrize("residual", ["ar1", "ratio", "none"])
@pytest.mark.parametrize(
    "shape",
    [
        {"degree": 0},
        {"degree": 5},
        {"period": 24},
        {"period": 24, "fit": "staged"},
        {"period": 7, "harmonics": 3, "degree": 2},
        {"period": 4, "harmonics": 2},
    ],
    ids=str,
)
def test_running_sums_agree_with_a_fresh_fit_at_every_step(shape, residual):
    model, values = LeastSquares(window=40, residual=residual, **shape), noisy_season(150)
    expected = [refitted(model, values[:t], 3) for t in range(24, 151)]
    np.testing.assert_allclose(forecasts(model, values, horizon=3)[24:], expected, atol=1e-6)


def test_missing_values_are_left_out_of_the_fit():
    model, values = LeastSquares(window=30, period=24), noisy_season(120)
    values[[70, 95, 96, 97, 110]] = np.nan
    assert forecasts(model, values)[-1] == pytest.approx(refitted(model, values), abs=1e-8)


def test_a_million_steps_at_level_1e9_leave_no_drift():
    model = LeastSquares(window=1000, degree=2, period=24)
    values = 1e9 + np.random.default_rng(1).normal(size=1_000_000).cumsum()
    assert forecasts(model, values)[-1] == pytest.approx(refitted(model, values), abs=1e-6)


def test_a_spike_leaves_no_trace_once_it_leaves_the_window():
    model, values = LeastSquares(window=40), noisy_season(101)
    values[60] = 1e15
    assert forecasts(model, values)[-1] == pytest.approx(refitted(model, values), abs=1e-8)


def test_the_ar1_term_helps_and_the_published_ratio_does_not():
    values = noisy_season(3000)

    def rmse(residual):
        made = forecasts(LeastSquares(window=48, period=24, residual=residual), values)
        return np.sqrt(np.mean((values - made[:-1, 0])[48:] ** 2))

    assert rmse("ar1") < 1.2 < rmse("none") < rmse("ratio") < 3


@pytest.mark.parametrize("lost", [1, 1001])
def test_the_season_keeps_its_phase_across_a_gap(lost):
    values = np.resize([10.0, 20, 30, 40], 210 + lost)
    gapped = np.where((np.arange(len(values)) - 200) % len(values) < lost, np.nan, values)
    made = forecasts(LeastSquares(period=4, harmonics=2), gapped)
    np.testing.assert_allclose(made[-11:-1, 0], values[-10:], atol=1e-6)


def test_a_period_that_does_not_fit_the_step_is_done_without():
    values, step = noisy_season(80), Duration.parse("7h")
    np.testing.assert_array_equal(
        forecasts(LeastSquares(period="1d"), values, step),
        forecasts(LeastSquares(degree=1), values, step),
    )


def test_a_window_too_short_for_its_terms_is_refused():
    with pytest.raises(SpecError, match="window must be from 6 to 100000"):
        parse("least_squares:window=5,period=24,harmonics=2")
