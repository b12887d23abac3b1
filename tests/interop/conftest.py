"""Every test gets servers of its own, on free loopback ports, that must exit cleanly."""

import contextlib
import itertools
import socket

import pytest

pytest.register_assert_rewrite("helpers")
pytest_plugins = [f"helpers.{subject}_fixtures"
                  for subject in ("fleet", "loadgen", "memcached", "redis")]

from helpers.grpc_client import Client  # noqa: E402
from helpers.http2_client import Connection  # noqa: E402
from helpers.memcached_wire import Wire as MemcachedWire  # noqa: E402
from helpers.redis_wire import Wire as RedisWire  # noqa: E402
from helpers.server_process import ENGINES, Server  # noqa: E402


@pytest.fixture(params=ENGINES)
def engine(request):
    return request.param


@pytest.fixture(params=["direct", "grpcpp"])
def transport(request):
    """The environment that has the C++ client use each of its transports."""
    return {"LULL_CLIENT_TRANSPORT": request.param}


@pytest.fixture
def cleanup():
    """Unwinds in reverse, so clients close before their server stops."""
    with contextlib.ExitStack() as stack:
        yield stack


@pytest.fixture
def hold_port(cleanup):
    """Keeps a free port from others by binding it. A server can still listen there."""
    def hold():
        holder = cleanup.enter_context(socket.socket())
        holder.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        holder.bind(("127.0.0.1", 0))
        return holder.getsockname()[1]
    return hold


@pytest.fixture
def start_server(cleanup, tmp_path):
    """Starts a server. The given flags override those here."""
    logs = (tmp_path / f"server-{number}.log" for number in itertools.count())

    def start(*flags, environment=None, awaited="grpc"):
        defaults = ["--grpc-port", 0, "--workers", 2, "--memory", "256MiB"]
        server = Server(next(logs), [*defaults, *flags], environment or {})
        cleanup.callback(server.stop)
        if awaited:
            server.port(awaited)
        return server

    return start


@pytest.fixture
def server(request, start_server, engine):
    """A server for each engine, with any flags that the test's `flags` mark gives."""
    mark = request.node.get_closest_marker("flags")
    return start_server("--grpc-engine", engine, *(mark.args if mark else []))


@pytest.fixture
def connect(cleanup):
    return lambda server, **options: cleanup.enter_context(
        contextlib.closing(Client(server.port("grpc"), **options)))


@pytest.fixture
def closing(cleanup):
    return lambda thing: cleanup.enter_context(contextlib.closing(thing))


@pytest.fixture
def client(connect, server):
    return connect(server)


@pytest.fixture
def text_clients(cleanup, server):
    """A Redis and a memcached connection to a server whose flags open those ports."""
    wires = RedisWire(server.port("resp")), MemcachedWire(server.port("memcache"))
    return [cleanup.enter_context(contextlib.closing(wire)) for wire in wires]


@pytest.fixture
def cache(client):
    return client.cache


@pytest.fixture
def http2(cleanup, server):
    return cleanup.enter_context(contextlib.closing(Connection(server.port("grpc"))))
