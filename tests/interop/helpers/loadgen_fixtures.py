"""Runs lull-loadgen as a child process."""

import json
import subprocess

import pytest

from helpers.server_process import PROGRAM
from helpers.support import PATIENCE


def url(scheme, port):
    return f"{scheme}://127.0.0.1:{port}"


class Run:
    def __init__(self, cleanup, report_path, flags, stderr):
        self._report_path = report_path
        self.process = cleanup.enter_context(subprocess.Popen(
            [PROGRAM.with_name("lull-loadgen"), "--json", report_path, *map(str, flags)],
            stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=stderr, text=True))
        cleanup.callback(self.process.kill)

    def output(self, status):
        """Waits, and demands the exit status."""
        output = self.process.communicate(timeout=4 * PATIENCE)[0]
        assert self.process.returncode == status, output
        return output

    def report(self, status=0):
        self.output(status)
        return json.loads(self._report_path.read_text())


@pytest.fixture
def loadgen(cleanup, tmp_path):
    return lambda *flags, stderr=subprocess.STDOUT: Run(
        cleanup, tmp_path / "report.json", flags, stderr)


@pytest.fixture
def full_server(start_server):
    return start_server("--resp-port", 0, "--memcache-port", 0)


@pytest.fixture
def lull_urls(full_server):
    listeners = {"grpc": "grpc", "redis": "resp", "memcache": "memcache"}
    return {scheme: url(scheme, full_server.port(name)) for scheme, name in listeners.items()}


@pytest.fixture
def real_urls(reference_port, real_memcached):
    return {"redis": url("redis", reference_port),
            "memcache": url("memcache", real_memcached.socket.getpeername()[1])}
