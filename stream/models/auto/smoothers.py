"""The eight exponential smoothers that run on every shape. Each parameter is one row of lanes."""

import math

import numpy as np

from stream.models.auto.lanes import loader

_INF = math.inf
# fmt: off
SMOOTHERS = {
    # α and β are the gains of level and trend on the error, which is limited to `reach` scales;
    # φ damps the trend. `eager` raises β while the series is young. `near` and `far` are prior
    # weights for the next step and for distant ones.
    #                 α     β      φ     reach eager near  far
    "last value":    (1.0,  0.0,   0.0,  _INF, 0.0,  1.0,  1.0),
    "fast level":    (0.6,  0.0,   0.0,  12.0, 0.0,  0.7,  1.0),
    "medium level":  (0.3,  0.0,   0.0,  6.0,  0.0,  1.0,  1.0),
    "slow level":    (0.12, 0.0,   0.0,  3.0,  0.0,  1.0,  1.0),
    "median level":  (0.03, 0.0,   0.0,  0.75, 0.0,  0.36, 1.0),
    "fast trend":    (0.95, 0.25,  0.88, 30.0, 1.0,  1.0,  1.0),
    "damped trend":  (0.45, 0.02,  0.99, 8.0,  0.6,  1.0,  1.0),
    "steady trend":  (0.12, 0.002, 1.0,  4.0,  0.0,  1.0,  2.0),
}
# fmt: on
ALPHA, BETA, PHI, REACH, EAGER, NEAR, FAR = np.array(list(SMOOTHERS.values())).T.copy()
WIDTH = len(SMOOTHERS)
LAST, SLOW, MEDIAN, STEADY = (
    list(SMOOTHERS).index(name)
    for name in ("last value", "slow level", "median level", "steady trend")
)
IS_STEADY = 1.0 * (np.arange(WIDTH) == STEADY)
CATCHES_UP = 1.0 * (np.arange(WIDTH) != MEDIAN)
"""These two are masks. The median level never hurries after the other experts."""
TRENDLESS = int((BETA == 0).sum())
"""How many smoothers have no trend. They come first."""

row = loader(WIDTH)
