"""How evenly the 95% interval covers the hours of the day.

    python -m tests.benchmarks.coverage FILE [--model SPEC] [--save TABLE] [--against TABLE]

FILE has the columns `series`, `time` and `value`. The figures are for the second half of each
series that has 1,500 points and two weeks or more, at a step of up to an hour. To compare two
versions, run one with `--save` and the other with `--against`.
"""

import argparse

import numpy as np
import polars as pl

from stream import Engine, Observations, Settings
from stream.models.core.duration import DAY, HOUR, WEEK
from tests.benchmarks.accuracy import geometric_mean, interval_score, show
from tests.benchmarks.accuracy_data import read

FEWEST_POINTS = 1500


def has_hours(series):
    step = np.median(np.diff(series.times))
    is_long = len(series.times) >= FEWEST_POINTS and np.ptp(series.times) + step >= 2 * WEEK
    return is_long and step <= HOUR


def measure(series, model):
    engine = Engine(Settings(model=model))
    rows = engine.process(Observations.of(series.name, series.times, series.values)).results.rows
    rows = rows[len(rows) // 2 :]
    values, lower, upper = rows["value"], rows["lower"], rows["upper"]
    inside, block = (lower <= values) & (values <= upper), rows["time"] % DAY // (3 * HOUR)
    return {
        "series": series.name,
        "coverage": inside.mean(),
        "worst block": min(inside[block == each].mean() for each in np.unique(block)),
        "interval score": interval_score(values, lower, upper),
        "alarms": rows["anomaly"].mean(),
    }


def main(arguments=None):
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("file")
    parser.add_argument("--model", default="auto")
    parser.add_argument("--save", metavar="TABLE", help="write each series' figures as CSV")
    parser.add_argument("--against", metavar="TABLE", help="the figures that another run saved")
    options = parser.parse_args(arguments)
    chosen = list(filter(has_hours, read(options.file)))
    if not chosen:
        parser.error("no series has 1,500 points and two weeks, at a step of up to an hour")
    table = pl.DataFrame([measure(series, options.model) for series in chosen])
    if options.save:
        table.write_csv(options.save)
    worst = table["worst block"]
    figures = [
        ("Median coverage", f"{table['coverage'].median():.1%}"),
        ("The least covered three-hour block", f"{worst.min():.1%}"),
        ("Series with a block under 90%", (worst < 0.9).sum()),
        ("Alarms on the median series", f"{table['alarms'].median():.2%}"),
        ("Alarms on the noisiest series", f"{table['alarms'].max():.2%}"),
    ]
    if options.against:
        both = table.join(pl.read_csv(options.against), on="series")
        ratios = both["interval score"] / both["interval score_right"]
        figures.append(("Interval score over the other run's", geometric_mean(ratios)))
        figures.append(("The same, on the series where it is highest", ratios.max()))
    show([f"{len(table)} series", options.model], figures)
    columns = ["series", "coverage", "worst block"]
    show(columns, table.sort("worst block").head(5).select(columns).rows())


if __name__ == "__main__":
    main()
