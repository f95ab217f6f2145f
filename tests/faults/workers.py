"""Real worker processes, under a supervisor such as systemd or Kubernetes would be."""

import http.client
import signal
import subprocess
import sys
from contextlib import closing

from tests.kafka.broker import free_ports

STEPAHEAD = [sys.executable, "-c", "import sys, stream.cli; sys.exit(stream.cli.main())"]


class Workers:
    """Workers of one group. `complaints` lists each that ended when or how it should not."""

    def __init__(self, count, flags, folder):
        self._command = [*STEPAHEAD, "run", *flags]
        self._logs = [folder / f"worker-{slot}.log" for slot in range(count)]
        self._processes, self._ports = {}, {}
        self.complaints = []

    def __enter__(self):
        for slot in range(len(self._logs)):
            self._start(slot)
        return self

    def __exit__(self, *_):
        for process in self._processes.values():
            process.kill()
            process.wait()

    def __len__(self):
        return len(self._logs)

    def kill(self, slot):
        self._processes[slot].kill()
        self._processes[slot].wait()
        self._start(slot)

    def freeze(self, slot):
        self._processes[slot].send_signal(signal.SIGSTOP)

    def wake(self, slot):
        self._processes[slot].send_signal(signal.SIGCONT)

    def are_ready(self):
        return all(map(_is_ready, self._ports.values()))

    def supervise(self):
        for slot, process in self._processes.items():
            if process.poll() is not None:
                self._complain(slot, f"ended by itself with code {process.returncode}")
                self._start(slot)

    def stop(self):
        for process in self._processes.values():
            process.terminate()
        for slot, process in self._processes.items():
            try:
                if code := process.wait(60):
                    self._complain(slot, f"ended on SIGTERM with code {code}")
            except subprocess.TimeoutExpired:
                self._complain(slot, "did not end within 60 s of SIGTERM")
            if "Traceback" in self._logs[slot].read_text():
                self._complain(slot, "logged a traceback")

    def _start(self, slot):
        [self._ports[slot]] = free_ports(1)
        command = [*self._command, f"--metrics-port={self._ports[slot]}"]
        with self._logs[slot].open("ab") as log:
            self._processes[slot] = subprocess.Popen(command, stdout=log, stderr=log)

    def _complain(self, slot, what):
        last = self._logs[slot].read_text().splitlines()[-1:]
        self.complaints.append(f"worker {slot} {what}; its log ends: {''.join(last)}")


def _is_ready(port):
    try:
        with closing(http.client.HTTPConnection("127.0.0.1", port, timeout=5)) as link:
            link.request("GET", "/readyz")
            return link.getresponse().status == 200
    except (OSError, http.client.HTTPException):
        return False
