import json

import pytest

from tests.messages.records import STAMP, micros

READING = {"properties": {"value": {"type": "number", "minimum": 0}}, "required": ["value"]}


def test_a_body_that_fits_is_read_as_json_is(schemas):
    prefix = schemas.add("JSON", READING)
    assert schemas.read(prefix + b'{"series": "a", "value": 3.2}') == [("a", STAMP, 3.2)]


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        (b'{"value": -1}', "at 'value', -1 is less than the minimum"),
        (b"{}", '"value" is a required property'),
        (b'{"value": 1', "broken JSON"),
        (b"cpu value=1", "broken JSON"),
    ],
)
def test_a_body_that_does_not_fit_is_rejected_with_the_cause(schemas, body, cause):
    reason, detail = schemas.rejection(schemas.add("JSON", READING) + body)
    assert reason == "malformed"
    assert cause in detail


@pytest.mark.parametrize("name", ["reading.json", "urn:example:reading", "../a/reading.json"])
def test_a_reference_is_found_by_its_name(schemas, name):
    top = {"$id": "json-schema:///b/top.json", "properties": {"data": {"$ref": name}}}
    prefix = schemas.add("JSON", top, {name: READING})
    assert schemas.read(prefix + b'{"data": {"value": 1}}', value="data.value")[0][2] == 1
    assert "at 'data.value'" in schemas.rejection(prefix + b'{"data": {"value": -1}}')[1]


def test_a_reference_that_the_registry_did_not_give_is_not_opened(schemas, tmp_path):
    (tmp_path / "reading.json").write_text(json.dumps(READING))
    prefix = schemas.add("JSON", {"$ref": (tmp_path / "reading.json").as_uri()})
    reason, detail = schemas.rejection(prefix + b'{"value": 1}')
    assert reason == "schema_registry"
    assert "not among the schema's references" in detail


def test_connects_types_are_known_by_their_titles(schemas):
    day = {"oneOf": [{"type": "null"}, {"type": "integer", "title": "io.debezium.time.Date"}]}
    top = {
        "properties": {"after": {"$ref": "#/definitions/Row"}},
        "definitions": {"Row": {"properties": {"day": day}}},
    }
    sent = schemas.add("JSON", top) + b'{"after": {"day": 20513, "amount": 3.2}}'
    found = schemas.read(sent, time="after.day", value="after.amount")
    assert found == [("key", micros("2026-03-01"), 3.2)]


def test_a_pattern_that_backtracks_does_not_hang(schemas):
    prefix = schemas.add("JSON", {"properties": {"id": {"pattern": r"^(a+)+(?=b)\1$"}}})
    assert schemas.rejection(prefix + b'{"value": 1, "id": "%s"}' % (b"a" * 80))[0] == "malformed"


@pytest.mark.parametrize("draft", ["draft-04/schema#", "draft-07/schema#", "draft/2020-12/schema"])
def test_references_that_branch_at_every_level_are_followed_only_so_far(schemas, draft):
    either = [{"type": "array", "items": {"$ref": "#"}, "maxItems": most} for most in (1, 2)]
    top = {"$schema": f"http{'s' * ('2020' in draft)}://json-schema.org/{draft}"}
    prefix = schemas.add("JSON", top | {"anyOf": [*either, {"type": "number"}]})
    assert schemas.read(prefix + b"[1, 2]")[1][2] == 2
    assert schemas.rejection(prefix + b"[null]")[0] == "malformed"
    assert schemas.rejection(prefix + b"[" * 60 + b"null" + b"]" * 60)[0] == "malformed"


def test_a_payload_that_takes_too_many_steps_to_check_is_rejected(schemas):
    words = {f"w{n}": {"const": f"w{n}"} for n in range(99)} | {"last": {"type": "number"}}
    either = [{"$ref": f"#/definitions/{name}"} for name in words]
    prefix = schemas.add("JSON", {"items": {"anyOf": either}, "definitions": words})
    assert len(schemas.read(prefix + b"[1,2]")) == 2
    assert schemas.rejection(prefix + json.dumps([1] * 100).encode())[0] == "too_large"


def test_a_large_misfit_is_rejected_without_a_list_of_its_faults(schemas):
    prefix = schemas.add("JSON", {"anyOf": [{"items": {"type": "null"}}, {"type": "string"}]})
    assert schemas.rejection(prefix + json.dumps([1] * 150_000).encode())[0] == "malformed"
