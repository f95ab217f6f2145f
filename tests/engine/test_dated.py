import copy

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from pytest import approx

from stream import Forecaster
from tests.engine.features.shop import FEATURES, PRICE, SALES, TIMES, plans, readings, run

DAYS = 200
CALENDAR = {
    "holidays": "US",
    "events": [
        {"name": "fair", "start": "2022-02-01", "end": "2022-02-03"},
        {"name": "refit", "start": "2022-03-01", "effect": "ignore"},
    ],
}
XS = pd.DataFrame(FEATURES).to_dict("records")
GAPPY = np.where(np.isin(np.arange(len(SALES)), [30, 90, 91]), np.nan, SALES)


def taught():
    model = Forecaster(step="1d", features=list(FEATURES), start="2022-01-03", **CALENDAR)
    return model, model.learn_many(GAPPY[:DAYS], pd.DataFrame(FEATURES)[:DAYS])


def test_the_library_equals_the_engine():
    model, forecasts = taught()
    found = run(GAPPY, days=slice(DAYS - 1), step="1d", horizon=5, **CALENDAR)
    assert_array_equal(forecasts[:-1][~np.isnan(GAPPY[: DAYS - 1])], found.forecast)
    coming = slice(DAYS, DAYS + 3)
    found.engine.process(plans(TIMES[coming], **readings(days=coming).features))
    last = found.engine.process(readings(days=slice(DAYS - 1, DAYS))).results
    assert model.forecast(5, XS[coming]) == last.ahead[0].tolist()
    assert model.interval(XS[DAYS]) == last.rows[["next_lower", "next_upper"]].item()
    assert model.explain() == found.engine.explain("shop")["auto"]


def test_a_forecast_with_a_values_own_features_is_the_one_that_it_is_judged_by():
    model, one = taught()[0], taught()[0]
    many = model.learn_many(SALES[DAYS : DAYS + 9], pd.DataFrame(XS[DAYS : DAYS + 9]))
    for y, x, expected in zip(SALES[DAYS:], XS[DAYS:], many, strict=False):
        assert one.forecast(1, [x]) == [expected]
        one.learn_one(y, x)


def test_features_need_no_step():
    model = Forecaster("naive", features=["price"])
    for price in PRICE[:100]:
        model.learn_one(5 * price, {"price": price, "other": 1})
    assert model.forecast(2, [{"price": 9}, {"price": 11}]) == approx([45, 55], abs=0.5)


def test_features_that_are_not_named_are_not_used():
    model = Forecaster("naive")
    for price in PRICE[:100]:
        model.learn_one(5 * price, {"price": price})
    assert model.forecast(1, [{"price": 1}]) == [5 * PRICE[99]]


def test_it_is_saved_copied_and_cloned_with_its_features_and_calendar(tmp_path):
    model, forecasts = taught()
    model.save(tmp_path / "shop.model")
    loaded = Forecaster.load(tmp_path / "shop.model")
    for other in (loaded, copy.deepcopy(model)):
        assert other.forecast(60, XS[DAYS : DAYS + 9]) == model.forecast(60, XS[DAYS : DAYS + 9])
    assert_array_equal(loaded.clone().learn_many(GAPPY[:DAYS], pd.DataFrame(XS[:DAYS])), forecasts)


def test_holidays_need_dates():
    with pytest.raises(ValueError, match="need dates; give start and step"):
        Forecaster(step="1d", holidays="US")
