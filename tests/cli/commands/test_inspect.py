import re

import numpy as np
import pytest
from statsmodels.tsa import stattools

from stream.analysis.inspection.correlogram import Correlogram
from stream.cli.commands.inspect import work
from stream.cli.commands.inspect.correlogram import plot
from stream.models.registry import parse
from tests.engine.features.shop import written

T = np.arange(600)
NOISE = np.random.default_rng(0).normal(size=len(T))
DAILY = 100 + 0.05 * T + 10 * np.sin(2 * np.pi * T / 24) + NOISE


@pytest.fixture
def log(tmp_path):
    """Writes hourly series, or series at the given seconds, leaving out the NaN values."""

    def write(series, seconds=3600 * T):
        times = np.datetime64("2026-01-01T00:00:00") + seconds
        rows = [
            f'"{name}",{time}Z,{value}\n'
            for name, values in series.items()
            for time, value in zip(times, values, strict=False)
            if not np.isnan(value)
        ]
        (path := tmp_path / "log.csv").write_text("series,time,value\n" + "".join(rows))
        return path

    return write


def fact(run, label):
    assert run.code == 0, run.err
    return re.search(rf"^{label}  +(.*)", run.out, re.MULTILINE)[1]


def test_step_gaps_trend_period_and_auto_are_reported(cli, log):
    values = DAILY.copy()
    values[[50, 200, 201, 202]] = np.nan
    run = cli("inspect", log({"pump": values}))
    assert fact(run, "Step") == "1h"
    assert fact(run, "Gaps") == (
        "2, missing 4 steps (0.67%); the longest is 3 steps, after 2026-01-09T07:00:00Z"
    )
    slope = re.fullmatch(r"rising by (.*) a step", fact(run, "Trend"))[1]
    assert float(slope) == pytest.approx(0.05, rel=0.05)
    assert fact(run, "Periods").startswith("24 steps (1d)")
    assert parse(fact(run, "ARIMA").split()[0]).model.period == 24
    assert "The ACF peaks at lag 24" in run.out
    assert re.search(r"What auto has learned\nPeriods .*24 steps.*\nWeight +\d+%", run.out)


def test_the_plotted_correlations_are_statsmodels(cli, log):
    values = NOISE[1:] + 0.8 * NOISE[:-1]
    run = cli("inspect", log({"pump": values}), "--lags", "5")
    rows = re.findall(r"^ +\d +(-?\d\.\d\d).*? (-?\d\.\d\d)", run.out, re.MULTILINE)
    expected = [stattools.acf(values, nlags=5), stattools.pacf(values, nlags=5, method="ywm")]
    np.testing.assert_allclose(np.array(rows, float).T, np.array(expected)[:, 1:], atol=0.005)
    assert fact(run, "ARIMA").startswith("arima:p=0,d=0,q=1 by")


@pytest.mark.parametrize("width", [50, 80, 200])
def test_a_plot_fits_the_terminal_and_can_do_without_unicode(width):
    lines = [line.plain for line in plot(Correlogram.of(DAILY, 16, [24]), width, ascii_only=True)]
    assert max(map(len, lines)) <= width
    assert all(line.isascii() for line in lines)


def test_a_bar_is_as_long_as_its_value_and_on_its_side():
    correlogram = Correlogram(100, 1, [], np.array([1, 0.55]), np.array([1, -0.1]))
    line = list(plot(correlogram, 65, ascii_only=False))[1].plain
    assert line.split() == ["1", "0.55*", "░░│█████▌", "-0.10", "░█│░░"]


@pytest.mark.parametrize(
    ("values", "label", "words"),
    [
        ([7.0], "Step", "unknown"),
        (NOISE[:7], "Too short", "need 12 values"),
        (NOISE[:12], "Periods", "none found"),
        ([5.0] * 50, "Constant", "naive is exact"),
        (100 + 0.1 * T, "ARIMA", "arima:p=0,d=1,q=0 is exact"),
        (np.resize([10.0, 20, 30, 40], 80), "ARIMA", "arima:p=0,d=0,q=0,period=4 is exact"),
        (1e99 * NOISE, "Trend", "none"),
    ],
)
def test_short_constant_exact_and_huge_series_get_a_plain_answer(cli, log, values, label, words):
    assert words in fact(cli("inspect", log({"pump": values})), label)


def test_uneven_times_are_counted_as_steps(cli, log):
    seconds = np.random.default_rng(0).integers(1, 5000, len(T)).cumsum()
    run = cli("inspect", log({"pump": DAILY}, seconds))
    assert fact(run, "Step").startswith("none fits")
    assert fact(run, "Periods").startswith("24 steps, strength")


def test_many_series_get_a_table_and_a_few_are_shown_in_full(cli, log):
    run = cli("inspect", log({f"s{i:03}": i + NOISE[:20] for i in range(130)}), "--detail", "2")
    assert run.out.startswith("100 of 130 series")
    assert len(re.findall(r"^s\d{3} +1h", run.out, re.MULTILINE)) == 100
    assert run.out.count("What auto has learned") == 2


def test_only_picks_series_by_glob_or_name_and_says_when_none_match(cli, log):
    path = log({"pump[1]": DAILY, "fan": NOISE})
    assert cli("inspect", path, "--only", "f*").out.startswith("fan\n")
    assert cli("inspect", path, "--only", "pump[1]").out.startswith("pump[1]\n")
    run = cli("inspect", path, "--only", "valve")
    assert run.code == 2
    assert "matches no series" in run.err and "'fan'" in run.err


def test_a_long_log_is_examined_by_its_end_but_all_its_gaps_count(cli, log, monkeypatch):
    monkeypatch.setattr(work, "POINTS", 200)
    run = cli("inspect", log({"pump": np.where(T == 30, np.nan, DAILY)}))
    assert fact(run, "Examined") == "the latest 200 values"
    assert fact(run, "Gaps").startswith("1, missing 1 step")


def test_names_stay_text_in_the_terminal(cli, log):
    run = cli("inspect", log({"[red]a\x1b[2J": NOISE, "b": NOISE}))
    assert "[red]a\\x1b[2J" in run.out
    assert "\x1b" not in run.out


def test_the_report_holds_the_findings_and_never_replaces_the_log(cli, log, tmp_path):
    path = log({"pump": DAILY})
    assert cli("inspect", path, "--report", "page.html").code == 0
    page = (tmp_path / "page.html").read_text()
    assert "24 steps (1d)" in page and "period=24" in page
    assert cli("inspect", path, "--report", path).code == 2


def test_features_holidays_and_events_are_valued_in_the_series_units(cli, tmp_path):
    shop_file = written(tmp_path / "shop.csv")
    (events := shop_file.with_name("events.csv")).write_text("name,start\nfair,2022-02-01\n")
    features = [f"--feature={name}" for name in ("promo", "price", "sky")]
    run = cli("inspect", shop_file, *features, "--holidays", "us", "--events", events)

    def figure(label, pattern):
        return float(re.search(pattern.format(r"([-+]?[\d.]+)"), fact(run, label))[1])

    assert figure("promo", "{} at 1, beside 0") == pytest.approx(40, abs=2)
    assert figure("price", "{} for each unit") == pytest.approx(-6, abs=0.5)
    assert figure("sky", "{} for snow") == pytest.approx(-30, abs=2)
    assert figure("Holiday: Labor Day", "{}") == pytest.approx(0, abs=4)
    assert figure("Event: fair", "{}") == pytest.approx(0, abs=4)
