import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.models.one_step import one_step

DEMAND = [0, 0, 6, 0, 10, 0]


@pytest.mark.parametrize(("variant", "scale"), [("classic", 1), ("sba", 0.75)])
def test_croston_divides_the_smoothed_size_by_the_smoothed_interval(variant, scale):
    got = one_step(f"croston:variant={variant},alpha=0.5", DEMAND)
    assert_allclose(got[1:], scale * np.array([0, 0, 6 / 3, 6 / 3, 8 / 2.5, 8 / 2.5]))


def test_tsb_fades_while_nothing_is_sold():
    got = one_step("croston:variant=tsb,alpha=0.25,beta=0.5", DEMAND)
    assert_allclose(got[3:], [6 / 3, 6 / 6, 7 * 7 / 12, 7 * 7 / 24])


def test_a_missing_value_is_not_a_period_without_demand():
    assert one_step("croston:alpha=0.5", [4, np.nan, np.nan, 4])[-1] == 4


@pytest.mark.parametrize("variant", ["classic", "sba", "tsb"])
def test_self_tuning_aims_at_the_mean_demand_and_not_at_zero(variant):
    demand = 10.0 * (np.random.default_rng(0).random(4000) < 0.2)
    assert one_step(f"croston:variant={variant}", demand)[1000:].mean() == pytest.approx(2, rel=0.1)
