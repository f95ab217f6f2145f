"""The peer for throughput: Quix Streams, exactly once, with River's model in its state store.

Its records have the fields of ours, filled by the least arithmetic that gives each a meaning.
All settings but the guarantee are Quix's defaults. Arguments: BOOTSTRAP INPUT OUTPUT GROUP.
"""

import math
import pickle
import sys

from quixstreams import Application
from river.time_series import HoltWinters

PERIOD = 24


def forecast(observation, state):
    stored = state.get_bytes("model")
    fresh = None if stored else HoltWinters(alpha=0.3, beta=0.1, gamma=0.6, seasonality=PERIOD)
    value = observation["value"]
    model, count, expected, mae = pickle.loads(stored) if stored else (fresh, 0, value, 1.0)
    model.learn_one(value)
    following = model.forecast(horizon=1)[0] if count > PERIOD else value
    error = value - expected
    mae += 0.01 * (abs(error) - mae)
    state.set_bytes("model", pickle.dumps((model, count + 1, following, mae)))
    width = 2.5 * mae
    return observation | {
        **{"model": "holt_winters", "forecast": expected, "error": error},
        **{"lower": expected - width, "upper": expected + width},
        **{"mae": mae, "rmse": 1.25 * mae, "mape": mae / abs(value), "mase": None},
        **{"score": math.erf(abs(error) / width), "anomaly": abs(error) > 2 * width},
        **{"next_time": None, "next_forecast": following, "warming": count <= PERIOD},
        **{"next_lower": following - width, "next_upper": following + width},
    }


def main(bootstrap, source, output, group):
    application = Application(
        broker_address=bootstrap,
        consumer_group=group,
        auto_offset_reset="earliest",
        processing_guarantee="exactly-once",
    )
    observations = application.dataframe(application.topic(source))
    observations.apply(forecast, stateful=True).to_topic(application.topic(output))
    application.run()


if __name__ == "__main__":
    main(*sys.argv[1:])
