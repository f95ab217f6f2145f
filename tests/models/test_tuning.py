import numpy as np
import pytest

from tests.models.one_step import mae, noise, one_step

WANDERING = np.cumsum(noise(3000, seed=1))


@pytest.mark.parametrize("wander", [0.02, 0.3, 3])
def test_ses_tunes_itself_to_the_gain_that_theory_gives_for_a_noisy_random_walk(wander):
    values = wander * WANDERING + noise(3000)
    q = wander**2
    optimal = (np.sqrt(q * q + 4 * q) - q) / 2
    assert mae("ses", values, 500) < 1.02 * mae(f"ses:alpha={optimal}", values, 500)


def test_tuning_follows_a_change_of_regime():
    values = np.r_[noise(2000), WANDERING[:2000]]
    assert mae("ses", values[:2000], 500) < 1.02 * mae("mean", values[:2000], 500)
    assert mae("ses", values, 2500) < 1.02 * mae("naive", values, 2500)


@pytest.mark.parametrize("spec", ["holt", "brown", "holt_winters:period=6", "theil_wage:period=6"])
def test_a_trend_is_found_without_being_asked_for(spec):
    values = 100 + 5 * np.arange(1000) + noise(1000)
    assert mae(spec, values, 500) < 1.2


def test_a_parameter_that_is_given_holds_while_the_others_tune():
    np.testing.assert_array_equal(one_step("holt:alpha=0", WANDERING)[1:], WANDERING[0])
    np.testing.assert_array_equal(one_step("holt:beta=0", np.arange(50))[10:], np.arange(9, 50))
