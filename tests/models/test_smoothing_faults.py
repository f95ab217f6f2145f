"""Faults that forecasters are known for, each tried on every model that could have it."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from stream.engine.batch import Observations
from stream.engine.engine import Engine
from stream.engine.settings import Settings
from stream.models.core.duration import HOUR
from tests.models.one_step import ahead, noise, one_step

SEASONAL = [
    "seasonal_naive:period={m}",
    "holt_winters:period={m}",
    "holt_winters:period={m},form=ets,start=river,alpha=0.5,beta=0.2,gamma=0.5",
    "holt_winters:period={m},seasonal=additive",
    "theil_wage:period={m}",
    "theil_wage:period={m},log=true",
    "double_seasonal:period=2,long_period={m}",
]
TRENDED = ["drift", "drift:window=all", "holt", "holt:alpha=0.5,beta=0.3", "brown", "brown:order=2"]


def through_engine(spec, hours, values):
    observations = Observations.of("x", np.array(hours) * HOUR, values)
    return Engine(Settings(model=spec)).process(observations).results.rows


@pytest.mark.parametrize("spec", [*TRENDED, "holt_winters:period=4", "theil_wage:period=4"])
def test_one_missing_value_does_not_break_a_trend(spec):
    values = np.arange(1.0, 31)
    values[15] = np.nan
    assert one_step(spec, values)[-1] == pytest.approx(31, abs=1)


@pytest.mark.parametrize("spec", [*TRENDED, *SEASONAL])
def test_a_trend_does_not_run_away_across_a_long_gap(spec):
    rows = through_engine(spec.format(m=4), [*range(40), 500_000], np.arange(100.0, 141))
    assert 130 < rows["forecast"][-1] < 200


@pytest.mark.parametrize("spec", SEASONAL)
def test_a_season_keeps_its_phase_when_a_sample_is_lost(spec):
    hours = np.delete(np.arange(212), 201)
    rows = through_engine(spec.format(m=4), hours, 10.0 * (hours % 4 + 1))
    assert_allclose(rows["error"][-12:], 0, atol=0.01)


@pytest.mark.parametrize("spec", SEASONAL)
def test_a_short_history_is_forecast_from_the_first_value_and_marked_warming(spec):
    rows = through_engine(spec.format(m=4), range(7), [3.0, 5, 4, 6, 3, 5, 4])
    assert rows["next_forecast"][0] == pytest.approx(3)
    assert rows["warming"].tolist() == [True] * 3 + [False] * 4


@pytest.mark.parametrize("form", ["winters", "ets"])
@pytest.mark.parametrize("nothing", [0, 1e-6, 0.01])
def test_zeros_or_near_zeros_under_a_multiplicative_season_stay_in_bounds(form, nothing):
    demand = np.tile([0.0, 0, 5, 0, 0, 0, 12, 0, 0, 3, 0, 0], 50) + nothing
    for alpha, gamma in [(0.05, 0.05), (0.05, 0.9), (0.3, 0.6), (0.5, 0.5), (0.9, 0.05)]:
        spec = f"holt_winters:period=6,form={form},alpha={alpha},beta=0.1,gamma={gamma}"
        assert np.abs(one_step(spec, demand)[1:]).max() <= 120, spec


@pytest.mark.parametrize("spec", SEASONAL)
def test_a_long_run_does_not_become_unstable(spec):
    values = 100 + 10 * np.sin(np.arange(100_000) * np.pi / 84) + noise(100_000)
    got = ahead(spec.format(m=168).replace("beta=0.2", "beta=0"), values, 1)[-1000:-1, 0]
    assert np.abs(got - values[-999:]).mean() < 1.5
