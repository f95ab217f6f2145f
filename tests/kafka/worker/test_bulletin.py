"""What a worker tells its dashboards."""

import json

from stream.kafka.worker import worker as worker_module
from tests.kafka.site import Site, metric, readings, until

RULES = {"rules": [{"series": "pump-*", "limit_above": 90}, {"series": "pmup-*", "horizon": 2}]}


def warnings(site):
    return {each["kind"]: each["message"] for each in site.read(".status") if "kind" in each}


async def test_limits_and_warnings_about_the_input_are_published(broker):
    site = Site(broker, partitions=2)
    for number in (0, 1):
        site.send(readings(["pump-1"], [number]), partition=number)
    async with site.running(settings=RULES):
        await until(lambda: f"{site.output}.status" in broker.topics() and warnings(site))

    assert "The series 'pump-1' arrives on both" in warnings(site)["split"]
    first = json.loads(broker.read(f"{site.output}.status")[0].value())
    assert [rule["limit_above"] for rule in first["rules"]] == [90, None, None]


async def test_a_rule_that_no_series_has_come_under_gets_a_warning(site, caplog):
    site.send(readings(["pump-1"], range(3)))
    worker = await site.catch_up(settings=RULES)

    assert "Rule 2, for 'pmup-*', has done nothing so far" in caplog.text
    assert metric(worker, "notices_total", kind="rule") == 1


async def test_a_worker_that_holds_only_some_partitions_says_nothing_of_rules(broker, monkeypatch):
    monkeypatch.setattr(worker_module, "RULE_SECONDS", 0.05)
    site = Site(broker, partitions=2)
    async with site.running(settings=RULES) as first:
        async with site.running(settings=RULES) as second:
            for number, name in enumerate(["pump-1", "pump-2"]):
                site.send(readings([name], range(3)), partition=number)
            await site.drained()
            await until(lambda: metric(first, "series") == metric(second, "series") == 1)
            assert not any(metric(each, "notices_total", kind="rule") for each in (first, second))
        await until(lambda: metric(first, "notices_total", kind="rule") == 1)
