"""What each part of `auto` is worth: its MAE over the naive forecast's with that part left out.

    python -m tests.benchmarks.accuracy_ablation [FILE]

FILE must have even steps and no gaps. Without it the M3 monthly series are used.
"""

import argparse
from typing import Any

import numpy as np

from stream import Engine, Observations, Settings
from stream.models.auto import Auto
from stream.models.auto.correction import CONSULTED
from stream.models.auto.cycles import LATEST, MEAN, RATIO, SEASONS, WAVES, season_shape, wave_shape
from stream.models.auto.experts import PLAIN, SHAPES
from stream.models.auto.regression import INPUTS
from stream.models.auto.timetable import empty_timetable
from stream.models.core.run import forecasts
from tests.benchmarks.accuracy import Errors, geometric_mean, show
from tests.benchmarks.accuracy_data import collection, read

_SEASONAL = [shape for shape, _ in CONSULTED] + [season_shape(i, MEAN) for i in range(SEASONS)]
INPUT_SHAPES = [PLAIN] * (INPUTS - len(_SEASONAL)) + _SEASONAL
"""The shape that each of the regression's inputs comes from."""


class Lesser(Auto):
    """`auto`, started from a state in which some part can never act."""

    cut: Any

    def start(self, step):
        state = super().start(step)
        self.cut(state)
        return state


def without_regression(state):
    state.correction.regression.prior[:] = state.correction.regression.covariance[:] = 0


def without_refinement(state):
    regression = state.correction.refinement.regression
    regression.prior[:] = regression.covariance[:] = 0


def without_edges(state):
    state.calendar.timetable = empty_timetable(0)


def without_snapping(state):
    state.correction.snap_gain = -np.inf


def without_following(state):
    state.correction.following_gain = -np.inf


def without_search(state):
    state.cycles.next_search = 2**62


def without_shapes(shapes):
    def cut(state):
        regression, inputs = state.correction.regression, np.isin(INPUT_SHAPES, shapes)
        state.experts.prior[shapes] = regression.prior[inputs] = regression.covariance[inputs] = 0

    return cut


CUTS = {
    "Nothing": lambda state: None,
    "The regression": without_regression,
    "The refinement": without_refinement,
    "Edges": without_edges,
    "Snapping to a recent value": without_snapping,
    "Following an outage": without_following,
    "The search for periods": without_search,
    "Latest seasons": without_shapes([season_shape(i, LATEST) for i in range(SEASONS)]),
    "Proportional seasons": without_shapes([season_shape(i, RATIO) for i in range(SEASONS)]),
    "Waves": without_shapes([wave_shape(i) for i in range(WAVES)]),
    "All seasons and waves": without_shapes(list(range(1, SHAPES))),
}


def step_of(series):
    engine = Engine(Settings(model="naive"))
    engine.process(Observations.of(series.name, series.times, series.values))
    return engine.step(series.name)


def score(model, series, steps):
    def ratio(values, step):
        return Errors.of(values, forecasts(model, values, step)[len(values) // 2 : -1, 0]).mae

    return geometric_mean(map(ratio, (each.values for each in series), steps))


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("file", nargs="?")
    file = parser.parse_args().file
    series = read(file) if file else collection("m3-monthly")
    steps = [step_of(each) for each in series]
    rows = [(part, score(Lesser(cut=cut), series, steps)) for part, cut in CUTS.items()]
    rows.append(("The calendar (no step given)", score(Auto(), series, [None] * len(series))))
    show(["Left out", "MAE"], rows)


if __name__ == "__main__":
    main()
