"""Healthy series open at most one incident in 10,000 readings after their first thousand."""

import numpy as np
import pytest

from stream import Engine, Observations, Settings
from stream.engine import snapshot
from tests.engine.incidents.sensors import Sensor, joined

HEALTHY = {
    "flat": lambda s: 100 + s.noise,
    "daily": lambda s: 100 + 10 * s.wave + s.noise,
    "strong daily": lambda s: 1000 + 500 * s.wave + s.noise,
    "proportional": lambda s: (1000 + 800 * s.wave) * (1 + 0.05 * s.noise),
    "counts": lambda s: s.random.poisson(3 + 2 * s.wave),
    "short cycle": lambda s: 100 + 10 * np.sin(np.arange(len(s.days)) * 2 * np.pi / 37) + s.noise,
    "correlated": lambda s: np.convolve(s.noise, 0.8 ** np.arange(40), "same"),
}
RUNS = 4


@pytest.mark.parametrize("minutes", [0.25, 5, 60])
@pytest.mark.parametrize("shape", HEALTHY)
def test_healthy_noise_is_quiet(shape, minutes):
    sensors = [Sensor(seed, 11_000 * minutes / 1440, minutes) for seed in range(RUNS)]
    found = [each for s in sensors for each in s.incidents(HEALTHY[shape](s), s.days[1000])]
    assert len(found) <= RUNS, [each.opening.summary for each in found]


@pytest.mark.parametrize("values", [np.full(3000, 7.0), np.zeros(3000), 0.1 * np.arange(3000)])
def test_a_series_without_noise_is_quiet(values):
    assert not Sensor(0, 3000 / 288).incidents(values)


def test_solar_power_that_begins_at_night_soon_becomes_familiar():
    sensors = [Sensor(seed, days=12) for seed in range(10)]
    sun = np.maximum(np.sin(2 * np.pi * (sensors[0].days - 0.25)), 0).round(9)
    found = [each for s in sensors for each in s.incidents(4000 * sun * (1 + 0.03 * s.noise), 1)]
    assert len(found) <= 2 * len(sensors)
    assert all(each.opening.value != each.opening.expected for each in found)


def test_a_disk_that_is_emptied_each_week_becomes_familiar():
    s = Sensor(0, days=200, minutes=60)
    assert not s.incidents(24 * (s.days % 7) + s.noise, after=60)


def test_a_cycle_that_begins_like_a_fault_becomes_familiar():
    s = Sensor(0, 1, minutes=1)
    heat = 78 - 18 * np.exp(-(np.arange(1440) % 37) / 7) + 0.6 * s.noise + 14 * s.during(0.6, 0.05)
    *early, jam = s.incidents(heat)
    assert all(each.closed < 0.3 for each in early)
    assert jam.since == pytest.approx(0.6)


@pytest.mark.parametrize("shape", HEALTHY)
def test_a_state_from_before_incidents_opens_no_flood(shape):
    """Release 1.0 stored the same snapshot, but for the watch's parts."""
    opened = []
    for seed in range(5):
        s, before, after = Sensor(seed, 20), Engine(Settings()), Engine(Settings())
        readings = Observations.of("s", s.times, HEALTHY[shape](s) * ~s.during(19, 1))
        before.process(readings[:2000])
        saved = snapshot.unpack(before.snapshot("s"))
        saved.clock = {k: part for k, part in saved.clock.items() if not k.startswith("watch.")}
        assert after.restore(snapshot.pack(saved)) == []
        opened += [each.opened for each in joined(after.process(readings[2000:]).incidents)]
    assert sum(day < 19 for day in opened) <= 2
    if shape in ("flat", "daily"):
        assert opened.count(19) == 5
