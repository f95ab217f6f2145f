import numpy as np
import pytest

from stream.engine.batch import Observations
from stream.engine.engine import Engine
from stream.engine.settings import Settings
from stream.models.core import Duration
from stream.models.core.run import forecasts
from stream.models.registry import SpecError, parse

VALUES = 50 + np.random.default_rng(0).normal(size=80).cumsum()
VALUES[[30, 55, 56]] = np.nan


def made(spec):
    return forecasts(parse(spec).model, VALUES, horizon=3)


def test_by_default_it_is_the_mean_of_a_skeleton_and_an_arma():
    np.testing.assert_allclose(made("blend"), (made("skeleton") + made("arima:p=3,d=0,q=3")) / 2)


def test_any_members_will_do_and_blends_nest():
    expected = made("wavelet") / 2 + made("naive") / 4 + made("drift:window=3") / 4
    nested = "blend:members=[wavelet,blend:members=[naive,drift:window=3]]"
    np.testing.assert_allclose(made(nested), expected)


def test_a_member_keeps_to_its_own_bounds():
    expected = (np.maximum(made("naive"), 52) + made("mean")) / 2
    np.testing.assert_allclose(made("blend:members=[naive:min=52,mean]"), expected)


def test_it_is_warming_while_any_member_is():
    engine = Engine(Settings(model=["blend:members=[skeleton:rank=4,naive]", "skeleton:rank=4"]))
    rows = engine.process(Observations.of("x", np.arange(20) * 1_000_000, VALUES[:20])).results.rows
    blend, slowest = (rows["warming"][rows["model"] == model].tolist() for model in (0, 1))
    assert blend == slowest
    assert blend[5] and not blend[-1]


def test_a_members_period_that_does_not_fit_is_named():
    model = parse("blend:members=[naive,arima:period=1d]").model
    assert model.unfit_periods(Duration.parse("7h")) == {"arima.period": Duration.parse("1d")}


def test_a_members_mistake_is_refused_by_name():
    with pytest.raises(SpecError, match=r"arima: d must be .*0 to 2"):
        parse("blend:members=[naive,arima:d=3]")


def test_a_members_bounds_outlast_a_restart_and_may_change_at_one():
    before = Engine(Settings(model="blend:members=[naive:min=52,mean]"))
    before.process(Observations.of("x", [0], [2.0]))
    for least in (52, 100):
        after = Engine(Settings(model=f"blend:members=[naive:min={least},mean]"))
        assert after.restore(before.snapshot("x")) == []
        rows = after.process(Observations.of("x", [1_000_000], [4.0])).results.rows
        assert rows["next_forecast"].tolist() == [(least + 3) / 2]
