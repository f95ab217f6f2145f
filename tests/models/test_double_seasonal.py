import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from tests.models.one_step import ahead, mae, noise, one_step

TIMES = np.arange(1200)
PATTERN = 50 + 10 * np.sin(TIMES * np.pi / 3) + 15 * (TIMES % 30 >= 24)
SPEC = "double_seasonal:period=6,long_period=30"


def test_the_recursion_is_taylors_in_error_correction_form():
    values = PATTERN + noise(1200)
    level, trend, e, expected = values[:30].mean(), 0.0, 0.0, []
    day = values[:30].reshape(5, 6).mean(axis=0) - level
    week = values[:30] - level - np.tile(day, 5)
    for t in range(30, 1200):
        expected.append(level + trend + day[t % 6] + week[t % 30] + 0.5 * e)
        e = values[t] - (level + trend + day[t % 6] + week[t % 30])
        level, trend = level + trend + 0.2 * e, trend + 0.2 * 0.1 * e
        day[t % 6] += 0.8 * 0.3 * e
        week[t % 30] += 0.8 * 0.4 * e
    got = one_step(f"{SPEC},alpha=0.2,beta=0.1,gamma=0.3,delta=0.4,rho=0.5", values)
    assert_allclose(got[30:-1], expected)


def test_rho_tunes_itself_to_correlated_noise():
    errors = noise(1200)
    for t in range(1, 1200):
        errors[t] += 0.8 * errors[t - 1]
    spec = f"{SPEC},alpha=0.01,beta=0,gamma=0.05,delta=0.1"
    tuned, true, none = (mae(spec + x, PATTERN + errors, 600) for x in ("", ",rho=0.8", ",rho=0"))
    assert tuned == pytest.approx(true, rel=0.03)
    assert tuned < 0.75 * none


def test_both_seasons_are_learned_when_neither_period_divides_the_other():
    values = (TIMES % 4) ** 2 + 3.0 * (TIMES % 7)
    got = ahead("double_seasonal:period=4,long_period=7", values[:-28], 28)[-1]
    assert_allclose(got, values[-28:], atol=1e-3)


def test_start_up_keeps_the_phase_when_the_first_values_are_missing():
    values = PATTERN[:60].copy()
    values[:7] = np.nan
    assert_allclose(ahead(SPEC, values, 30)[-1], PATTERN[60:90])


def test_when_only_one_period_fits_the_step_that_season_is_kept():
    assert_array_equal(
        one_step("double_seasonal", PATTERN, step="1d"), one_step("theil_wage:period=7", PATTERN)
    )
