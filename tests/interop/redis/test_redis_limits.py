"""Limits, large keyspaces, and input that is not for Redis."""

import pytest

from helpers.redis_limits import SMALL, exceeds
from helpers.redis_wire import OK, encode, plain
from helpers.support import KIB, MIB
from helpers.values import incompressible


def fill(wire, count):
    keys = [b"key:%d" % i for i in range(count)]
    assert wire.ask("MSET", *(word for key in keys for word in (key, 1))) == OK
    return keys


@pytest.mark.parametrize("head", [b"POST / HTTP/1.1\r\nContent-Type: text/plain\r\n",
                                  b"GET /a HTTP/1.0\r\n", b"PURGE / HTTP/1.1\r\nHost: x\r\n"])
def test_an_http_request_closes_the_connection(wire, open_wire, resp_server, resp_port, head):
    browser = open_wire(resp_port)
    browser.send(head + b"\r\nSET planted 1\r\n")
    assert b"+OK" not in browser.read_until_closed()
    assert wire("EXISTS", "planted") == 0
    assert "sent an HTTP request" in resp_server.log()


@SMALL
def test_an_oversized_item_is_refused_and_changes_nothing(wire):
    full = b"v" * MIB
    long_key = b"k" * (4 * KIB + 1)
    assert wire.pipeline([["SET", "k", full], ["SET", long_key[1:], 1]]) == [OK, OK]
    for command in (["SET", "k", full + b"!"], ["GETSET", "k", full + b"!"], ["APPEND", "k", "!"],
                    ["SETRANGE", "k", 2**63 - 1, "!"], ["MSET", "a", 1, "k", full + b"!"],
                    ["SETBIT", "k", 8 * MIB, 0], ["MSETEX", 2, "a", 1, "k", full + b"!"]):
        assert exceeds("string", MIB).match(wire.error(*command))
    for command in (["SET", long_key, 1], ["INCR", long_key], ["INCRBYFLOAT", long_key, 1],
                    ["RENAME", "k", long_key], ["MSETNX", "a", 1, long_key, 1],
                    ["COPY", "k", long_key], ["SETBIT", long_key, 0, 1],
                    ["MSETEX", 2, "a", 1, long_key, 1]):
        assert exceeds("key", 4 * KIB).match(wire.error(*command))
    assert exceeds("request", 4 * MIB).match(wire.error("MSET", "k", full * 20, "a", full))
    assert exceeds("request", 4 * MIB).match(wire.error("MGET", *[""] * 690_000))
    assert exceeds("atomic write", 2 * MIB).match(wire.error("MSET", "a", full, "b", full))
    assert exceeds("atomic write", 2 * MIB).match(wire.error("MSETEX", 2, "a", full, "b", full))
    assert (wire("GET", long_key), wire("DBSIZE"), wire("STRLEN", "k")) == (None, 2, MIB)


@SMALL
def test_an_oversized_transaction_runs_nothing(wire):
    for command, error in ((["SET", "k", b"v" * MIB], exceeds("atomic write", 2 * MIB)),
                           (["MSETEX", 1, "k", b"v" * MIB], exceeds("atomic write", 2 * MIB)),
                           (["ECHO", b"v" * MIB], exceeds("transaction", 4 * MIB)),
                           (["ECHO", b"v" * 5 * MIB], exceeds("request", 4 * MIB))):
        *replies, last = wire.pipeline([["MULTI"], ["SET", "a", 1], *[command] * 5, ["EXEC"]])
        assert any(error.match(reply.value.decode()) for reply in replies)
        assert last.value.startswith(b"EXECABORT")
        assert wire("DBSIZE") == 0


@SMALL
def test_copies_count_against_a_transactions_limit(wire):
    wire("SET", "k", b"v" * 900 * KIB)
    *copied, refused = wire.pipeline(
        [["MULTI"], *(["COPY", "k", i] for i in range(3)), ["EXEC"]])[-1].value
    assert list(map(plain, copied)) == [1, 1] and wire("DBSIZE") == 3
    assert exceeds("atomic write", 2 * MIB).match(refused.value.decode())


@SMALL
@pytest.mark.parametrize("size", [4 * KIB, MIB])
def test_copies_make_room_for_themselves(wire, size):
    value = incompressible(size)
    count = 24 * MIB // size
    wire("SET", 0, value)
    assert set(map(plain, wire.pipeline([["COPY", i, i + 1] for i in range(count)]))) == {1}
    assert wire("GET", count) == value and wire("DBSIZE") < 8 * MIB // size


@SMALL
def test_a_refused_watch_fails_the_transaction(wire):
    assert exceeds("transaction", 4 * MIB).match(wire.error("WATCH", *range(100_000)))
    assert wire.pipeline([["MULTI"], ["SET", "a", 1], ["EXEC"]])[-1].value is None


@SMALL
def test_an_oversized_reply_is_refused(wire):
    wire("SET", "k", b"v" * MIB)
    assert exceeds("reply", 4 * MIB).match(wire.error("MGET", *["k"] * 4))
    replies = wire.pipeline([["MULTI"], *[["GET", "k"]] * 5, ["GETDEL", "k"], ["INCR", "n"],
                             ["EXEC"]])[-1].value
    assert [len(reply.value) for reply in replies[:3]] == [MIB] * 3
    assert exceeds("reply", 4 * MIB).match(replies[-2].value.decode())
    assert (plain(replies[-1]), wire("STRLEN", "k")) == (1, MIB)


def test_names_and_patterns(wire):
    assert exceeds("client name", KIB).match(wire.error("CLIENT", "SETNAME", "n" * (KIB + 1)))
    assert exceeds("pattern", 8 * KIB).match(wire.error("KEYS", "*" * (8 * KIB + 1)))
    assert exceeds("pattern", 8 * KIB).match(wire.error("CONFIG", "GET", *["*" * KIB] * 9))
    assert wire.ask("CLIENT", "SETINFO", "LIB-NAME", "redis-py") == OK
    assert "Unrecognized option 'x'" in wire.error("CLIENT", "SETINFO", "x", "y")
    assert "'\\x1b[2J\\xff'" in wire.error(b"\x1b[2J\xff")
    wire("SET", "a" * 4 * KIB, 1)
    assert wire("KEYS", "a*" * 100 + "b") == []


def test_a_large_keyspace(wire):
    keys = fill(wire, 100_000)
    assert wire("MGET", *keys) == [b"1"] * len(keys)
    replies = wire.pipeline([["SET", "x", 1], ["KEYS", "key*"], ["DEL", "x"],
                             ["MULTI"], ["KEYS", "*:7777?"], ["EXEC"]])
    assert sorted(plain(replies[1])) == sorted(keys)
    assert sorted(plain(replies[-1])[0]) == keys[77770:77780]

    cursor, scanned = b"0", []
    while not scanned or cursor != b"0":
        cursor, page = wire("SCAN", cursor, "COUNT", 7000)
        assert len(page) <= 7001
        scanned += page
    assert sorted(scanned) == sorted(keys)


@pytest.mark.flags("--workers", 1)
def test_keys_gives_way_to_other_connections(wire, open_wire, resp_port):
    """Every key matches, slowly. Fewer come back only if the one worker served the flush."""
    count = 5000
    wire("MSET", *(word for i in range(count) for word in (b"a" * 4000 + b"b%d" % i, 1)))
    searcher = open_wire(resp_port)
    searcher.send(encode("PING") + encode("KEYS", "*" + "a" * 200 + "b*"))
    assert plain(searcher.read()) == b"PONG"
    assert wire.ask("FLUSHALL") == OK
    assert 0 < len(plain(searcher.read())) < count


def test_randomkey_reaches_every_key(wire):
    keys = fill(wire, 5)
    assert set(map(plain, wire.pipeline([["RANDOMKEY"]] * 1000))) == set(keys)
