"""Long values, which go between item and socket without passing through the usual buffers."""

import random
import socket

import pytest

from helpers.http2_client import request as grpc_request
from helpers.memcached_wire import set_command
from helpers.redis_wire import OK, encode, plain
from helpers.support import KIB, MIB, connected, wait_until

pytestmark = pytest.mark.flags("--resp-port", 0, "--memcache-port", 0)


@pytest.fixture
def engine():
    return "asio"


def test_long_and_short_replies_keep_their_order_when_the_socket_fills(text_clients):
    redis, memcache = text_clients
    draw = random.Random(1)
    sizes = [0, 100, 32 * KIB - 1, 32 * KIB, 64 * KIB, 100_000, MIB, 5 * MIB]
    items = {b"%d" % size: draw.randbytes(size) for size in sizes}
    redis.pipeline([("SET", key, value) for key, value in list(items.items())[::2]])
    memcache.ask(*(set_command(key, value) for key, value in list(items.items())[1::2]))

    keys = draw.choices(list(items), k=60)
    replies = redis.pipeline([*(("GET", key) for key in keys), ("MGET", *keys[:20])])
    assert list(map(plain, replies)) == [*map(items.get, keys), list(map(items.get, keys[:20]))]

    memcache.send(b"get %s\r\n" % b" ".join(keys) + b"".join(b"mg %s v\r\n" % k for k in keys))
    expected = b"".join([*(b"VALUE %s 0 %s\r\n%s\r\n" % (k, k, items[k]) for k in keys), b"END\r\n",
                         *(b"VA %s\r\n%s\r\n" % (k, items[k]) for k in keys)])
    assert memcache.read(len(expected)) == expected


def test_a_stream_of_requests_of_every_length_arrives_whole(text_clients):
    redis, _ = text_clients
    draw = random.Random(2)
    values = [draw.randbytes(int(2 ** draw.uniform(4, 19))) for _ in range(600)]
    redis.send(b"".join(encode("SET", number, value) for number, value in enumerate(values)))
    assert [redis.read() for _ in values] == [OK] * len(values)
    assert [redis("GET", number) for number in range(len(values))] == values


def test_a_long_request_that_pauses_or_stops_short_is_still_read(server, text_clients, closing):
    redis, memcache = text_clients
    value = random.Random(3).randbytes(MIB)
    request = encode("SET", "k", value)

    # The second piece is too short to wake the server, which is waiting for all the rest.
    for start, end in (0, 100_000), (100_000, 150_000):
        redis.send(request[start:end])
        wait_until(lambda: memcache.stats()["bytes_read"] >= end, "the piece to be read")
    redis.send(request[150_000:])
    assert redis.read() == OK and redis("GET", "k") == value

    quitter = closing(connected(server.port("resp")))
    quitter.sendall(request[:100_000])
    quitter.shutdown(socket.SHUT_WR)
    assert quitter.recv(1) == b""


def test_long_grpc_frames_arrive_whole_among_other_calls(http2):
    draw = random.Random(4)
    values = [draw.randbytes(size) for size in (70_000, 100_000, MIB + 1, 3 * MIB, 200_000)]
    http2.ping()
    assert http2.h2.max_outbound_frame_size > MIB
    calls = [http2.open("Set") for _ in values]
    for number, (call, value) in enumerate(zip(calls, values)):
        http2.send(call, grpc_request("Set", key=b"%d" % number, value=value), end=True)
    assert [http2.finish(call).status for call in calls] == [0] * len(calls)
    assert [http2.unary("Get", key=b"%d" % n).value for n in range(len(values))] == values


def test_a_long_goaway_ends_the_connection_before_it_takes_memory(http2):
    http2.send_raw(MIB.to_bytes(3, "big") + b"\x07" + bytes(13))
    http2.wait_for(lambda: http2.closed)


@pytest.mark.unsanitized
def test_many_workers_reuse_their_memory_for_long_values(start_server, open_wire):
    server = start_server("--resp-port", 0, "--workers", 64)
    wires = [open_wire(server.port("resp")) for _ in range(64)]
    value = bytes(1_000_000)

    def faults_in_a_round():
        before = worker_faults(server)
        for wire in wires:
            assert wire.ask("SET", "k", value) == OK and wire("GET", "k") == value
        return worker_faults(server) - before

    # A mapping for each request would bring 244 faults.
    assert min(faults_in_a_round() for _ in range(3)) < 20 * len(wires)


def worker_faults(server):
    threads = [path.read_text() for path in server.proc.glob("task/*/stat")]
    return sum(int(stat.rsplit(")", 1)[1].split()[7]) for stat in threads if "lull-worker" in stat)
