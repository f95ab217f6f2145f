from datetime import timedelta

import numpy as np
import pytest

from stream import Settings
from stream.engine.outlook import HorizonError
from tests.engine.feeding import DAY, HOUR, START, even, feed, hours


def lengths(ahead):
    return np.count_nonzero(~np.isnan(ahead), axis=1).tolist()


@pytest.mark.parametrize("horizon", ["1d", "24 hours", timedelta(days=1), "24", np.int64(24)])
def test_a_duration_gives_the_same_as_its_count_of_steps(horizon):
    values = np.sin(np.arange(100))
    given, counted = (even(values, "ses", horizon=each, step="1h") for each in (horizon, 24))
    assert given.engine.forecast().rows.tolist() == counted.engine.forecast().rows.tolist()


def test_each_series_divides_a_duration_by_its_own_step():
    times = np.r_[hours(3), START + np.arange(3) * 6 * HOUR, START + np.arange(3) * DAY]
    rules = [{"series": "c", "horizon": "1w"}]
    found = feed(times, series=list("aaabbbccc"), horizon="1d", rules=rules)
    assert lengths(found.ahead) == [0, 24, 24, 0, 4, 4, 0, 7, 7]
    assert found.engine.width == 24


def test_a_duration_leaves_out_closed_days_and_a_count_does_not():
    days = np.arange(70)[np.arange(70) % 7 < 5]
    by_time, by_count = (feed(START + days * DAY, horizon=each) for each in ("14d", 14))
    assert (lengths(by_time.ahead)[-5:], lengths(by_count.ahead)[-1]) == ([10] * 5, 14)
    times = by_time.engine.forecast().rows["time"].view("datetime64[us]")
    assert ((times - START) // DAY).tolist() == [70, 71, 72, 73, 74, 77, 78, 79, 80, 81]


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"horizon": "36h", "step": "1d"}, "36h is 1.5 steps of 1d"),
        ({"horizon": "1d", "step": "1s"}, "86,400 steps of 1s, and the most is 10,000"),
        ({"horizon": "1d", "rules": [{"series": "a", "step": "1w"}]}, "0.1429 steps of 1w"),
        ({"horizon": 2.5}, "from 1 to 10000 steps"),
        ({"horizon": "nan"}, "from 1 to 10000 steps"),
        ({"horizon": "soon"}, "not a duration"),
    ],
)
def test_a_horizon_that_does_not_fit_a_given_step_is_refused(settings, cause):
    with pytest.raises(ValueError, match=cause):
        Settings(**settings)


def test_one_that_does_not_fit_a_found_step_is_noticed_and_refused_on_request():
    found = even(np.arange(30.0), horizon="90m")
    assert (found.learned, lengths(found.ahead)) == (30, [0] * 30)
    assert [notice.kind for notice in found.notices] == ["horizon"]
    with pytest.raises(HorizonError, match=r"s: a horizon of 90m is 1\.5 steps of 1h"):
        found.engine.forecast()
    assert len(found.engine.forecast("2h")) == 2
