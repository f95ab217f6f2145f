"""Feeds readings to an engine, and gathers what comes out."""

from types import SimpleNamespace

import numpy as np

from stream import Engine, Observations, Settings

SECOND = np.timedelta64(1_000_000, "us")
MINUTE, HOUR, DAY = 60 * SECOND, 3600 * SECOND, 86_400 * SECOND
START = np.datetime64("2026-01-05T00:00", "us")


def hours(count):
    return START + np.arange(count) * HOUR


def feed(times, values=None, model="naive", series="s", flush=True, **settings):
    """The result columns as attributes, with `reasons`, `notices` and the `engine`."""
    engine = Engine(Settings(model=model, **settings))
    values = np.arange(len(times)) if values is None else values
    outcomes = [engine.process(Observations.of(series, times, values))]
    outcomes += [engine.flush()] if flush else []
    rows = np.concatenate([outcome.results.rows for outcome in outcomes])
    columns = {name: rows[name] for name in rows.dtype.names}
    for name in ("time", "next_time"):
        columns[name] = rows[name].astype("datetime64[us]")
    return SimpleNamespace(
        **columns,
        engine=engine,
        ahead=outcomes[0].results.ahead,
        learned=sum(outcome.learned for outcome in outcomes),
        missing=sum(outcome.missing for outcome in outcomes),
        reasons=[(r.origin, r.reason) for outcome in outcomes for r in outcome.refusals],
        notices=[notice for outcome in outcomes for notice in outcome.notices],
    )


def even(values, model="naive", **settings):
    return feed(hours(len(values)), values, model, **settings)
