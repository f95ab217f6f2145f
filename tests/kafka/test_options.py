import re

import pytest
from pydantic import ValidationError

from stream.kafka.client.connection import Connection
from stream.kafka.options import WorkerOptions


def test_the_names_that_workers_of_every_release_must_agree_on():
    options = WorkerOptions()
    assert options.state_topic("observations") == "stepahead.observations.state"
    assert options.transactional_id("observations", 3) == "stepahead:observations:3"


def test_groups_with_any_names_get_distinct_and_legal_state_topics():
    groups = ["a-b", "a b", "a/b", "aßb", "x" * 248, "x" * 249]
    names = {WorkerOptions(group=group).state_topic("in") for group in groups}
    assert len(names) == len(groups)
    assert all(re.fullmatch(r"[A-Za-z0-9._-]{1,249}", name) for name in names)


@pytest.mark.parametrize(
    ("model", "given", "complaint"),
    [
        (WorkerOptions, {"input": "forecasts.rejected"}, "would read what it writes"),
        (WorkerOptions, {"input": "my topic"}, "not a topic's name"),
        (WorkerOptions, {"start": "yesterday"}, "not earliest, latest or a time"),
        (WorkerOptions, {"session_timeout": "5ms"}, "between 1s and 5m"),
        (Connection, {"bootstrap": "localhost:99999"}, "must be host:port"),
        (Connection, {"bootstrap": "kafka://me:hunter2@localhost"}, "must be host:port"),
        (Connection, {"sasl_password": "hunter2"}, "SASL needs"),
        (Connection, {"tls_key": "key.pem"}, "needs its certificate"),
    ],
)
def test_bad_settings_are_refused_and_no_secret_is_repeated(model, given, complaint):
    with pytest.raises(ValidationError, match=complaint) as refusal:
        model(**given)
    assert "hunter2" not in str(refusal.value)
