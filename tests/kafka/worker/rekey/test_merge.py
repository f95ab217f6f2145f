"""The merge, with no broker. What it must give back is the order in which each series was sent."""

import json
import random
from collections import deque

import pytest

from stream.engine.settings import Settings
from stream.kafka.client.reader import Records
from stream.kafka.worker.rekey import merge as merge_module
from stream.kafka.worker.rekey.blocks import OFFSET_BITS, PLACE, PLANNED, SERIES, TIME
from stream.kafka.worker.rekey.merge import Merge
from stream.kafka.worker.rekey.ripening import Ripening, Sighting
from stream.messages.decode import Decoder
from stream.messages.fields import Fields

EPOCH, FAR_AHEAD = 1_767_225_600, 10**9
EVERYTHING = [2**40] * 6
NAMES = [f"s{number}" for number in range(10)]


@pytest.fixture(autouse=True)
def short_sighted(monkeypatch):
    monkeypatch.setattr(merge_module, "LOOK_AHEAD", 0)
    monkeypatch.setattr(merge_module, "LEAST_LOOK_AHEAD", 200)


def reading(series, second):
    return {"series": series, "time": EPOCH + second, "value": 1}


def hold(merge, partition, messages):
    start = merge.lanes[partition].end
    offsets = list(range(start, start + len(messages)))
    values = [each if isinstance(each, bytes) else json.dumps(each).encode() for each in messages]
    stamps = [each.get("sent", 0) if isinstance(each, dict) else 0 for each in messages]
    keys = [None] * len(values)
    records = Records(start, start + len(values), offsets, stamps, keys, values, partition)
    decoder = Decoder(Fields(), Settings(feature=["price"]))
    merge.add(records, *decoder.decode(values, keys, stamps, offsets))


def scattered(messages, seed, chunk):
    """As a producer without keys spreads them: some to one partition, and then on to another."""
    chance, partitions = random.Random(seed), [deque() for _ in range(6)]
    while messages:
        size = chance.randint(1, chunk)
        chance.choice(partitions).extend(messages[:size])
        messages = messages[size:]
    return partitions


def merged(partitions):
    """Work off a backlog, and give its rows, its rejections, and the most that was ever held."""
    merge, rows, rejections, most = Merge([0] * len(partitions)), [], [], 0
    while any(partitions) or any(lane.entries for lane in merge.lanes):
        for number, (waiting, lane) in enumerate(zip(partitions, merge.lanes, strict=True)):
            while waiting and lane.weight <= merge.depth:
                hold(merge, number, [waiting.popleft() for _ in range(min(50, len(waiting)))])
        most = max(most, sum(lane.weight for lane in merge.lanes))
        released = merge.release(EVERYTHING, 500)
        rows += released[0]
        rejections += released[1]
    assert not merge._pending
    assert [lane.weight for lane in merge.lanes] == [0] * len(partitions)
    return rows, rejections, most


def seconds(rows, name):
    return [row[TIME] // 10**6 - EPOCH for row in rows if row[SERIES] == name and not row[PLANNED]]


SENT = {
    "time after time": [reading(name, t) for t in range(400) for name in NAMES],
    "series after series": [reading(name, t) for name in NAMES for t in range(400)],
    "each with its own clock": [
        reading(name, t + 3600 * (n - 5)) for t in range(400) for n, name in enumerate(NAMES)
    ],
    "in bunches": [
        reading(name, t + each) for t in range(0, 400, 20) for name in NAMES for each in range(20)
    ],
}


@pytest.mark.parametrize("chunk", [1, 60])
@pytest.mark.parametrize("order", SENT)
def test_each_series_comes_out_in_order_and_little_is_held(order, chunk):
    rows, _, most = merged(scattered(SENT[order], 1, chunk))

    for name in NAMES:
        assert seconds(rows, name) == [
            x["time"] - EPOCH for x in SENT[order] if x["series"] == name
        ]
    assert most <= 6 * 250 < len(rows)


def test_more_series_than_the_merge_sees_come_out_in_order():
    names = [f"s{number}" for number in range(3000)]
    rows, *_ = merged(scattered([reading(name, t) for t in range(3) for name in names], 1, 60))

    assert [row[TIME] for row in rows] == sorted(row[TIME] for row in rows)


@pytest.mark.parametrize("seed", range(2, 4))
@pytest.mark.parametrize("error", [FAR_AHEAD, 30, 3, -3, -30, -FAR_AHEAD])
def test_a_wrong_clock_puts_no_other_series_out_of_order(error, seed):
    wrong = [*range(7, 400, 41), 200, 201, 202]
    sent = [
        reading(name, t + error * (name == "s3" and t in wrong)) | {"sent": t}
        for t in range(400)
        for name in NAMES
    ]
    rows, *_ = merged(scattered(sent, seed, 1 + 20 * (seed % 2)))

    assert len(rows) == len(sent)
    for name in set(NAMES) - {"s3"}:
        assert seconds(rows, name) == list(range(400))


@pytest.mark.parametrize("error", [FAR_AHEAD, -30])
def test_nor_does_one_that_is_far_out_where_the_timestamps_tell_nothing(error):
    sent = [reading(n, t + error * (n == "s3" and t % 41 == 7)) for t in range(400) for n in NAMES]
    rows, *_ = merged(scattered(sent, 1, 20))

    assert all(seconds(rows, name) == list(range(400)) for name in set(NAMES) - {"s3"})


def test_a_keyed_input_keeps_its_order_however_wrong_that_is():
    chance = random.Random(1)
    given = {name: [chance.randrange(300) for _ in range(300)] for name in NAMES[:6]}
    rows, *_ = merged([deque(reading(name, t) for t in times) for name, times in given.items()])

    assert {name: seconds(rows, name) for name in given} == given


def test_records_of_several_series_and_times_go_whole_and_in_order():
    chance = random.Random(2)
    sent = [
        [reading(name, t + each) for name in chance.sample(NAMES, 3) for each in range(2)]
        for t in range(0, 1000, 2)
    ]
    rows, *_ = merged(scattered(sent, 1, 3))

    assert [(row[SERIES], row[TIME] // 10**6) for row in rows] == [
        (each["series"], each["time"]) for message in sent for each in message
    ]


def test_a_plan_and_a_rejection_hold_nothing_up_and_keep_their_places():
    plan = {"series": "a", "time": EPOCH + 999, "features": {"price": 2}}
    partitions = [deque([reading("a", 2)]), deque([reading("a", 0), plan, b"{", reading("a", 1)])]
    rows, [rejection], _ = merged(partitions)

    second = 1 << OFFSET_BITS
    assert [row[PLACE] for row in rows] == [second, second + 1, second + 3, 0]
    assert (rejection.reason, rejection.origin) == ("malformed", second + 2)


def test_a_ripe_record_waits_for_an_earlier_one_of_its_series_and_no_other():
    merge = Merge([0, 0, 0])
    for partition, message in enumerate([reading("a", 1), reading("a", 0), reading("b", 5)]):
        hold(merge, partition, [message])

    assert [row[SERIES] for row in merge.release([1, 0, 1], 100)[0]] == ["b"]
    assert merge.positions == [0, 0, 1]
    assert seconds(merge.release([1, 1, 1], 100)[0], "a") == [0, 1]


def test_a_record_is_ripe_once_all_is_read_to_a_wait_after_it_was_seen():
    ripening = Ripening(wait=2)
    for moment, ends in [(10, [5, 0]), (11, [5, 0]), (12, [9, 0])]:
        ripening.see(moment, ends)

    found = [ripening.ripe(moment) for moment in (11.9, 12, 13.9, 14, 13)]
    assert found == [None, [5, 0], [5, 0], [9, 0], None]


def test_the_input_is_complete_only_as_far_as_it_has_been_merged():
    ripening, found = Ripening(wait=2), []
    for moment, read, done in [(10, 5, 0), (11, 9, 5), (12, 9, 8), (13, 9, 9), (14, 9, 9)]:
        ripening.follow(Sighting(moment, [read]), [done])
        found.append(ripening.complete)

    assert found == [0, 10, 10, 13, 14]
