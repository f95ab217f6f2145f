"""What the watch for incidents makes of features, holidays and events."""

import numpy as np
import pytest

from tests.engine.features.shop import FEATURES, NOISE, PROMO, SALES, TIMES, USUAL, run

WINDOW = slice(500, 504)
DATES = {"start": str(TIMES[500])[:10], "end": str(TIMES[503])[:10]}


def opened(found, since=300):
    """The days on which incidents opened."""
    times = [each.time for each in found.outcome.incidents if each.state == "open"]
    days = np.searchsorted(TIMES.astype(np.int64), times)
    return days[days >= since].tolist()


def changed(values, by, days=WINDOW):
    values = values.copy()
    values[days] += by
    return values


def test_effects_that_are_foreseen_are_no_incident():
    rare = np.isin(np.arange(len(TIMES)), [100, 101, 400, 401, 650])
    price = np.where(rare, 8.0, 10.0) - 3 * (np.arange(len(TIMES)) == 650)
    sales = USUAL + NOISE + 50 * (10 - price)
    assert 650 in opened(run(sales, {}))
    assert opened(run(sales, {"price": price})) == []


@pytest.mark.parametrize("effect", ["ignore", "learn"])
def test_an_event_opens_no_incident_even_the_first_time(effect):
    sales = changed(USUAL + NOISE, -150)
    assert opened(run(sales, {})) == [500]
    assert opened(run(sales, {}, events=[{"name": "refit", "effect": effect, **DATES}])) == []


def test_a_limit_is_not_crossed_in_an_ignored_event():
    sales, refit = changed(USUAL + NOISE, -150), {"name": "refit", "effect": "ignore", **DATES}
    assert opened(run(sales, {}, limit_below=100))
    assert opened(run(sales, {}, limit_below=100, events=[refit])) == []


def test_a_promotion_that_fails_is_an_incident():
    day = np.flatnonzero(PROMO)[-3]
    assert opened(run(changed(SALES, -40, day))) == [day]


def test_an_absent_feature_is_no_incident():
    price = FEATURES["price"].copy()
    price[400::7] = np.nan
    assert opened(run(features=FEATURES | {"price": price})) == []
