"""The demo's data: two real series that River ships, and four that are simulated."""

import csv
from dataclasses import dataclass, field
from datetime import UTC, datetime
from importlib.util import find_spec
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from stream.cli.errors import CommandError
from stream.engine.batch import Observations
from stream.engine.settings import Rule, Settings

_SIMULATED_FROM = np.datetime64("2022-03-20T00:00", "us")


@dataclass(frozen=True)
class Sample:
    """A series, what it is, and the settings that a person who knew it would choose."""

    name: str
    about: str
    suited_model: str
    times: NDArray[np.datetime64]
    values: NDArray[np.float64]
    rule: dict[str, str | float] = field(default_factory=dict)


def samples() -> list[Sample]:
    return [
        Sample(
            "airline-passengers",
            "Real: thousands a month, 1949 to 1960 (River's AirlinePassengers).",
            "holt_winters:period=1y",
            *_from_river("airline-passengers.csv", "%Y-%m"),
        ),
        Sample(
            "water-flow",
            "Real: litres a second, hourly, with gaps and a clock change (River's WaterFlow).",
            "holt_winters:period=1d",
            *_from_river("water-flow.csv", "%Y-%m-%dT%H:%M:%S%z"),
            rule={"timezone": "Europe/Rome"},
        ),
        Sample(
            "simulated-web-traffic",
            "Simulated: requests an hour, with quiet weekends, two bursts and an outage.",
            "holt_winters:period=1w",
            *_web_traffic(),
        ),
        Sample(
            "simulated-machine-cycle",
            "Simulated: a cycle of 37 minutes, which auto is not told, with noise and a jam.",
            "holt_winters:period=37",
            *_machine_cycle(),
        ),
        Sample(
            "simulated-boiler-temperature",
            "Simulated: degrees every ten minutes, from a sensor that freezes twice.",
            "holt_winters:period=1d",
            *_boiler_temperature(),
        ),
        Sample(
            "simulated-tank-level",
            "Simulated: per cent full, every ten minutes, rising towards a limit of 95.",
            "holt",
            *_tank_level(),
            rule={"limit_above": 95, "warn_within": "6d"},
        ),
    ]


def observations(chosen: list[Sample]) -> Observations:
    names = [sample.name for sample in chosen for _ in sample.times]
    times = np.concatenate([sample.times for sample in chosen])
    return Observations.of(names, times, np.concatenate([sample.values for sample in chosen]))


def settings(chosen: list[Sample]) -> Settings:
    """`auto` is told nothing, and its rival the season or the trend."""
    rules = tuple(
        Rule(
            series=sample.name,
            model=["auto", sample.suited_model, "naive"],
            **sample.rule,
        )
        for sample in chosen
    )
    return Settings(horizon=24, rules=rules)


Columns = tuple[NDArray[np.datetime64], NDArray[np.float64]]


def _from_river(name: str, time_format: str) -> Columns:
    """Read the file itself, since importing River takes seconds."""
    river = find_spec("river")
    if not (river and river.origin):
        raise CommandError("the sample data comes with River; install it with: pip install river")
    with (Path(river.origin).parent / "datasets" / name).open(encoding="utf-8") as file:
        _, *rows = csv.reader(file)
    times = [datetime.strptime(time, time_format) for time, _ in rows]
    in_utc = [time.astimezone(UTC).replace(tzinfo=None) if time.tzinfo else time for time in times]
    return np.array(in_utc, "datetime64[us]"), np.array([float(value) for _, value in rows])


def _web_traffic() -> Columns:
    hour = np.arange(8 * 7 * 24)
    times = _SIMULATED_FROM + hour * np.timedelta64(1, "h")
    daytime = np.exp(1.1 * np.cos(2 * np.pi * (hour - 14) / 24))
    rate = (400 + hour / 10) * daytime * np.where(np.is_busday(times.astype("M8[D]")), 1, 0.6)
    rate[[590, 1065]] *= 2.2
    rate[806:809] *= 0.05
    return times, np.random.default_rng(1).poisson(rate).astype(np.float64)


def _machine_cycle() -> Columns:
    minute = np.arange(1200)
    heat = 1 - np.exp(-(minute % 37) / 7)
    values = 60 + 18 * heat + np.random.default_rng(2).normal(0, 0.6, len(minute))
    values[720:723] += [9, 14, 8]
    return _SIMULATED_FROM + minute * np.timedelta64(1, "m"), values.round(2)


def _boiler_temperature() -> Columns:
    step = np.arange(1500)
    values = 72 + 4 * np.sin(2 * np.pi * step / 144) + np.random.default_rng(3).normal(0, 0.4, 1500)
    values[560:700], values[1400:] = values[560], values[1400]
    return _SIMULATED_FROM + step * np.timedelta64(10, "m"), values.round(2)


def _tank_level() -> Columns:
    step = np.arange(1200)
    values = 40 + 0.045 * step + np.random.default_rng(4).normal(0, 0.3, len(step))
    return _SIMULATED_FROM + step * np.timedelta64(10, "m"), values.round(2)
