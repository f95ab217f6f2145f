"""Silence without a broker, on a wall clock that the test moves."""

import numpy as np
import pytest

from stream.engine.batch import Observations
from stream.engine.engine import Engine
from stream.engine.settings import Settings
from stream.kafka.worker.docket import Docket
from stream.kafka.worker.silence import GRACE, Silence
from stream.models.core.duration import DAY, HOUR, MINUTE, SECOND, WEEK

MONDAY = int(np.datetime64("2026-03-02", "us").astype(int))


class Plant:
    """One series, whose readings arrive at their own times unless the test says otherwise."""

    def __init__(self, least=None, **settings):
        self.engine, self.docket = Engine(Settings(model="naive", **settings)), Docket()
        self.silence = Silence(self.engine, self.docket, least)
        self.silence.enter("pump", MONDAY)
        self.now, self.watched_since = MONDAY, 0

    def send(self, times, at=None, value=1.0):
        batch = Observations.of("pump", np.array(times, np.int64), np.full(len(times), value))
        self.now = int(times[-1]) if at is None else at
        self.silence.hear(batch, self.engine.process(batch), self.now)

    def live(self, times):
        """Send each reading on time, with a look just before it."""
        for time in times:
            self.wait_until(int(time))
            self.send([time])

    def wait_until(self, moment):
        self.now = moment
        self.silence.check(moment, self.watched_since)

    def opens_after(self, every=MINUTE, most=10 * DAY):
        start, before = self.now, len(self.opened)
        while len(self.opened) == before and self.now < start + most:
            self.wait_until(self.now + every)
        return self.now - start if len(self.opened) > before else None

    @property
    def opened(self):
        return [each for each in self.docket.news if each.state == "open"]


def steps(step, span, start=MONDAY):
    return np.arange(start, start + span, step)


def office_hours(times):
    since = times - MONDAY
    return times[
        (since % WEEK < 5 * DAY) & (since % DAY >= 8.5 * HOUR) & (since % DAY < 17.5 * HOUR)
    ]


def test_three_missed_steps_open_one_incident_and_the_next_reading_closes_it():
    plant = Plant()
    plant.live(steps(5 * MINUTE, HOUR))
    last = plant.now
    assert plant.opens_after(SECOND) == 15 * MINUTE + GRACE
    plant.wait_until(last + 2 * HOUR)
    plant.send([plant.now], value=7.0)

    opening, closing = plant.docket.news
    assert (opening.kind, opening.since, opening.time) == ("silent", last, last + 905 * SECOND)
    assert opening.summary == "pump has sent no reading for 15 minutes; its step is 5 minutes."
    assert (closing.id, closing.state, closing.value) == (opening.id, "closed", 7.0)
    assert closing.summary == "pump reports again after 2 hours."
    assert plant.docket.open == {}


def test_an_old_logs_wait_counts_from_its_arrival():
    plant = Plant()
    plant.send(steps(HOUR, DAY), at=MONDAY + 400 * DAY)
    assert plant.opens_after() == 3 * HOUR + MINUTE


@pytest.mark.parametrize(("step", "respite"), [(MINUTE, 4 * MINUTE), (DAY, HOUR)])
def test_after_an_outage_a_series_has_time_to_be_heard_again(step, respite):
    plant = Plant()
    plant.send(steps(step, 10 * step))
    plant.now = plant.watched_since = plant.now + 20 * step
    assert plant.opens_after() == respite


def test_nulls_and_repeats_of_an_old_reading_are_no_sign_of_life():
    plant, times = Plant(), steps(MINUTE, 20 * MINUTE)
    plant.send(times[:10])
    for time in times[10:]:
        plant.send([times[9]], at=int(time))
        plant.send([time], value=np.nan)
        plant.wait_until(int(time))
    assert [each.state for each in plant.docket.news] == ["open"]


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"lateness": "30m"},
        {"step": "15m", "aggregate": "count"},
        {"step": "1h", "aggregate": "sum"},
    ],
    ids=["plain", "lateness", "count", "sum"],
)
def test_nights_and_weekends_are_quiet_after_the_first_week_and_a_working_day_is_not(settings):
    plant, times = Plant(**settings), office_hours(steps(15 * MINUTE, 2 * WEEK + DAY + 11 * HOUR))
    known = times <= MONDAY + WEEK + 12 * HOUR
    plant.send(times[known])
    plant.live(times[~known])
    assert plant.opened == []

    step = plant.engine.step("pump").typical
    assert plant.opens_after() <= 4 * step + MINUTE


def test_a_series_that_does_not_come_back_after_the_weekend_is_missed_on_monday_morning():
    plant = Plant()
    plant.send(office_hours(steps(15 * MINUTE, 2 * WEEK)))
    plant.opens_after(5 * MINUTE)
    assert 9 * HOUR <= plant.now - (MONDAY + 2 * WEEK) <= 11 * HOUR


@pytest.mark.parametrize("by_night", [0.02, 0.5, 20])
def test_orders_that_are_sparse_at_night_are_missed_by_day_and_not_by_chance(by_night):
    random, starts = np.random.default_rng(1), steps(5 * MINUTE, 3 * WEEK + 12 * HOUR)
    is_day = (starts % DAY >= 8 * HOUR) & (starts % DAY < 20 * HOUR)
    times = starts[random.poisson(np.where(is_day, 20, by_night)) > 0] + MINUTE
    plant = Plant(step="5m", aggregate="count")
    plant.send(times[times < MONDAY + 2 * WEEK])
    plant.live(times[times >= MONDAY + 2 * WEEK])

    assert plant.opened == []
    assert plant.opens_after() <= 20 * MINUTE


def test_one_outage_does_not_excuse_another_at_the_same_hour_of_the_next_day():
    plant, times = Plant(), steps(5 * MINUTE, 15 * DAY + 14 * HOUR)
    outage = MONDAY + 2 * WEEK + 13 * HOUR
    plant.send(times[(times < outage) | (times > outage + 4 * HOUR)])
    assert plant.opens_after() <= 20 * MINUTE


def test_a_logger_that_uploads_every_hour_is_missed_once_and_then_only_when_it_stops():
    plant = Plant()
    for hour in range(12):
        for minute in range(60):
            plant.wait_until(MONDAY + hour * HOUR + minute * MINUTE)
        plant.send(steps(MINUTE, HOUR, MONDAY + hour * HOUR))

    assert len(plant.opened) == 1
    assert HOUR < plant.opens_after() < 2 * HOUR


def test_what_is_known_of_closed_hours_is_kept_in_a_record():
    plant = Plant()
    plant.send(office_hours(steps(15 * MINUTE, 2 * WEEK)))
    [(_, value)] = plant.silence.records(["pump"])
    plant.silence = Silence(plant.engine, plant.docket)
    plant.silence.load({"pump": plant.now // 1000}, {"pump": value[5:]}, plant.now)

    assert plant.opens_after(HOUR) > 2 * DAY


@pytest.mark.parametrize(("series", "minutes"), [("pump", 125), ("fan", 4)])
def test_the_wait_begins_when_maintenance_ends(series, minutes):
    work = {"name": "new seals", "start": "2026-03-02T01:00", "end": "2026-03-02T03:00"}
    plant = Plant(events=[work | {"series": series, "effect": "ignore"}])
    plant.send(steps(MINUTE, HOUR))
    assert plant.opens_after() == minutes * MINUTE


def test_a_muted_series_is_never_silent():
    plant = Plant(mute="silent")
    plant.send(steps(MINUTE, HOUR))
    assert plant.opens_after(HOUR) is None


@pytest.mark.parametrize("least", [None, 2 * HOUR])
def test_a_series_with_no_step_is_watched_only_on_request(least):
    plant = Plant(least)
    plant.send(MONDAY + np.cumsum(np.random.default_rng(0).integers(1, 30, 50) ** 2) * SECOND)
    assert plant.engine.step("pump") is None
    assert plant.opens_after(HOUR) == least
