"""HAProxy shards unary gRPC by the lull-key header."""

import re

import grpc
import pytest

from helpers.grpc_client import POOL, Client, Service, refused, scan
from helpers.http2_client import Connection, request
from helpers.support import wait_until

KEYS = [b"user:%d, and more" % i for i in range(300)]
ONE_KEY = {"Get", "Set", "Delete", "Touch", "Increment", "Invalidate", "ReleaseLease"}


@pytest.fixture
def proxy_port(fleet, start_proxy):
    configuration = fleet.localize("haproxy.cfg").replace("inter 1s", "inter 1s fastinter 100ms")
    # A node that is merely slow is to keep its keys. A dead one refuses at once.
    configuration = re.sub(r"timeout server \w+", "timeout server 30s\n  timeout check 30s",
                           re.sub(r"timeout connect \w+", "timeout connect 30s", configuration))
    (port,) = start_proxy(["/usr/sbin/haproxy", "-db", "-f"], configuration, 50050)
    return port


@pytest.fixture
def proxy(proxy_port, closing):
    return closing(Client(proxy_port))


def about(proxy, key):
    return Service(proxy.channel, "lull.v1.Cache", [("lull-key", key.decode())])


def test_it_shards_by_key_and_checks_health(fleet, proxy, connect):
    stubs = {key: about(proxy, key) for key in KEYS}
    for key in KEYS:
        stubs[key].Set(key=key, value=key)
    assert all(stubs[key].Get(key=key).value == key for key in KEYS)
    shares = [scan(connect(node).cache) for node in fleet.nodes.values()]
    assert sorted(sum(shares, [])) == sorted(KEYS) and min(map(len, shares)) > 70

    def stores(key):
        try:
            return stubs[key].Set(key=key, value=b"moved").stored
        except grpc.RpcError:
            return False

    fleet.nodes[2].kill()
    wait_until(lambda: stores(shares[1][0]), "the dead node's keys to move")
    assert all(stubs[key].Get(key=key).value == key for key in shares[0] + shares[2])
    fleet.start(2)
    returned = connect(fleet.nodes[2]).cache
    wait_until(lambda: stores(shares[1][0]) and scan(returned), "the node to be taken back")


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
    assert proxy.health.Check().status == 1
    assert all(connect(node).admin.Stats().items == 0 for node in fleet.nodes.values())
