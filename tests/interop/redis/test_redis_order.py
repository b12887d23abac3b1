"""Order within a connection, and atomicity between connections and protocols."""

import concurrent.futures
import socket

import pytest

from helpers.redis_wire import encode, plain
from helpers.support import KIB, wait_until

KEYS = [f"key:{i}" for i in range(40)]


def test_a_pipeline_reads_its_own_writes(wire):
    commands, expected = [], []
    for i in range(3000):
        # Few reads go to the writer along with the writes, and more stay on the worker.
        commands += [["SET", "k", i]] + [["GET", "k"]] * (i % 7) + [["INCR", "n"]]
        expected += [b"OK"] + [b"%d" % i] * (i % 7) + [i + 1]
    assert list(map(plain, wire.pipeline(commands))) == expected


def as_mset(value):
    return [["MSET", *(word for key in KEYS for word in (key, value))]]


def as_msetex(value):
    return [["MSETEX", len(KEYS), *as_mset(value)[0][1:], "EX", 1000]]


def as_transaction(value):
    return [["MULTI"], *(["SET", key, value] for key in KEYS), ["EXEC"]]


def as_mset_and_del(value):
    return as_mset(value) + [["DEL", *KEYS]]


def race(write_round, read_round, rounds=30):
    """Reads for as long as the writing lasts."""
    with concurrent.futures.ThreadPoolExecutor(1) as pool:
        writing = pool.submit(lambda: [write_round(i) for i in range(rounds)])
        while not writing.done():
            read_round()
        writing.result()


@pytest.mark.parametrize("write", [as_mset, as_msetex, as_transaction, as_mset_and_del])
def test_mget_never_sees_half_a_write(wire, open_wire, resp_port, write):
    readers = [open_wire(resp_port), open_wire(resp_port)]
    seen = set()

    def write_round(number):
        wire.pipeline([command for i in range(50) for command in write(50 * number + i)])
        # Each round leaves a value of its own, and waits until a reader has seen it.
        wire.pipeline(as_mset(f"round {number}"))
        wait_until(lambda: b"round %d" % number in seen, "a reader")

    def read_round():
        for reader in readers:
            for values in map(plain, reader.pipeline([["MGET", *KEYS]] * 20)):
                assert len(set(values)) == 1, values
                seen.add(values[0])

    race(write_round, read_round)


def test_a_renamed_key_is_always_in_one_place(wire, open_wire, resp_port):
    reader = open_wire(resp_port)
    wire("SET", "a", 1)

    def read_round():
        assert set(map(plain, reader.pipeline([["EXISTS", "a", "b"]] * 200))) == {1}

    race(lambda _: wire.pipeline([["RENAME", "a", "b"], ["RENAME", "b", "a"]] * 500), read_round)


def test_watch_loses_no_update(wire, open_wire, resp_port):
    def add_hundred(own):
        added = 0
        while added < 100:
            own("WATCH", "n")
            total = int(own("GET", "n") or 0)
            added += bool(own.pipeline([["MULTI"], ["SET", "n", total + 1], ["EXEC"]])[-1].value)

    with concurrent.futures.ThreadPoolExecutor(4) as pool:
        list(pool.map(add_hundred, [open_wire(resp_port) for _ in range(4)]))
    assert wire("GET", "n") == b"400"


def test_expiry_breaks_a_watch_and_empties_the_database(wire):
    watch = [["UNWATCH"], ["SET", "k", 1, "PX", 100], ["WATCH", "k"], ["EXISTS", "k"]]
    wait_until(lambda: plain(wire.pipeline(watch)[-1]), "a watch on a key that is still there")
    wait_until(lambda: wire("DBSIZE") == 0, "the key to be swept")
    assert wire.pipeline([["MULTI"], ["PING"], ["EXEC"]])[-1].value is None


def test_a_huge_pipeline_is_sent_before_any_reply_is_read(wire):
    value = b"v" * KIB
    count = 30_000
    wire.send((encode("SET", "k", value) + encode("GET", "k")) * count)
    wire.socket.shutdown(socket.SHUT_WR)
    received = wire.read_until_closed()
    reply = b"+OK\r\n$%d\r\n%s\r\n" % (KIB, value)
    assert (len(received), received.count(reply)) == (count * len(reply), count)
