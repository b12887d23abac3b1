"""Pipelines that are sent whole before any reply is read, as redis-py and Jedis send them."""

import threading

import pytest

from helpers.admin_client import metrics
from helpers.memcached_wire import Wire as MemcachedWire, set_command
from helpers.redis_wire import Wire as RedisWire, encode
from helpers.support import KIB, MIB, PATIENCE, connected, wait_until

BUDGET = 64 * MIB


class Redis:
    port = "resp"

    @staticmethod
    def set(key, value):
        return encode("SET", key, value), b"+OK\r\n"

    @staticmethod
    def get(key, value):
        return encode("GET", key), b"$%d\r\n%s\r\n" % (len(value), value)


class Memcached:
    port = "memcache"

    @staticmethod
    def set(key, value):
        return set_command(key, value) + b"\r\n", b"STORED\r\n"

    @staticmethod
    def get(key, value):
        return b"get %s\r\n" % key, b"VALUE %s 0 %d\r\n%s\r\nEND\r\n" % (key, len(value), value)


@pytest.fixture
def server(start_server):
    return start_server("--buffer-memory", BUDGET, "--resp-port", 0, "--memcache-port", 0,
                        "--admin-port", 0, "--workers", 1)


def pages(dialect, total):
    """Requests, each with its reply, that write and read back about `total` bytes."""
    values = (b"%8d" % number * KIB for number in range(total // (8 * KIB)))
    return [step(b"page", value) for value in values for step in (dialect.set, dialect.get)]


def send(peer, steps):
    peer.sendall(b"".join(request for request, _ in steps))


def assert_answered(peer, steps):
    with peer.makefile("rb") as replies:
        assert all(replies.read(len(reply)) == reply for _, reply in steps)


def await_buffered(server, least):
    wait_until(lambda: metrics(server)["lull_buffer_bytes"] > least, "the pipeline to be taken in")


@pytest.mark.parametrize("dialect", [Redis, Memcached])
def test_one_may_fill_most_of_buffer_memory_while_others_are_served(server, dialect, closing):
    peer = closing(connected(server.port(dialect.port)))
    steps = pages(dialect, BUDGET * 3 // 4)  # the kernel's buffers take the first few MiB
    sender = threading.Thread(target=send, args=(peer, steps))
    sender.start()
    await_buffered(server, BUDGET * 0.6)
    assert closing(MemcachedWire(server.port("memcache"))).ask(b"mg absent") == b"EN\r\n"
    assert closing(RedisWire(server.port("resp")))("APPEND", "other", bytes(MIB)) == MIB
    assert_answered(peer, steps)
    sender.join(PATIENCE)


@pytest.mark.parametrize("dialect", [Redis])
def test_long_values_do_not_wait_for_the_backlog_behind_them(server, dialect, closing):
    peer = closing(connected(server.port(dialect.port)))
    first, second = b"1" * 8 * MIB, b"2" * 8 * MIB
    steps = [dialect.set(b"first", first), *pages(dialect, 8 * MIB), dialect.get(b"first", first),
             dialect.set(b"second", second), *pages(dialect, BUDGET)]
    sender = threading.Thread(target=send, args=(peer, steps))
    sender.start()
    await_buffered(server, BUDGET * 0.69)
    assert_answered(peer, steps)
    sender.join(PATIENCE)
