import json
import logging
import re
import time
from email.utils import formatdate
from urllib.parse import parse_qs, urlsplit

import pytest
from pydantic import SecretStr

from stream.messages import incidents
from stream.notify.courier import Courier
from stream.notify.webhook import Webhook
from stream.notify.wording import Wording
from tests.kafka.broker import free_ports
from tests.notify.receivers import SECRET, Topic, closed, opened


class Post:
    """A topic and its webhook's courier, on a clock that only moves in `run`."""

    def __init__(self, address, client):
        self.topic, self.now = Topic(), 0.0
        wording = Wording("https://plant.example/page")
        webhook = Webhook(SecretStr(address), client, wording, lambda: self.now)
        self.courier = Courier(webhook, self.topic.docket)

    async def run(self, seconds):
        end = self.now + seconds
        while self.now < end:
            wait = await self.courier.deliver()
            self.now += max(0.25, wait)

    async def first_wait(self):
        self.topic.publish(opened("pump"))
        await self.courier.deliver()
        self.now += 5
        return await self.courier.deliver()


@pytest.fixture
def post(inbox, client):
    return Post(inbox.address, client)


async def test_a_message_is_the_record_with_a_text_and_a_link(post, inbox):
    spike = opened("flow 9/a&b", "spike", at=time.time() // 1)
    post.topic.publish(spike, closed(spike))
    await post.run(2.5)
    assert len(inbox.messages) == 1, "a second lies between messages"
    await post.run(60)

    first, second = inbox.messages
    assert incidents.decode(json.dumps(first).encode()) == spike
    link = urlsplit(first["link"])
    assert (link.netloc, link.path) == ("plant.example", "/page/")
    assert parse_qs(link.fragment) == {"series": ["flow 9/a&b"], "at": [first["since"]]}
    anchor = f"<{first['link'].replace('&', '&amp;')}|Chart>"
    assert first["text"] == f"*Critical* (spike) flow 9/a&amp;b fell from about 130 to 0. {anchor}"
    assert second["text"] == f"*Resolved* (spike) flow 9/a&amp;b is back. {anchor}"


@pytest.mark.parametrize("count", [1, 6])
@pytest.mark.parametrize("name", ["<!channel>", "<@U1> @here", "<https://a.example|x>", "a\n@all"])
async def test_a_name_pings_nobody_and_makes_no_link(post, inbox, name, count):
    post.topic.publish(*(opened(name, at=time.time() + each) for each in range(count)))
    await post.run(15)
    [message] = inbox.messages
    assert all(
        x.startswith("https://plant.example/") for x in re.findall("<(.*?)>", message["text"])
    )
    assert not re.search(r"@(here|all)", message["text"])
    assert message["text"].count("\n") == (count + 1 if count > 1 else 0)
    assert message.get("incidents", [message])[0]["series"] == name


@pytest.mark.parametrize("seconds", [1, 50])
async def test_a_thousand_series_that_fail_together_are_one_summary(post, inbox, seconds):
    failures = [opened(f"s{n}", severity="warning" if n else "critical") for n in range(1000)][::-1]
    for records in (failures, list(map(closed, failures))):
        for second in range(seconds):
            post.topic.publish(*records[second::seconds])
            await post.run(1)
        await post.run(30)

    failed, recovered = inbox.messages
    heading, worst, *_, rest = failed["text"].splitlines()
    assert heading == "*1,000 incidents in 1,000 series*: 1,000 open (1,000 shift)"
    assert worst.startswith("*Critical* (shift) s0 ")
    assert rest == "990 more: <https://plant.example/page/|Dashboard>"
    assert {each["series"] for each in failed["incidents"]} == {each.series for each in failures}
    assert "1,000 resolved" in recovered["text"]


async def test_an_outage_loses_nothing_and_is_not_hammered(post, inbox):
    inbox.refusals = [(503, {})] * 8
    post.topic.publish(pump := opened("pump"))
    await post.run(60)
    assert (inbox.requests, post.courier.waiting) == (6, 1)  # At 2, 3, 5, 9, 17 and 33 seconds.
    post.topic.publish(closed(pump))
    await post.run(90)
    assert [each["state"] for each in inbox.messages] == ["open", "closed"]
    assert (post.courier.fault, post.courier.waiting) == (None, 0)


@pytest.mark.parametrize(
    ("header", "wait"), [("17", 17), (120, 120), ("1e9", 3600), ("soon", 1), ("-5", 1), ("nan", 1)]
)
async def test_retry_after_is_obeyed_as_seconds_or_as_a_date(post, inbox, header, wait):
    text = header if isinstance(header, str) else formatdate(time.time() + header, usegmt=True)
    inbox.refusals = [(429, {"Retry-After": text})]
    assert await post.first_wait() == pytest.approx(wait, rel=0.1)
    await post.run(1)
    assert len(inbox.messages) == 1


async def test_a_chat_that_refuses_the_record_gets_the_text_alone(post, inbox):
    inbox.refusals = [(413, {})]
    assert await post.first_wait() == 0
    assert [list(each) for each in inbox.messages] == [["text"]]


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        (404, "404 Not Found; check"),
        (302, "302 Found"),
        ("closed", "nothing accepts"),
        ("tls", "TLS"),
    ],
)
async def test_an_error_names_the_cause_and_never_the_address(inbox, client, caplog, fault, words):
    caplog.set_level(logging.DEBUG)
    inbox.refusals = [(fault, {"Location": inbox.address})]
    address = {
        "closed": f"http://127.0.0.1:{free_ports(1)[0]}/{SECRET}",
        "tls": inbox.address.replace("http", "https"),
    }.get(fault, inbox.address)
    assert await Post(address, client).first_wait() == 1
    assert words in caplog.text
    assert "s3cr3t" not in caplog.text
    assert "127.0.0.1" not in caplog.text
