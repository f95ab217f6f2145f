import numpy as np
import pytest
from statsmodels.tsa.arima.model import ARIMA
from statsmodels.tsa.arima_process import ArmaProcess

from stream.engine.batch import Observations
from stream.engine.engine import Engine
from stream.engine.settings import Settings
from stream.models.arima import Arima
from stream.models.core.run import forecasts
from tests.benchmarks.arima import excess


def simulated(ar, ma, length, seed=0):
    """An ARMA process, and its unit innovations."""
    noise = np.random.default_rng(seed).normal(size=length)
    process = ArmaProcess.from_coeffs(ar, ma)
    return process.generate_sample(length, distrvs=lambda size: noise), noise


def learned(spec, values):
    engine = Engine(Settings(model=spec))
    engine.process(Observations.of("x", np.arange(len(values)) * 1_000_000, values))
    return engine.explain("x")[spec]


def rms(errors):
    return np.sqrt(np.mean(errors**2))


@pytest.mark.parametrize(("ar", "ma"), [([0.6, -0.3], []), ([], [0.5, 0.3]), ([0.7], [0.4])])
def test_coefficients_and_forecasts_agree_with_statsmodels(ar, ma):
    values = 20 + simulated(ar, ma, 3000)[0]
    fit = ARIMA(values, order=(len(ar), 0, len(ma))).fit(method="innovations_mle")
    ours = learned(f"arima:p={len(ar)},d=0,q={len(ma)},forgetting=1", values)
    assert ours["ar"] + ours["ma"] == pytest.approx(fit.params[1:-1], abs=0.03)
    made = forecasts(Arima(p=len(ar), d=0, q=len(ma), forgetting=1), values, horizon=8)
    assert made[-1] == pytest.approx(fit.forecast(8), abs=0.08)


@pytest.mark.parametrize("seed", range(5))
def test_at_level_1e6_the_error_is_within_3_percent_of_the_noise(seed):
    assert excess(Arima(p=2, d=1, q=1), seed) < 0.03


@pytest.mark.parametrize(("scale", "level"), [(1e-9, 0), (1e15, 0), (1, 1e9)])
def test_scale_and_level_change_nothing(scale, level):
    values, model = simulated([0.7], [0.4], 400)[0], Arima(p=2, d=0, q=1)
    moved = (forecasts(model, level + scale * values) - level) / scale
    np.testing.assert_allclose(moved, forecasts(model, values), atol=5e-3)


@pytest.mark.parametrize(
    ("ar", "d", "ma"), [([0.3, -0.6], 0, []), ([], 1, [0.7]), ([-0.6], 2, []), ([], 0, [])]
)
def test_bic_finds_the_orders_of_the_process(ar, d, ma):
    values = simulated(ar, ma, 4000)[0]
    for _ in range(d):
        values = values.cumsum()
    assert learned("arima:criterion=bic,forgetting=1", values)["order"] == [len(ar), d, len(ma)]


def test_aic_admits_more_coefficients_than_bic():
    def coefficients(criterion):
        series = (simulated([0.5, 0.12], [], 300, seed)[0] for seed in range(10))
        orders = [learned(f"arima:d=0,q=0,criterion={criterion}", y)["order"] for y in series]
        return sum(p for p, _, _ in orders)

    assert coefficients("aic") > coefficients("bic")


def test_the_orders_follow_a_change_of_process():
    values = np.r_[simulated([], [], 1000)[0], simulated([0.3, -0.6], [], 1500)[0]]
    assert learned("arima:criterion=bic", values[:1000])["order"] == [0, 0, 0]
    assert learned("arima:criterion=bic", values)["order"] == [2, 0, 0]


@pytest.mark.parametrize("noise", [0, 0.05])
def test_a_long_autoregression_stays_near_a_ramp(noise):
    ramp = 100 + 0.1 * np.arange(520)
    values = ramp[:500] + np.random.default_rng(0).normal(0, noise, 500)
    made = forecasts(Arima(p=48, d=0, q=0), values, horizon=20)
    assert np.abs(made[1:, 0] - ramp[1:501]).max() < 0.5
    assert made[-1] == pytest.approx(ramp[500:], abs=0.1)


def test_a_long_flat_stretch_winds_nothing_up():
    process, noise = simulated([0.7], [0.4], 1000)
    values = 5 + np.r_[process[:200], np.zeros(300_000), process]
    errors = (values - forecasts(Arima(p=2, d=0, q=2), values)[:-1, 0])[-1000:]
    assert np.abs(errors).max() < 10
    assert rms(errors[300:]) < 1.05 * rms(noise[300:])


def test_a_spike_does_not_spoil_the_coefficients():
    values, noise = simulated([0.7], [], 700)
    values[500] = 1e15
    errors = values - forecasts(Arima(p=1, d=0, q=0), values)[:-1, 0]
    assert rms(errors[502:]) < 1.05 * rms(noise[502:])


def test_an_overdifferenced_series_leaves_the_ma_part_invertible():
    values = simulated([], [], 5000)[0]
    ours = learned("arima:p=0,d=2,q=2", values)
    assert np.abs(np.roots([1, *ours["ma"]])).max() < 1


def test_an_explosive_history_is_not_extrapolated_as_one():
    values = 1.2 ** np.arange(40)
    assert forecasts(Arima(p=1, d=0, q=0), values, horizon=1000)[-1].max() < 1000 * values[-1]


def test_the_seasonal_difference_carries_a_season_and_a_trend_over_any_horizon():
    values = np.resize([10.0, 20, 30, 40], 50) + 0.5 * np.arange(50)
    made = forecasts(Arima(period=4), values[:40], horizon=10)
    assert made[-1] == pytest.approx(values[40:])


@pytest.mark.parametrize("lost", [[200], [1], range(100, 201)], ids=["one", "early", "many"])
def test_the_season_keeps_its_phase_across_a_gap(lost):
    values = np.resize([10.0, 20, 30, 40], 210)
    gapped = values.copy()
    gapped[lost] = np.nan
    assert forecasts(Arima(period=4), gapped)[201:-1, 0] == pytest.approx(values[201:])
