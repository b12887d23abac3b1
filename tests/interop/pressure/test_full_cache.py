"""With --evict expiring or none, a full cache refuses writes in each protocol's own words."""

import pytest

from helpers.admin_client import metrics
from helpers.http2_client import request
from helpers.memcached_packets import BinaryWire, Op, Status, arithmetic, packet, storage, timed
from helpers.memcached_wire import set_command
from helpers.redis_wire import OK
from helpers.support import KIB
from helpers.values import incompressible

VALUE = incompressible(KIB)
LONGER = VALUE * 3
OOM = "OOM command not allowed when used memory > 'maxmemory'."
NO_MEMORY = b"SERVER_ERROR out of memory storing object\r\n"
RESOURCE_EXHAUSTED = 8


def evicting(what):
    return pytest.mark.flags("--evict", what, "--memory", "2MiB", "--resp-port", 0,
                             "--memcache-port", 0, "--admin-port", 0)


@pytest.fixture
def engine():
    return "asio"


def fill(redis):
    """Leaves no room for any item. Numbered keys have VALUE, and "big" cannot be copied."""
    assert redis.ask("SET", "big", VALUE * 300) == OK
    assert redis.pipeline([["SET", i, VALUE] for i in range(2500)])[-1] != OK
    assert redis.pipeline([["SET", f"s{i}", ""] for i in range(200)])[-1] != OK


@evicting("none")
def test_redis_is_refused_as_by_redis(text_clients, open_wire, reference_port):
    redis, reference = text_clients[0], open_wire(reference_port)
    fill(redis)
    reference.pipeline([["SET", 0, VALUE], ["SET", 1, VALUE]])
    count = redis("DBSIZE")
    for wire in redis, reference:
        wire.pipeline([["MULTI"], ["DEL", 0], ["SET", "new", VALUE]])
    assert open_wire(reference_port).ask("CONFIG", "SET", "maxmemory", 1) == OK
    assert redis.ask("EXEC") == reference.ask("EXEC")

    refused = [["SET", "new", VALUE], ["SET", 0, LONGER], ["SET", 0, LONGER, "GET"],
               ["GETSET", 0, LONGER], ["SETEX", "new", 100, VALUE], ["SETNX", "new", VALUE],
               ["MSET", 0, "short", "new", LONGER], ["MSETNX", "a", VALUE, "b", VALUE],
               ["APPEND", 0, VALUE], ["SETRANGE", 0, 5000, "x"], ["SETBIT", 0, 40_000, 1],
               ["COPY", 0, "new"], ["INCR", VALUE], ["INCRBYFLOAT", VALUE, 1]]
    allowed = [["GET", 0], ["EXPIRE", 0, 100], ["PERSIST", 0], ["RENAME", 1, "renamed"],
               ["GETEX", "renamed", "EX", 100], ["CONFIG", "GET", "maxmemory-policy"]]
    assert redis.pipeline(refused + allowed) == reference.pipeline(refused + allowed)
    assert redis.error("MSETEX", 2, 0, "short", "new", LONGER, "EX", 100) == OOM
    assert redis("DBSIZE") == count
    assert redis.ask("MSET", 0, b"w" * KIB, 2, b"w" * KIB) == OK

    for edit in ["EXPIRE", "big", 100], ["GETEX", "big", "EX", 100], ["RENAME", "big", "new"]:
        assert redis.error(*edit) == OOM
    assert redis("TTL", "big") == -1
    redis("DEL", *range(100, 200))
    assert redis.ask("SET", "new", VALUE) == OK
    assert b"evicted_keys:0\r\n" in redis("INFO", "stats")


@evicting("none")
def test_hash_counters_and_scripts_that_have_begun_go_on(text_clients):
    redis = text_clients[0]
    redis.pipeline([["HSET", "h", "n", 1], ["RPUSH", "queue", "job", "next"]])
    fill(redis)
    assert redis("HINCRBY", "h", "n", 10**15) == 10**15 + 1
    assert redis.error("HSET", "h", "new", VALUE) == OOM
    reserve = "redis.call('zadd', 'reserved', 1, %s .. ARGV[1]) return 1"
    assert redis.error("EVAL", reserve % "'job'", 0, VALUE).startswith(OOM)
    assert redis("EVAL", reserve % "redis.call('lpop', 'queue')", 0, VALUE) == 1
    assert redis("ZRANGE", "reserved", 0, -1) == [b"job" + VALUE]


@evicting("none")
def test_much_of_a_large_collection_can_be_removed(text_clients):
    redis = text_clients[0]
    redis("ZADD", "z", *(word for number in range(16_000) for word in (number, number)))
    fill(redis)
    assert redis("ZREMRANGEBYSCORE", "z", 0, 3999) == 4000
    assert redis("ZREM", "z", *range(4000, 16_000, 2)) == 6000
    assert redis("ZRANGE", "z", 0, -1) == [b"%d" % number for number in range(4001, 16_000, 2)]


@evicting("expiring")
def test_only_keys_with_a_ttl_make_way(text_clients):
    redis, memcache = text_clients
    redis.pipeline([["SET", i, VALUE] for i in range(1000)])
    assert redis.pipeline([["SETEX", f"t{i}", 1000, VALUE] for i in range(3000)]) == [OK] * 3000
    assert redis("EXISTS", *range(1000)) == 1000
    assert b"maxmemory_policy:volatile-s3fifo\r\n" in redis("INFO", "memory")
    assert memcache.stats()["evictions"] > 2000


@evicting("none")
def test_memcached_is_out_of_memory(server, text_clients, closing):
    redis, memcache = text_clients
    fill(redis)
    before = memcache.stats()["store_no_memory"]
    commands = [set_command(b"0", LONGER), b"append 0 0 0 1024\r\n" + VALUE,
                b"ms new 1024\r\n" + VALUE, b"ma new N0", b"touch big 100", b"gat 100 big",
                b"mg big v T100", b"md big I"]
    assert memcache.ask(*commands) == NO_MEMORY * len(commands)
    assert memcache.ask(b"mg new N30", b"mg 0 s t") == b"EN\r\nHD s1024 t-1\r\n"

    packets = [storage(Op.SETQ, b"0", LONGER), packet(Op.APPEND, b"0", VALUE),
               arithmetic(Op.INCR, b"new"), timed(Op.GAT, b"big", 100),
               timed(Op.TOUCH, b"big", 100)]
    responses = closing(BinaryWire(server.port("memcache"))).ask(*packets)
    assert [response.status for response in responses] == [Status.OUT_OF_MEMORY] * len(packets)
    assert memcache.stats()["store_no_memory"] == before + len(commands) + len(packets)
    assert memcache.stats(b"settings")["evictions"] == "off"


@evicting("none")
def test_grpc_is_exhausted_without_effect(server, text_clients, http2, client):
    redis = text_clients[0]
    fill(redis)
    before = metrics(server)["lull_refused_writes_total"]
    calls = {"Set": {"key": b"0", "value": LONGER}, "Increment": {"key": b"new", "delta": 1},
             "Touch": {"key": b"big", "ttl_ms": 1000}, "Invalidate": {"key": b"big"},
             "BatchSet": {"items": [{"key": b"0", "value": b"short"},
                                    {"key": b"new", "value": LONGER}]}}
    for method, fields in calls.items():
        call = http2.call(method, request(method, **fields))
        assert (call.status, call.header_blocks[-1]["lull-effect"]) == (RESOURCE_EXHAUSTED, "none")
    assert client.cache.Get(key=b"0").value == VALUE
    assert client.cache.Get(key=b"new", lease_ms=1000).lease_token == 0
    assert client.admin.Stats().refused_writes == before + len(calls)


def test_a_snapshot_brings_back_first_what_may_not_be_evicted(start_server, open_wire, tmp_path):
    flags = "--evict", "expiring", "--resp-port", 0, "--snapshot", tmp_path / "snapshot"
    server = start_server(*flags, "--memory", "8MiB")
    redis = open_wire(server.port("resp"))
    redis.pipeline([["SET", i, VALUE] for i in range(1500)])
    redis.pipeline([["SETEX", f"newer{i}", 1000, VALUE] for i in range(3000)])
    redis.close()
    server.stop()
    redis = open_wire(start_server(*flags, "--memory", "2MiB").port("resp"))
    assert redis("EXISTS", *range(1500)) == 1500
    assert 1500 < redis("DBSIZE") < 2000
