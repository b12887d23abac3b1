"""Long values, which go between item and socket without passing through the usual buffers."""

import random

import pytest

from helpers.memcached_wire import set_command
from helpers.redis_wire import OK, encode, plain
from helpers.support import KIB, MIB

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
