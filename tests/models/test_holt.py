import numpy as np
import pytest
from numpy.testing import assert_allclose
from statsmodels.tsa.holtwinters import Holt

from tests.models.one_step import AIRLINE, ahead, one_step


@pytest.mark.parametrize("phi", [1.0, 0.9])
def test_holt_equals_statsmodels(phi):
    peer = Holt(
        AIRLINE[1:],
        damped_trend=True,
        initialization_method="known",
        initial_level=AIRLINE[0],
        initial_trend=0,
    ).fit(smoothing_level=0.4, smoothing_trend=0.2, damping_trend=phi, optimized=False)
    got = ahead(f"holt:alpha=0.4,beta=0.2,phi={phi}", AIRLINE, 6)
    assert_allclose(got[1:-1, 0], peer.fittedvalues)
    assert_allclose(got[-1], peer.forecast(6))


def test_a_trend_is_carried_across_a_short_gap_but_only_part_of_a_long_one():
    def after(gap):
        return one_step("holt:alpha=1,beta=1", [1, 2, *[np.nan] * gap])[-1]

    assert after(5) == 8
    assert after(100) == after(100_000) < 30
