"""What features and holidays are worth to `auto`, what useless ones cost, and their speed.

    python -m tests.benchmarks features FOLDER

FOLDER has a file for each series, with `time`, `value` and the features, and `peers.csv`, which has
each `series`' `holidays` code and `mae_lightgbm`. A score is the one-step MAE over the second half
of a series, over the naive forecast's.
"""

import argparse
import time
from pathlib import Path

import numpy as np
import polars as pl

from stream import Engine, Observations, Settings

NOISE_FEATURES, HORIZON = 5, 14
COLUMNS = "LightGBM", "without", "with", "noise alone", "with, and noise"


def score(table, features, holidays):
    """The score, and the processor time that it took."""
    engine, values = Engine(Settings(feature=list(features), holidays=holidays)), table["value"]
    readings = Observations.of("series", table["time"].to_numpy(), values.to_numpy(), features)
    started = time.process_time()
    errors = engine.process(readings).results.rows["error"]
    return np.abs(errors[len(errors) // 2 :]).mean() / naive(table), time.process_time() - started


def error_ahead(table, features, holidays, planned=False):
    """The MAE over the horizon. With `planned`, every feature is known from the start."""
    engine = Engine(Settings(feature=list(features), holidays=holidays, horizon=HORIZON))
    times, values = table["time"].to_numpy(), table["value"].to_numpy()
    if planned:
        everyone = np.ones(len(times), bool)
        engine.process(Observations.of("series", times, np.nan * values, features, everyone))
    ahead = engine.process(Observations.of("series", times, values, features)).results.ahead
    later = np.lib.stride_tricks.sliding_window_view(values[1:], HORIZON)
    return np.abs(ahead[: len(later)] - later)[len(values) // 2 :].mean()


def naive(table):
    return table["value"].diff().abs()[len(table) // 2 :].mean()


def measure(folder, peer):
    table = pl.read_csv(
        folder / f"{peer['series']}.csv", try_parse_dates=True, infer_schema_length=None
    )
    real = {name: table[name].to_numpy() for name in table.drop("time", "value").columns}
    draws = np.random.default_rng(0).normal(size=(NOISE_FEATURES, len(table)))
    noise = {f"noise {number}": column for number, column in enumerate(draws)}
    runs = ({}, None), (real, peer["holidays"]), (noise, None), (real | noise, peer["holidays"])
    for run in runs[:2]:  # A first run also loads code and lays out its state.
        score(table, *run)
    scores, seconds = zip(*(score(table, *run) for run in runs), strict=True)
    ahead = [error_ahead(table, *runs[1], planned) for planned in (False, True)]
    ratios = np.divide(ahead, error_ahead(table, *runs[0]))
    return [peer["mae_lightgbm"] / naive(table), *scores], seconds[:2], ratios


def main():
    parser = argparse.ArgumentParser("python -m tests.benchmarks features", description=__doc__)
    parser.add_argument("folder", type=Path)
    folder = parser.parse_args().folder
    peers = pl.read_csv(folder / "peers.csv").to_dicts()
    measured = [measure(folder, peer) for peer in peers]
    scores, seconds, ahead = map(np.array, zip(*measured, strict=True))
    means = np.exp(np.log(scores).mean(axis=0))
    print(f"{'':24}", *(f"{column:>15}" for column in COLUMNS))
    for name, row in [
        *zip((peer["series"] for peer in peers), scores, strict=True),
        ("all", means),
    ]:
        print(f"{name:24}", *(f"{each:15.3f}" for each in row))
    _, without, with_them, noise, both = scores.T
    print(f"With them, the worst series changes by {max(with_them / without) - 1:+.1%}.")
    for name, ratios in (("alone", noise / without), ("beside real ones", both / with_them)):
        mean = np.exp(np.log(ratios).mean())
        print(f"Noise features {name} cost {mean - 1:+.1%}, and at worst {max(ratios) - 1:+.1%}.")
    unplanned, planned = np.exp(np.log(ahead).mean(axis=0)) - 1
    print(
        f"{HORIZON} steps ahead, errors change by {unplanned:+.0%}, or {planned:+.0%} with plans."
    )
    plain, driven = seconds.sum(axis=0)
    print(f"With features and holidays, a reading takes {driven / plain:.1f} times as long.")


if __name__ == "__main__":
    main()
