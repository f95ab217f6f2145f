"""How accurate `auto` is with no settings, and how honest its intervals and alarms are.

    python -m tests.benchmarks.accuracy [FILE] [--peers TABLE] [--sample COUNT]

FILE has the columns `series`, `time` and `value`. Without it the M3 monthly series are used,
beside River and statsforecast. Every figure is for the second half of each series.
"""

import argparse
from dataclasses import dataclass

import numpy as np
import polars as pl

from stream import Engine, Observations, Settings
from tests.benchmarks import accuracy_peers
from tests.benchmarks.accuracy_data import COLLECTIONS, collection, read, sample

MEDIAN, MEAN = "auto", "auto:objective=mean"
LEVEL, GAUSSIAN_Z = 0.95, 1.959964
LONG = 800
"""Coverage is judged series by series only on those with this many values."""


@dataclass(frozen=True)
class Errors:
    """A forecaster's MAE and RMSE on one series, each over the naive forecast's."""

    mae: float
    rmse: float

    @classmethod
    def of(cls, values, forecasts):
        """From the forecasts of the second half."""
        half = len(values) // 2
        errors, naive = values[half:] - forecasts, np.diff(values)[half - 1 :]
        mae = np.abs(errors).sum() / np.abs(naive).sum()
        return cls(mae, np.linalg.norm(errors) / np.linalg.norm(naive))


def geometric_mean(ratios):
    return float(np.exp(np.mean(np.log(np.maximum(list(ratios), 1e-6)))))


def interval_score(values, lower, upper):
    """The width, plus a penalty for each miss that makes the true quantiles score least."""
    missed = np.maximum(lower - values, 0) + np.maximum(values - upper, 0)
    return np.mean(upper - lower + 2 / (1 - LEVEL) * missed)


def measure(series):
    """One row of figures for each series that moves in its second half."""
    engine, figures = Engine(Settings(model=[MEDIAN, MEAN], level=LEVEL)), []
    for each in series:
        rows = engine.process(Observations.of(each.name, each.times, each.values)).results.rows
        engine.forget(each.name)
        median, mean = rows[rows["model"] == 0], rows[rows["model"] == 1]
        half = len(median) // 2
        if half < 2 or not np.diff(median["value"][half - 1 :]).any():
            continue
        late, spread = median[half:], GAUSSIAN_Z * median["rmse"][half - 1 : -1]
        values, forecasts = late["value"], late["forecast"]
        gaussian = interval_score(values, forecasts - spread, forecasts + spread)
        by_median = Errors.of(median["value"], forecasts)
        by_mean = Errors.of(mean["value"], mean["forecast"][half:])
        figures.append(
            {
                "series": each.name,
                "domain": each.domain,
                "points": len(median),
                f"mae_{MEDIAN}": by_median.mae,
                f"rmse_{MEDIAN}": by_median.rmse,
                f"mae_{MEAN}": by_mean.mae,
                f"rmse_{MEAN}": by_mean.rmse,
                "coverage": np.mean((late["lower"] <= values) & (values <= late["upper"])),
                "interval": interval_score(values, late["lower"], late["upper"]) / gaussian,
                "alarms": late["anomaly"].mean(),
            }
        )
    return pl.DataFrame(figures)


def run_peers(series):
    """The figures of each peer that is installed, from the same forecast, score, learn loop."""
    peers, figures = accuracy_peers.installed(), []
    for each in series:
        figures.append({"series": each.name})
        for name, forecasts in peers.items():
            errors = Errors.of(each.values, forecasts(each.values, each.period))
            figures[-1] |= {f"mae_{name}": errors.mae, f"rmse_{name}": errors.rmse}
    return pl.DataFrame(figures)


def read_peers(path):
    """A table with `series`, `domain`, and `mae_NAME` and `rmse_NAME` for naive and each peer."""
    table = pl.read_csv(path, infer_schema_length=None)
    ratios = [pl.col(f"^{kind}_.*$") / pl.col(f"{kind}_naive") for kind in ("mae", "rmse")]
    return table.select("series", "domain", *ratios).drop("mae_naive", "rmse_naive")


def show(columns, rows):
    cells = ([f"{x:.3f}" if isinstance(x, float) else str(x) for x in row] for row in rows)
    for line in (columns, ["---"] * len(columns), *cells):
        print("|", " | ".join(line), "|")
    print()


def report_accuracy(table):
    names = [column.removeprefix("mae_") for column in table.columns if column.startswith("mae_")]
    if peers := names[2:]:
        best = {k: pl.min_horizontal(f"{k}_{name}" for name in peers) for k in ("mae", "rmse")}
        table = table.with_columns(**{f"{kind}_best peer": best[kind] for kind in best})
        names.append("best peer")
    print(f"{len(table)} series. Geometric means of the error over the naive forecast's.\n")
    scores = ((n, *(geometric_mean(table[f"{k}_{n}"]) for k in ("mae", "rmse"))) for n in names)
    show(["Forecaster", "MAE", "RMSE"], [("naive", 1.0, 1.0), *scores])
    names.remove(MEAN)
    if table["domain"].n_unique() > 1:
        groups = table.sort("domain").group_by("domain", maintain_order=True)
        rows = [
            (domain, len(group), *(geometric_mean(group[f"mae_{name}"]) for name in names))
            for (domain,), group in groups
        ]
        show(["MAE by domain", "Series", *names], rows)
    worst = table.sort(f"mae_{MEDIAN}", descending=True).head(5)
    show(["Hardest", *names], worst.select("series", *(f"mae_{name}" for name in names)).rows())
    if peers:
        behind = table.with_columns(ratio=pl.col(f"mae_{MEDIAN}") / pl.col("mae_best peer"))
        behind = behind.filter(pl.col("ratio") > 1).sort("ratio", descending=True)
        columns = "series", f"mae_{MEDIAN}", "mae_best peer"
        heading = f"Furthest behind, of {len(behind)}"
        show([heading, MEDIAN, "best peer"], behind.head(8).select(columns).rows())


def report_intervals(table):
    long = table.filter(pl.col("points") >= LONG)["coverage"]
    rows = [
        ("Median coverage of the 95% interval", f"{table['coverage'].median():.1%}"),
        ("Mean coverage", f"{table['coverage'].mean():.1%}"),
        (
            f"Series of {LONG} points or more that cover 93% to 98%",
            f"{long.is_between(0.93, 0.98).sum()} of {len(long)}",
        ),
        ("Interval score over a Gaussian band's", geometric_mean(table["interval"])),
        ("Alarms on the median series", f"{table['alarms'].median():.2%}"),
        ("Alarms on the noisiest series", f"{table['alarms'].max():.2%}"),
    ]
    show(["Intervals and alarms", MEDIAN], rows)


def main(arguments=None):
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("file", nargs="?")
    parser.add_argument("--peers", metavar="TABLE", help=read_peers.__doc__)
    parser.add_argument("--data", choices=COLLECTIONS, default="m3-monthly", help="with no file")
    parser.add_argument("--sample", type=int, metavar="COUNT", help="a seeded choice of series")
    parser.add_argument("--no-peers", action="store_true", help="they take nearly all of the time")
    options = parser.parse_args(arguments)
    series = read(options.file) if options.file else collection(options.data)
    series = sample(series, options.sample)
    table = measure(series)
    if table.is_empty():
        parser.error("no series has four values or more and moves in its second half")
    if options.peers:
        table = table.drop("domain").join(read_peers(options.peers), on="series")
    elif not options.file and not options.no_peers:
        table = table.join(run_peers(series), on="series")
    report_accuracy(table)
    report_intervals(table)


if __name__ == "__main__":
    main()
