import asyncio
import contextlib

import pytest
from confluent_kafka.admin import AdminClient, ConfigResource

from stream.kafka.client import clients
from stream.kafka.client import topics as topics_module
from stream.kafka.client.topics import open_topics
from stream.kafka.errors import SetupError, TransientError
from stream.kafka.worker import routes
from stream.kafka.worker.routes import Routes
from tests.kafka.site import Site


def prepare(site, **options):
    return Routes(site.connection, site.options(**options), print).prepare()


def topics_of(broker):
    return AdminClient(broker.settings).list_topics(timeout=30).topics


async def test_the_topics_that_a_worker_writes_are_created_as_wide_as_its_input(broker):
    site = Site(broker, partitions=3)
    await asyncio.gather(*(prepare(site) for _ in range(2)))

    names = site.output, f"{site.output}.anomalies", f"{site.output}.rejected", site.state
    assert [len(topics_of(broker)[name].partitions) for name in names] == [3, 3, 3, 3]
    admin = AdminClient(broker.settings)
    [described] = admin.describe_configs([ConfigResource("topic", site.state)]).values()
    assert described.result(60)["cleanup.policy"].value == "compact"


@pytest.mark.parametrize("policy", ["delete", "compact,delete"])
async def test_a_state_topic_that_would_delete_the_models_is_refused(site, policy):
    site.broker.create_topic(site.state, config={"cleanup.policy": policy})
    with pytest.raises(SetupError, match=r"set cleanup.policy=compact"):
        await prepare(site)


async def test_a_rejected_topic_that_would_refuse_records_without_a_key_is_refused(site):
    site.broker.create_topic(f"{site.output}.rejected", config={"cleanup.policy": "compact"})
    with pytest.raises(SetupError, match=r"set cleanup.policy=delete"):
        await prepare(site)


async def test_a_missing_input_is_named_with_the_nearest_and_nothing_is_created(site):
    with pytest.raises(
        SetupError, match=rf"{site.input}s does not exist .did you mean {site.input}"
    ):
        await prepare(site, input=f"{site.input}s")
    assert not {f"{site.input}s", site.output} & topics_of(site.broker).keys()


async def test_a_clients_own_metadata_requests_create_no_topic(site):
    async with clients.producer(site.connection) as producer:
        with contextlib.suppress(TransientError):
            async with clients.deadline("wait", 1):
                await producer.partitions_for(site.state)
    assert site.state not in topics_of(site.broker)


async def test_a_topic_that_the_broker_refuses_to_create_is_an_error(site):
    async with open_topics(site.connection) as topics:
        with pytest.raises(SetupError, match=r"Could not create the topic .*no.such.setting"):
            await topics.ensure(site.output, 1, {"no.such.setting": "1"})


async def test_a_new_topic_is_left_to_the_brokers_own_replication_factor(site, monkeypatch):
    asked, real = [], topics_module.CreateTopicsRequest

    def request(new_topics, *rest):
        asked.extend(replication for _, _, replication, *_ in new_topics)
        return real(new_topics, *rest)

    monkeypatch.setattr(topics_module, "CreateTopicsRequest", request)
    await prepare(site)
    assert asked == [-1] * 5


async def test_settings_that_a_cluster_forbids_are_left_out_but_the_state_is_compacted(
    site, monkeypatch
):
    monkeypatch.setitem(routes.STATE_SETTINGS, "segment.bytes", "1")
    [route] = await prepare(site)
    assert route.state.cleanup == "compact"


async def test_an_incidents_topic_that_would_forget_open_incidents_gets_a_warning(site, capsys):
    [route] = await prepare(site)
    assert (route.incidents.cleanup, route.incidents.retention_ms) == ("delete", -1)
    assert capsys.readouterr().out == ""

    await prepare(site, output=site.broker.create_topic(f"{site.group}.incidents")[:-10])
    assert "set cleanup.policy=delete and retention.ms=-1" in capsys.readouterr().out
