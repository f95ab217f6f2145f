import pytest

from stream.kafka.worker import stored
from tests.kafka.site import MODEL, Site, by_series, expected, readings

OLD, NEW = readings("abc", range(10)), readings("abc", range(10, 20))


@pytest.fixture
def site(broker, cli):
    site = Site(broker, partitions=2)
    site.send(OLD)
    catch_up(cli, site)
    return site


def catch_up(cli, site):
    assert cli("run", *site.run_flags, "--model", MODEL, "--exit-at-end").code == 0


def test_resetting_a_group_forgets_every_series_and_keeps_its_place(cli, site):
    reset = cli("reset", *site.flags, "--all")
    site.send(NEW)
    catch_up(cli, site)

    assert (reset.code, reset.err.strip()) == (0, f"The group {site.group} has forgotten 3 series")
    assert site.results() == by_series(expected(OLD) + expected(NEW))


def test_an_unknown_series_is_reported_and_the_others_are_reset(cli, site):
    reset = cli("reset", *site.flags, "a", "z")

    assert reset.code == 2
    assert "has no series 'z'" in reset.err
    assert {key for key in site.stored() if stored.series_of(key)} == {b"series/b", b"series/c"}


@pytest.mark.parametrize("arguments", [[], ["a", "--all"], ["a", "--start", "earliest"]])
def test_it_must_be_plain_what_to_reset(cli, arguments):
    reset = cli("reset", *arguments)
    assert reset.code == 2
    assert "--all" in reset.err
