import re
import signal
import subprocess
import sys

import httpx
import numpy as np
import pytest
from river import datasets

from stream.cli.commands.demo import samples, show
from stream.engine.engine import Engine


def section(out: str, name: str) -> list[list[str]]:
    """The rows of one series' table."""
    [text] = [each for each in out.split("\n\n") if each.startswith(name)]
    return [line.split() for line in text.splitlines()[4:]]


def test_the_real_samples_are_rivers_and_the_others_say_they_are_simulated():
    by_name = {sample.name: sample for sample in samples.samples()}
    real = {"water-flow": datasets.WaterFlow(), "airline-passengers": datasets.AirlinePassengers()}
    for name, dataset in real.items():
        assert by_name.pop(name).values.tolist() == [y for _, y in dataset]
    assert all(name.startswith("simulated-") for name in by_name)


def test_the_sensors_times_are_in_utc_across_its_clock_change():
    [water] = [sample for sample in samples.samples() if sample.name == "water-flow"]
    expected = [x["Time"].timestamp() for x, _ in datasets.WaterFlow()]
    assert water.times.astype("datetime64[s]").astype(int).tolist() == expected


def test_without_a_terminal_it_ends_by_itself_with_scores_against_naive(cli):
    done = cli("demo")
    passengers = [y for _, y in datasets.AirlinePassengers()]
    rows = {row[0]: row for row in section(done.out, "airline-passengers")}
    assert done.code == 0
    assert float(rows["naive"][2]) == pytest.approx(np.abs(np.diff(passengers)).mean(), abs=0.005)
    assert float(rows["auto"][4]) < 1
    assert {row[1] for row in section(done.out, "water-flow")} == {"1,268"}


@pytest.fixture(scope="module")
def outcome():
    chosen = samples.samples()
    return Engine(samples.settings(chosen)).process(samples.observations(chosen))


def test_the_simulated_faults_are_found_and_played_with_their_readings(outcome):
    found = {
        (record.series.removeprefix("simulated-"), record.kind) for record in outcome.incidents
    }
    assert {("boiler-temperature", "stuck"), ("tank-level", "limit")} <= found
    assert {"web-traffic", "machine-cycle"} <= {series for series, _ in found}
    frames = list(show.frames(outcome))
    assert sum(len(records) for _, records in frames) == len(outcome.incidents)
    assert all(r.time in results.rows["time"] for results, records in frames for r in records)
    at_first = {record.id: record.state for record in frames[0][1]}
    assert "open" in at_first.values()


def test_the_playback_shows_each_result_once_and_in_order(outcome):
    results = outcome.results
    played = np.concatenate([frame.rows for frame, _ in show.frames(outcome)])
    by_series = played[np.argsort(played["series"], kind="stable")]
    for field in ("series", "model", "time"):
        assert np.array_equal(by_series[field], results.rows[field])


def test_the_page_is_served_at_the_printed_address_until_ctrl_c():
    command = [sys.executable, "-m", "stream", "demo", "--page", "--port", "0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            address = next(m[0] for line in process.stdout if (m := re.search(r"http\S+", line)))
            listed = httpx.get(f"{address}api/overview", timeout=30, trust_env=False).text
        finally:
            process.send_signal(signal.SIGINT)
        assert process.wait(30) == 0
    assert "water-flow" in listed


def test_through_kafka_the_scores_are_the_same_each_time(cli, broker):
    direct = cli("demo").out
    for _ in range(2):
        done = cli("demo", "--bootstrap", broker.bootstrap)
        assert (done.code, done.out) == (0, direct)
    [topic] = re.findall(r"back from (\S+)", done.err)
    assert len(broker.read(topic)) == 3 * (144 + 1268 + 1344 + 1200 + 1500 + 1200)
