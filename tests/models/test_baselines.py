import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from tests.models.one_step import AIRLINE, ahead, one_step

NAN = np.nan


def test_naive_repeats_the_last_value():
    assert_array_equal(one_step("naive", AIRLINE)[1:], AIRLINE)


def test_seasonal_naive_stands_in_with_the_last_value_then_looks_one_period_back():
    got = one_step("seasonal_naive:period=12", AIRLINE)
    assert_array_equal(got[1:12], AIRLINE[:11])
    assert_array_equal(got[12:], AIRLINE[:-11])


def test_seasonal_naive_looks_further_back_for_a_missing_value():
    assert ahead("seasonal_naive:period=2", [1, 2, 3, NAN, 5], 3)[-1].tolist() == [2, 5, 2]


@pytest.mark.parametrize("window", [1, 2, 7, "all"])
def test_drift_adds_the_mean_of_the_last_differences(window):
    got = ahead(f"drift:window={window}", AIRLINE, 3)
    for t in range(2, len(AIRLINE) + 1):
        slope = np.diff(AIRLINE[:t])[0 if window == "all" else -window :].mean()
        assert_allclose(got[t], AIRLINE[t - 1] + slope * np.arange(1, 4))


def test_drift_spreads_a_difference_over_the_gap_that_it_spans():
    assert one_step("drift", [0, 1, NAN, NAN, 7])[-1] == 9


def test_mean_is_that_of_everything_so_far():
    assert_allclose(one_step("mean", AIRLINE)[1:], np.cumsum(AIRLINE) / np.arange(1, 145))


@pytest.mark.parametrize(
    ("options", "weights"),
    [
        ("window=1", [1]),
        ("window=7", [1] * 7),
        ("window=1,weights=linear", [1]),
        ("window=6,weights=linear", [1, 2, 3, 4, 5, 6]),
        ("weights=[0.5,0,0.2,3]", [0.5, 0, 0.2, 3]),
    ],
)
def test_moving_average_equals_numpys_weighted_average(options, weights):
    windows = [AIRLINE[:t][-len(weights) :] for t in range(1, len(AIRLINE) + 1)]
    expected = [np.average(window, weights=weights[-len(window) :]) for window in windows]
    assert_allclose(one_step(f"moving_average:{options}", AIRLINE)[1:], expected)


def test_moving_average_stands_in_while_only_zero_weights_have_values():
    assert one_step("moving_average:weights=[1,0,0]", [4, 5, 6])[1:].tolist() == [4, 5, 4]


@pytest.mark.parametrize("weights", ["equal", "linear"])
def test_a_spike_leaves_no_trace_once_it_is_out_of_the_window(weights):
    values = [1e-9] * 7 + [1e15] + [1e-9] * 9
    assert_allclose(one_step(f"moving_average:window=5,weights={weights}", values)[13:], 1e-9)
