import re
import tomllib

import numpy as np
import pytest

from stream import Settings
from stream.models.registry import names
from tests.engine.features.shop import written
from tests.models.one_step import AIRLINE

MONTHS = np.arange("1949-01", "1961-01", dtype="datetime64[M]")


@pytest.fixture
def airline(tmp_path):
    rows = (f"{month}-01,{value}" for month, value in zip(MONTHS, AIRLINE, strict=True))
    (tmp_path / "airline.csv").write_text("\n".join(["time,value", *rows]))
    return "airline.csv"


def test_the_output_is_a_config_whose_replay_has_the_error_that_was_shown(cli, airline, tmp_path):
    done = cli("compare", airline)
    assert done.code == 0, done.err
    rows = [line.split() for line in done.out.splitlines() if re.match(r"# \d+ ", line)]
    ranked = {re.split("[:(]", row[3] if row[2] == "River" else row[2])[0] for row in rows}
    assert ranked == {*names(), "HoltWinters", "SNARIMAX"} - {"double_seasonal"}
    assert "Tuning holt_winters" in done.err

    (tmp_path / "best.toml").write_text(done.out)
    records = cli("replay", airline, "--config", "best.toml", "--output", "-").records
    shown = next(row for row in rows if row[2] == records[0]["model"])
    mae = np.mean([abs(record["error"]) for record in records[72:]])
    assert float(shown[-2]) == pytest.approx(mae, rel=1e-3)
    assert mae < 0.5 * np.abs(np.diff(AIRLINE)[71:]).mean()


def test_model_restricts_the_candidates_and_the_time_settings_are_printed(cli, airline):
    done = cli("compare", airline, "--model", "ses:alpha=0.5", "--step", "1mo", "--no-river")
    assert tomllib.loads(done.out) == {"model": ["ses:alpha=0.5"], "step": "1mo"}
    assert "holt" not in done.out.lower()


def test_the_report_holds_the_ranking_and_the_config(cli, airline, tmp_path):
    done = cli("compare", airline, "--model", "drift", "--no-river", "--report", "page.html")
    assert done.code == 0, done.err
    page = (tmp_path / "page.html").read_text()
    assert "The winner as config" in page
    assert "naive (baseline)" in page


def test_the_report_may_not_overwrite_the_log(cli, airline):
    done = cli("compare", airline, "--report", airline)
    assert (done.code, "would overwrite an input" in done.err) == (2, True)


def test_a_log_that_is_too_short_is_refused(cli):
    done = cli("compare", "-", stdin="time,value\n2026-01-01,1\n2026-01-02,2\n")
    assert (done.code, done.out) == (2, "")
    assert "has the 12 values that a comparison needs" in done.err


def test_the_horizon_is_shown_and_kept_in_the_config(cli, airline):
    done = cli("compare", airline, "--model", "holt_winters", "--horizon", "1y", "--no-river")
    assert tomllib.loads(done.out)["horizon"] == "1y"
    assert "Ranking, up to 1y ahead" in done.out


@pytest.mark.parametrize(
    ("horizon", "cause"),
    [(80, "needs 160 values of a series, and the longest has 144"), ("45d", "1.478 steps of 1mo")],
)
def test_a_horizon_that_does_not_fit_is_refused_with_the_numbers(cli, airline, horizon, cause):
    done = cli("compare", airline, "--horizon", horizon)
    assert (done.code, cause in done.err) == (2, True)


def test_models_are_compared_with_features_and_the_config_names_them(cli, tmp_path):
    shop_file = written(tmp_path / "shop.csv")
    (events := shop_file.with_name("events.csv")).write_text("name,start\nfair,2022-02-01\n")
    given = "--feature=promo", "--feature=price", "--feature=sky", "--holidays=us", "--no-river"
    run = cli("compare", shop_file, *given, "--events", events, "--model=holt_winters:period=7")
    assert run.code == 0, run.err
    assert float(re.search(r"holt_winters\S* +([\d.]+)", run.out)[1]) < 0.1
    settings = Settings(**tomllib.loads(run.out))
    assert (settings.feature, settings.holidays) == (("promo", "price", "sky"), "US")
    assert [(event.name, str(event.start)) for event in settings.events] == [("fair", "2022-02-01")]
