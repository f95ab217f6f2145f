import pytest

from tests.kafka.site import Site


@pytest.fixture
def site(broker):
    return Site(broker)
