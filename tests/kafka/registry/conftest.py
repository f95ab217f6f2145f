import pytest

from tests.kafka.broker import require_kafka
from tests.kafka.registry.servers import StandIn, apicurio


@pytest.fixture(scope="session")
def registry_port(tmp_path_factory):
    require_kafka()
    with apicurio(tmp_path_factory.mktemp("registry")) as port:
        yield port


@pytest.fixture
def stand_in():
    with StandIn() as server:
        yield server
