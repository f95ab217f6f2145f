import numpy as np
from numpy.testing import assert_allclose

from tests.models.one_step import AIRLINE, ahead, one_step

GIVEN = "period=12,alpha=0.3,beta=0.1,gamma=0.6"


def error_correction_form(values):
    a0, a1 = values[:12].mean(), 0.0
    g = values[:12] - a0
    for t, y in enumerate(values[12:]):
        yield (forecast := a0 + a1 + g[t % 12])
        e = y - forecast
        a0, a1 = a0 + a1 + 0.3 * e, a1 + 0.3 * 0.1 * e
        g[t % 12] += (1 - 0.3) * 0.6 * e


def test_theil_wage_and_additive_holt_winters_both_equal_the_error_correction_form():
    expected = list(error_correction_form(AIRLINE))
    for spec in (f"theil_wage:{GIVEN}", f"holt_winters:{GIVEN},seasonal=additive"):
        assert_allclose(one_step(spec, AIRLINE)[12:-1], expected)


def test_log_runs_the_same_recursion_on_logarithms():
    expected = np.exp(list(error_correction_form(np.log(AIRLINE))))
    assert_allclose(one_step(f"adaptive_seasonal:{GIVEN},log=true", AIRLINE)[12:-1], expected)


def test_log_learns_a_recurring_zero_as_half_the_smallest_value():
    got = ahead("theil_wage:period=3,log=true", [2, 100, 0] * 20, 3)[-1]
    assert_allclose(got, [2, 100, 1])
