"""Lull's memcached port, and a real memcached to compare it with."""

import contextlib
import os
import pwd
import re
import subprocess

import pytest

from helpers.memcached_packets import BinaryWire
from helpers.memcached_wire import Wire
from helpers.support import wait_until


@pytest.fixture
def memcache_server(request, start_server):
    mark = request.node.get_closest_marker("flags")
    return start_server("--memcache-port", 0, *(mark.args if mark else []))


@pytest.fixture
def memcache_port(memcache_server):
    return memcache_server.port("memcache")


@pytest.fixture
def dial_memcache(cleanup, memcache_port):
    return lambda: cleanup.enter_context(contextlib.closing(Wire(memcache_port)))


@pytest.fixture
def memcache(dial_memcache):
    return dial_memcache()


@pytest.fixture
def dial_binary(closing, memcache_port):
    return lambda: closing(BinaryWire(memcache_port))


@pytest.fixture
def binary(dial_binary):
    return dial_binary()


@pytest.fixture
def real_memcached_port(cleanup, tmp_path):
    """Given port -1, memcached picks one, and names it in a file once it listens."""
    port_file = tmp_path / "memcached-port"
    user = pwd.getpwuid(os.getuid()).pw_name
    process = cleanup.enter_context(subprocess.Popen(
        ["memcached", "-l", "127.0.0.1", "-p", "-1", "-U", "0", "-t", "1", "-u", user],
        env=os.environ | {"MEMCACHED_PORT_FILENAME": str(port_file)}))
    cleanup.callback(process.kill)

    def announcement():
        assert process.poll() is None, "memcached has exited"
        return port_file.exists() and re.search(r"TCP INET: (\d+)", port_file.read_text())

    return int(wait_until(announcement, "memcached")[1])


@pytest.fixture
def real_memcached(closing, real_memcached_port):
    return closing(Wire(real_memcached_port))
