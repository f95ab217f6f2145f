import numpy as np
import pytest
from statsmodels.tsa import stattools
from statsmodels.tsa.arima.model import ARIMA
from statsmodels.tsa.arima_process import ArmaProcess

from stream.analysis.inspection.correlogram import Correlogram
from stream.analysis.inspection.orders import ranked_orders
from stream.analysis.inspection.trend import differences_needed, kpss, steady_slope

T = np.arange(1000)


def arma(ar, ma, seed=0):
    normal = np.random.default_rng(seed).normal
    return ArmaProcess.from_coeffs(ar, ma).generate_sample(len(T), distrvs=normal)


@pytest.mark.parametrize(
    ("values", "words"),
    [
        (arma([], []), "noise"),
        (0.02 * T + arma([], []), "decays slowly: a trend"),
        (3 * np.sin(2 * np.pi * T / 24) + arma([], []), "peaks at lag 24: a season"),
        (arma([0.5, 0.3], []) * (-1.0) ** T, "PACF cuts off after lag 2: an autoregression, p = 2"),
        (arma([], [0.8]), "ACF cuts off after lag 1: a moving average, q = 1"),
        (arma([], [0] * 23 + [-1]), "dips at lag 24: a steady season"),
    ],
    ids=["noise", "trend", "season", "ar", "ma", "differenced season"],
)
def test_a_correlogram_is_read_as_the_textbook_does(values, words):
    assert words in " ".join(Correlogram.of(values, 16, [24]).reading())


@pytest.mark.parametrize(
    ("ar", "ma"), [([], []), ([0.5, -0.4], []), ([], [0.6, 0.4]), ([0.7], [0.5])]
)
def test_bic_ranks_the_true_orders_first_with_statsmodels_error(ar, ma):
    values = 1e6 + 1e3 * arma(ar, ma)
    best = ranked_orders(values)[0]
    assert (best.p, best.q) == (len(ar), len(ma))
    fit = ARIMA(values[4:], order=(best.p, 0, best.q)).fit(method="innovations_mle")
    variance, r, n = fit.params[-1], 1 + best.p + best.q, len(T) - 4
    assert best.aic == pytest.approx(np.log(variance) + 2 * r / n, abs=0.003)
    assert best.bic == pytest.approx(np.log(variance) + r * np.log(n) / n, abs=0.003)


def test_kpss_is_statsmodels():
    values = arma([0.3], []) + 0.0005 * T
    assert kpss(values) == pytest.approx(
        stattools.kpss(values, nlags=10, result_object=True).statistic
    )


def test_differences_are_taken_until_the_level_is_fixed():
    noise = arma([], [])
    series = noise, noise.cumsum(), noise.cumsum().cumsum(), 0.1 * T
    assert [differences_needed(y, np.abs(y).max()) for y in series] == [0, 1, 2, 1]


def test_a_slope_is_measured_through_a_season_and_outliers():
    values = -0.01 * T + 5 * np.sin(2 * np.pi * T / 24) + arma([], [])
    values[::97] = 1e9
    assert steady_slope(values, [24]) == pytest.approx(-0.01, rel=0.1)


def test_a_season_alone_has_no_slope():
    assert steady_slope(np.sin(2 * np.pi * T / 24) + arma([], []), [24]) is None
