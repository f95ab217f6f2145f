"""The forecast ahead and its dates, on the live page and in reports, in Chromium."""

import re
from datetime import date, datetime, timedelta
from pathlib import Path

import pytest
from playwright.sync_api import expect

from stream import Engine, Observations, Settings
from stream.messages.status import limits_of
from tests.cli.commands.forecast.sales import EXACT, WEEK, day, export, weekly
from tests.dashboard.made import MARKUP, serving

NEW_YORK = {"timezone_id": "America/New_York"}
BERLIN = ("--timezone", "Europe/Berlin")
CHART = "document.getElementById('chart')"


def trace(page, name):
    found = page.wait_for_function(f"(name) => {CHART}.data?.find((t) => t.name == name)", arg=name)
    return found.evaluate("({x, y}) => ({x, y})")


def readout_at_the_end(page):
    box = page.locator("#chart .nsewdrag").first.bounding_box()
    page.mouse.move(box["x"] + box["width"] - 2, box["y"] + 20)
    return page.locator("#readout")


def test_the_live_page_draws_the_band_on_open_days_and_keeps_dates(tab):
    """Monday to Friday until 17 October 2025. Berlin's clocks change on the 26th."""
    settings = Settings(model="naive", horizon=10, timezone="Europe/Berlin")
    days = [d for n in range(75) if (d := date(2025, 8, 4) + timedelta(n)).weekday() < 5]
    midnights = [datetime(d.year, d.month, d.day) - timedelta(hours=2) for d in days]
    batch = Observations.of("shop", midnights, [d.day for d in days])
    results = Engine(settings).process(batch).results
    with serving(limits_of(settings)) as (dashboard, _):
        dashboard.add(results)
        page = tab(dashboard.url, **NEW_YORK)
        expect(page.locator("#rows")).to_contain_text("17 Oct 2025")
        page.locator("#rows .name").click()
        assert trace(page, "lower ahead")["y"] == results.ahead_lower[-1].tolist()
        assert trace(page, "upper ahead")["y"] == results.ahead_upper[-1].tolist()
        expect(page.locator("#series-figures")).to_contain_text(re.compile("Fri,? 17 Oct 2025"))
        for words in "Recent error vs naive", "Recent mean absolute error", "1 step ahead":
            expect(page.locator("#series-figures")).to_contain_text(words)
        expect(readout_at_the_end(page)).to_contain_text(re.compile("Fri,? 31 Oct 2025.*Interval"))
        page.close()


@pytest.mark.parametrize("command", ["replay", "forecast"])
def test_a_report_opened_in_new_york_keeps_berlins_dates(cli, tab, command):
    rows = [(date(2025, 11, 25) - timedelta(n), "a", 9 + n % 5 + 90 * (n == 0)) for n in range(99)]
    cli(command, export("a.csv", rows), *BERLIN, "--horizon", 3, "--report", "a.html")
    page = tab(Path("a.html").absolute().as_uri(), **NEW_YORK)
    assert len(trace(page, "upper ahead")["y"]) == 3
    expect(page.locator("#series-figures")).to_contain_text("25 Nov 2025")
    assert not re.search(r"24 Nov 2025|\d\d:\d\d", page.locator("main").inner_text())
    expect(readout_at_the_end(page)).to_contain_text("28 Nov 2025")


def test_a_forecasts_report_opens_on_the_recent_past_at_full_detail(cli, tab):
    log = export("a.csv", weekly(range(9100), [MARKUP, "milk"]))
    plan = cli("forecast", log, *EXACT, "--report", "a.html", "--output", "-").records[14:]
    page = tab(Path("a.html").absolute().as_uri())
    observed, upper = trace(page, "observed"), trace(page, "upper ahead")
    start, end = page.evaluate(f"{CHART}.layout.xaxis.range")
    in_view = [y for x, y in zip(*observed.values(), strict=True) if x >= start and y is not None]
    assert in_view == [2 * WEEK[n % 7] for n in range(9040, 9100)]
    assert len(observed["y"]) < 9000
    assert (upper["y"], upper["x"][-1] < end) == ([r["upper"] for r in plan], True)
    expect(page.locator("#series-figures")).to_contain_text("Total, 1 to 14 days ahead404")
    expect(page.locator("#rows .name")).to_have_text(["milk", MARKUP])


def test_a_forecasts_report_gives_totals_as_the_terminal_does(cli, tab):
    """The last value, 121.675, makes 1,703.45 in 14 days."""
    rows = [(day(n), "bread", 121.675 + 9 * (n % 2)) for n in range(71)]
    cli("forecast", export("a.csv", rows), "--model", "naive", "--report", "a.html")
    page = tab(Path("a.html").absolute().as_uri())
    expect(page.locator("#series-figures .forecast .figure")).to_have_text("1,703")
    expect(page.locator("#series-figures")).to_contain_text("seasonal naive is off by")
    totals = page.locator("#sections section", has_text="Totals, 1 to 14 days ahead")
    expect(totals).to_contain_text(re.compile(f"bread1,703.*{day(71)}.*{day(84)}"))


def test_after_one_new_day_the_report_still_has_a_past(cli, tab):
    cli("forecast", export("a.csv", weekly(range(70))), *EXACT, "--state", "s")
    cli("forecast", export("b.csv", weekly([70])), "--state", "s", "--report", "a.html")
    page = tab(Path("a.html").absolute().as_uri())
    values = [y for y in trace(page, "observed")["y"] if y is not None]
    assert values == [2 * WEEK[n % 7] for n in range(54, 71)]
    expect(readout_at_the_end(page)).to_contain_text(f"{day(84):%d %b %Y}")
