"""HAProxy shards unary gRPC by the lull-key header."""

import contextlib
import re
import socket
import socketserver
import struct
import threading

import grpc
import pytest

from helpers.grpc_client import POOL, Client, Service, refused, scan
from helpers.http2_client import Connection, request
from helpers.support import wait_until

SERVING, NOT_SERVING = 1, 2
KEYS = [b"user:%d, and more" % i for i in range(300)]
ONE_KEY = {"Get", "Set", "Delete", "Touch", "Increment", "Invalidate", "ReleaseLease"}


@pytest.fixture
def start_haproxy(fleet, start_proxy):
    def start(call_timeout="30s", edit=str):
        configuration = fleet.localize("haproxy.cfg")
        configuration = configuration.replace("inter 1s", "inter 1s fastinter 100ms")
        # A node that is merely slow is to keep its keys. A dead one refuses at once.
        configuration = re.sub(
            r" timeout server \w+", f" timeout server {call_timeout}\n  timeout check 30s",
            re.sub(r"timeout connect \w+", "timeout connect 30s", configuration))
        (port,) = start_proxy(["/usr/sbin/haproxy", "-db", "-f"], edit(configuration), 50050)
        return port

    return start


@pytest.fixture
def proxy_port(start_haproxy):
    return start_haproxy()


@pytest.fixture
def proxy(proxy_port, closing):
    return closing(Client(proxy_port))


def about(proxy, key):
    return Service(proxy.channel, "lull.v1.Cache", [("lull-key", key.decode())])


def stores(stub, key):
    try:
        return stub.Set(key=key, value=b"moved").stored
    except grpc.RpcError:
        return False


def test_it_shards_by_key_and_checks_health(fleet, proxy, connect):
    stubs = {key: about(proxy, key) for key in KEYS}
    for key in KEYS:
        stubs[key].Set(key=key, value=key)
    assert all(stubs[key].Get(key=key).value == key for key in KEYS)
    shares = [scan(connect(node).cache) for node in fleet.nodes.values()]
    assert sorted(sum(shares, [])) == sorted(KEYS) and min(map(len, shares)) > 70

    moved = shares[1][0]
    fleet.nodes[2].kill()
    wait_until(lambda: stores(stubs[moved], moved), "the dead node's keys to move")
    assert all(stubs[key].Get(key=key).value == key for key in shares[0] + shares[2])
    fleet.start(2)
    returned = connect(fleet.nodes[2]).cache
    wait_until(lambda: stores(stubs[moved], moved) and scan(returned), "the node to be taken back")


def test_it_refuses_what_it_cannot_route(fleet, proxy, proxy_port, connect, closing):
    # Some libraries take no status without the content type.
    (headers,) = closing(Connection(proxy_port)).call("Get", request("Get", key=b"k")).header_blocks
    assert (headers["content-type"], headers["grpc-status"]) == ("application/grpc", "3")
    for stub in proxy.cache, about(proxy, b""):
        for name in ONE_KEY:
            with refused(grpc.StatusCode.INVALID_ARGUMENT, "lull-key"):
                getattr(stub, name)(key=b"k")
    for service in "lull.v1.Cache", "lull.v1.Admin":
        stub = Service(proxy.channel, service, [("lull-key", "k")])
        for name in set(POOL.FindServiceByName(service).methods_by_name) - ONE_KEY - {"Pipeline"}:
            with refused(grpc.StatusCode.UNIMPLEMENTED, "one key"):
                next(getattr(stub, name)())
    # Its request never ends, so HAProxy follows the status with a reset, which may win.
    with pytest.raises(grpc.RpcError) as failure:
        about(proxy, b"k").Pipeline().ask(operations=[dict(set=dict(key=b"k"))])
    assert failure.value.code() in (grpc.StatusCode.UNIMPLEMENTED, grpc.StatusCode.CANCELLED)
    assert proxy.health.Check().status == SERVING
    assert all(connect(node).admin.Stats().items == 0 for node in fleet.nodes.values())


def test_silent_streams_outlast_the_timeout_for_a_call(fleet, start_haproxy, closing):
    port = start_haproxy(call_timeout="1s")
    proxy = closing(Client(port))
    health = proxy.health.Watch()
    service = Service(proxy.channel, "grpc.reflection.v1.ServerReflection")
    reflection = service.ServerReflectionInfo()
    assert next(health).status == SERVING
    assert reflection.ask(list_services="*").list_services_response.service

    def status_of_get():
        call = http2.call("Get", request("Get", key=b"k"), {"lull-key": "k"})
        return call.header_blocks[0][":status"]

    # A later call that is just as silent is cut. The one before it connects the proxy to its node.
    http2 = closing(Connection(port))
    assert status_of_get() == "200"
    with contextlib.ExitStack() as pauses:
        for node in fleet.nodes.values():
            pauses.enter_context(node.paused())
        assert status_of_get() == "504"

    assert reflection.ask(list_services="*").list_services_response.service
    for node in fleet.nodes.values():
        node.terminate()
    assert next(health).status == NOT_SERVING
    reflection.end()


class NameServer(socketserver.BaseRequestHandler):
    """Gives its server's `address` for any name."""

    def handle(self):
        query, peer = self.request
        question = query[12:query.index(0, 12) + 5]
        header = query[:2] + struct.pack(">5H", 0x8180, 1, 1, 0, 0)
        answer = struct.pack(">3HIH", 0xc00c, 1, 1, 1, 4) + socket.inet_aton(self.server.address)
        peer.sendto(header + question + answer, self.client_address)


def test_it_follows_a_node_to_its_new_address(start_haproxy, fleet, cleanup, closing, monkeypatch):
    dns = cleanup.enter_context(socketserver.UDPServer(("127.0.0.1", 0), NameServer))
    dns.address = "127.0.0.2"
    threading.Thread(target=dns.serve_forever).start()
    cleanup.callback(dns.shutdown)
    monkeypatch.setenv("PROXY_DNS", "%s:%d" % dns.server_address)

    def by_name(configuration):
        # Without libc, which would ask the machine's own name server.
        return configuration.replace(" 127.0.0.1:", " node.test:").replace("libc,none", "none")

    proxy = about(closing(Client(start_haproxy(edit=by_name))), b"k")
    for dns.address in "127.0.0.2", "127.0.0.3":
        for number, node in list(fleet.nodes.items()):
            node.kill()
            fleet.start(number, "--bind", dns.address)
        wait_until(lambda: stores(proxy, b"k"), f"the nodes at {dns.address}")
