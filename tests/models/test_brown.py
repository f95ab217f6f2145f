import numpy as np
import pytest
from numpy.polynomial import polynomial
from numpy.testing import assert_allclose

from tests.models.one_step import ahead, noise, one_step

WALK = 100 + np.cumsum(noise(600))


def weighted_fit(values, order, discount, horizon):
    (known,) = np.nonzero(~np.isnan(values))
    weights = np.sqrt(discount ** np.arange(len(known)))[::-1]
    degree = min(order, len(known) - 1)
    fit = polynomial.polyfit(known - (len(values) - 1), values[known], degree, w=weights)
    return polynomial.polyval(np.arange(1, horizon + 1), fit)


@pytest.mark.parametrize("order", [0, 1, 2])
@pytest.mark.parametrize("discount", [0.1, 0.8, 0.99])
def test_brown_equals_weighted_least_squares_on_any_length_of_history(order, discount):
    got = ahead(f"brown:order={order},discount={discount}", WALK, 4)
    for t in (1, 2, 3, 4, 10, 600):
        assert_allclose(got[t], weighted_fit(WALK[:t], order, discount, 4), rtol=0, atol=1e-8)


@pytest.mark.parametrize("order", [1, 2])
def test_brown_fits_values_at_their_true_times_across_gaps(order):
    values = WALK[:40].copy()
    values[[1, 20, 21, 22, 37]] = np.nan
    got = ahead(f"brown:order={order},discount=0.8", values, 2)[-1]
    assert_allclose(got, weighted_fit(values, order, 0.8, 2))


def test_order_two_settles_on_browns_constant_gains():
    d, a0, a1, a2 = 0.8, WALK[0], 0.0, 0.0
    for y in WALK[1:]:
        e = y - (a0 + a1 + a2)
        a0 += a1 + a2 + (1 - d**3) * e
        a1 += 2 * a2 + 1.5 * (1 - d) ** 2 * (1 + d) * e
        a2 += 0.5 * (1 - d) ** 3 * e
    got = one_step("brown:order=2,discount=0.8", WALK)[-1]
    assert got == pytest.approx(a0 + a1 + a2, abs=1e-8)
