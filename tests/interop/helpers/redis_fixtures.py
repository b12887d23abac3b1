"""Lull's Redis port, and a real redis-server to compare it with."""

import contextlib
import subprocess

import pytest

from helpers.redis_wire import Wire
from helpers.support import PATIENCE, wait_until


@pytest.fixture
def resp_server(request, start_server):
    mark = request.node.get_closest_marker("flags")
    return start_server("--resp-port", 0, *(mark.args if mark else []))


@pytest.fixture
def resp_port(resp_server):
    return resp_server.port("resp")


@pytest.fixture
def open_wire(cleanup):
    return lambda port: cleanup.enter_context(contextlib.closing(Wire(port)))


@pytest.fixture
def wire(open_wire, resp_port):
    return open_wire(resp_port)


@pytest.fixture
def reference_port(cleanup, hold_port, tmp_path):
    port = hold_port()  # Redis cannot pick one
    log = tmp_path / "redis.log"
    log.touch()
    process = subprocess.Popen(
        ["redis-server", "--bind", "127.0.0.1", "--port", str(port), "--save", "",
         "--dir", tmp_path, "--logfile", log], stdin=subprocess.DEVNULL)
    cleanup.callback(process.wait, PATIENCE)
    cleanup.callback(process.kill)

    def ready():
        assert process.poll() is None, log.read_text()
        return "Ready to accept connections" in log.read_text()

    wait_until(ready, "redis-server")
    return port
