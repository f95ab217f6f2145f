import numpy as np
import pytest

from tests.models.auto.running import NOISE_MAE, explained, late_mae, noise, pattern, sine


@pytest.mark.parametrize("step", ["1h", None])
@pytest.mark.parametrize("amplitude", [2, 10, 100])
@pytest.mark.parametrize("period", [5, 8.9, 17.3, 37, 53.7, 101, 173])
def test_a_sine_of_any_period_is_forecast_nearly_to_the_noise(period, amplitude, step):
    errors = noise(3000, seed=amplitude)
    values = 100 + sine(3000, period, amplitude) + errors
    assert late_mae(values, step) < 1.2 * np.abs(errors[1500:]).mean()


@pytest.mark.parametrize(
    ("period", "step"),
    [(13, "1h"), (37, "1h"), (150, "1h"), (30, "1d"), (600, "1s"), (7, None), (288, None)],
)
def test_a_jagged_cycle_is_found_in_the_data(period, step):
    count = max(30 * period, 1000)
    assert late_mae(pattern(count, period) + noise(count), step) < 1.25 * NOISE_MAE


@pytest.mark.parametrize(
    ("period", "step"),
    [(60, "1s"), (1440, "1m"), (288, "5m"), (168, "1h"), (7, "1d"), (52, "1w"), (12, "1mo")],
)
def test_a_calendar_cycle_is_used_from_its_second_round(period, step):
    values = pattern(4 * period, period) + 0.01 * noise(4 * period)
    assert late_mae(values, step) < 0.1 * np.abs(np.diff(values)).mean()


@pytest.mark.parametrize("period", [4, 7, 12, 24])
def test_with_no_step_a_common_period_is_found_within_a_few_rounds(period):
    count = 6 * period + 24
    values = 100 + pattern(count, period) + noise(count)
    assert late_mae(values, None, start=count - 24) < 2 * NOISE_MAE


def test_with_no_step_both_the_day_and_the_week_are_found():
    values = pattern(5000, 24) + 0.5 * pattern(5000, 168, seed=2) + noise(5000)
    assert late_mae(values, None) < 1.3 * NOISE_MAE


def test_a_machine_cycle_is_followed_on_top_of_the_day():
    assert late_mae(sine(3000, 24, 8) + sine(3000, 37, 5) + noise(3000)) < 1.25 * NOISE_MAE


@pytest.mark.parametrize("places", [[0], [1], [2, 3], [5, 20], [30, 31, 90]])
@pytest.mark.parametrize("size", [1e3, 1e12])
def test_early_outliers_do_not_hide_a_period(places, size):
    values = 100 + sine(1500, 37) + noise(1500)
    values[places] = size
    assert late_mae(values) < 1.25 * NOISE_MAE
    assert explained(values)["periods"] == [37]


@pytest.mark.parametrize("period", [24, 37])
def test_lost_values_neither_hide_a_period_nor_shift_it(period):
    values = pattern(3000, period) + noise(3000)
    values[np.random.default_rng(3).random(3000) < 0.1] = np.nan
    values[2000:2500] = np.nan
    assert late_mae(values) < 1.4 * NOISE_MAE


def test_a_week_without_weekends_is_still_a_season():
    values = 100 + pattern(700, 7) + noise(700)
    values[np.arange(700) % 7 > 4] = np.nan
    assert late_mae(values, "1d") < 1.25 * NOISE_MAE


@pytest.mark.parametrize(("before", "after"), [(24, 24), (24, 29), (37, 50)])
def test_a_season_that_changes_is_learned_again(before, after):
    values = np.r_[pattern(1000, before), pattern(1500, after, seed=2)] + noise(2500)
    assert late_mae(values, start=1700) < 1.5 * NOISE_MAE


@pytest.mark.parametrize(
    ("signal", "periods"),
    [
        (np.zeros(2000), []),
        (np.cumsum(noise(2000, seed=5)), []),
        (0.5 * np.arange(2000), []),
        (sine(2000, 24), [24]),
        (sine(2000, 37), [37]),
        (sine(2000, 101), [101]),
        (pattern(2000, 37), [37]),
        (pattern(2000, 24) + 0.5 * pattern(2000, 168, seed=2), [24, 168]),
        (sine(2000, 24) + sine(2000, 37), [24, 37]),
    ],
)
def test_the_explanation_names_the_periods_that_are_there_and_no_others(signal, periods):
    assert explained(signal + noise(2000))["periods"] == periods


def test_the_explanation_gives_the_weight_to_the_expert_that_fits():
    walk = explained(np.cumsum(noise(1000)))["experts"]
    assert next(iter(walk)) == "last value"
    assert sum(walk.values()) == pytest.approx(1, abs=0.001)
    assert "season of 24" in next(iter(explained(pattern(1000, 24) + noise(1000))["experts"]))


@pytest.mark.parametrize("values", [[3.0], [0.0] * 100, [1.0, 2.0, 4.0]])
def test_a_series_with_nothing_to_explain_has_no_periods(values):
    explanation = explained(values)
    assert explanation["periods"] == []
    assert sum(explanation["experts"].values()) == pytest.approx(1, abs=0.001)
