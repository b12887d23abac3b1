"""What happens to greedy, stalled and patient clients when --buffer-memory runs short."""

import socket
import time

import pytest

from helpers.http2_client import Connection, request
from helpers.redis_wire import OK, Reply
from helpers.support import KIB, MIB, PATIENCE, wait_until

VALUE = bytes(4 * MIB)
SMALL_BUDGET = ["--buffer-memory", "16MiB"]
STALL_SECONDS = 2
OOM = Reply("-", b"OOM buffer-memory is short; try again")


@pytest.fixture
def dial(start_server, cleanup):
    port = start_server(*SMALL_BUDGET, "--memcache-port", 0).port("memcache")

    def connect():
        peer = cleanup.enter_context(socket.socket())
        peer.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 64 * KIB)
        peer.settimeout(PATIENCE)
        peer.connect(("127.0.0.1", port))
        return peer

    return connect


def header(key):
    return b"set %s 0 0 %d\r\n" % (key, len(VALUE))


def test_an_upload_that_waited_its_turn_is_served(dial):
    steady = [dial(), dial()]
    piece = len(VALUE) // 32
    for peer in steady:
        peer.sendall(header(b"steady") + VALUE[:piece])
    patient = dial()
    for sent in range(piece, len(VALUE), piece):
        time.sleep(1.5 * STALL_SECONDS / 32)
        for peer in steady:
            peer.sendall(VALUE[sent:sent + piece])
        if sent == 2 * piece:
            patient.sendall(header(b"patient") + VALUE[:64 * KIB])
    for peer in steady:
        peer.sendall(b"\r\n")
        assert peer.recv(KIB) == b"STORED\r\n"
    patient.sendall(VALUE[64 * KIB:] + b"\r\n")
    assert patient.recv(KIB) == b"STORED\r\n"


@pytest.mark.parametrize("next_command", [b"get a\r\n", b"set a 0 0 1\r\nb\r\n"])
def test_clients_that_never_read_give_way(dial, next_command):
    reader = dial()
    reader.sendall(header(b"large") + VALUE + b"\r\n")
    assert reader.recv(KIB) == b"STORED\r\n"
    for _ in range(2):
        greedy = dial()
        greedy.sendall((b"get large\r\n" + next_command) * 4)
        assert greedy.recv(1) == b"V"

    expected = b"VALUE large 0 %d\r\n%s\r\nEND\r\n" % (len(VALUE), VALUE)
    with reader.makefile("rb") as replies:
        for _ in range(4):
            reader.sendall(b"get large\r\n")
            assert replies.read(len(expected)) == expected


@pytest.mark.flags(*SMALL_BUDGET)
def test_unread_grpc_replies_stay_within_the_budget_and_give_way(client, cache, http2):
    value = bytes(2 * MIB)
    cache.Set(key=b"large", value=value)
    http2.grants_window = False
    for _ in range(8):
        http2.send(http2.open("Get"), request("Get", key=b"large"), end=True)
    http2.flush()

    def buffered():
        return client.admin.Stats().memory.buffer_bytes

    wait_until(lambda: buffered() > len(value), "a reply to be counted")
    http2.ping()
    assert client.admin.Stats().hits * len(value) <= 12 * MIB
    assert cache.Get(key=b"large").value == value


def test_hoarded_streams_do_not_lock_others_out(start_server, connect, cleanup):
    server = start_server("--buffer-memory", "1MiB", "--workers", 1)
    hoarder = Connection(server.port("grpc"))
    cleanup.callback(hoarder.close)
    for _ in range(1000):
        hoarder.open("Pipeline")
    hoarder.ping()

    def admitted():
        with socket.create_connection(("127.0.0.1", server.port("grpc")), PATIENCE) as peer:
            return peer.recv(KIB) != b""

    assert not admitted()
    server.await_log("refused a connection: buffer-memory is used up")
    wait_until(admitted, "the hoarder to be closed")
    assert not connect(server).cache.Get(key=b"k").found


@pytest.fixture
def hoard(open_wire, resp_port):
    """Leaves transactions open until one is refused, and returns its connection and the error."""
    def until_refused():
        for _ in range(200):
            hoarder = open_wire(resp_port)
            replies = hoarder.pipeline([["MULTI"], *[["SET", "queued", bytes(KIB)]] * 150])
            if errors := [reply for reply in replies if reply.kind == "-"]:
                return hoarder, errors[0]
        pytest.fail("transactions took more than the budget")

    return until_refused


@pytest.mark.flags("--buffer-memory", "4MiB", "--max-value-size", "900KiB", "--workers", 1)
def test_a_transaction_without_memory_gets_oom_and_stores_nothing(wire, hoard):
    refused, error = hoard()
    assert error == OOM
    assert refused.error("EXEC").startswith("EXECABORT")
    assert refused.pipeline([["MULTI"], ["SET", "small", 1], ["EXEC"]])[-1].value == [OK]
    assert wire("KEYS", "*") == [b"small"]


@pytest.mark.flags("--buffer-memory", "4MiB", "--max-value-size", "900KiB", "--workers", 1)
@pytest.mark.parametrize("commands", [
    [["KEYS", "*"]],
    [["SCAN", 0, "COUNT", 1000]],
    # EXEC waits for the memory that it can foresee, so this hides the value from it.
    [["MULTI"], ["RENAME", "long", "to"], ["GET", "to"], ["RENAME", "to", "long"], ["EXEC"]],
], ids=["keys", "scan", "exec"])
def test_a_reply_that_cannot_wait_gets_oom_until_memory_is_back(wire, hoard, commands):
    assert wire.ask("SET", "long", bytes(900 * KIB)) == OK
    assert wire.pipeline([["SET", b"%04000d" % number, 1] for number in range(200)]) == [OK] * 200

    def errors():
        reply = wire.pipeline(commands)[-1]
        return [part for part in (reply.value if reply.kind == "*" else [reply])
                if part.kind == "-"]

    # Again if need be, since the server closes hoarders that stay idle.
    assert wait_until(lambda: hoard() and errors(), "a refusal") == [OOM]
    wait_until(lambda: not errors(), "the hoarders to be closed")
