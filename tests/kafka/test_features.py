"""Features, plans, holidays and events, from `feed` through a worker that is killed."""

import asyncio
import random
import subprocess
from datetime import date, timedelta

import pytest

from stream.engine.engine import Engine
from stream.engine.settings import Settings
from tests.faults.workers import STEPAHEAD
from tests.kafka.site import MODEL, Site, by_series, metric

FLAGS = "--model", MODEL, "--feature", "price", "--holidays", "DE", "--horizon", 3
EVENTS = "name,start,end\nsale,2025-03-03,2025-03-07\nsale,2025-04-07,2025-04-11\n"
MORE = "sale,2025-05-26,2025-05-30\n"


def log(days, planned=0):
    """Two items' daily sales. Some rows lack their price, and the last ones have only that."""
    lines = ["time,item,value,price"]
    for day in range(days.start, days.stop + planned):
        for item in "ab":
            chance = random.Random(f"{item}{day}")
            price, when = chance.choice([4, 5, 6]), date(2025, 2, 1) + timedelta(day)
            value = round(200 - 20 * price + chance.gauss(0, 2), 2) if day in days else ""
            lines.append(f"{when},{item},{value},{'' if day % 25 == 24 else price}")
    return "\n".join(lines) + "\n"


def kill_at_end(site, *flags):
    command = [*STEPAHEAD, "run", *site.run_flags, *map(str, flags)]
    with subprocess.Popen(command, stderr=subprocess.DEVNULL) as worker:
        try:
            asyncio.run(site.drained(300))
        finally:
            worker.kill()


@pytest.mark.parametrize(
    "edited", [EVENTS, EVENTS.replace("03-0", "02-0") + MORE], ids=["same events", "edited events"]
)
def test_a_killed_worker_gives_the_results_of_replay(cli, site, tmp_path, edited):
    """An edit to past events must not change what the re-read builds."""
    flags, replayed = (*FLAGS, "--events", "events.csv"), []
    parts = (EVENTS, log(range(100), planned=3)), (edited, log(range(100, 130)))
    for number, (events, rows) in enumerate(parts):
        (tmp_path / "events.csv").write_text(events)
        (tmp_path / "log.csv").write_text(rows)
        reading = "log.csv", "--series", "item", "--value", "value"
        replayed += cli("replay", *reading, *flags, "--state", "state", "--output", "-").records
        assert cli("feed", *reading, "--feature", "price", *site.flags[:4]).code == 0
        if number == 0:
            kill_at_end(site, *flags, "--session-timeout", "2s")
            assert b'"reread": 0' in site.stored()[b"progress"]
    run = cli("run", *site.run_flags, *flags, "--exit-at-end")

    assert run.code == 0, run.err
    assert len(replayed) == 260
    assert site.results() == by_series(replayed)


async def test_input_is_reread_with_the_holidays_that_it_was_first_read_with(site):
    """As after an upgrade of the package that knows them: the same code, and other dates."""
    german, american = ({"holidays": code} for code in ("DE", "US"))
    given = [
        {"series": "a", "time": f"{date(2025, 1, 1) + timedelta(day)}", "value": 100 + day % 5}
        for day in range(200)
    ]
    sites = site, Site(site.broker)
    for each, crash in zip(sites, (True, False), strict=True):
        each.send(given[:180])
        worker = each.worker(settings=german)
        recipe = worker._context.recipe
        recipe.__dict__["calendar"] = Engine(Settings(model=MODEL, **american)).calendar
        async with each.running(crash=crash, worker=worker):
            await each.drained()
        each.send(given[180:])
        await each.catch_up(settings=german)

    assert sites[0].results() == sites[1].results()
    assert len(site.results()) == 200


async def test_plans_are_counted(site):
    days = [{"series": "a", "time": f"2025-01-0{day}"} for day in range(1, 5)]
    ends = {"value": 1, "price": 2}, {"value": 1}, {"price": 3}, {"price": 4}
    site.send([day | end for day, end in zip(days, ends, strict=True)])
    worker = await site.catch_up(settings={"feature": "price"})

    counts = [metric(worker, "observations_total", outcome=x) for x in ("learned", "planned")]
    assert counts == [2, 2]
