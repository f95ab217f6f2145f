"""On a real Alertmanager, with the config that we ship."""

import asyncio
import re
import subprocess

import pytest

from stream.notify import alertmanager as module
from stream.notify.alertmanager import Alertmanager, longest_timer
from stream.notify.courier import Courier
from stream.notify.wording import Wording
from tests.notify.receivers import CONFIG, Topic, closed, opened, tool


@pytest.fixture
def topic():
    return Topic()


@pytest.fixture
def courier(alertmanager, client, topic, monkeypatch):
    monkeypatch.setattr(module, "MARGIN", 1.5)
    receiver = Alertmanager(alertmanager.address, client, Wording("http://page"), "forecasts")
    return Courier(receiver, topic.docket)


async def deliver_until(condition, courier):
    async with asyncio.timeout(60):
        while not condition():
            await courier.deliver()
            await asyncio.sleep(0.05)


def test_amtool_accepts_the_shipped_config():
    subprocess.run([tool("amtool"), "check-config", CONFIG], check=True)


async def test_a_closed_incident_still_reaches_slack_where_its_name_is_text(
    topic, courier, inbox, slack
):
    spike = opened('<!channel> "é"', "spike")
    topic.publish(spike, closed(spike))
    await deliver_until(lambda: len(slack.messages) == len(inbox.messages) == 2, courier)

    assert inbox.alerts() == [(spike.series, "spike", state) for state in ("firing", "resolved")]
    firing, resolved = (message["attachments"][0] for message in slack.messages)
    assert firing["title"] == "StepAheadIncident: 1 open, 0 resolved"
    assert firing["text"].startswith('*Critical* (spike) &lt;!channel&gt; "é" fell from about 130')
    assert re.fullmatch(r"\*Resolved\* .* is back\. <http://page/#.*\|Chart>\n?", resolved["text"])
    assert "<!" not in str(slack.messages)
    assert topic.docket.news() == []


async def test_a_thousand_series_are_one_short_message(topic, courier, slack):
    topic.publish(*(opened(f"s{number}") for number in range(1000)))
    await deliver_until(lambda: "1000 open" in str(slack.messages[-1:]), courier)
    assert len(slack.messages[-1]["attachments"][0]["text"].splitlines()) == 10


async def test_an_alertmanager_that_was_away_or_has_forgotten_is_told_again(
    topic, courier, alertmanager, monkeypatch
):
    def firing():
        return sorted(alert["labels"]["series"] for alert in alertmanager.firing())

    topic.publish(opened("a"))
    await courier.deliver()
    alertmanager.kill()
    topic.publish(opened("b"))
    assert await courier.deliver() == 1
    alertmanager.start()
    await courier.deliver()
    assert firing() == ["a", "b"]

    alertmanager.kill()
    assert alertmanager.start() == []
    monkeypatch.setattr(module, "REFRESH", 0)
    await courier.deliver()
    assert firing() == ["a", "b"]


async def test_a_wrong_address_shows_before_the_first_incident(alertmanager, client, topic):
    address = alertmanager.address.replace("//", "//me:pa55word@") + "/elsewhere"
    courier = Courier(Alertmanager(address, client, Wording("http://page"), "out"), topic.docket)
    await courier.deliver()
    assert "/elsewhere: it answered 404" in courier.fault
    assert "pa55word" not in courier.fault


@pytest.mark.parametrize(
    ("config", "seconds"),
    [
        ("", 300),
        ("route:\n  group_interval: 5s", 30),
        ("route:\n  group_wait: 0s\n  group_interval: 500ms", 0.5),
        ("route:\n  routes:\n  - receiver: a\n    group_interval: 1s", 300),
        ("route:\n  group_interval: 1m\n  routes:\n  - group_wait: 1h30m", 5400),
    ],
)
def test_the_hold_is_the_longest_timer_of_any_route_with_alertmanagers_defaults(config, seconds):
    assert longest_timer(config) == seconds
