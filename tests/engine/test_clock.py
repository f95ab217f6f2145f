from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pytest

from tests.engine.feeding import DAY, HOUR, MINUTE, SECOND, START, even, feed, hours

SEASON = "seasonal_naive:period=4"


def pattern(steps):
    return 10.0 + 10 * (np.asarray(steps) % 4)


@pytest.mark.parametrize(
    ("frequency", "step"),
    [
        *[("250ms", "250ms"), ("7s", "7s"), ("90s", "90s"), ("h", "1h"), ("W", "1w")],
        *[("28D", "4w"), ("30D", "30d"), ("MS", "1mo"), ("ME", "1mo"), ("2MS", "2mo")],
        *[("QS", "1q"), ("QE", "1q"), ("YS", "1y"), ("YE", "1y")],
    ],
)
@pytest.mark.parametrize("start", ["1749-01-01", "2023-02-01", "2023-07-01"])
def test_the_step_is_inferred_and_predicts_each_next_time(frequency, step, start):
    times = pd.date_range(start, periods=40, freq=frequency, unit="us").to_numpy()
    out = feed(times)
    assert str(out.engine.step("s")) == step
    assert np.isnat(out.next_time[0])
    assert (out.next_time[2:-1] == times[3:]).all()


def test_a_monthly_reading_on_the_30th_returns_there_after_february():
    times = np.array(["2025-11-30", "2025-12-30", "2026-01-30", "2026-02-28"], "datetime64[us]")
    assert feed(times).next_time[2:].astype("datetime64[D]").astype(str).tolist() == [
        "2026-02-28",
        "2026-03-30",
    ]


@pytest.mark.parametrize("lost", [[1], [2], [1, 2, 4], [200], list(range(100, 151))])
def test_lost_readings_leave_the_season_in_phase(lost):
    steps = np.delete(np.arange(220), lost)
    out = feed(START + steps * HOUR, pattern(steps), SEASON)
    assert (out.error[12:] == 0).all()


def test_a_null_is_counted_and_equals_a_gap():
    values = np.random.default_rng(0).normal(size=60)
    values[[20, 21, 40]] = np.nan
    known = ~np.isnan(values)
    nulls, gaps = even(values, "holt"), feed(hours(60)[known], values[known], "holt")
    assert (nulls.learned, nulls.missing) == (57, 3)
    np.testing.assert_array_equal(nulls.forecast, gaps.forecast)


def test_a_trend_does_not_run_away_over_a_long_gap():
    times = np.append(START + np.arange(100) * SECOND, START + 3650 * DAY)
    assert feed(times, model="holt:alpha=0.5,beta=0.5").forecast[-1] < 200


@pytest.mark.parametrize("jitter", [0.01, 0.1, 0.25])
@pytest.mark.parametrize("seed", range(5))
def test_jitter_loses_neither_a_reading_nor_the_phase(jitter, seed):
    steps = np.arange(500)
    wobble = np.random.default_rng(seed).uniform(-jitter, jitter, 500) * 60e6
    out = feed(START + steps * MINUTE + wobble.astype("timedelta64[us]"), pattern(steps), SEASON)
    assert out.learned == 500
    assert str(out.engine.step("s")) == "1m"
    assert (out.error[40:] == 0).all()


@pytest.mark.parametrize("seed", range(5))
def test_a_series_logged_on_change_takes_each_reading_as_a_step(seed):
    waits = np.random.default_rng(seed).exponential(300, 400).astype(int) + 1
    out = feed(START + waits.cumsum() * SECOND, pattern(range(400)), SEASON)
    assert out.learned == 400
    assert np.isnat(out.next_time[100:]).all()
    assert (out.error[100:] == 0).all()


@pytest.mark.parametrize("minutes", [1, 8, 20, 60])
def test_a_lasting_change_of_rate_is_noticed(minutes):
    waits = np.array([10] * 100 + [minutes] * 100)
    out = feed(START + waits.cumsum() * MINUTE)
    assert (out.next_time[120:] - out.time[120:] == minutes * MINUTE).all()
    assert [notice.kind for notice in out.notices] == ["step"]


def test_a_period_given_as_a_duration_follows_a_change_of_rate():
    minutes = np.array([60] * 100 + [30] * 200).cumsum()
    out = feed(START + minutes * MINUTE, minutes % 1440, "seasonal_naive:period=1d")
    assert (out.error[-100:] == 0).all()


def test_weekends_off_are_gaps_in_a_daily_series():
    out = feed(pd.bdate_range("2026-01-02", periods=200, unit="us").to_numpy())
    assert str(out.engine.step("s")) == "1d"
    assert not out.notices


def test_a_period_that_does_not_fit_is_named_once_and_the_series_goes_on():
    out = feed(START + np.arange(50) * 7 * MINUTE, model="holt_winters:period=1h")
    (notice,) = out.notices
    assert "s: period=1h does not fit its step of 7m" in notice.message
    assert abs(out.next_forecast[-1] - 50) < 2


def test_same_and_earlier_times_are_refused_by_name():
    out = feed(START + np.array([1, 2, 10, 3, 10, 11]) * MINUTE)
    assert out.reasons == [(3, "late"), (4, "duplicate")]
    assert out.value.tolist() == [0, 1, 2, 5]


def test_a_log_sent_twice_is_refused_the_second_time():
    times = np.delete(hours(60), range(20, 30))
    out = feed(np.tile(times, 2))
    assert (out.learned, len(out.reasons)) == (50, 50)


@pytest.mark.parametrize("at", [0, 1, 2, 5, 15, 16, 100])
@pytest.mark.parametrize("ahead", [4 * HOUR, DAY + HOUR, 36_500 * DAY])
def test_a_reading_from_a_future_clock_costs_at_most_three(at, ahead):
    times, values = hours(at + 60), pattern(range(at + 60))
    times[at] += ahead - HOUR
    out = feed(times, values, SEASON)
    assert len(out.reasons) <= 3
    assert out.next_time[-1] == times[-1] + HOUR
    assert (out.error[-30:] == 0).all()


def test_a_clock_that_is_wrong_for_a_while_is_outvoted():
    times = hours(200)
    times[50:70] += 365 * DAY
    out = feed(times)
    assert len(out.reasons) == 20
    assert out.time[-1] == times[-1]


def test_a_future_reading_leaves_other_series_alone():
    times = hours(20).repeat(2)
    times[10] += DAY
    out = feed(times, series=["a", "b"] * 20)
    assert (out.series == 1).sum() == 20


@pytest.mark.parametrize("start", ["2026-03-01", "2026-10-01"])
@pytest.mark.parametrize("minutes", [15, 60])
@pytest.mark.parametrize("model", ["seasonal_naive:period=1d", "holt_winters:period=1d"])
def test_seasons_follow_the_wall_clock_across_a_change(start, minutes, model):
    times = pd.date_range(start, periods=35 * 1440 // minutes, freq=f"{minutes}min", tz="UTC")
    values = np.where(times.tz_convert("Europe/Berlin").hour == 9, 50.0, 10.0)
    instants, settled = times.tz_localize(None).to_numpy(), len(times) // 2
    local = feed(instants, values, model, timezone="Europe/Berlin")
    assert np.abs(local.error[settled:]).max() < 1e-6
    assert not local.anomaly[settled:].any()
    assert np.abs(feed(instants, values, model).error[settled:]).max() > 30


@pytest.mark.parametrize("frequency", ["D", "W", "MS"])
def test_local_midnights_are_predicted_across_clock_changes(frequency):
    local = pd.date_range("2025-02-01", "2026-12-01", freq=frequency, tz="America/New_York")
    times = local.tz_convert(None).to_numpy()
    assert (feed(times, timezone="America/New_York").next_time[2:-1] == times[3:]).all()


def test_a_zone_agrees_with_the_standard_library():
    from stream.engine.calendar import zone_named

    for name in ("Australia/Lord_Howe", "Africa/Casablanca", "Asia/Kathmandu"):
        for second in np.random.default_rng(0).integers(0, 2**31, 300).tolist():
            offset = datetime.fromtimestamp(second, UTC).astimezone(ZoneInfo(name)).utcoffset()
            assert zone_named(name).offset(second * 10**6) == offset.total_seconds() * 10**6
