#!/usr/bin/env python3
"""Run Apache Kafka on loopback, for demos and tests. Needs Java 17, and Maven the first time.

The script turns into the broker's JVM, so its process id is the broker's: Ctrl-C or SIGTERM stops
it. Started again with the same --data, the broker has all its topics still.

Three brokers with replication 3:

    broker.py --node 1 --port 9092 --controllers 9192,9193,9194
    broker.py --node 2 --port 9093 --controllers 9192,9193,9194
    broker.py --node 3 --port 9094 --controllers 9192,9193,9194
"""

import argparse
import hashlib
import os
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from pathlib import Path

HOST = "127.0.0.1"
CLUSTER_ID = "c3RlcGFoZWFkLWthZmthIQ"
POM = Path(__file__).resolve().with_name("pom.xml")
CACHE = Path(os.environ.get("KAFKA_CACHE", POM.parents[2] / ".cache" / "kafka"))
LIBS = CACHE / f"libs-{hashlib.sha256(POM.read_bytes()).hexdigest()[:8]}"
ADVICE = "on Debian or Ubuntu: apt-get install default-jre-headless maven"
COPY = "org.apache.maven.plugins:maven-dependency-plugin:3.8.1:copy-dependencies"


def arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    add = parser.add_argument
    add("--port", type=int, default=9092, help="the port for clients (default: 9092)")
    add("--advertised-port", type=int, help="the port that clients are sent to, such as a proxy's")
    add("--controllers", help="each node's controller port, by commas (default: --port + 100)")
    add("--node", type=int, default=1, help="this node's place in --controllers, from 1")
    add("--internal-port", type=int, help="the port for other brokers (default: --port + 200)")
    add("--listener", action="append", default=[], metavar="PROTOCOL:PORT", help="one more")
    add("--set", action="append", default=[], metavar="KEY=VALUE", help="a broker property")
    add("--data", type=Path, help="the folder for topics (default: in the cache, by port)")
    add("--heap", default="512m", help="the JVM's largest heap (default: 512m)")
    only = parser.add_mutually_exclusive_group().add_argument
    only("--check", action="store_true", help="only say what is missing, with exit code 1")
    only("--fetch", action="store_true", help="only fetch Kafka")
    only("--wait", action="store_true", help="only wait until a broker on --port answers")
    return parser.parse_args()


def check() -> None:
    tools = ["java"] if LIBS.is_dir() else ["java", "mvn"]
    if missing := [tool for tool in tools if not shutil.which(tool)]:
        sys.exit(f"Kafka needs Java 17 and Maven, and {missing[0]} is not on the PATH; {ADVICE}")


def fetch() -> None:
    if LIBS.is_dir():
        return
    print(f"Fetching Apache Kafka into {CACHE}, once", file=sys.stderr)
    CACHE.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=CACHE) as scratch:
        libs = Path(scratch, "libs").resolve()
        pom = shutil.copy(POM, scratch)
        command = ["mvn", "--batch-mode", "--quiet", "-f", pom, COPY, f"-DoutputDirectory={libs}"]
        if subprocess.run(command).returncode:
            sys.exit("Maven could not fetch Apache Kafka; its own message is above")
        # The folder appears whole or not at all, and another run may have finished first.
        if not LIBS.is_dir():
            libs.rename(LIBS)


def properties(given: argparse.Namespace, data: Path) -> dict[str, object]:
    controllers = (given.controllers or str(given.port + 100)).split(",")
    ports = {
        "PLAINTEXT": given.port,
        "INTERNAL": given.internal_port or given.port + 200,
        "CONTROLLER": controllers[given.node - 1],
    } | dict(listener.split(":") for listener in given.listener)
    advertised = ports | {"PLAINTEXT": given.advertised_port or given.port}
    protocols = {name: name for name in ports} | {
        "INTERNAL": "PLAINTEXT",
        "CONTROLLER": "PLAINTEXT",
    }
    copies = min(3, len(controllers))
    return {
        "process.roles": "broker,controller",
        "node.id": given.node,
        "log.dirs": (data / "topics").as_posix(),
        "controller.quorum.voters": ",".join(
            f"{node}@{HOST}:{port}" for node, port in enumerate(controllers, 1)
        ),
        "controller.listener.names": "CONTROLLER",
        "inter.broker.listener.name": "INTERNAL",
        "listeners": ",".join(f"{name}://{HOST}:{port}" for name, port in ports.items()),
        "advertised.listeners": ",".join(f"{n}://{HOST}:{port}" for n, port in advertised.items()),
        "listener.security.protocol.map": ",".join(f"{n}:{p}" for n, p in protocols.items()),
        "default.replication.factor": copies,
        "min.insync.replicas": copies // 2 + 1,
        "offsets.topic.replication.factor": copies,
        "offsets.topic.num.partitions": 1,
        "transaction.state.log.replication.factor": copies,
        "transaction.state.log.min.isr": copies // 2 + 1,
        "transaction.state.log.num.partitions": 1,
        "group.initial.rebalance.delay.ms": 0,
        "log.cleaner.dedupe.buffer.size": 16 * 2**20,
    } | dict(setting.split("=", 1) for setting in given.set)


def wait(port: int, seconds: float = 120) -> None:
    """An open port is not enough: it opens before the broker serves. Ask for its API versions."""
    request = bytes.fromhex("0000000a 0012 0000 00000001 ffff")
    deadline = time.monotonic() + seconds
    while time.monotonic() < deadline:
        try:
            with socket.create_connection((HOST, port), timeout=5) as link:
                link.sendall(request)
                if link.recv(1):
                    return
        except OSError:
            pass
        time.sleep(0.2)
    sys.exit(f"No broker answered on {HOST}:{port} within {seconds} s")


def serve(given: argparse.Namespace) -> None:
    data = (given.data or CACHE / f"data-{given.port}").resolve()
    data.mkdir(parents=True, exist_ok=True)
    config = data / "server.properties"
    config.write_text("".join(f"{k}={v}\n" for k, v in properties(given, data).items()))
    java = ["java", f"-Xmx{given.heap}", "-XX:+UseSerialGC", "-cp", f"{LIBS}/*"]
    java.append("-Dorg.slf4j.simpleLogger.defaultLogLevel=warn")
    if not (data / "topics" / "meta.properties").exists():
        tool = ["-XX:TieredStopAtLevel=1", "kafka.tools.StorageTool", "format"]
        command = [*java, *tool, "-t", CLUSTER_ID, "-c", str(config)]
        if subprocess.run(command, stdout=subprocess.DEVNULL).returncode:
            sys.exit(f"Kafka could not format {data}; its own message is above")
    print(f"Starting Kafka on {HOST}:{given.port}, with its data in {data}", file=sys.stderr)
    os.execvp("java", [*java, "kafka.Kafka", str(config)])


def main() -> None:
    given = arguments()
    if given.wait:
        wait(given.port)
        return
    check()
    if not given.check:
        fetch()
    if not (given.check or given.fetch):
        serve(given)


if __name__ == "__main__":
    main()
