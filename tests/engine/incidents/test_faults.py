"""Each kind of fault is one incident of the right kind, in nine seeded runs of ten."""

import numpy as np
import pytest

from tests.engine.incidents.sensors import day_of, kinds, mostly

HOURS = 1 / 24


@pytest.mark.parametrize("persistence", ["1/1", "3/3", "3/5", "5/5"])
@pytest.mark.parametrize(("swing", "hours"), [(0, 2), (900, 8)])
def test_an_outage_is_one_incident_that_is_open_until_traffic_is_back(persistence, swing, hours):
    def trial(s):
        traffic = (1600 + swing * s.wave + 40 * s.noise) * ~s.during(6, hours)
        (outage,) = s.incidents(traffic, after=4, persistence=persistence)
        assert (outage.kind, outage.opening.severity, outage.since) == ("shift", "critical", 6)
        assert outage.opened - 6 >= (int(persistence[0]) - 1) * 5 / 1440 - 1e-9
        assert outage.opened < 6 + HOURS
        assert hours * HOURS < outage.closed - 6 < (hours + 1) * HOURS

    mostly(trial, days=8)


@pytest.mark.parametrize("model", ["naive", "ses", "holt_winters:period=1d"])
def test_any_model_can_be_the_judge(model):
    def trial(s):
        flow = (130 + 20 * s.wave + s.noise) * ~s.during(6, 3) + 25 * s.during(8, 0.05)
        assert kinds(s.incidents(flow, after=4, model=model)) == ["shift", "spike"]

    mostly(trial, days=10)


@pytest.mark.parametrize(("setting", "hours"), [(None, 24), ("6h", 6), ("3d", 72)])
def test_a_fault_that_never_ends_closes_as_the_new_normal(setting, hours):
    def trial(s):
        (outage,) = s.incidents((1600 + 40 * s.noise) * (s.days < 4), 2, new_normal_after=setting)
        assert outage.closed == pytest.approx(4 + hours * HOURS, abs=HOURS)
        assert "new normal" in outage.closing.summary

    mostly(trial, days=9)


def test_the_return_from_a_new_normal_is_no_fault():
    def trial(s):
        assert len(s.incidents(100 + s.noise + 30 * s.during(4, 48), after=2)) == 1

    mostly(trial, days=8)


@pytest.mark.parametrize(("size", "swing"), [(4, 0), (-5, 0), (7, 15)])
def test_a_step_too_small_for_a_spike_is_a_shift(size, swing):
    def trial(s):
        (step,) = s.incidents(100 + swing * s.wave + s.noise + size * s.during(9, 12), after=4)
        # In noise, the first readings of the smallest step often lie on a ramp.
        assert step.kind in ("shift", {4: "drift", 7: "spike"}.get(size))
        assert step.since == pytest.approx(9, abs=HOURS)
        assert step.closed == pytest.approx(9.5, abs=2 * HOURS)

    mostly(trial, days=11)


@pytest.mark.parametrize("minutes", [1, 5, 60])
def test_a_temperature_that_repeats_one_value_is_stuck(minutes):
    def trial(s):
        values, frozen = np.round(20 + 3 * s.wave + 0.3 * s.noise, 1), s.during(5, 12)
        values[frozen] = values[frozen][0]
        (stuck,) = s.incidents(values, after=4)
        assert (stuck.kind, stuck.opened < 5.5 < stuck.closed) == ("stuck", True)

    mostly(trial, days=7, minutes=minutes)


def test_a_set_point_and_solar_power_at_night_are_not_stuck():
    def trial(s):
        set_point = s.random.choice([18, 20, 21, 22], 12)[s.days.astype(int)]
        solar = np.maximum(s.wave, 0) * 4000 * (1 + 0.05 * s.noise)
        assert "stuck" not in kinds(s.incidents(set_point) + s.incidents(solar))

    mostly(trial, days=12)


@pytest.mark.parametrize(("minutes", "swing"), [(1, 0), (5, 0), (5, 50), (60, 0)])
def test_memory_that_doubles_over_two_days_drifts(minutes, swing):
    def trial(s):
        memory = 500 + swing * s.wave + 5 * s.noise + 250 * np.clip(s.days - 6, 0, 2)
        (leak,) = s.incidents(memory, after=4)
        assert (leak.kind, leak.opened < 6.5, leak.closed > 8) == ("drift", True, True)

    mostly(trial, days=10, minutes=minutes)


@pytest.mark.parametrize("minutes", [5, 60])
def test_a_counter_and_steady_growth_do_not_drift(minutes):
    def trial(s):
        counter = np.cumsum(s.random.poisson(20 + 10 * s.wave))
        assert not s.incidents(counter) + s.incidents(500 + 50 * s.days + 5 * s.noise)

    mostly(trial, days=15, minutes=minutes)


@pytest.mark.parametrize("swing", [0, 10])
def test_noise_that_triples_is_noise(swing):
    def trial(s):
        found = s.incidents(100 + swing * s.wave + s.noise * (1 + 2 * s.during(8, 12)), after=4)
        # Its very first reading may be large enough for a spike.
        assert kinds(found) in (["noise"], ["spike", "noise"])
        assert found[-1].opened < 8.5 < found[-1].closed < 8.75

    mostly(trial, days=10)


@pytest.mark.parametrize(("minutes", "swing"), [(1, 0), (5, 0), (5, 10), (30, 0)])
def test_a_glitch_does_not_hide_a_smaller_fault_four_hours_later(minutes, swing):
    def trial(s):
        glitch, fault = s.during(5, minutes / 20), s.during(5 + 4 * HOURS, minutes / 60)
        found = s.incidents(100 + swing * s.wave + s.noise + 500 * glitch + 15 * fault, after=4)
        assert [each.since for each in found] == pytest.approx([5, 5 + 4 * HOURS])

    mostly(trial, days=7, minutes=minutes)


def test_a_pump_that_trips_again_and_again_is_told_each_time():
    def trial(s):
        trips = sum(s.during(3 + 1.3 * trip, 1) for trip in range(8))
        assert kinds(s.incidents((130 + s.noise) * (1 - trips), after=2)) == ["shift"] * 8

    mostly(trial, days=14)


def test_a_far_worse_fault_takes_over_from_a_drift():
    def trial(s):
        memory = 500 + 5 * s.noise + 100 * np.maximum(s.days - 4, 0) + 900 * s.during(5, 0.05)
        leak, spike, *_ = s.incidents(memory, after=3)
        assert (leak.closed, spike.kind, spike.since) == (5, "spike", 5)

    mostly(trial, days=6)


def nightly(s, skipped, jitter=1):
    load, each_day = 10 + s.noise, round(1 / s.days[1])
    for day in set(range(round(s.days[-1]))) - set(skipped):
        start = day * each_day + each_day // 8 + s.random.integers(-jitter, jitter + 1)
        load[start : start + (3 if each_day > 24 else 1)] += 70
    return load


@pytest.mark.parametrize("minutes", [5, 15, 60])
def test_a_nightly_job_is_quiet_until_it_fails_to_run(minutes):
    def trial(s):
        (missed,) = s.incidents(nightly(s, skipped=[17]), after=7)
        assert missed.kind == "unusual"
        assert 17 + 3 * HOURS < missed.opened < 17 + 8 * HOURS

    mostly(trial, days=20, minutes=minutes)


def test_a_job_may_start_twenty_minutes_early_or_late():
    def trial(s):
        assert not s.incidents(nightly(s, [], jitter=4), after=5)

    mostly(trial, days=20)


@pytest.mark.parametrize("left", [0, 0.4])
def test_a_working_day_with_little_or_no_work_is_one_incident(left):
    def trial(s):
        work = 60 * (abs(s.days % 1 - 0.5) < 0.19) * np.where(s.during(10, 24), left, 1)
        (idle,) = s.incidents(20 + work + s.noise, after=7)
        assert 10.3 < idle.opened < 10.45 < 10.69 < idle.closed

    mostly(trial, days=13)


def test_a_job_that_runs_on_weekdays_is_not_missed_at_weekends():
    def trial(s):
        assert not s.incidents(nightly(s, [day for day in range(22) if day % 7 > 4]), after=4)

    mostly(trial, days=22, minutes=15)


def test_a_nightly_job_does_not_excuse_a_spike_at_noon():
    def trial(s):
        assert len(s.incidents(nightly(s, []) + 40 * s.during(10.5, 0.05), after=7)) == 1

    mostly(trial, days=12)


@pytest.mark.parametrize("mean", [0.002, 0.02, 0.1])
def test_rare_errors_are_quiet_but_a_burst_is_not(mean):
    def trial(s):
        errors = np.where(s.during(14, 0.05), 8, s.random.poisson(mean, len(s.days)))
        assert [each.since for each in s.incidents(errors)] == [14]

    mostly(trial, days=15)


@pytest.mark.parametrize(("flat", "within"), [(0, "421m"), (0, "30d"), (700, "30d")])
@pytest.mark.parametrize("side", [1, -1])
def test_a_tank_is_due_at_its_limit_within_15_percent(flat, within, side):
    def trial(s):
        level = side * (40 + 0.04 * np.maximum(1440 * s.days - flat, 0) + 0.3 * s.noise)
        limit = {"limit_above" if side > 0 else "limit_below": side * 100}
        found = s.incidents(level, warn_within=within, model="naive", **limit)
        (warning,) = (each for each in found if each.kind == "limit")
        left = (flat + 1500) / 1440 - warning.opened
        assert left > 350 / 1440
        assert day_of(warning.opening.eta) - warning.opened == pytest.approx(left, rel=0.15)
        assert warning.closing is None

    mostly(trial, days=1.7, minutes=1)


@pytest.mark.parametrize("hours", [0.02, 0.3, 24])
def test_a_burst_or_a_step_is_no_trend(hours):
    def trial(s):
        level = 40 + 0.3 * s.noise + 30 * s.during(1, hours)
        assert "limit" not in kinds(s.incidents(level, limit_above=100, warn_within="30d"))

    mostly(trial, days=2, minutes=1)
