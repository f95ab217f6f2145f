import numpy as np
import pytest

from tests.benchmarks import accuracy


def test_errors_are_those_of_the_second_half_over_the_naive_forecasts():
    errors = accuracy.Errors.of(np.array([9.0, 0, 3, 7]), np.array([3.0, 6]))
    assert (errors.mae, errors.rmse) == pytest.approx((1 / 7, 1 / 5))


def test_the_interval_score_charges_forty_times_a_miss():
    assert accuracy.interval_score(np.array([0.0, 3]), -1, 1) == pytest.approx((2 + 82) / 2)


def test_a_file_is_scored_on_the_series_that_move(tmp_path, capsys):
    hours = np.datetime64("2026-01-01T00:00") + 60 * np.arange(400)
    rows = [f"saw,{hour}Z,{t % 24}\nflat,{hour}Z,1" for t, hour in enumerate(hours)]
    (tmp_path / "log.csv").write_text("\n".join(["series,time,value", *rows]))
    accuracy.main([str(tmp_path / "log.csv")])
    lines = capsys.readouterr().out.splitlines()
    assert lines[0].startswith("1 series")
    assert float(next(line for line in lines if line.startswith("| auto |")).split("|")[2]) < 0.05
