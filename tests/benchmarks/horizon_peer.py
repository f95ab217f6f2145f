"""statsforecast's AutoETS, as a script for an environment of its own, as it pins other versions.

It reads a JSON list of `[values, period, horizon]`, and writes one of `[forecast, lower, upper]`.
"""

import json
import sys

import numpy as np
from statsforecast.models import AutoETS


def forecast(values, period, horizon):
    found = AutoETS(season_length=period).forecast(np.array(values), horizon, level=[95])
    return [np.asarray(found[key]).tolist() for key in ("mean", "lo-95", "hi-95")]


if __name__ == "__main__":
    json.dump([forecast(*each) for each in json.load(sys.stdin)], sys.stdout)
