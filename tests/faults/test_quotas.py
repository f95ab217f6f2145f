"""The quota run, on a small backlog and so with small quotas."""

import pytest

from tests.faults.quotas import trial
from tests.faults.verdict import Comparison


@pytest.mark.parametrize(
    ("quota", "rate"),
    [("consumer_byte_rate", 200_000), ("producer_byte_rate", 200_000), ("request_percentage", 1)],
)
def test_a_quota_slows_the_worker_and_the_dashboard_and_stops_neither(
    broker, tmp_path, quota, rate
):
    outcome = trial(broker, quota, rate, 4000, tmp_path, partitions=2, patience=300)

    assert outcome.results == Comparison(4000)
    assert outcome.shown == outcome.written == 4000
    assert f"its quota {quota}" in outcome.worker_log + outcome.dashboard_log
