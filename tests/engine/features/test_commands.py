"""Features and events as the commands and a user's own model meet them."""

import re

import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_array_equal
from pytest import approx

from stream import Forecaster
from stream.models import Model, Recursion, register
from tests.engine.features.shop import (
    DAYS,
    FEATURES,
    FLOOR,
    NOISE,
    PRICE,
    SALES,
    TIMES,
    late_error,
    run,
    written,
)

FLAGS = [f"--feature={name}" for name in FEATURES]


class LevelState(Recursion):
    level: float = 0.0
    count: int = 0

    def learn(self, t, y):
        self.count += 1
        self.level += max(1 / self.count, 0.05) * (y - self.level)

    def skip(self, steps):
        pass

    def forecast(self, t, out):
        out[:] = self.level
        return False


class Level(Model):
    """A user's own model."""

    name = "level"

    def start(self, step):
        return LevelState()


def test_a_users_own_model_gets_the_effects(monkeypatch):
    monkeypatch.setattr("stream.models.registry._registered", {})
    register(Level)
    assert late_error(run(200 + NOISE - 6 * PRICE, {"price": PRICE}, model="level")) < 1.2 * FLOOR


def test_replay_and_the_library_give_the_same_forecasts(cli, tmp_path):
    records = cli(
        "replay", written(tmp_path / "shop.csv"), *FLAGS, "--holidays=us", "--step=1d", "--output=-"
    ).records
    model = Forecaster(step="1d", features=list(FEATURES), holidays="US", start="2022-01-03")
    assert_array_equal(
        [each["forecast"] for each in records[1:]], model.learn_many(SALES, FEATURES)[1:]
    )


@pytest.mark.parametrize(
    ("command", "figure"),
    [("replay", r"mean +730 +([\d.]+)"), ("compare", r"\d +mean +([\d.]+)")],
)
def test_ignored_readings_count_in_no_score(cli, tmp_path, command, figure):
    (tmp_path / "events.csv").write_text(
        "name,start,end,effect\nrefit,2023-05-01,2023-05-05,ignore\n"
    )
    is_refit, found = np.isin(np.arange(DAYS), range(483, 488)), []
    for during in (100, 1e6):
        units = np.where(is_refit, during, 100 + NOISE[:DAYS])
        pl.DataFrame({"day": TIMES[:DAYS], "units": units}).write_csv(tmp_path / "shop.csv")
        more = ["--no-river"] if command == "compare" else []
        done = cli(command, "shop.csv", "--events=events.csv", "--model=mean", *more)
        found.append(float(re.search(figure, done.out)[1]))
    assert found[0] == found[1] == approx(FLOOR if command == "replay" else 0.5**0.5, rel=0.1)
