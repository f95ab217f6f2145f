"""A shop whose daily sales are made from known effects, and a way to run it through an engine."""

from types import SimpleNamespace

import numpy as np
import polars as pl

from stream import Engine, Observations, Settings

DAYS = 730
TIMES = np.datetime64("2022-01-03", "us") + np.arange(DAYS + 30) * np.timedelta64(1, "D")
_random = np.random.default_rng(0)
WEEK = np.resize([0.0, 2, 4, 6, 12, 25, -30], len(TIMES))
NOISE = _random.normal(size=len(TIMES))
FLOOR = np.sqrt(2 / np.pi)
"""The mean error of a forecaster that knows all but the noise."""
USUAL = 200 + WEEK
PROMO = np.repeat(_random.random(len(TIMES) // 5) < 0.12, 5) & (np.arange(len(TIMES)) < DAYS - 20)
PRICE = _random.normal(10, 1, len(TIMES))
SKY = _random.choice(["sun", "rain", "snow"], len(TIMES), p=[0.6, 0.3, 0.1])
SALES = USUAL + NOISE + 40 * PROMO - 6 * (PRICE - 10) - 12 * (SKY == "rain") - 30 * (SKY == "snow")
FEATURES = {"promo": PROMO, "price": PRICE, "sky": SKY}


def readings(values=SALES, features=FEATURES, days=slice(DAYS)):
    own = {name: column[days] for name, column in features.items()}
    return Observations.of("shop", TIMES[days], values[days], own)


def plans(times, **features):
    count = len(times)
    return Observations.of("shop", times, np.full(count, np.nan), features, np.ones(count, bool))


def run(values=SALES, features=FEATURES, days=slice(DAYS), model="auto", **settings):
    """The result columns as attributes, with `ahead`, `effects`, the `outcome` and the `engine`."""
    engine = Engine(Settings(model=model, feature=list(features), **settings))
    outcome = engine.process(readings(values, features, days))
    rows, (explained,) = outcome.results.rows, engine.explain("shop").values()
    return SimpleNamespace(
        **{name: rows[name] for name in rows.dtype.names},
        ahead=outcome.results.ahead,
        effects=explained.get("effects"),
        outcome=outcome,
        engine=engine,
    )


def late_error(found):
    return np.abs(found.error[len(found.error) // 2 :]).mean()


def day(text):
    return int(np.searchsorted(TIMES, np.datetime64(text)))


def written(path):
    pl.DataFrame({"day": TIMES.astype("datetime64[D]"), "units": SALES, **FEATURES}).write_csv(path)
    return path
