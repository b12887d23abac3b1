"""What the Redis port does with items that no comparison with Redis 7.0 can show."""

import re
import time

from helpers.redis_wire import NULL, OK, plain
from helpers.support import MIB


def test_set_if_equal(wire):
    assert wire.ask("SET", "k", "new", "IFEQ", "") == NULL
    wire("SET", "k", "old", "EX", 1000)
    assert wire.ask("SET", "k", "new", "IFEQ", "other") == NULL
    assert wire("SET", "k", "new", "IFEQ", "other", "GET") == b"old"
    assert wire("SET", "k", "new", "ifeq", "old", "GET", "KEEPTTL") == b"old"
    assert wire("TTL", "k") > 0
    assert wire.ask("SET", "k", "newer", "IFEQ", "new") == OK
    assert (wire("GET", "k"), wire("TTL", "k")) == (b"newer", -1)
    for options in (["IFEQ"], ["IFEQ", "a", "NX"], ["NX", "IFEQ", "a"], ["IFEQ", "a", "XX"],
                    ["XX", "IFEQ", "a"], ["IFEQ", "a", "IFEQ", "a"]):
        assert wire.error("SET", "k", "v", *options) == "ERR syntax error"


# As Redis 8.8 gives it.
DIGEST_OF_V = "f7042be43fb80714"
CONDITIONS_ON_V = [
    (["IFEQ", "v"], True), (["IFEQ", ""], False), (["ifne", "v"], False), (["IFNE", "w"], True),
    (["IFDEQ", DIGEST_OF_V.upper()], True), (["IFDEQ", "0" * 16], False),
    (["IFDNE", DIGEST_OF_V], False), (["IFDNE", "0" * 16], True)]


def test_conditions_on_a_value(wire):
    for condition, holds in CONDITIONS_ON_V:
        wire("MSET", "set", "v", "deleted", "v")
        assert wire.ask("SET", "set", "new", *condition) == (OK if holds else NULL), condition
        assert wire("DELEX", "deleted", *condition) == holds, condition
        assert wire("MGET", "set", "deleted") == ([b"new", None] if holds else [b"v", b"v"])
        assert wire("DELEX", "absent", *condition) == 0
        assert wire("SET", "absent", 1, *condition, "GET") is None
        assert wire("DELEX", "absent") == condition[0].upper().endswith("NE"), condition

    wire("SET", "k", "v")
    assert (wire("DIGEST", "k"), wire("DIGEST", "absent")) == (DIGEST_OF_V.encode(), None)
    for digest in "", "0" * 15, "0" * 17, "z" * 16:
        assert "16 hexadecimal" in wire.error("DELEX", "k", "IFDNE", digest)
        assert "16 hexadecimal" in wire.error("SET", "k", 1, "IFDNE", digest)
    assert "Invalid condition" in wire.error("DELEX", "k", "NX", "v")
    assert "wrong number" in wire.error("DELEX", "k", "IFEQ")
    for options in ["IFNE", "a", "NX"], ["XX", "IFNE", "a"], ["IFNE", "a", "IFEQ", "v"]:
        assert wire.error("SET", "k", 1, *options) == "ERR syntax error"
    assert [wire("DELIFEQ", "k", value) for value in ("w", "v", "v", "")] == [0, 1, 0, 0]


def test_msetex(wire):
    def state(*keys):
        return [(wire("GET", key), wire("EXPIRETIME", key)) for key in keys]

    later = 99_999_999_999
    assert wire("MSETEX", 2, "a", 1, "b", 2, "EXAT", later, "NX") == 1
    assert wire("MSETEX", 2, "c", 0, "b", 0, "NX") == wire("MSETEX", 2, "a", 0, "c", 0, "XX") == 0
    for arguments, error in [
            ([0, "a", 0], "numkeys"), (["x", "a", 0], "numkeys"), ([-1, "a", 0], "numkeys"),
            ([2**63 - 1, "a", 0], "numkeys"), ([2, "a", 0, "b"], "pairs"),
            ([1, "a", 0, "NX", "XX"], "syntax"), ([1, "a", 0, "GET"], "syntax"),
            ([1, "a", 0, "EX", 9, "KEEPTTL"], "syntax"), ([1, "a", 0, "PX", 0], "expire time")]:
        assert error in wire.error("MSETEX", *arguments)
        queued = wire.pipeline([["MULTI"], ["MSETEX", *arguments], ["EXEC"]])[-1].value
        assert error.encode() in queued[0].value
    assert state("a", "b", "c") == [(b"1", later), (b"2", later), (None, -2)]

    assert wire("MSETEX", 2, "a", 3, "NX", "XX", "KEEPTTL") == wire("MSETEX", 1, "b", 4, "XX") == 1
    assert state("a", "b", "NX") == [(b"3", later), (b"4", -1), (b"XX", -1)]
    many = [word for i in range(100) for word in (i, i)]
    replies = wire.pipeline([["MULTI"], ["SELECT", 1], ["MSETEX", 100, *many, "EX", 1000],
                             ["DBSIZE"], ["GET", 99], ["EXEC"]])
    assert plain(replies[-1]) == [b"OK", 1, 100, b"99"] and 0 < wire("TTL", 99) <= 1000


def test_counted_keys_are_described(wire):
    assert wire("COMMAND", "GETKEYS", "MSETEX", 2, "a", 1, "b", 2, "EX", 9) == [b"a", b"b"]
    assert "Invalid arguments" in wire.error("COMMAND", "GETKEYS", "MSETEX", 2, "a", 1)
    ((_, arity, flags, *positions, _, _, (specification,), _),) = wire("COMMAND", "INFO", "msetex")
    assert (arity, flags, positions) == (-4, [b"write", b"denyoom", b"movablekeys"], [0, 0, 0])
    assert specification[3::2] == [
        [b"type", b"index", b"spec", [b"index", 1]],
        [b"type", b"keynum", b"spec", [b"keynumidx", 0, b"firstkey", 1, b"keystep", 2]]]


def test_an_items_size_and_use(wire):
    wire("SET", "key", "v" * 101)
    assert wire("MEMORY", "USAGE", "key") == wire("MEMORY", "USAGE", "key", "SAMPLES", 5) == 116
    assert [wire("OBJECT", "FREQ", "key") for _ in range(2)] == [0, 0]
    wire.pipeline([["GET", "key"]] * 5)
    assert wire("OBJECT", "FREQ", "key") == 7


def test_command_times_are_real(wire):
    def microseconds(name):
        return int(re.search(rb"cmdstat_%s:calls=\d+,usec=(\d+)" % name, wire("INFO", "all"))[1])

    wire("SETRANGE", "large", 4 * MIB, "v")
    started = time.monotonic()
    wire("BITCOUNT", "large")
    assert 10 < microseconds(b"bitcount") < (time.monotonic() - started) * 1e6
    # By now, these are timed by sample.
    wire.pipeline([["GET", "absent"]] * 500)
    before = microseconds(b"get")
    wire.pipeline([["GET", "absent"]] * 2000)
    assert microseconds(b"get") - before >= 10
    assert b"cmdstat" not in wire("INFO") + wire("INFO", "default")
    assert b"cmdstat" in wire("INFO", "everything")


def test_large_values(wire):
    value = bytes(range(256)) * (16 * MIB // 256)
    replies = wire.pipeline([["SET", "a", value], ["RENAME", "a", "b"], ["GETSET", "b", value[1:]],
                             ["APPEND", "b", "!"], ["MULTI"], ["MGET", "b", "b"], ["EXEC"]])
    expected = [b"OK", b"OK", value, 16 * MIB, b"OK", b"QUEUED", [[value[1:] + b"!"] * 2]]
    assert [plain(reply) == each for reply, each in zip(replies, expected)] == [True] * 7


def test_keys_are_shared_with_grpc(start_server, engine, connect, open_wire):
    server = start_server("--resp-port", 0, "--grpc-engine", engine)
    cache, wire = connect(server).cache, open_wire(server.port("resp"))
    cache.Set(key=b"from grpc", value=b"41", ttl_ms=1_000_000)
    assert wire("INCR", "from grpc") == 42
    assert 0 < wire("TTL", "from grpc") <= 1000
    assert cache.Get(key=b"from grpc").value == b"42"
    wire.pipeline([["SELECT", 1], ["SET", "elsewhere", 1]])
    assert not cache.Get(key=b"elsewhere").found
