"""What the Redis port does with items that no comparison with Redis 7.0 can show."""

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
