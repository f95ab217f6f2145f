"""How good `auto` is far ahead: its forecasts, their intervals, and the ranges of its totals.

    python -m tests.benchmarks.horizon [FILE --peers TABLE] [--daily FILE...] [--ets PYTHON]

FILE has the columns `series`, `time` and `value`. M3's monthly series are always measured.
"""

import argparse
import json
import subprocess
from pathlib import Path

import numpy as np
import polars as pl

from stream import Engine, Observations, Settings
from stream.models.core.duration import DAY
from tests.benchmarks.accuracy import geometric_mean, interval_score, show
from tests.benchmarks.accuracy_data import Series, collection, read, sample

M3_STEPS, M3_PERIOD = 18, 12
FORTNIGHT, FIRST_TOTAL = 14, 8 * 7
YOUNG = 3, 6, 12, 24
COVERAGES = ["Coverage", "In the first third", "In the last third"]


def outlooks(series, origins, steps):
    """The forecast that is made after each of these numbers of values."""
    engine, seen = Engine(Settings(horizon=steps), ahead=False), 0
    for origin in origins:
        engine.process(Observations.of("", series.times[seen:origin], series.values[seen:origin]))
        seen = origin
        yield engine.forecast()


def paths(series, origins, steps):
    """The values, forecasts and bounds, each with a row for each origin."""
    rows = np.array([outlook.rows for outlook in outlooks(series, origins, steps)])
    values = series.values[np.add.outer(origins, np.arange(steps))]
    return values, rows["forecast"], rows["lower"], rows["upper"]


def coverages(values, lower, upper):
    inside, third = (lower <= values) & (values <= upper), max(values.shape[1] // 3, 1)
    return inside.mean(), inside[:, :third].mean(), inside[:, -third:].mean()


def percents(shares):
    return [f"{share:.1%}" for share in shares]


def report_origins(series, table):
    """A table with `series`, `horizon`, `origins`, and `mae_NAME` and `interval_NAME` for peers."""
    by_name, peers, ours = {each.name: each for each in series}, pl.read_csv(table), []
    for name, steps, origins in peers.select("series", "horizon", "origins").rows():
        values, forecasts, *bounds = paths(by_name[name], list(map(int, origins.split())), steps)
        mae, interval = np.abs(values - forecasts).mean(), interval_score(values, *bounds)
        ours.append((mae, interval, *coverages(values, *bounds)))
    maes, intervals, *covered = np.array(ours).T
    peers = peers.with_columns(mae_auto=maes, interval_auto=intervals)

    def score(kind, name):
        own = peers.get_column(f"{kind}_{name}", default=None)
        return "" if own is None else geometric_mean(own / peers[f"{kind}_seasonal_naive"])

    names = [column[4:] for column in peers.columns if column.startswith("mae_")]
    print(f"{len(peers)} series. Geometric means of the error over seasonal naive's.\n")
    rows = [(name, score("mae", name), score("interval", name)) for name in names]
    show(["Forecaster", "MAE", "Interval score"], rows)
    show(COVERAGES, [percents(np.mean(covered, axis=1))])


def report_m3(series, ets):
    known = [each.values[:-M3_STEPS] for each in series]
    made = [paths(each, [len(each.values) - M3_STEPS], M3_STEPS) for each in series]
    values, *ours = np.concatenate(made, axis=1)
    forecasters = {"auto": ours}
    if ets:
        jobs = json.dumps([(each.tolist(), M3_PERIOD, M3_STEPS) for each in known])
        script = Path(__file__).with_name("horizon_peer.py")
        answer = subprocess.check_output([ets, "-I", script], input=jobs, text=True)
        forecasters["AutoETS"] = np.array(json.loads(answer)).transpose(1, 0, 2)
    scales = [np.abs(each[M3_PERIOD:] - each[:-M3_PERIOD]).mean() for each in known]
    rows = []
    for name, (forecasts, *bounds) in forecasters.items():
        smape = np.mean(200 * np.abs(values - forecasts) / (np.abs(values) + np.abs(forecasts)))
        msis = np.mean(np.divide(list(map(interval_score, values, *bounds)), scales))
        rows.append((name, smape, msis, *percents(coverages(values, *bounds))))
    print(f"{len(series)} monthly series of M3, {M3_STEPS} steps ahead.\n")
    show(["Forecaster", "sMAPE", "MSIS", *COVERAGES], rows)


def report_young(series):
    values, _, lower, upper = np.stack([paths(each, YOUNG, M3_STEPS) for each in series], axis=2)
    rows = zip(YOUNG, map(percents, map(coverages, values, lower, upper)), strict=True)
    show(["Values seen", *COVERAGES], [(count, *covered) for count, covered in rows])


def report_totals(series):
    """Fortnights that do not overlap, from the ninth week of each series on."""
    rows, shares = [], []
    for each in series:
        origins = range(FIRST_TOTAL, len(each.values) - FORTNIGHT + 1, FORTNIGHT)
        made = list(outlooks(each, origins, FORTNIGHT))
        totals = np.concatenate([outlook.totals for outlook in made])
        sums = np.array([outlook.rows["forecast"].sum() for outlook in made])
        true = np.array([each.values[origin : origin + FORTNIGHT].sum() for origin in origins])
        shares.append(np.mean((totals["lower"] <= true) & (true <= totals["upper"])))
        means = true.mean(), totals["total"].mean(), sums.mean()
        errors = np.linalg.norm(true - totals["total"]) / np.linalg.norm(true - sums)
        rows.append((each.name, len(true), f"{shares[-1]:.1%}", *means, errors))
    print(f"Totals of {FORTNIGHT} days. Their ranges cover {np.mean(shares):.1%} on average.\n")
    columns = "Mean total", "As forecast", "Sum of the steps", "RMSE over that sum's"
    show(["Series", "Fortnights", "Coverage", *columns], rows)


def daily_file(path):
    table = pl.read_csv(path, try_parse_dates=True, infer_schema_length=None).drop_nulls("value")
    times = table["time"].cast(pl.Datetime("us")).to_numpy().astype(np.int64)
    return Series(Path(path).stem, times, table["value"].cast(pl.Float64).to_numpy())


def main(arguments=None):
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("file", nargs="?", help="its daily series are also used for totals")
    parser.add_argument("--peers", metavar="TABLE", help=report_origins.__doc__)
    parser.add_argument("--daily", nargs="+", default=[], help="more files, of `time` and `value`")
    parser.add_argument("--ets", metavar="PYTHON", help="an interpreter that has statsforecast")
    parser.add_argument("--sample", type=int, metavar="COUNT", help="a seeded choice of M3's")
    options = parser.parse_args(arguments)
    series = read(options.file) if options.file else []
    if options.peers:
        report_origins(series, options.peers)
    monthly = sample(collection("m3-monthly"), options.sample)
    report_m3(monthly, options.ets)
    report_young(monthly)
    daily = [each for each in series if np.median(np.diff(each.times)) == DAY]
    if daily := daily + [daily_file(path) for path in options.daily]:
        report_totals(daily)


if __name__ == "__main__":
    main()
