"""The files in deploy/, against the real Prometheus."""

import json
import re
import shutil
import subprocess
import time
from contextlib import contextmanager
from pathlib import Path

import httpx
import pytest
import yaml

from stream.messages.status import Limits
from tests.dashboard.made import AWKWARD, START, incident, results, serving
from tests.kafka.broker import free_ports

DEPLOY = Path(__file__).parents[2] / "deploy"
CONFIG = DEPLOY / "prometheus" / "prometheus.yml"
TOKEN = "correct-horse"

pytestmark = pytest.mark.skipif(
    not (shutil.which("prometheus") and shutil.which("promtool")),
    reason="These tests need prometheus and promtool on the PATH: apt-get install prometheus",
)


def promtool(*arguments, stdin=None):
    done = subprocess.run(["promtool", *arguments], input=stdin, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


@contextmanager
def prometheus(folder, target):
    """Our own config, but quicker, and scraping `target` alone."""
    config = yaml.safe_load(CONFIG.read_text())
    config["global"] = {"scrape_interval": "500ms", "evaluation_interval": "500ms"}
    config["rule_files"] = [str(CONFIG.parent / name) for name in config["rule_files"]]
    job = {"static_configs": [{"targets": [target]}], "authorization": {"credentials": TOKEN}}
    config["scrape_configs"] = [config["scrape_configs"][0] | job]
    (folder / "config.yml").write_text(yaml.safe_dump(config))
    address = f"127.0.0.1:{free_ports(1)[0]}"
    flags = ["--config.file=config.yml", "--storage.tsdb.path=.", f"--web.listen-address={address}"]
    with (
        subprocess.Popen(["prometheus", *flags], cwd=folder, stderr=subprocess.DEVNULL) as process,
        httpx.Client(base_url=f"http://{address}/api/v1", trust_env=False) as client,
    ):
        try:
            yield lambda expression: _query(client, expression)
        finally:
            process.kill()


def _query(client, expression):
    try:
        answer = client.get("/query", params={"query": expression})
    except httpx.TransportError:
        return []
    assert answer.status_code in (200, 503), answer.text
    return answer.json()["data"]["result"] if answer.is_success else []


def grafana_queries():
    dashboard = json.loads((DEPLOY / "grafana" / "dashboard.json").read_text())
    queries = [target["expr"] for panel in dashboard["panels"] for target in panel["targets"]]
    queries += [annotation["expr"] for annotation in dashboard["annotations"]["list"]]
    for variable in dashboard["templating"]["list"][1:]:
        selector, label = re.fullmatch(r"label_values\((.*), (\w+)\)", variable["query"]).groups()
        queries.append(f"count by ({label}) ({selector})")
    values = {"series": "pump", "model": "naive", "__rate_interval": "1m", "__range": "6h"}
    return [re.sub(r"\$(\w+)", lambda name: values[name[1]], query) for query in queries]


def test_promtool_passes_the_config_and_each_rule_fires_on_its_fault():
    promtool("check", "config", CONFIG)
    promtool("test", "rules", Path(__file__).with_name("rules_test.yml"))


def test_prometheus_scrapes_alerts_and_answers_every_grafana_query(tmp_path):
    with (
        serving([Limits("pump", 9, 1)], token=TOKEN) as (dashboard, client),
        prometheus(tmp_path, client.base_url.netloc.decode()) as query,
    ):
        names = [*AWKWARD, "pump"]
        opened = [incident(name, 0, eta=START) for name in names]
        dashboard.add(results(names, range(6), anomaly=[0, 0, 0, 0, 0, 1]), opened)
        promtool("check", "metrics", stdin=client.get(f"/metrics?token={TOKEN}").text)
        in_rules = re.findall(r"stepahead_\w+", (CONFIG.parent / "rules.yml").read_text())
        firing = 'ALERTS{series="pump", kind="shift", severity="warning", alertstate="firing"}'
        unanswered = [*grafana_queries(), *in_rules, firing]
        for _ in range(240):
            unanswered = [expression for expression in unanswered if not query(expression)]
            if not unanswered:
                break
            time.sleep(0.25)
        assert unanswered == []
        scraped = {x["metric"]["series"]: float(x["value"][1]) for x in query("stepahead_value")}
        assert scraped == {name: value for value, name in enumerate(names)}
