import random

import pytest

from stream.notify.bookmark import Bookmark
from stream.notify.docket import Docket
from tests.notify.receivers import HOUR, Topic, closed, opened

NOW = 1_772_359_200
DAY = 24 * HOUR


def news(topic, now):
    topic.docket.settle(now)
    return [case.opening.series for case in topic.docket.news()]


def restart(topic, note, now):
    topic.docket = Docket(Bookmark.parse(note), HOUR, now)
    for record in topic.records:
        topic.docket.add(*record, now)


def test_a_backfill_tells_only_what_is_recent_and_what_is_still_open_when_it_is_over():
    topic = Topic(NOW)
    over, lasting, recent = (opened(name, at=NOW - 9 * DAY) for name in ("over", "lasting", "new"))
    topic.publish(over, lasting, recent, now=NOW)
    assert news(topic, NOW + 15) == []
    topic.publish(closed(over, NOW - 8 * DAY), closed(recent, NOW - 60), now=NOW + 15)
    assert news(topic, NOW + 30) == ["new"]
    assert news(topic, NOW + 35) == ["lasting", "new"]


def test_old_records_that_never_cease_hold_up_an_open_incident_for_ten_minutes():
    topic, first_told = Topic(NOW), None
    topic.publish(opened("lasting", at=NOW - DAY), now=NOW)
    for now in range(NOW, NOW + 700, 10):
        blip = opened("blip", at=now - DAY)
        topic.publish(blip, closed(blip, now - DAY), now=now)
        first_told = first_told or (news(topic, now) == ["lasting"] and now)
    assert first_told == NOW + 600


def test_a_new_receiver_is_spared_the_past_but_one_that_was_away_misses_nothing():
    topic = Topic(NOW)
    note, spike = topic.docket.bookmark().text(), opened("spike", at=NOW)
    topic.publish(spike, closed(spike, NOW + 1), opened("lasting", at=NOW + 1), now=NOW + 1)

    restart(topic, note, NOW + DAY)
    assert news(topic, NOW + DAY) == ["spike", "lasting"]

    topic.docket = Docket(None, HOUR, NOW + DAY)
    for record in topic.records:
        topic.docket.add(*record, NOW + DAY)
    assert news(topic, NOW + DAY) == ["lasting"]


def test_a_closing_whose_opening_is_gone_is_told_alone():
    topic = Topic(NOW)
    topic.publish(closed(opened("a", at=NOW - DAY), NOW), now=NOW)
    topic.publish(closed(opened("old", at=NOW - DAY), NOW - DAY), now=NOW)
    [case] = topic.docket.news()
    assert (case.latest.series, case.latest.state, case.told) == ("a", "closed", True)


def test_an_incident_that_is_opened_again_while_open_is_still_one():
    topic = Topic(NOW)
    topic.publish(opened("a", at=NOW), opened("a", at=NOW), now=NOW)
    assert news(topic, NOW) == ["a"]


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("killed", [False, True])
def test_every_timely_record_is_told_through_restarts_and_twice_only_after_a_kill(seed, killed):
    chance, topic, heard, still_open, timely = random.Random(seed), Topic(NOW), [], [], []
    note = topic.docket.bookmark().text()

    def tell(share):
        for case in topic.docket.news():
            for record in [None if case.told else case.opening, case.closing]:
                if record and chance.random() >= share:
                    break
                if record:
                    heard.append(record)
                    topic.docket.told(case, record)

    for step in range(200):
        now = NOW + step * HOUR
        if still_open and chance.random() < 0.45:
            timely.append(closed(still_open.pop(chance.randrange(len(still_open))), now))
        else:
            still_open.append(opened(f"s{step}", at=now))
            timely.append(still_open[-1])
        old = opened("old", at=step)
        topic.publish(timely[-1], old, closed(old, step), now=now)
        tell(0.2)
        note = note if killed and chance.random() < 0.7 else topic.docket.bookmark().text()
        if chance.random() < 0.1:
            restart(topic, note, now)
    tell(1)

    assert set(heard) == set(timely)
    assert killed or len(heard) == len(timely)
