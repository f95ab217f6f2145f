import numpy as np
import pytest
from statsmodels.regression.linear_model import yule_walker

from stream.models.core.run import forecasts
from stream.models.registry import SpecError, parse
from stream.models.wavelet import Wavelet
from tests.benchmarks import wavelet as experiment


def batch_forecast(model, values, horizon):
    """The transform by convolution, the trend by `polyfit` and the details by statsmodels."""
    total, smooth = np.zeros(horizon), values
    for level in range(model.levels):
        holed = np.zeros(model.taps * 2**level + 1)
        holed[:: 2**level] = model.weights()
        filtered = np.correlate(smooth, holed, "valid")
        detail = (smooth[-len(filtered) :] - filtered)[-model.window :]
        fit = yule_walker(detail, model.ar_order, method="mle", result_object=True)
        path = list(detail - detail.mean())
        for _ in range(horizon):
            path.append(fit.rho @ path[: -model.ar_order - 1 : -1])
        total += detail.mean() + np.array(path[-horizon:])
        smooth = filtered
    smooth = smooth[-model.window :]
    trend = np.polyfit(np.arange(-len(smooth), 0), smooth, model.degree)
    return total + np.polyval(trend, np.arange(horizon))


def test_the_sampled_filter_has_the_published_taps():
    published = [-0.331, 0.159, 0.014, -0.213, 0.040, 1.332]
    assert Wavelet(degree=3, filter="sampled").weights() == pytest.approx(published, abs=1e-3)


def test_the_sampled_filter_is_the_published_polynomial():
    samples = np.polyval([1, 142, 1689 / 7, 842 / 7, 1121 / 70], np.linspace(-1, 0, 10))
    weights = Wavelet(degree=3, taps=9, filter="sampled").weights()
    assert weights == pytest.approx(samples / samples.sum())


def test_the_exact_filter_has_the_least_norm_taps():
    expected = [-0.0317, 0.0873, -0.0317, -0.1111, 0.1270, 0.9603]
    assert Wavelet(degree=3).weights() == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize("degree", range(6))
def test_the_exact_filter_carries_any_polynomial_of_its_degree(degree):
    curve = np.polyval(np.arange(1, degree + 2), np.linspace(-2, 2, 83))
    made = forecasts(Wavelet(degree=degree, levels=3, taps=7), curve[:80], horizon=3)
    assert made[-1] == pytest.approx(curve[80:], rel=1e-7)


@pytest.mark.parametrize("name", experiment.FILTERS)
@pytest.mark.parametrize(("levels", "ar_order"), [(1, 2), (3, 5)])
def test_the_recursion_agrees_with_a_batch_computation(name, levels, ar_order):
    model = Wavelet(filter=name, levels=levels, ar_order=ar_order, degree=2, window=30)
    values = 100 + np.random.default_rng(0).normal(size=150).cumsum()
    expected = [batch_forecast(model, values[:t], 4) for t in range(50, 151)]
    np.testing.assert_allclose(forecasts(model, values, horizon=4)[50:], expected, rtol=1e-8)


def test_a_spike_leaves_no_trace_once_it_leaves_the_window():
    model, values = Wavelet(window=30), np.random.default_rng(0).normal(size=76)
    values[40] = 1e15
    assert forecasts(model, values)[-1] == pytest.approx(batch_forecast(model, values, 1))


def test_the_published_experiment_is_beaten_in_every_cell():
    haar, sampled, exact = (experiment.relative_errors(name, 30) for name in experiment.FILTERS)
    published = np.min([*experiment.PUBLISHED.values()], axis=0)
    assert (np.array([haar, sampled, exact]) < published).all()
    assert ((exact < sampled) & (sampled < haar))[:3].all()


def test_the_last_value_stands_in_until_the_filter_is_full():
    assert forecasts(Wavelet(degree=1), [3, 1, 4, 1, 5])[1:, 0].tolist() == [3, 1, 4, 1, 5]


@pytest.mark.parametrize(
    ("spec", "complaint"),
    [("degree=4,taps=3", "taps must be from 4 to 64"), ("window=2", "window must be from 3 to")],
)
def test_too_few_taps_or_values_are_refused(spec, complaint):
    with pytest.raises(SpecError, match=complaint):
        parse(f"wavelet:{spec}")
