import subprocess
import sys
from datetime import date, timedelta

import holidays
import numpy as np
import pytest
from numpy.testing import assert_array_equal
from pytest import approx

from stream import Engine, Observations, Settings, SnapshotError
from stream.engine.features.keeper import MOST_OCCASIONS
from tests.engine.features.shop import DAYS, NOISE, TIMES, USUAL, day, readings, run
from tests.engine.feeding import feed, hours

DATES = TIMES.astype("datetime64[D]").tolist()
BAVARIA = holidays.country_holidays("DE", "BY")
LIKE_SUNDAYS = np.where([each in BAVARIA for each in DATES], 170, USUAL) + NOISE


@pytest.mark.parametrize(
    ("given", "code"),
    [("de-by", "DE-BY"), ("De-Bayern", "DE-BY"), ("nyse", "NYSE"), ("Japan", "JP"), ("us", "US")],
)
def test_a_place_is_known_in_any_letter_case(given, code):
    assert Settings(holidays=given).holidays == code


@pytest.mark.parametrize(
    ("given", "nearest"),
    [
        ("Germny", "DE"),
        ("AU-VIK", "AU-VIC"),
        ("NYSEE", "NYSE"),
        ("KR-1", "KR"),
        ("USS", "US"),
        ("USGSS", "USGS"),
    ],
)
def test_an_unknown_place_is_refused_with_the_nearest(given, nearest):
    with pytest.raises(ValueError, match=f"the nearest is {nearest} "):
        Settings(holidays=given)


def test_features_and_holidays_are_imported_only_when_asked_for():
    code = """if True:
        import sys, stream
        stream.Engine(stream.Settings(model="naive"))
        assert "stream.engine.features.influence" not in sys.modules
        stream.Settings(feature="x")
        assert "holidays" not in sys.modules
    """
    subprocess.run([sys.executable, "-c", code], check=True)


def test_a_first_holiday_is_forecast_to_be_more_like_a_sunday():
    first = day("2022-04-15")
    found = run(LIKE_SUNDAYS, {}, slice(day("2022-01-10"), first + 1), holidays="DE-BY")
    assert found.forecast[-1] < (170 + USUAL[first]) / 2


def test_holidays_are_learned_seen_coming_and_leave_the_days_after_alone():
    found = run(LIKE_SUNDAYS, {}, holidays="DE-BY", horizon=21)
    truth, start = LIKE_SUNDAYS - NOISE, day("2023-05-15")
    assert found.forecast[365:] == approx(truth[365:DAYS], abs=7)
    assert found.ahead[start] == approx(truth[start + 1 : start + 22], abs=7)
    assert found.effects["holidays"]["Ascension Day"] == approx(170 - 206, abs=6)


def test_a_holiday_begins_at_the_zones_own_midnight():
    times, japan = hours(24 * 150), holidays.country_holidays("JP")
    local = (times + np.timedelta64(9, "h")).astype("datetime64[D]").tolist()
    values = 100 - 50 * np.array([each in japan for each in local]) + np.resize(NOISE, len(times))
    found = feed(times, values, "auto", holidays="JP", timezone="Asia/Tokyo")
    assert (np.abs(found.error[len(times) // 2 :]) > 12).sum() <= 2


def test_months_have_only_the_holidays_that_move_between_them():
    months = np.arange("2000-01", "2024-01", dtype="datetime64[M]")
    days = [
        day
        for day, name in holidays.country_holidays(
            "DE", years=range(2000, 2024), language="en_US"
        ).items()
        if name == "Good Friday"
    ]
    has_easter = np.isin(months, np.array(days, "datetime64[M]"))
    values = 100 + NOISE[: len(months)] + 30 * has_easter
    found = feed(months.astype("datetime64[us]"), values, "auto", holidays="DE")
    assert np.abs(found.error[-96:]).max() < 6
    assert "Christmas Day" not in found.engine.explain("s")["auto"]["effects"]["holidays"]


def sale(first, days=3, **more):
    return {"name": "sale", "start": DATES[first], "end": DATES[first + days - 1], **more}


def test_events_of_one_name_share_an_effect_and_last_to_the_end_of_their_last_day():
    is_on = np.isin(np.arange(len(TIMES)) % 100, [50, 51, 52])
    events = [sale(first) for first in range(50, DAYS, 100)]
    found = run(USUAL + NOISE + 60 * is_on, {}, events=events, horizon=7)
    assert found.effects["events"] == {"sale": approx(60, rel=0.05)}
    assert found.ahead[347] == approx((USUAL + 60 * is_on)[348:355], abs=5)


def test_an_event_is_only_for_the_series_that_its_glob_matches():
    events = [sale(50, series="sh*"), sale(60, name="fair", series="kiosk")]
    assert list(run(USUAL, {}, events=events).effects["events"]) == ["sale"]


def test_the_event_met_longest_ago_makes_way():
    events = [sale(5 * number, 1, name=f"show {number}") for number in range(MOST_OCCASIONS + 2)]
    kept = run(USUAL + NOISE, {}, events=events, model="naive").effects["events"]
    assert list(kept) == [event["name"] for event in events[2:]]


@pytest.mark.parametrize("first", [0, 5, 400])
@pytest.mark.parametrize("model", ["auto", "holt_winters:period=7"])
def test_ignored_readings_get_results_and_teach_nothing(model, first):
    window, events = slice(first, first + 4), [sale(first, 4, effect="ignore")]
    broken = USUAL + NOISE
    broken[window] = -5000
    sound, found = (run(y, {}, model=model, events=events) for y in (USUAL + NOISE, broken))
    assert found.value[window].tolist() == [-5000] * 4
    assert np.isnan(found.score[window]).all()
    assert not found.anomaly[window].any()
    for name in ("forecast", "upper", "next_forecast", "mae", "score"):
        assert_array_equal(getattr(found, name), getattr(sound, name), name)
    assert found.outcome.incidents == sound.outcome.incidents


def test_a_window_with_times_of_day_leaves_out_its_end_and_obeys_its_offset():
    window = {"start": "2026-01-06T04:00+02:00", "end": "2026-01-06T06:00+02:00"}
    events = [{"name": "work", "effect": "ignore", **window}]
    scores = feed(hours(48), events=events, timezone="America/New_York").score
    assert np.flatnonzero(np.isnan(scores)).tolist() == [0, 26, 27]


def test_the_engine_says_when_a_series_was_last_to_be_ignored():
    work = {"name": "work", "start": "2026-01-06T04:00", "end": "2026-01-06T06:00", "series": "a*"}
    events = [work | {"effect": "ignore"}, {"name": "sale", "start": "2026-01-06"}]
    engine = Engine(Settings(events=events, timezone="Asia/Tokyo"))
    before, during, end, after = hours(24)[[18, 20, 21, 23]].astype(np.int64).tolist()
    found = [engine.last_ignored("a", time) for time in (before, during, after)]
    assert found == [None, during, end]
    assert engine.last_ignored("b", during) is None


def test_an_event_that_ends_before_it_starts_is_refused():
    with pytest.raises(ValueError, match="sale ends at 2026-01-01, before it starts at 2026-01-02"):
        Settings(events=[{"name": "sale", "start": "2026-01-02", "end": "2026-01-01"}])


def test_a_weekly_value_has_the_share_of_an_event_that_falls_in_its_week():
    weeks = np.datetime64("2020-01-06", "us") + np.arange(200) * np.timedelta64(7, "D")
    starts = [date(2020, 1, 6) + timedelta(weeks=week, days=4) for week in range(10, 200, 17)]
    events = [{"name": "fair", "start": start, "end": start + timedelta(3)} for start in starts]
    shares = 0.75 * (np.arange(200) % 17 == 10) + 0.25 * (np.arange(200) % 17 == 11)
    found = feed(weeks, 100 + NOISE[:200] + 80 * shares, "ses:alpha=0.1", events=events)
    assert np.abs(found.error[100:]).max() < 5


def test_a_stored_calendar_is_used_in_place_of_the_one_that_the_settings_name():
    then = Engine(Settings(holidays="DE-BY", rules=[{"series": "shop", "events": [sale(50)]}]))
    now = Settings(holidays="US", rules=[{"series": "shop"}])
    again = Engine(now, calendar=then.calendar)
    assert again.calendar == then.calendar != Engine(now).calendar
    first, second = (each.process(readings(LIKE_SUNDAYS, {})).results for each in (then, again))
    assert_array_equal(first.rows["next_forecast"], second.rows["next_forecast"])


def test_no_calendar_is_stored_as_nothing_and_a_damaged_one_is_refused():
    assert Engine(Settings(feature="price")).calendar == b""
    with pytest.raises(SnapshotError, match="damaged"):
        Engine(calendar=Engine(Settings(holidays="US")).calendar[:-1])


def test_a_series_with_no_features_keeps_no_state_for_them():
    sizes = []
    for rules in ([], [{"series": "other", "feature": "price", "holidays": "US"}]):
        engine = Engine(Settings(model="naive", rules=rules))
        engine.process(Observations.of("s", hours(3), [1, 2, 3], {"price": [4, 5, 6]}))
        sizes.append((engine.state_bytes, engine.snapshot("s"), engine.explain("s")))
    assert sizes[0] == sizes[1]
