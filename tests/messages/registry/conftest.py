import pytest

from tests.messages.registry.framed import Schemas


@pytest.fixture
def schemas():
    return Schemas()
