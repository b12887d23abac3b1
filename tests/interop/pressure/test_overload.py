"""Whatever one kind of client does, memory stays within its limits, nothing is evicted, and a
well-behaved client is served."""

import contextlib
import itertools
import resource
import socket
import struct
import threading

import pytest

from helpers.admin_client import metrics
from helpers.http2_client import Connection, request
from helpers.memcached_wire import set_command
from helpers.redis_wire import OK, Wire, encode
from helpers.server_process import ENGINES
from helpers.support import KIB, MIB, connected, wait_until

MEMORY, BUFFERS = 32 * MIB, 24 * MIB
ITEMS = 12_000
LARGE = bytes(MIB)


class Scene:
    def __init__(self, server, closing):
        self.server = server
        self._closing = closing
        self.polite = closing(Wire(server.port("resp")))
        self._idle = server.memory("VmRSS")
        self.polite.pipeline([["SET", "large", LARGE],
                              *(["SET", i, b"%8d" % i * 128] for i in range(ITEMS))])

    def dial(self, protocol):
        return self._closing(connected(self.server.port(protocol)))

    def check(self):
        assert self.polite("GET", 7) == b"%8d" % 7 * 128 and self.polite.ask("SET", "k", "v") == OK
        assert self.server.memory("VmHWM") < self._idle + MEMORY + BUFFERS
        assert metrics(self.server)["lull_evictions_total"] == 0


@pytest.fixture
def engine():
    return "asio"


each_engine = pytest.mark.parametrize("engine", ENGINES)


@pytest.fixture
def scene(start_server, engine, closing):
    resource.setrlimit(resource.RLIMIT_NOFILE, [resource.getrlimit(resource.RLIMIT_NOFILE)[1]] * 2)
    scene = Scene(start_server("--resp-port", 0, "--memcache-port", 0, "--admin-port", 0,
                               "--memory", MEMORY, "--buffer-memory", BUFFERS,
                               "--grpc-engine", engine), closing)
    yield scene
    scene.check()


def offer(peer, data):
    """Sends what the peer takes at once."""
    peer.setblocking(False)
    with contextlib.suppress(BlockingIOError, ConnectionError):
        peer.send(data)


@pytest.mark.parametrize("protocol, exchange", [
    ("resp", (b"CLIENT SETNAME app\r\nSET k 1\r\nGET k\r\n", b"+OK\r\n+OK\r\n$1\r\n1\r\n")),
    ("memcache", (b"ms k 1\r\n1\r\nmg k v\r\n", b"HD\r\nVA 1\r\n1\r\n"))])
def test_10_000_idle_connections_cost_under_4_kib_each(scene, protocol, exchange):
    question, answer = exchange
    before = scene.server.memory("VmRSS")
    for _ in range(100):
        peers = [scene.dial(protocol) for _ in range(100)]
        for peer in peers:
            peer.sendall(question)
        for peer in peers:
            with peer.makefile("rb") as replies:
                assert replies.read(len(answer)) == answer
    assert metrics(scene.server)["lull_connections"] == 10_001
    assert scene.server.memory("VmRSS") - before < 10_000 * 4 * KIB


def test_pipelines_of_large_reads_that_are_never_received(scene):
    pipelines = {"resp": encode("GET", "large") * 50_000, "memcache": b"get large\r\n" * 50_000}
    peers = [(scene.dial(name), data) for name, data in pipelines.items() for _ in range(30)]

    def push_on():
        for peer, data in peers:
            offer(peer, data)
        scene.check()
        return "closing a stalled connection" in scene.server.log()

    wait_until(push_on, "the greedy to be closed")


@each_engine
def test_grpc_reads_of_large_values_that_are_never_received(scene, closing):
    for _ in range(4):
        http2 = closing(Connection(scene.server.port("grpc")))
        http2.grants_window = False
        for _ in range(200):
            http2.send(http2.open("Get"), request("Get", key=b"large"), end=True)
        http2.ping()
        wait_until(lambda: metrics(scene.server)["lull_buffer_bytes"] > MIB, "replies to be held")
        scene.check()


def test_requests_that_come_a_byte_at_a_time(scene):
    peers = [scene.dial("resp") for _ in range(100)]
    for byte in encode("SET", "slow", "value"):
        for peer in peers:
            peer.sendall(bytes([byte]))
        scene.check()
    assert {peer.recv(KIB) for peer in peers} == {b"+OK\r\n"}


@pytest.mark.parametrize("sent", [10, 40 * KIB])
def test_thousands_that_declare_a_large_value_and_stop(scene, sent):
    starts = {"resp": encode("SET", "k", bytes(4 * MIB))[:sent + 30],
              "memcache": set_command(b"k", bytes(4 * MIB))[:sent + 30]}
    for number, (name, start) in zip(range(3000), itertools.cycle(starts.items())):
        offer(scene.dial(name), start)
        if number % 500 == 0:
            scene.check()
    wait_until(lambda: metrics(scene.server)["lull_connections_accepted_total"] > 3000, "them all")


@each_engine
def test_multigets_of_100_000_keys(scene, connect):
    keys = [b"absent:%d" % i for i in range(99_999)] + [b"7"]
    assert scene.polite("MGET", *keys)[-2:] == [None, b"%8d" % 7 * 128]
    assert connect(scene.server).cache.BatchGet(keys=keys).results[-1].found
    peer = scene.dial("memcache")
    peer.sendall(b"get " + b" ".join(keys) + b"\r\n")
    assert peer.recv(KIB).startswith(b"VALUE 7 ")


def test_a_flood_of_writes(scene):
    flood = b"".join(b"set flood:%d 0 0 4000 noreply\r\n%s\r\n" % (i % 100, bytes(4000))
                     for i in range(10_000)) + b"mn\r\n"
    peers = [scene.dial("memcache") for _ in range(8)]
    threads = [threading.Thread(target=peer.sendall, args=[flood]) for peer in peers]
    for thread in threads:
        thread.start()
    while any(thread.is_alive() for thread in threads):
        scene.check()
    assert {peer.recv(KIB) for peer in peers} == {b"MN\r\n"}


@each_engine
def test_mass_cancellation(scene, closing):
    http2 = closing(Connection(scene.server.port("grpc")))
    bodies = {"Get": request("Get", key=b"large"), "Set": request("Set", key=b"c", value=b"v"),
              "Watch": request("Watch")}
    http2.grants_window = False
    for _ in range(8):
        calls = []
        for method, body in [*bodies.items()] * 80:
            calls.append(http2.open(method))
            http2.send(calls[-1], body, end=True)
        for call in calls:
            http2.h2.reset_stream(call.id)
        http2.flush()
        scene.check()


def test_resets_with_writes_in_flight(scene):
    for _ in range(500):
        with connected(scene.server.port("resp")) as peer:
            peer.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
            peer.sendall(encode("MSET", "a", bytes(20 * KIB), "b", 1) * 3)
    wait_until(lambda: metrics(scene.server)["lull_connections"] == 1, "them to be let go")


def test_running_out_of_file_descriptors(scene):
    most = scene.server.descriptors() + 20
    resource.prlimit(scene.server.pid, resource.RLIMIT_NOFILE, (most, most))
    peers = [scene.dial("resp") for _ in range(30)]
    scene.server.await_log("Too many open files")
    assert scene.polite.ask("SET", "k", "v") == OK
    for peer in peers[:-1]:
        peer.close()
    assert Wire(peers[-1])("GET", "k") == b"v"
