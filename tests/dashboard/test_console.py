"""Incidents on the page and in the report, in Chromium."""

import re
import time
from pathlib import Path

import numpy as np
import pytest
from playwright.sync_api import expect

from stream.dashboard.report import Report
from stream.engine.settings import Settings
from stream.messages.status import Limits, Warned
from tests.dashboard.made import HOUR, MARKUP, START, ended, incident, results, serving
from tests.dashboard.test_page import PHONE, RANGE, address

LAYOUT = "document.getElementById('chart').layout"
LONG = "site-north/" + "boiler" * 30


@pytest.fixture
def dashboard():
    with serving([Limits("tank", 100, -500)]) as (running, _):
        yield running


def milliseconds(*hours):
    return [(START + hour * HOUR) / 1000 for hour in hours]


def shapes(page, name, *fields):
    drawn = page.wait_for_function(f"() => {LAYOUT}?.shapes").json_value()
    return [[shape[field] for field in fields] for shape in drawn if shape.get("name") == name]


def notes(page):
    return page.locator("#chart .annotation-text")


def test_an_incident_leads_the_page_from_its_opening_until_it_closes(dashboard, tab):
    dashboard.add(results(MARKUP, [130] * 20), [])
    page = tab(dashboard.url)
    expect(page.locator("#headline-title")).to_have_text("No open incidents")
    dashboard.add(results(MARKUP, [0] * 3, first=20), [incident(MARKUP, 20, severity="critical")])
    expect(page.locator("#headline-title")).to_have_text("1 open incident")
    expect(page).to_have_title("(1) StepAhead")
    expect(page.locator("#open .summary")).to_contain_text("Fell to 0.")
    expect(page.locator("#open .when b")).to_have_text("for 2 h")
    expect(page.locator("#rows .state.critical")).to_have_text("Shift")

    closing = incident(MARKUP, 20, 23, state="closed", severity="critical")
    dashboard.add(results(MARKUP, [130], first=23), [closing])
    expect(page.locator("#headline-title")).to_have_text("No open incidents")
    expect(page.locator("#rows .state")).to_have_text("OK")
    page.click("#closed a")
    assert shapes(page, "incident", "x0", "x1") == [milliseconds(19.5, 22.5)]
    expect(page.locator("img")).to_have_count(0)


def test_all_is_not_called_well_while_nothing_arrives_and_warnings_are_text(dashboard, tab):
    dashboard.add(results("a", [1, 2]), [])
    dashboard._store.bulletin.warn(Warned("split", MARKUP), time.time())
    dashboard._store.clock = lambda: time.time() + 4 * 3600 + 60
    page = tab(dashboard.url)
    expect(page.locator("#headline-title")).to_have_text("No results are arriving")
    expect(page.locator("#rows .state")).to_have_text("Overdue")
    expect(page.locator("#warnings-latest")).to_have_text(f"4 h 1 min ago: {MARKUP}")


def test_a_phone_shows_incidents_first_and_names_whole(dashboard, tab):
    dashboard.add(results([LONG, "a"] * 9, range(18)), [incident(LONG, 4), *ended(LONG, 1, 2)])
    page = tab(dashboard.url, **PHONE)
    cut_off = """[...document.querySelectorAll(".name, h2")].filter((node) =>
        node.scrollWidth > node.clientWidth + 1 ||
        node.getBoundingClientRect().right > 360).length"""
    expect(page.locator("#open .name")).to_be_in_viewport(ratio=1)
    assert page.locator("#open").bounding_box()["y"] < page.locator("#totals").bounding_box()["y"]
    for link, awaited in [
        (None, "#rows a"),
        ("#headline a", "#log-list a"),
        ("#log-list a", "#picker summary"),
    ]:
        if link:
            page.locator(link).first.tap()
        expect(page.locator(awaited).first).to_be_visible()
        assert page.evaluate(f"[document.documentElement.scrollWidth, {cut_off}]") == [360, 0]


def test_the_chart_shows_limits_the_present_and_how_long_the_silence_is(dashboard, tab):
    now = START / 1e6 + 102.5 * 3600
    dashboard._store.clock = lambda: now
    records = [
        incident("tank", 99, kind="silent"),
        incident("tank", 90, kind="limit", eta=START + 119 * HOUR),
    ]
    dashboard.add(results("tank", np.linspace(40, 50, 100)), records)
    page = tab(address(dashboard.url, "tank"))
    assert shapes(page, "limit", "y0") == [[100]]
    assert milliseconds(99, 102.5) in shapes(page, "incident", "x0", "x1")
    for text in ["Now", "Silent for 3 h 30 min", "Limit 100", "Limit −500 ↓", "Due in 20 h"]:
        expect(notes(page).filter(has_text=text)).to_have_count(1)


def test_an_old_logs_chart_is_not_stretched_to_the_present(dashboard, tab):
    dashboard.add(results("a", range(100), first=-500_000), [])
    page = tab(address(dashboard.url, "a"))
    expect(notes(page).filter(has_text="Latest")).to_have_count(1)
    assert page.evaluate(RANGE)[1] < milliseconds(-500_000 + 110)[0]


def test_picked_times_are_in_the_viewers_zone_and_the_download_has_what_is_in_view(dashboard, tab):
    dashboard.add(results("a/b", range(100)), [])
    page = tab(address(dashboard.url, "a/b"), timezone_id="Asia/Kolkata")
    page.get_by_text("Pick times").click()
    page.get_by_label("From", exact=True).last.fill("2026-03-01T15:30")
    page.get_by_label("To", exact=True).last.fill("2026-03-01T17:30")
    page.get_by_role("button", name="Show").click()
    page.wait_for_function(f"(r) => String({RANGE}) == String(r)", arg=milliseconds(10, 12))
    with page.expect_download() as download:
        page.click("#csv")
    rows = Path(download.value.path()).read_text().splitlines()[1:]
    assert [row.split(",")[3] for row in rows] == ["10.0", "11.0", "12.0"]
    assert download.value.suggested_filename == "a_b.csv"


def test_the_history_is_paged_and_filtered_and_leads_to_each_incident(dashboard, tab):
    records = [record for hour in range(0, 600, 10) for record in ended("a", hour, hour + 2)]
    dashboard.add(results("a", range(1000)), [*records, incident("no results", 5, kind="stuck")])
    page = tab(f"{dashboard.url}#incidents", timezone_id="UTC")
    expect(page.locator("#log-range")).to_have_text("1–50 of 61")
    page.click("#log-picker summary")
    page.locator("#log-picker input").first.fill("2026-03-13T11:00")
    page.locator("#log-picker input").last.fill("2026-03-13T13:00")
    page.click("#log-picker button")
    expect(page.locator("#log-list .name")).to_have_text(["no results", "a"])
    page.locator("#log-list a").last.click()
    assert page.wait_for_function(f"() => {LAYOUT} && {RANGE}").json_value() == milliseconds(
        300 - 72, 302 + 72
    )
    page.go_back()
    page.select_option("#log-kind", "stuck")
    expect(page.locator("#log-list .name")).to_have_text(["no results"])
    page.click("#log-list a")
    expect(page.locator("#series-open .summary")).to_contain_text("Fell to 0.")
    expect(page.locator("#series-empty")).to_be_visible()


def test_a_report_lists_its_incidents_and_shades_them(tmp_path, tab):
    report = Report("log.csv", settings=Settings(limit_above=25))
    report.add(results("calm", range(20), mase=3))
    report.add(results(MARKUP, range(20)))
    report.add_incidents([*ended(MARKUP, 3, 6, kind="spike"), incident(MARKUP, 15)])
    (tmp_path / "report.html").write_bytes(report.html())
    page = tab((tmp_path / "report.html").as_uri(), offline=True, timezone_id="UTC")
    expect(page.locator("#series-name")).to_have_text(MARKUP)
    times = ["^for 4 h$", "^since .*15:00$", "^began .*03:00$", "^closed .*06:00$"]
    expect(page.locator("#log-list .when > *")).to_have_text(list(map(re.compile, times)))
    expect(page.locator("main")).not_to_contain_text("Recent", use_inner_text=True)
    assert shapes(page, "incident", "x0", "x1") == [milliseconds(14.5, 19), milliseconds(2.5, 5.5)]
    assert shapes(page, "limit", "y0") == [[25]]
    page.select_option("#log-state", "closed")
    expect(page.locator("#log-list .state")).to_have_text(["Spike"])
    expect(page.locator("img")).to_have_count(0)
