import tomllib

import numpy as np
import pytest
from river import time_series

from stream.analysis.compare import summary
from stream.analysis.compare.ranking import compare
from stream.analysis.sample import MOST_SERIES, Sample
from stream.engine.batch import Observations
from stream.engine.settings import Settings
from stream.models.core import Duration, steps_in
from stream.models.core.duration import HOUR
from stream.models.registry import parse
from tests.models.one_step import noise

TIMES = np.arange(600)
DAILY = 100 + 20 * np.sin(TIMES * np.pi / 12) ** 3 + noise(600)
WALK = 100 + np.cumsum(noise(600, seed=1))


def sampled(series, points=100_000, batch=None, **settings):
    sample = Sample(Settings(model="naive", **settings), points)
    for name, values in series.items():
        observations = Observations.of(name, np.arange(len(values)) * HOUR, values)
        for start in range(0, len(values), batch or len(values)):
            sample.add(observations[start : start + (batch or len(values))])
    sample.flush()
    return sample.histories()


def compared(series, *specs, river=False, **options):
    return compare(sampled(series), [parse(spec) for spec in specs], river=river, **options)


def standing(comparison, prefix):
    return next(each for each in comparison.standings if each.label.startswith(prefix))


@pytest.mark.parametrize(("metric", "power"), [("mae", 1), ("rmse", 2)])
def test_the_score_is_the_later_halfs_one_step_error_over_naives(metric, power):
    def size(errors):
        return np.mean(np.abs(errors) ** power) ** (1 / power)

    got = standing(compared({"x": DAILY}, "seasonal_naive:period=24", metric=metric), "seasonal")
    errors = DAILY[300:] - DAILY[276:-24]
    assert got.later == pytest.approx(size(errors) / size(np.diff(DAILY)[299:]))
    assert getattr(got.errors[0], metric) == pytest.approx(size(errors))


@pytest.mark.parametrize("horizon", [12, "12h"])
def test_over_a_horizon_the_score_is_that_of_every_step(horizon):
    histories = sampled({"x": 3.0 * TIMES}, horizon=horizon)
    comparison = compare(histories, [parse("seasonal_naive:period=24")], river=False)
    (naive,), (seasonal,) = (standing(comparison, name).errors for name in ("naive", "seasonal"))
    assert (naive.mae, seasonal.mae) == pytest.approx((3 * 6.5, 3 * 24))
    assert seasonal.later == pytest.approx(24 / 6.5)


def test_the_winner_far_ahead_need_not_be_the_winner_at_one_step():
    values = 100 + 20 * np.sin(TIMES * np.pi / 12) + 0.1 * noise(600) + 3 * (WALK - 100)
    specs = [parse("drift"), parse("seasonal_naive:period=24")]
    near, far = (compare(sampled({"x": values}, horizon=h), specs, river=True) for h in (1, 24))
    assert (near.winner.model.name, far.winner.model.name) == ("drift", "seasonal_naive")
    assert standing(far, "River HoltWinters").later < 0.8
    assert "MAE 1 to 24 steps ahead" in summary.method(far, 1)[1]
    assert summary.tables(near)[0].heading == "Ranking, 1 step ahead"


def test_forecasts_ahead_are_matched_with_their_own_values_across_gaps_and_weekends():
    days = np.arange(700)
    days = days[(days % 7 < 5) & (days % 53 != 30)]
    sample = Sample(Settings(model="naive", horizon="2w"), 1000)
    sample.add(Observations.of("x", days * 24 * HOUR, 10.0 * (days % 7)))
    comparison = compare(sample.histories(), [parse("seasonal_naive:period=7")], river=False)
    assert standing(comparison, "seasonal").errors[0].mae < 0.05 * 10


def test_tuning_never_sees_the_later_half():
    other = np.r_[DAILY[:300], 100 + 30 * (TIMES[:300] % 5)]
    first, second = (compared({"x": values}, "holt_winters") for values in (DAILY, other))
    assert first.winner.label == second.winner.label
    assert "period=1d" in first.winner.label


def test_a_period_that_is_not_the_calendars_is_found():
    values = 50 + 10 * (TIMES % 17 < 5) + noise(600)
    assert "period=17" in compared({"x": values}, "ses", "theil_wage").winner.label


def test_what_a_spec_gives_is_not_tuned():
    winner = compared({"x": DAILY}, "holt_winters:alpha=0.77,seasonal=multiplicative").winner.model
    assert (winner.alpha, winner.seasonal) == (0.77, "multiplicative")


def test_a_baseline_is_ranked_but_cannot_win():
    comparison = compared({"x": WALK}, "mean")
    assert [each.label for each in comparison.standings] == ["naive", "mean"]
    assert comparison.winner.label == "mean"


def test_river_is_scored_on_the_value_that_it_forecast():
    got = standing(compared({"x": WALK}, "naive", river=True), "River HoltWinters")
    alpha = float(got.label.removeprefix("River HoltWinters(alpha=").removesuffix(")"))
    assert alpha >= 0.9
    peer, errors = time_series.HoltWinters(alpha), []
    for t, y in enumerate(WALK):
        if t >= 300:
            errors.append(abs(y - peer.forecast(1)[0]))
        peer.learn_one(y)
    assert got.errors[0].mae == pytest.approx(np.mean(errors))


@pytest.mark.parametrize("unit", [1e-6, 1, 1e9])
def test_rivers_snarimax_is_not_undone_by_the_unit_or_by_a_spike(unit):
    values = unit * (DAILY + 5000 * (TIMES == 350))
    assert standing(compared({"x": values}, "naive", river=True), "River SNARIMAX").later < 2


@pytest.mark.parametrize("spec", ["double_seasonal", "double_seasonal:period=1d"])
def test_two_periods_are_offered_only_with_the_shorter_first(spec):
    values = DAILY + 30 * (TIMES % 10 < 3)
    model = compared({"x": values}, spec).winner.model
    short, long = (steps_in(each, Duration(HOUR)) for each in (model.period, model.long_period))
    assert short < long


@pytest.mark.parametrize("values", [np.zeros(40), np.full(40, 7.0), 1e99 * (TIMES[:60] % 3)])
def test_flat_and_extreme_series_have_finite_scores(values):
    comparison = compared({"x": values}, "ses", "holt_winters", river=True)
    assert all(np.isfinite(each.later) for each in comparison.standings if each.spec)


def test_only_a_series_that_gains_from_it_gets_a_rule_and_keeps_its_settings():
    odd = 'a*[1] "x"\x1b'
    settings = {"timezone": "Asia/Tokyo", "rules": [{"series": "a*", "min": 0, "model": "mean"}]}
    series = {"b": DAILY, "c": DAILY[::-1], odd: 50 + 3 * (TIMES % 17 < 5) + noise(600)}
    comparison = compare(sampled(series, **settings), [parse("theil_wage")], river=False)
    printed = Settings(**tomllib.loads(summary.config(comparison, Settings(**settings))))
    assert [special.history.name for special in comparison.specials] == [odd]
    assert "period=17" in printed.plan_for(odd).model[0].label
    assert (printed.plan_for(odd).min, printed.plan_for(odd).timezone) == (0, "Asia/Tokyo")
    for name, least in [("b", None), ('ab1 "x"\x1b', 0)]:
        assert printed.plan_for(name).model[0].label == comparison.winner.label
        assert printed.plan_for(name).min == least


def test_a_long_log_is_cut_to_its_latest_values():
    (history,) = sampled({"x": np.arange(5000.0)}, points=300, batch=170)
    assert history.values.tolist() == list(range(4700, 5000))


def test_a_wide_log_is_cut_to_the_same_series_in_any_order():
    series = {f"s{i}": WALK[:20] for i in range(150)}
    forwards, backwards = sampled(series), sampled(dict(reversed(series.items())))
    assert len(forwards) == MOST_SERIES
    assert [each.name for each in forwards] == [each.name for each in backwards]


def test_events_are_aggregated_once():
    (history,) = sampled({"x": np.ones(100)}, step="2h", aggregate="count")
    assert history.values.tolist() == [2] * 50
    assert compare([history], [parse("mean")], river=False).standings[0].errors[0].mae == 0


def test_a_reading_from_a_clock_that_ran_ahead_is_left_out():
    hours = np.r_[:30, 5000, 30:60]
    sample = Sample(Settings(model="naive"), 1000)
    sample.add(Observations.of("x", hours * HOUR, hours.astype(float)))
    (history,) = sample.histories()
    assert history.values.max() == 59
    assert compare([history], [parse("drift")], river=False).standings[0].errors[0].mae == 0
