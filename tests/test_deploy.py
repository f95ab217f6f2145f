"""The deployment files use flags, keys, ports and files that exist."""

import shlex
from importlib.util import find_spec
from pathlib import Path

import pytest
import yaml

from stream.cli.app import build
from stream.cli.commands import load
from stream.cli.settings.config import Config
from stream.dashboard.options import DashboardOptions
from stream.kafka.options import WorkerOptions
from stream.notify.options import NotifyOptions

DEPLOY = Path(__file__).parents[1] / "deploy"
SERVICES = yaml.safe_load((DEPLOY / "compose.yaml").read_text())["services"]


def config_of(arguments: list[str]) -> Config:
    """Parse a command line as the command would, with the sample file as the one in /etc."""
    sample = str(DEPLOY / "kubernetes" / "stepahead.toml")
    name, *rest = [word.replace("/etc/stepahead/stepahead.toml", sample) for word in arguments]
    with build(name).commands[name].make_context(name, rest) as context:
        given = {key: value for key, value in context.params.items() if value != ()}
    return Config(load(name).flags, given)


def container(manifest: str) -> dict:
    deployment, *_ = yaml.safe_load_all((DEPLOY / "kubernetes" / manifest).read_text())
    [only] = deployment["spec"]["template"]["spec"]["containers"]
    return only


def test_the_compose_worker_is_probed_on_the_port_that_it_serves():
    options = config_of(SERVICES["worker"]["command"]).part(WorkerOptions)
    assert f":{options.metrics_port}/readyz" in SERVICES["worker"]["healthcheck"]["test"][-1]


def test_the_compose_dashboard_has_no_token_and_so_is_published_on_loopback_alone():
    options = config_of(SERVICES["dashboard"]["command"]).part(DashboardOptions)
    assert SERVICES["dashboard"]["ports"] == [f"127.0.0.1:8050:{options.port}"]


def test_the_compose_notifier_tells_an_alertmanager_that_has_our_config():
    options = config_of(SERVICES["notify"]["command"]).part(NotifyOptions)
    [ports], [volume] = SERVICES["alertmanager"]["ports"], SERVICES["alertmanager"]["volumes"]
    assert options.alertmanager == (f"http://alertmanager:{ports.split(':')[-1]}",)
    assert (DEPLOY / volume.split(":")[0] / "alertmanager.yml").is_file()


def test_the_compose_feed_plays_a_file_that_river_ships():
    command = SERVICES["feed"]["command"]
    assert "speed" in config_of(command)
    assert (Path(find_spec("river").origin).parent / "datasets" / Path(command[1]).name).is_file()


def test_the_worker_pod_listens_where_it_is_probed():
    worker = container("worker.yaml")
    options = config_of(worker["args"]).part(WorkerOptions)
    [port] = worker["ports"]
    assert (options.metrics_host, options.metrics_port) == ("0.0.0.0", port["containerPort"])


def test_the_dashboard_pod_listens_where_it_is_probed(monkeypatch):
    monkeypatch.setenv("STEPAHEAD_TOKEN", "from the secret")
    dashboard = container("dashboard.yaml")
    options = config_of(dashboard["args"]).part(DashboardOptions)
    [port] = dashboard["ports"]
    assert (options.host, options.port) == ("0.0.0.0", port["containerPort"])


@pytest.mark.parametrize("instance", ["run", "dashboard", "notify"])
def test_the_systemd_unit_starts_each_service(instance):
    unit = (DEPLOY / "systemd" / "stepahead@.service").read_text()
    [line] = [line for line in unit.splitlines() if line.startswith("ExecStart=")]
    _, *arguments = shlex.split(line.replace("%i", instance))
    assert config_of(arguments).connection.bootstrap == "kafka:9092"
