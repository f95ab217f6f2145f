"""`wavelet` and `least_squares`, which choose their own parameters when they are named alone."""

import numpy as np
import pytest

from stream import Engine, Observations, Settings
from stream.models.core import Duration
from stream.models.core.run import forecasts
from stream.models.registry import parse
from tests.engine.feeding import even, hours

pytestmark = pytest.mark.parametrize("name", ["wavelet", "least_squares"])

STEPS = np.arange(1500)
NOISE = np.random.default_rng(0).normal(size=1500)
SIGNALS = {
    "level": 50 + 0 * STEPS,
    "curve": STEPS**2 / 2,
    "season": 50 + 20 * np.sin(STEPS * np.pi / 12) + 9 * np.cos(STEPS * np.pi / 3) + STEPS / 50,
}


def made(spec, values):
    return forecasts(parse(spec).model, values, Duration.parse("1h"))[:-1, 0]


@pytest.mark.parametrize(("signal", "most"), [("level", 1.1), ("season", 1.3), ("curve", 2.5)])
def test_the_error_comes_near_the_noise(name, signal, most):
    values = SIGNALS[signal] + NOISE
    assert np.abs(values - made(name, values))[750:].mean() < most * np.abs(NOISE).mean()


def test_the_choice_is_explained_and_follows_a_change(name):
    def chosen(values):
        return even(values, name).engine.explain("s")[name]

    assert chosen(SIGNALS["season"] + NOISE)["period"] == 24
    assert chosen(10 * SIGNALS["curve"] + NOISE)["degree"] == 2
    assert "period" not in chosen(np.r_[SIGNALS["season"][:300], 50 + NOISE.cumsum()])


def test_a_parameter_given_at_its_default_turns_the_choice_off_and_a_bound_does_not(name):
    values = SIGNALS["season"] + NOISE
    given, alone = made(f"{name}:degree=1", values), made(name, values)
    assert np.abs(values - given)[750:].mean() > 3 * np.abs(values - alone)[750:].mean()
    np.testing.assert_array_equal(made(f"{name}:min=0", values), alone)


@pytest.mark.parametrize("wrapping", ["{}", "blend:members=[{},holt]"])
@pytest.mark.parametrize(("before", "after"), [(":degree=1", ""), ("", ":degree=1")])
def test_what_the_defaults_learned_is_kept_when_the_choice_is_turned_on_or_off(
    name, wrapping, before, after
):
    values = SIGNALS["season"] + NOISE
    engine = Engine(Settings(model=wrapping.format(name + after)))
    saved = even(values[:500], wrapping.format(name + before)).engine.snapshot("s")
    assert engine.restore(saved) == []
    rows = engine.process(Observations.of("s", hours(1500)[500:], values[500:])).results.rows
    fixed = even(values, wrapping.format(f"{name}:degree=1"))
    assert rows["forecast"][1] == fixed.forecast[501]
    assert np.abs(rows["error"]).sum() <= np.abs(fixed.error[500:]).sum()
