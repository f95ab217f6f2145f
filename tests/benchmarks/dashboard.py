"""The dashboard under load, watched by Chromium: `python -m tests.benchmarks.dashboard`.

Results go through a real broker to `stepahead dashboard`. Halfway, readers join that never read,
so the first half is the peer of the second. Memory is read from /proc, so this needs Linux.
"""

import argparse
import contextlib
import os
import re
import socket
import subprocess
import sys
import tempfile
import threading
import time
from pathlib import Path
from urllib.parse import urlsplit

import confluent_kafka
import httpx
import numpy as np
from confluent_kafka.admin import AdminClient

from stream.messages import encode
from tests.dashboard.browser import launched, open_tab
from tests.dashboard.made import results
from tests.kafka.broker import RUNNING, Broker, Cluster

BATCHES_A_SECOND = 10
STREAMS = ["/api/events", "/api/events/overview?limit=1000", "/api/events/series?name=probe"]

# The probe is always in alarm, and so on the first page. Its value is its batch's number.
WATCH = """() => {
    window.shown = new Map();
    window.stalls = [];
    const rows = document.getElementById("rows");
    new MutationObserver(() => {
        const cell = rows.querySelector("[data-key=probe] [data-label=Last]");
        const batch = cell && Number(cell.firstChild.data.replaceAll(",", ""));
        if (cell && !shown.has(batch)) shown.set(batch, Date.now() / 1000);
    }).observe(rows, { subtree: true, childList: true, characterData: true });
    new PerformanceObserver((tasks) => stalls.push(...tasks.getEntries().map((t) => t.duration)))
        .observe({ type: "longtask" });
}"""
SEARCH = """async (text) => {
    const [box, rows] = ["search", "rows"].map((id) => document.getElementById(id));
    const start = performance.now();
    box.value = text;
    box.dispatchEvent(new Event("input"));
    const isDone = () => (text ? rows.children.length === 1 : rows.children.length > 1);
    while (!isDone()) await new Promise(requestAnimationFrame);
    return performance.now() - start;
}"""


class Publisher(threading.Thread):
    """Sends results to each series in turn, at a steady rate."""

    def __init__(self, cluster, topic, series, rate):
        super().__init__(daemon=True)
        self.sent_at = []
        self.stopping = threading.Event()
        self._producer = confluent_kafka.Producer(cluster.settings | {"compression.type": "snappy"})
        self._topic, self._size = topic, rate // BATCHES_A_SECOND
        self._names = np.array([f"sensor-{number:07}" for number in range(series)])

    def run(self):
        rng, start = np.random.default_rng(0), time.time()
        while not self.stopping.wait(start + len(self.sent_at) / BATCHES_A_SECOND - time.time()):
            batch, size = len(self.sent_at), self._size
            numbers = batch * size + np.arange(size)
            names = self._names[numbers % len(self._names)]
            load = results(
                names, rng.normal(50, 9, size), first=numbers[0], step=10**7, mase=rng.random(size)
            )
            for part in (load, results("probe", [batch], first=batch, anomaly=True)):
                for key, value in zip(*encode.records(part), strict=True):
                    self._producer.produce(self._topic, value, key)
            self.sent_at.append(time.time())
            self._producer.poll(0)
        self._producer.flush(60)


@contextlib.contextmanager
def scratch_topic():
    with contextlib.ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        cluster = Cluster(RUNNING) if RUNNING else stack.enter_context(Broker(folder))
        topic, admin = cluster.create_topic(partitions=4), AdminClient(cluster.settings)
        stack.callback(lambda: admin.delete_topics([topic])[topic].result(60))
        yield cluster, topic


@contextlib.contextmanager
def dashboard(cluster, topic):
    flags = ["--bootstrap", cluster.bootstrap, "--output", topic, "--port", "0"]
    command = [sys.executable, "-m", "stream", "dashboard", *flags]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        try:
            yield re.search(r"http://\S+", process.stderr.readline())[0], process.pid
        finally:
            process.terminate()


def stopped_reader(url, path):
    reader = socket.socket()
    reader.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4096)
    reader.connect(("127.0.0.1", urlsplit(url).port))
    reader.sendall(f"GET {path} HTTP/1.1\r\nHost: localhost\r\n\r\n".encode())
    return reader


def resident_megabytes(pid):
    return int(re.search(r"VmRSS:\s+(\d+)", Path(f"/proc/{pid}/status").read_text())[1]) / 1024


def cpu_seconds(pid):
    fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def spread(samples):
    median, high = np.percentile(samples, [50, 95])
    return f"median {median:.0f} ms, 95th percentile {high:.0f} ms"


def watch(title, page, pid, publisher, seconds):
    """Measure for a while, and return the median time from sending a result to showing it."""
    page.evaluate("() => { shown.clear(); stalls.length = 0; }")
    start, cpu, memory, searches = time.time(), cpu_seconds(pid), [], []
    for fifth in range(1, 6):
        time.sleep(max(0, start + seconds * fifth / 5 - time.time()))
        memory.append(resident_megabytes(pid))
        searches += [page.evaluate(SEARCH, text) for text in ("sensor-0000007", "")]
    elapsed = time.time() - start
    shown = page.evaluate("[...shown]")
    delays = [1000 * (at - publisher.sent_at[batch]) for batch, at in shown]
    print(
        f"{title}\n"
        f"  sent to shown  {spread(delays)}; {len(shown) / elapsed:.1f} updates a second\n"
        f"  search         {spread(searches)}\n"
        f"  page blocked   {sum(page.evaluate('stalls')) / 1000 / elapsed:.1%} of the time\n"
        f"  server CPU     {(cpu_seconds(pid) - cpu) / elapsed:.0%} of a core\n"
        f"  server memory  {' '.join(f'{size:.0f}' for size in memory)} MB, at each fifth",
        flush=True,
    )
    return np.median(delays)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--series", type=int, default=10_000)
    parser.add_argument("--rate", type=int, default=5000, help="results a second")
    parser.add_argument("--seconds", type=int, default=420, help="history is full after about 370")
    given = parser.parse_args()
    faults = []
    with contextlib.ExitStack() as stack:
        cluster, topic = stack.enter_context(scratch_topic())
        url, pid = stack.enter_context(dashboard(cluster, topic))
        page = open_tab(stack.enter_context(launched()), url, faults)
        page.wait_for_selector("#connection.on")
        publisher = Publisher(cluster, topic, given.series, given.rate)
        stack.callback(publisher.stopping.set)
        publisher.start()
        page.wait_for_selector("[data-key=probe]")
        page.evaluate(WATCH)

        print(f"{given.series:,} series at {given.rate:,} results a second")
        alone = watch("One browser", page, pid, publisher, given.seconds / 2)
        for path in STREAMS * 3:
            stack.enter_context(stopped_reader(url, path))
        beside = watch("With nine readers that stopped", page, pid, publisher, given.seconds / 2)
        print(f"Delay beside stopped readers, over that without: {beside / alone:.2f}")

        publisher.stopping.set()
        publisher.join()
        time.sleep(3)
        sent = len(publisher.sent_at) * (given.rate // BATCHES_A_SECOND + 1)
        read = httpx.get(f"{url}api/status", trust_env=False, timeout=60).json()["results"]
        print(f"Read {read:,} of {sent:,} results; {len(faults)} errors in the page")


if __name__ == "__main__":
    main()
