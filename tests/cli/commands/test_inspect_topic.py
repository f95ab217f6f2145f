"""`inspect --input`, on a real broker. What it suggests must work."""

import json
import shlex

import pytest

from stream.kafka.client.clients import Client
from tests.kafka.registry.servers import StandIn
from tests.kafka.site import MODEL, Site, expected, readings
from tests.messages.records import micros
from tests.messages.registry.framed import avro_body, logical, record

NAMES = ["fan", "pump", "valve"]
FETCH, LIST_OFFSETS, METADATA, DESCRIBE_CONFIGS = 1, 2, 3, 32
GIVEN = readings(NAMES, range(40))


def inspected(cli, site, *flags):
    """What was printed, with single spaces, and the suggested flags beyond the topic's."""
    done = cli("inspect", "--bootstrap", site.broker.bootstrap, "--input", site.input, *flags)
    assert done.code == 0, done.err
    words = shlex.split(done.out.splitlines()[-1])
    assert words[:6] == [
        "stepahead",
        "run",
        "--input",
        site.input,
        "--bootstrap",
        site.broker.bootstrap,
    ]
    return "\n".join(" ".join(line.split()) for line in done.out.splitlines()), words[6:]


def results(cli, site, suggested):
    done = cli("run", *site.run_flags, *suggested, f"--model={MODEL}", "--exit-at-end")
    assert done.code == 0, done.err
    assert site.read(".rejected") == []
    return site.results()


def test_a_keyed_topic_in_our_own_form_needs_no_flag_and_nothing_is_written(
    cli, broker, monkeypatch
):
    site, sent, send = Site(broker, partitions=3), set(), Client.send
    site.send(GIVEN)

    def watched(client, node, request, **more):
        sent.add(request.API_KEY)
        return send(client, node, request, **more)

    monkeypatch.setattr(Client, "send", watched)
    shown, suggested = inspected(cli, site)
    assert suggested == []
    for line in ["Format JSON", "Keyed yes, by series", "Series 3", "pump 1h 40 1", "value number"]:
        assert line in shown
    assert "the latest 120 records of 3 partitions" in shown
    assert [name for name in broker.topics() if site.input in name] == [site.input]
    assert sent == {FETCH, LIST_OFFSETS, METADATA, DESCRIBE_CONFIGS}


def test_the_command_for_unkeyed_avro_gives_the_results_of_the_readings(cli, broker):
    site = Site(broker, partitions=3)
    at = logical("long", "timestamp-millis")
    schema = record(seq="long", device=record("Device", id="string"), at=at, kw="double")
    with StandIn() as registry:
        prefix = registry.put(7, schema)
        rows = [
            {
                "seq": n,
                "device": {"id": x["series"]},
                "at": micros(x["time"]) // 1000,
                "kw": x["value"],
            }
            for n, x in enumerate(GIVEN)
        ]
        for partition in range(3):
            some = [row for row in rows if row["seq"] // 7 % 3 == partition]
            broker.send(
                site.input, [(None, prefix + avro_body(schema, x)) for x in some], partition
            )

        shown, suggested = inspected(cli, site)
        assert "Format a schema registry's framing\nSchemas 7" in shown
        assert suggested == ["--rekey", "--schema-registry", "URL"]

        shown, suggested = inspected(cli, site, "--schema-registry", registry.url)
        assert "Format Avro" in shown
        assert "Keyed no: 3 of 3 series are on several partitions" in shown
        assert "valve 1h 40 3" in shown
        assert suggested[2:] == [
            *("--time", "at", "--series", "device.id", "--value", "kw"),
            "--rekey",
        ]
        assert results(cli, site, suggested) == expected(GIVEN)


def change(number, reading):
    after = {
        "id": number,
        "shop": reading["series"],
        "sold": reading["time"],
        "sum": reading["value"],
    }
    return json.dumps({"id": number}), {"before": None, "after": after, "op": "c", "ts_ms": 1.8e12}


@pytest.mark.parametrize(
    ("shape", "format", "flags"),
    [
        (change, "Debezium's JSON", "--time after.sold --series after.shop --value after.sum"),
        (
            lambda n, x: (x["series"], {"ts": x["time"], "kw": x["value"], "state": "ok", "id": n}),
            "JSON",
            "--value kw",
        ),
        (
            lambda _, x: (None, f"{x['series']} value={x['value']} {micros(x['time'])}"),
            "line protocol",
            "",
        ),
    ],
)
def test_the_command_for_other_shapes_gives_the_results_of_the_readings(
    cli, broker, shape, format, flags
):
    site, records = Site(broker), [shape(*each) for each in enumerate(GIVEN)]
    broker.send(site.input, [(k, x if isinstance(x, str) else json.dumps(x)) for k, x in records])
    shown, suggested = inspected(cli, site)
    assert (f"Format {format}\n" in shown, suggested) == (True, flags.split())
    assert results(cli, site, suggested) == expected(GIVEN)


def test_the_sample_is_of_the_latest_records_and_can_be_examined_in_full(cli, broker, tmp_path):
    site = Site(broker)
    site.send(readings(["former"], range(30)) + readings(["new\x1b[2J"], range(30)))
    broker.send(site.input, [(None, "{")])
    shown, suggested = inspected(
        cli, site, "--sample=31", "--detail=1", "--report=a.html", "--step=1h"
    )
    assert ("former" in shown, "\x1b" in shown, suggested) == (False, False, ["--step", "1h"])
    assert "Rejected 1 as malformed; the first: broken JSON" in shown
    assert "Trend" in shown
    assert "Keyed" in (tmp_path / "a.html").read_text(encoding="utf-8")


def test_a_password_in_the_registrys_address_is_not_shown(cli, broker):
    site = Site(broker)
    site.send(GIVEN)
    with StandIn() as registry:
        address = registry.url.replace("//", "//ann:s3cr3t@")
        shown, _ = inspected(cli, site, "--schema-registry", address)
    assert ("s3cr3t" in shown, "Add --schema-registry yourself" in shown) == (False, True)


def test_a_topic_that_is_empty_or_absent_is_named_and_not_created(cli, broker):
    empty, absent = broker.create_topic(), broker.name("absent")
    for name, cause in [(empty, "has no records"), (absent, "does not exist")]:
        done = cli("inspect", "--bootstrap", broker.bootstrap, "--input", name)
        assert (done.code, f"{name} {cause}" in done.err) == (2, True)
    assert absent not in broker.topics()
    assert "a topic with --input" in cli("inspect").err
