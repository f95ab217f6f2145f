"""The JSON Schemas in docs/schemas. `python -m tests.messages.test_schemas` writes them anew."""

import json
import re
from pathlib import Path
from typing import get_args

import jsonschema
import pytest

from stream.messages import limits
from stream.messages.rejection import Reason
from stream.messages.schema import Incident, Observation, Rejected, Result
from tests.messages.records import decode

DOCS = Path(__file__).parents[2] / "docs"
MESSAGES = [Observation, Result, Incident, Rejected]


def path_of(message):
    return DOCS / "schemas" / f"{message.__name__.lower()}.json"


def schema_of(message):
    return {"$schema": "https://json-schema.org/draft/2020-12/schema"} | message.model_json_schema()


@pytest.mark.parametrize("message", MESSAGES)
def test_the_published_schema_is_current(message):
    published = json.loads(path_of(message).read_text(encoding="utf-8"))
    jsonschema.Draft202012Validator.check_schema(published)
    assert published == schema_of(message), "run python -m tests.messages.test_schemas"


def test_the_manual_names_every_field_reason_and_limit():
    page = (DOCS / "messages.md").read_text(encoding="utf-8")
    names = [*get_args(Reason), *(name for message in MESSAGES for name in message.model_fields)]
    figures = [f" {figure:,} " for name, figure in vars(limits).items() if name.isupper()]
    assert [word for word in [*(f"`{name}`" for name in names), *figures] if word not in page] == []


def test_each_shape_in_the_manual_gives_the_series_that_it_says():
    page = (DOCS / "messages.md").read_text(encoding="utf-8")
    table = page[page.index("| Shape |") :].split("\n\n")[0].splitlines()[2:]
    assert table
    for row in table:
        payload, flags, series = row.replace("`", "").split("|")[2:5]
        fields = {name: re.findall(rf"--{name} (\S+)", flags) for name in ("value", "series")}
        found, rejections = decode(payload, b"pump-7", **fields)
        assert ([name for name, *_ in found], rejections) == (series.split(), [])


if __name__ == "__main__":
    for each in MESSAGES:
        text = json.dumps(schema_of(each), indent=2, ensure_ascii=False)
        path_of(each).write_text(text + "\n", encoding="utf-8")
