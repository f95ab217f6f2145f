import pytest

from stream import Settings


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"timezone": "Berlin"}, "not a time zone"),
        ({"aggregate": "sum"}, "needs a step"),
        ({"persistence": "4/3"}, "must be k/n"),
        ({"min": 2, "model": "naive:max=1"}, r"min \(2\) must not be above max \(1\)"),
        ({"step": "5"}, "not a duration"),
        ({"step": "5M"}, "ambiguous"),
        ({"step": "0s"}, "between"),
        ({"rules": [{"series": "a", "horizon": 0}]}, "horizon"),
    ],
)
def test_a_bad_setting_is_refused_with_its_cause(settings, message):
    with pytest.raises(ValueError, match=message):
        Settings(**settings)


@pytest.mark.parametrize(
    ("text", "seconds"),
    [("90s", 90), ("1h30m", 5400), ("1.5 hours", 5400), ("500ms", 0.5), ("1W", 604_800)],
)
def test_durations_are_read_as_people_write_them(text, seconds):
    assert Settings(step=text).step.micros == seconds * 10**6


def test_a_rule_may_name_a_series_whose_unit_is_in_brackets():
    settings = Settings(rules=[{"series": "flow [l/s]"}, {"series": "pump-[12]"}])
    names = ["flow [l/s]", "pump-2", "pump-3"]
    assert [settings.plan_index(name) for name in names] == [0, 1, 2]


def test_a_rule_changes_only_what_it_names():
    settings = Settings(horizon=5, level=0.8, rules=[{"series": "pump-*", "level": 0.5}])
    pump, other = settings.plan_for("pump-7"), settings.plan_for("Pump-7")
    assert (pump.horizon, pump.level, other.level) == (5, 0.5, 0.8)


def test_a_zone_may_be_in_any_case_and_a_lateness_of_zero_is_none():
    settings = Settings(timezone="europe/berlin", lateness="0s")
    assert (settings.timezone, settings.lateness) == ("Europe/Berlin", None)
