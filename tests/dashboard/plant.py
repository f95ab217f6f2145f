"""A simulated plant of 50 sensors, some with faults, to look at the page as its operator would.

    python -m tests.dashboard.plant [BOOTSTRAP] [MINUTES]
    stepahead run --config tests/dashboard/plant.toml
    stepahead dashboard

Start them in that order, each in its own terminal. The plant creates the topic, publishes twelve
days of history that end now, and goes on live for so many minutes.
"""

import sys
import time

import numpy as np

from stream.engine.batch import Observations
from stream.kafka.client.connection import Connection
from stream.kafka.feed import FeedOptions, open_feed

STEP = 300
HOUR = 3600 // STEP
DAY = 24 * HOUR
PAST = 12 * DAY
"""The number of the reading that is taken now. The plant runs for a day more."""
FAST_STEP = 5
LONG_NAME = "site-north/boiler-house-2/heat-exchanger-HX-4471/outlet-temperature-celsius"


def slow_sensors(seconds, rng):
    """Values by name, at these times."""
    n, hour = np.arange(len(seconds)), seconds % 86_400 / 3600

    def sensor(level, sd, swing=0.0):
        daily = np.sin(2 * np.pi * (hour - rng.uniform(6, 10)) / 24)
        return level + swing * daily + rng.normal(0, sd, len(n))

    plant = {f"flow-{i:02}": sensor(90 + 5 * i, 2, 9) for i in range(1, 13)}
    plant |= {f"temperature-{i:02}": sensor(55 + 2 * i, 0.4, 2.5) for i in range(1, 11)}
    plant |= {f"pressure-{i:02}": sensor(4 + i / 4, 0.05) for i in range(1, 9)}
    plant |= {f"vibration-{i:02}": sensor(2.2, 0.1) for i in range(1, 7)}
    plant |= {
        LONG_NAME: sensor(82, 0.5, 3),
        "gateway-traffic": sensor(1600, 40, 200).round(),
        "historian-memory": sensor(500, 5) + 500 * np.clip((n - PAST) / (2 * DAY) + 1, 0, 1),
        "boiler-set-point": np.where(n // (3 * DAY // 2) % 2, 80.0, 75.0),
        "roof-solar": np.maximum(np.sin(np.pi * (hour - 6) / 12), 0) * sensor(4000, 120),
        "energy-counter": 40_000 + np.cumsum(sensor(12, 1)),
        "archive-size": sensor(200, 0.5) + 0.03 * n,
        "nightly-backup-load": sensor(10, 1),
        "valve-errors": rng.poisson(0.02, len(n)).astype(float),
        "tank-level": sensor(40, 0.3) + 0.04 * np.maximum(n - PAST + 1300, 0),
    }
    for start in np.flatnonzero(hour == 2):
        if not PAST - DAY < start <= PAST:  # Last night's did not run.
            start += rng.integers(-1, 2)
            plant["nightly-backup-load"][start : start + 4] += 70
    plant["gateway-traffic"][PAST - 30 * HOUR : PAST - 28 * HOUR] = 0
    plant["flow-09"][PAST - 10 :] = 0
    plant["flow-04"][PAST - 4 * DAY :] -= 45
    plant[LONG_NAME][PAST - 12 * HOUR :] = plant[LONG_NAME][PAST - 12 * HOUR]
    plant["vibration-03"][PAST - 8 * HOUR :] = sensor(2.2, 0.3)[PAST - 8 * HOUR :]
    plant["pressure-05"][PAST - 9 * HOUR + np.array([0, 1, 2, 4 * HOUR])] += [25, 25, 25, 0.75]
    plant["valve-errors"][PAST - 15 * HOUR] = 8
    return plant


def readings(now):
    """All of the plant's, in order of time. Two of the fast series stop half a minute from now."""
    rng = np.random.default_rng(1)
    slow = now // STEP * STEP + STEP * np.arange(-PAST, DAY)
    fast = now // FAST_STEP * FAST_STEP + FAST_STEP * np.arange(-720, 1440)
    orders = now + np.cumsum(rng.exponential(0.5, 7200)) - 3500
    columns = [(name, slow, values) for name, values in slow_sensors(slow, rng).items()]
    for name, times in [("conveyor-1-speed", fast), ("conveyor-2-speed", fast[fast < now + 30])]:
        columns.append((name, times, rng.normal(1.8, 0.02, len(times))))
    columns.append(("kiln-draught", fast, rng.normal(-12, 0.4, len(fast))))
    columns.append(("orders", orders[orders < now + 30], np.ones(np.sum(orders < now + 30))))
    names = np.concatenate([[name] * len(times) for name, times, _ in columns])
    times, values = (np.concatenate(part) for part in list(zip(*columns, strict=True))[1:])
    observations = Observations.of(names, (times * 1e6).astype(np.int64), values.round(3))
    return observations[np.argsort(times, kind="stable")]


def main(bootstrap="localhost:9092", minutes="30"):
    start, sent = int(time.time()), 0
    plant = readings(start)
    with open_feed(Connection(bootstrap=bootstrap), FeedOptions()) as feed:
        while time.time() < start + 60 * float(minutes):
            due = np.searchsorted(plant.time, time.time() * 1e6)
            feed.publish(plant[sent:due])
            sent = due
            time.sleep(1)


if __name__ == "__main__":
    main(*sys.argv[1:])
