"""What `compare` picks on the first half of each series, scored on the second.

    python -m tests.benchmarks.model_scores series.csv.gz [--table [MODEL ...]] [--series COUNT]

The file has the columns `series`, `time` and `value`. A score is the geometric mean, over the
series, of the one-step MAE over the naive forecast's.
"""

import argparse
import sys

import numpy as np
import polars as pl

from stream.analysis.compare.ranking import best_for
from stream.analysis.compare.scoring import Scorer, geometric_mean
from stream.analysis.sample import History, Sample
from stream.engine.batch import Observations
from stream.engine.settings import Settings
from stream.models.registry import names, parse

SMOOTHING = ["ses", "holt", "holt_winters"]
TUNED_RIVER = 0.733
"""River's HoltWinters on the accuracy suite, with the best of a grid for each series."""


def load(path: str) -> list[History]:
    histories = []
    for (name,), rows in pl.read_csv(path).group_by("series", maintain_order=True):
        times = np.array(rows["time"].str.strip_suffix("Z").to_list(), "datetime64[us]")
        sample = Sample(Settings(model="naive"), points=len(rows))
        sample.add(Observations.of(name, times, rows["value"].to_numpy()))
        histories += sample.histories()
    return histories


def picked(models: list[str], histories: list[History], scorer: Scorer) -> float:
    candidates = [parse(model) for model in models]
    best = ((best_for(history, candidates, scorer), [history]) for history in histories)
    return geometric_mean([scorer.errors(*pair)[0].later for pair in best])


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("file")
    parser.add_argument("--table", nargs="*", help="also score these models alone; default all")
    parser.add_argument("--series", type=int, help="use only the first so many")
    options = parser.parse_args()
    histories, scorer = load(options.file)[: options.series], Scorer()
    if options.table is not None:
        print("| Model | Name alone | Chosen per series |\n|---|---|---|")
        for name in options.table or names():
            bare = geometric_mean([each.later for each in scorer.errors(parse(name), histories)])
            print(
                f"| `{name}` | {bare:.3f} | {picked([name], histories, scorer):.3f} |", flush=True
            )
    score = picked(SMOOTHING, histories, scorer)
    print(f"{', '.join(SMOOTHING)} on {len(histories)} series: {score:.3f} (target {TUNED_RIVER})")
    return int(score > TUNED_RIVER)


if __name__ == "__main__":
    sys.exit(main())
