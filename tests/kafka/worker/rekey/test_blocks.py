"""golden/rekey-1.jsonl has a block and a bookmark, each in version 1. Never rewrite it."""

import base64
import json
import math
from pathlib import Path

import numpy as np
import pytest

from stream.kafka.client.reader import Records
from stream.kafka.errors import StateError
from stream.kafka.worker.rekey import blocks
from stream.kafka.worker.rekey.blocks import Blocks, Watermark
from tests.kafka.site import Site, by_series, readings

START, HOUR = 1_767_225_600 * 10**6, 3600 * 10**6


def golden(topic):
    path = Path(__file__).parents[2] / "golden" / "rekey-1.jsonl"
    records = map(json.loads, path.read_text("utf-8").splitlines())
    [record] = [each for each in records if each["topic"] == topic]
    return record["key"], base64.b64decode(record["value"])


def read(values, features=()):
    reader, offsets = Blocks("topic[0]", features), list(range(7, 7 + len(values)))
    return *reader.read(Records(7, 7 + len(values), offsets, values=values)), reader.mark


def test_a_block_of_version_1_opens():
    batch, offsets, mark = read([golden("rekeyed")[1]], ["price", "sky"])

    assert [batch.names[code] for code in batch.series] == ["pump", "größe/2", "pump"]
    assert batch.time.tolist() == [START, START, START + HOUR]
    np.testing.assert_equal(batch.value, [1.5, math.nan, math.nan])
    assert [divmod(each, 2**47) for each in batch.origin.tolist()] == [(0, 2), (1, 0), (1, 1)]
    assert batch.planned.tolist() == [False, False, True]
    np.testing.assert_equal(batch.features["price"], [2, math.nan, 3])
    assert batch.features["sky"].tolist() == ["rain", None, None]
    assert (offsets.tolist(), mark) == ([7, 7, 7], (START + 2, START + 1))


def test_a_block_is_read_under_other_features_than_it_was_merged_with():
    _, value = golden("rekeyed")
    batch, *_ = read([value], ["wind", "price"])
    np.testing.assert_equal(batch.features, {"wind": [math.nan] * 3, "price": [2, math.nan, 3]})

    batch, *_ = read([value])
    assert (len(batch), batch.planned, batch.features) == (2, None, {})


async def test_a_worker_goes_on_from_the_records_of_version_1(broker):
    site = Site(broker, partitions=2)
    for kind, policy in [("rekeyed", "delete"), ("merge", "compact")]:
        name = f"{site.group}.{site.input}.{kind}"
        broker.send(broker.create_topic(name, config={"cleanup.policy": policy}), [golden(kind)])
    for number, name in enumerate("ab"):
        site.send(readings(name, range(4)), partition=number)
    await site.catch_up(rekey=True, rekey_wait="10ms")

    found = [(each["series"], each["time"][5:13]) for each in by_series(site.read())]
    assert found == [("a", "03-01T03"), ("b", "03-01T02"), ("b", "03-01T03"), ("pump", "01-01T00")]


def test_blocks_fit_their_topic_and_only_the_last_has_the_watermark():
    rows = [(f"series-{number}", START, 1.0, number, False) for number in range(600)]
    values = list(blocks.values(rows, (), Watermark(2, 1), room=2000))

    assert max(map(len, values)) <= 2000
    assert read(values)[0].origin.tolist() == list(range(600))
    assert (read(values[:-1])[2], read(values)[2]) == ((0, 0), (2, 1))


@pytest.mark.parametrize(
    ("spoil", "sentence"),
    [
        (lambda value: value[:-1], "is damaged"),
        (lambda value: None, "is damaged"),
        (lambda value: b'{"value": 1}', "not written by --rekey"),
        (lambda value: b"\2" + value[1:], "has format 2, and this release reads 1"),
    ],
)
def test_a_block_that_is_damaged_or_newer_stops_the_worker(spoil, sentence):
    with pytest.raises(StateError, match=rf"Offset 7 of topic\[0\] .*{sentence}"):
        read([spoil(golden("rekeyed")[1])])
