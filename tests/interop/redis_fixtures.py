"""Lull's Redis port, and a real redis-server to compare it with."""

import contextlib
import socket
import subprocess

import pytest

from redis_wire import Wire
from server_process import PATIENCE, wait_until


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
def reference_port(cleanup, tmp_path):
    """Redis cannot pick a port, so one is held for it: bound, but not listening."""
    holder = cleanup.enter_context(socket.socket())
    holder.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
    holder.bind(("127.0.0.1", 0))
    port = holder.getsockname()[1]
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
