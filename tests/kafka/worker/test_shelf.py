"""golden/state-2-schemas.jsonl has the id 7 as Avro from offset 10, and as JSON Schema from 12."""

import base64
import json
from pathlib import Path

from stream.engine.settings import Settings
from stream.kafka.client.reader import NO_END, Records
from stream.kafka.worker.recipe import Recipe
from stream.kafka.worker.shelf import Shelf
from stream.kafka.worker.stored import Contents
from stream.messages.fields import Fields

RECIPE = Recipe(Settings(model="naive"), Fields(), registry=True)
AS_AVRO, AS_JSON = b"\0\0\0\0\7\x06k", b"\0\0\0\0\7" + b"4"


def golden():
    lines = (
        (Path(__file__).parents[1] / "golden" / "state-2-schemas.jsonl").read_text().splitlines()
    )
    return {
        each["key"].encode(): base64.b64decode(each["value"]) for each in map(json.loads, lines)
    }


def loaded(records, base=0):
    shelf = Shelf(RECIPE, None)
    shelf.load(Contents(records), base)
    return shelf


def again(shelf, offset, payload):
    records = Records(offset, offset + 1, [offset], [0], [b"a"], [payload])
    batch, rejections = shelf.decode(records, again=True)
    return [*batch.value.tolist(), *(each.reason for each in rejections)]


def test_stored_schemas_hold_from_their_offsets():
    shelf = loaded(golden())
    assert [again(shelf, offset, AS_AVRO) for offset in (9, 10, 11)] == [
        ["schema_registry"],
        [3],
        [3],
    ]
    assert again(shelf, 12, AS_JSON) == [4]
    assert [shelf.next_change(offset) for offset in (0, 10, 12)] == [10, 12, NO_END]


def test_offsets_count_those_of_an_earlier_topic_of_the_same_name():
    shelf = loaded(golden(), base=11)
    assert (again(shelf, 0, AS_AVRO), shelf.next_change(0)) == ([3], 1)


def test_schemas_are_written_again_for_a_state_topic_that_has_lost_them():
    shelf = loaded(golden())
    assert shelf.take_records() == []
    shelf.unsave()
    assert again(loaded(dict(shelf.take_records())), 10, AS_AVRO) == [3]


def test_the_config_names_a_registry_only_if_there_is_one():
    assert Recipe.parse(RECIPE.text()).registry
    assert json.loads(Recipe(RECIPE.settings, RECIPE.fields).text()).keys() == {
        "settings",
        "fields",
    }
