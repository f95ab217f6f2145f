"""The live page and the report, in Chromium. Any console error or outside request fails a test."""

import asyncio
import json
import re
import threading
from contextlib import contextmanager
from urllib.parse import urlencode

import numpy as np
import pytest
from playwright.sync_api import expect

from stream.dashboard.report import Report
from stream.engine.batch import EARLIEST, LATEST, NO_TIME
from stream.engine.settings import Settings
from stream.kafka.client.connection import Connection
from stream.kafka.options import WorkerOptions
from stream.kafka.worker.worker import Worker
from stream.messages.fields import Fields
from tests.dashboard.made import AWKWARD, HOUR, MARKUP, START, results, serving

PHONE = {"viewport": {"width": 360, "height": 740}, "is_mobile": True, "has_touch": True}
OBSERVED = "document.getElementById('chart').data?.find((trace) => trace.name == 'observed')"
RANGE = "document.getElementById('chart').layout.xaxis.range"


@pytest.fixture
def dashboard():
    with serving() as (running, _):
        yield running


@contextmanager
def working(connection, options):
    worker = Worker(connection, options, Settings(model="naive"), Fields())
    loop = asyncio.new_event_loop()

    def run():
        with asyncio.Runner(loop_factory=lambda: loop) as runner:
            runner.run(worker.run())

    thread = threading.Thread(target=run)
    thread.start()
    try:
        yield
    finally:
        loop.call_soon_threadsafe(worker.stop)
        thread.join()


def observations(name, values):
    times = (START + np.arange(len(values)) * HOUR).tolist()
    return [(name, json.dumps({"time": t, "value": v})) for t, v in zip(times, values, strict=True)]


def address(url, name):
    return f"{url}#{urlencode({'series': name})}"


def expect_drawn(page, values):
    page.wait_for_function(
        f"(y) => String({OBSERVED}?.y.filter((v) => v != null)) == y", arg=values
    )
    expect(page.locator("#chart .xy .js-line").last).to_be_attached()
    assert page.locator("#chart .xy .scatterlayer").bounding_box()["width"] > 100


def names_in(page):
    return page.locator("#rows .name")


def test_a_workers_results_reach_the_page_through_kafka(broker, dashboard, tab):
    source, output = broker.create_topic(), broker.name()
    connection = Connection(bootstrap=broker.bootstrap)
    dashboard.follow(connection, output)
    page = tab(dashboard.url)
    expect(page.locator("#empty")).to_contain_text(f"{output} does not exist yet")

    with working(connection, WorkerOptions(input=source, output=output, group=broker.name())):
        broker.send(source, [*observations("pump", [3, 1, 4, 1, 5]), ("pump", MARKUP)])
        expect(names_in(page)).to_have_text(["pump"], timeout=120_000)
        broker.send(source, observations(MARKUP, [2, 7, 1, 8]))
        expect(names_in(page).filter(has_text=MARKUP)).to_be_visible(timeout=3000)

    broker.send(output, [("junk", "not a result")])
    expect(page.locator("#skipped")).to_contain_text("1 malformed record")
    page.click("#reasons summary")
    expect(page.locator("#reasons code")).to_have_text(MARKUP)
    names_in(page).filter(has_text=MARKUP).click()
    expect(page.locator("#series-name")).to_have_text(MARKUP)
    expect_drawn(page, "2,7,1,8")
    expect(page.locator("img")).to_have_count(0)


def test_a_report_opens_from_a_file_with_no_network(cli, tmp_path, tab):
    rows = [f"2026-03-0{day},{name},{day * day}" for day in (1, 2, 3) for name in (MARKUP, "pump")]
    (tmp_path / "log.csv").write_text("\n".join(["time,series,value", *rows]))
    assert cli("replay", "log.csv", "--model", "naive", "--report", "log.html").code == 0
    page = tab((tmp_path / "log.html").as_uri(), offline=True)
    expect(names_in(page)).to_have_text([MARKUP, "pump"])
    expect(page.locator("#series-name")).to_have_text(MARKUP)
    expect_drawn(page, "1,4,9")
    expect(page.locator("img")).to_have_count(0)
    page.fill("#search", "PUMP")
    expect(names_in(page)).to_have_text(["pump"])
    names_in(page).click()
    expect(page.locator("#series-name")).to_have_text("pump")


def test_a_reports_sections_are_text_and_need_no_results(tmp_path, tab):
    report = Report(MARKUP)
    report.add_text(MARKUP, MARKUP)
    report.add_facts("Facts", [(MARKUP, MARKUP)])
    report.add_code("Config", MARKUP)
    report.add_table("Orders", [MARKUP, "AIC"], [[MARKUP, -12345.678], ["b", None]])
    report.add_correlogram(MARKUP, [0.9, -0.5, 0.1], 0.2)
    (tmp_path / "report.html").write_bytes(report.html())
    page = tab((tmp_path / "report.html").as_uri())
    expect(page.locator("#sections td")).to_have_text([MARKUP, "−12,346", "b", "–"])
    expect(page.locator(".bars .point")).to_have_count(3)
    expect(page.locator("img")).to_have_count(0)


def test_every_name_has_an_address_of_its_own(dashboard, tab):
    for number, name in enumerate(AWKWARD):
        dashboard.add(results(name, [number, 9], model=MARKUP, anomaly=True))
    page = tab(dashboard.url)
    for number, name in enumerate(AWKWARD):
        page.goto(address(dashboard.url, name))
        expect_drawn(page, f"{number},9")
        assert page.text_content("#series-name") == name
    page.hover("#chart-frame")
    expect(page.locator("#readout")).to_contain_text(MARKUP)
    expect(page.locator("img")).to_have_count(0)


def test_a_zoom_survives_updates_and_a_change_of_zone_or_theme(dashboard, tab):
    dashboard.add(results("a", np.arange(100) % 7))
    page = tab(address(dashboard.url, "a"), timezone_id="Asia/Kolkata")
    expect(page.locator("#series-figures")).to_contain_text("5 Mar 2026, 08:30")
    whole = page.wait_for_function(f"() => {OBSERVED} && {RANGE}").json_value()
    page.mouse.move(400, 450)
    page.mouse.down()
    page.mouse.move(700, 450, steps=4)
    page.mouse.up()
    zoomed = page.wait_for_function(f"(r) => {RANGE}[0] > r[0] && {RANGE}", arg=whole).json_value()

    dashboard.add(results("a", [50], first=100))
    page.wait_for_function(f"() => {OBSERVED}.y.includes(50)")
    page.click("#zone-utc")
    page.click("#theme")
    expect(page.locator("#series-figures")).to_contain_text("5 Mar 2026, 04:00")
    expect(page.locator("html")).to_have_attribute("data-theme", "dark")
    assert page.evaluate(RANGE) == zoomed
    page.dblclick("#chart-frame")
    page.wait_for_function(f"(r) => {RANGE}[0] == r[0] && {RANGE}[1] > r[1]", arg=whole)


def test_models_stand_side_by_side_with_their_forecasts_ahead(dashboard, tab):
    dashboard.add(results("a", [1, 2, 3], model="poor", mase=1.5, ahead=[4, 4, 4]))
    dashboard.add(results("a", [1, 2, 3], model="good", mase=0.5, ahead=[4, 5, 66]))
    page = tab(address(dashboard.url, "a"))
    expect(page.locator("#series-figures")).to_contain_text("0.50×1 step ahead; for good")
    ends = "document.getElementById('chart').data?.map((t) => [t.x.at(-1), t.y.at(-1)].join())"
    third_step_ahead = (START + 5 * HOUR) // 1000
    page.wait_for_function(f"() => {ends}?.includes('{third_step_ahead},66')")
    page.get_by_role("checkbox", name="good").uncheck()
    page.wait_for_function(f"() => !{ends}.includes('{third_step_ahead},66')")
    assert f"{third_step_ahead},4" in page.evaluate(ends)


def test_the_keyboard_alone_finds_opens_zooms_and_leaves_a_series(dashboard, tab):
    dashboard.add(results([f"pump-{n}" for n in range(120)] * 20, range(2400)))
    page = tab(dashboard.url)
    expect(page.locator("#range")).to_have_text("1–50 of 120")
    page.keyboard.type("/p-11")
    expect(names_in(page)).to_have_count(11)
    for key in ("ArrowDown", "ArrowDown", "Enter"):
        page.keyboard.press(key)
    expect(page.locator("#series-name")).to_have_text("pump-110")
    before = page.wait_for_function(f"() => {OBSERVED} && {RANGE}").json_value()
    page.press("#chart-frame", "+")
    page.wait_for_function(f"(r) => {RANGE}[0] > r[0] && {RANGE}[1] < r[1]", arg=before)
    page.keyboard.press("Escape")
    expect(names_in(page).nth(1)).to_be_focused()


def test_odd_series_are_drawn_without_an_error(dashboard, tab):
    nulls = dict.fromkeys(["forecast", "lower", "upper", "error", "mae", "mase"], np.nan)
    odd = {
        "5": {"next_time": NO_TIME, "next_lower": np.nan, **nulls},
        "0,0,0": {"forecast": 0, "lower": 0, "upper": 0, "next_forecast": 0, "mae": 0},
        "1e+100,-1e+100": {"time": [EARLIEST, LATEST], "next_time": NO_TIME},
        "1e-30,2e-30,3e-30": {"step": 1, "forecast": 0, "next_forecast": 0},
    }
    for name, columns in odd.items():
        dashboard.add(results(name, [float(value) for value in name.split(",")], **columns))
    page = tab(dashboard.url)
    expect(names_in(page)).to_have_count(len(odd))
    for name in odd:
        page.goto(address(dashboard.url, name))
        last = float(name.split(",")[-1])
        page.wait_for_function(f"(y) => {OBSERVED}?.y.includes(y)", arg=last)
        page.hover("#chart-frame")
        expect(page.locator("#series")).not_to_contain_text(re.compile("NaN|undefined|null"))
    page.goto(address(dashboard.url, "nobody"))
    expect(page.locator("#series-empty")).to_be_visible()


def test_an_alarm_leads_to_its_moment(dashboard, tab):
    dashboard.add(results("a", np.arange(1000), anomaly=np.arange(1000) == 300))
    page = tab(dashboard.url)
    page.click("#alarms a")
    low, high = page.wait_for_function(f"() => {OBSERVED} && {RANGE}").json_value()
    assert (low + high) / 2 == (START + 300 * HOUR) / 1000


def test_a_phone_needs_no_sideways_scrolling(dashboard, tab):
    dashboard.add(results("W" * 200, [1e9, 2e-9, 3], model="m" * 90, anomaly=True))
    page = tab(dashboard.url, **PHONE)
    expect(names_in(page)).to_be_visible()
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    page.tap("#rows .sparkline")
    expect_drawn(page, "1000000000,2e-9,3")
    assert page.evaluate("document.documentElement.scrollWidth") == 360


def test_the_page_says_when_its_server_is_gone_and_comes_back_by_itself(tab, faults):
    with serving(token="correct-horse") as (first, client):
        page = tab(f"{first.url}?token=correct-horse")
        expect(page.locator("#empty")).to_contain_text("Waiting for the first result")
        assert page.url == first.url
    expect(page.locator("#connection")).to_have_text("Disconnected")
    with serving(token="correct-horse", port=client.base_url.port) as (second, _):
        second.add(results("back", [1]))
        expect(names_in(page)).to_have_text(["back"])
        expect(page.locator("#banner")).to_be_hidden()
        page.close()
    faults[:] = [fault for fault in faults if "net::ERR_" not in fault]


@pytest.mark.parametrize(
    ("call", "expected"),
    [
        ("number(1234.5678)", "1,235"),
        ("number(-0.00123456)", "−0.001235"),
        ("number(101325.27, 0.4)", "101,325.3"),
        ("number(7.25e9)", "7.25B"),
        ("number(3e-9)", "3e−9"),
        ("interval(103, 103.94)", "103.00 to 103.94"),
        ("[1, 0.36, 12.5].map(columnFormat([1, 0.36, 12.5])).join()", "1.0000,0.3600,12.5000"),
        ("interval(5, 5)", "5 to 5"),
        ("cadence(28 * DAY)", "every month"),
        ("cadence(23 * HOUR)", "every day"),
        ("cadence(90000)", "every 90 seconds"),
        # Berlin's clocks go from 02:00 to 03:00 on this day.
        ("ticks('2026-03-28T23:00Z', '2026-03-29T02:00Z', 3)", "00:00 01:00 03:00 04:00"),
        ("ticks('1749-06-01', '1752-06-01', 4)", "1750 1751 1752"),
    ],
)
def test_numbers_and_times_read_well(formatting, call, expected):
    assert formatting(call) == expected


@pytest.fixture(scope="module")
def formatting(chromium):
    script = """async () => {{
        const {{ number, interval, columnFormat }} = await import("./static/numbers.js");
        const {{ cadence, timeTicks, DAY, HOUR }} = await import("./static/times.js");
        const ticks = (from, to, most) => timeTicks([from, to].map(Date.parse), most)
            .ticktext.map((label) => label.split("<br>")[0]).join(" ");
        return {};
    }}"""
    with serving() as (running, _), chromium.new_page(timezone_id="Europe/Berlin") as page:
        page.goto(running.url)
        yield lambda call: page.evaluate(script.format(call))
