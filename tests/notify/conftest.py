import pytest

from stream.notify.http import open_client
from tests.notify.receivers import Inbox, RealAlertmanager


@pytest.fixture
def inbox():
    with Inbox() as started:
        yield started


@pytest.fixture
def slack():
    with Inbox() as started:
        yield started


@pytest.fixture
def alertmanager(tmp_path, inbox, slack):
    real = RealAlertmanager(tmp_path, inbox, slack)
    real.start()
    yield real
    real.kill()


@pytest.fixture
async def client():
    async with open_client() as opened:
        yield opened
