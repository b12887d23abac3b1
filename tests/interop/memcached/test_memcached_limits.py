"""Large requests, greedy clients, and clients that speak something else."""

import random
import socket
from concurrent.futures import ThreadPoolExecutor

import pytest

from helpers.memcached_wire import NO_OP, set_command
from helpers.support import KIB, MIB

SMALL_BUFFERS = ("--buffer-memory", "4MiB", "--max-value-size", "256KiB")


@pytest.mark.flags(*SMALL_BUFFERS)
@pytest.mark.parametrize("command", [b"get", b"gat 1000"])
def test_a_multiget_larger_than_the_buffer_budget_streams(memcache, dial_memcache, command):
    keys = [b"%060d" % number for number in range(100_000)]
    value = b"v" * 200
    assert memcache.ask(*(b"ms %s 200 q\r\n%s" % (key, value) for key in keys[::2])) == b""
    observer = dial_memcache()
    with ThreadPoolExecutor() as pool:
        sending = pool.submit(memcache.send, b" ".join([command, *keys]) + b"\r\n")
        for number, key in enumerate(keys[::2]):
            expected = b"VALUE %s 0 200\r\n%s\r\n" % (key, value)
            assert memcache.read(len(expected)) == expected
            if number % 5000 == 0:
                assert observer.stats()["read_buf_bytes"] <= 4 * MIB
        sending.result()
    assert memcache.line() == b"END\r\n"


def test_a_client_may_send_a_whole_multiget_before_it_reads(memcache):
    item = b"VALUE key 0 100\r\n" + b"v" * 100 + b"\r\n"
    memcache.ask(set_command(b"key", b"v" * 100))
    assert memcache.ask(b"get" + b" key" * 100_000) == item * 100_000 + b"END\r\n"


def test_an_overlong_key_ends_a_streamed_multiget(memcache):
    replies = memcache.ask(set_command(b"k", b""), b"get k" + b" no" * 9000 + b" " + b"x" * MIB)
    assert replies == b"STORED\r\nVALUE k 0 0\r\n\r\nCLIENT_ERROR bad command line format\r\n"


def test_the_largest_value_comes_back_whole(memcache):
    value = random.Random(1).randbytes(16 * MIB)
    assert memcache.ask(set_command(b"k", value)) == b"STORED\r\n"
    memcache.send(b"get k\r\nmg k v T0\r\n")
    expected = b"VALUE k 0 16777216\r\n%s\r\nEND\r\nVA 16777216\r\n%s\r\n" % (value, value)
    assert memcache.read(len(expected)) == expected


@pytest.mark.flags(*SMALL_BUFFERS)
def test_a_value_that_is_too_large_is_refused_at_once_and_skipped(memcache):
    filler = b"flush_all\r\n" * 2 * MIB
    memcache.ask(set_command(b"other", b""))
    memcache.send(b"set k 0 0 %d\r\n" % len(filler))
    assert memcache.line() == b"SERVER_ERROR object too large for cache\r\n"
    assert memcache.ask(filler, b"mg other") == b"HD\r\n"
    assert memcache.stats()["store_too_large"] == 1


@pytest.mark.flags(*SMALL_BUFFERS)
def test_greedy_clients_leave_room_for_others(memcache, dial_memcache):
    memcache.ask(set_command(b"large", b"v" * 256 * KIB))
    for _ in range(100):
        dial_memcache().send(b"set k 0 0 262144\r\nbegun")
    for _ in range(20):
        dial_memcache().send(b"get large\r\n" * 1000)
    for _ in range(100):
        assert memcache.ask(set_command(b"k", b"v"), b"mg k v") == b"STORED\r\nVA 1\r\nv\r\n"
        assert memcache.stats()["read_buf_bytes"] <= 4 * MIB


def test_quit_and_half_close_deliver_earlier_replies(dial_memcache):
    quitter, closer = dial_memcache(), dial_memcache()
    quitter.send(b"ms k 0\r\n\r\nquit\r\nmd k\r\n")
    assert quitter.read() == b"HD\r\n"
    closer.send(b"md k\r\nset k 0 0 5\r\ncut")
    closer.socket.shutdown(socket.SHUT_WR)
    assert closer.read() == b"HD\r\n"


def test_an_overlong_line_closes_the_connection(memcache):
    memcache.send(NO_OP + b"set " + b"k" * 16 * KIB)
    assert memcache.read() == b"MN\r\nCLIENT_ERROR line too long\r\n"


@pytest.mark.parametrize("head", [
    b"POST / HTTP/1.1\r\n", b"GET /a HTTP/1.0\r\n", b"DELETE HTTP/1.1\r\n", b"Host: localhost\r\n",
    b"POST /" + b"a" * 20_000 + b" HTTP/1.1\r\n",
], ids=["post", "get", "no path", "host", "long path"])
def test_http_is_closed_before_its_body_runs(dial_memcache, head):
    browser = dial_memcache()
    browser.send(head + b"\r\nset k 0 0 0\r\n\r\n")
    assert browser.read() == b""
    assert dial_memcache().ask(b"get k HTTP/1.1") == b"END\r\n"
