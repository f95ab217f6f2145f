import numpy as np
import pytest
from numpy.testing import assert_allclose
from statsmodels.tsa.holtwinters import SimpleExpSmoothing

from tests.models.one_step import AIRLINE, noise, one_step


@pytest.mark.parametrize("init", [1, 5])
def test_ses_equals_statsmodels_started_from_the_mean_of_the_first_values(init):
    peer = SimpleExpSmoothing(
        AIRLINE[init:], initialization_method="known", initial_level=AIRLINE[:init].mean()
    ).fit(smoothing_level=0.3, optimized=False)
    assert_allclose(one_step(f"ses:alpha=0.3,init={init}", AIRLINE)[init:-1], peer.fittedvalues)


def test_adaptive_ses_follows_trigg_and_leach():
    # Errors 4, -2, 0: E = 2, 0, 0 and M = 2, 2, 1, so α = 1, 0, 0. Then 6: E = 3, M = 3.5.
    got = one_step("adaptive_ses:delta=0.5", [10, 14, 12, 14, 20])
    assert_allclose(got[1:], [10, 14, 14, 14, 14 + 6 * 3 / 3.5])


def test_adaptive_ses_catches_a_level_shift_sooner_than_a_slow_fixed_gain():
    values = np.r_[noise(200), 50 + noise(3, seed=1)]
    assert one_step("adaptive_ses:delta=0.1", values)[-1] == pytest.approx(50, abs=3)
    assert one_step("ses:alpha=0.1", values)[-1] < 15
