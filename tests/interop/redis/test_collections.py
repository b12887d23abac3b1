"""What Redis cannot vouch for: collections' limits, and how the rest of Lull sees them."""

from concurrent.futures import ThreadPoolExecutor

import pytest

from helpers.grpc_client import scan
from helpers.memcached_wire import set_command
from helpers.redis_limits import SMALL, exceeds
from helpers.redis_tracking import TrackingWire
from helpers.redis_wire import plain
from helpers.support import KIB, MIB, wait_until
from helpers.values import incompressible

TEXT_PORTS = pytest.mark.flags("--resp-port", 0, "--memcache-port", 0)
OOM = "OOM command not allowed when used memory > 'maxmemory'."
MANY = [b"%d" % number for number in range(1000)]


@pytest.fixture
def engine():
    return "asio"


def doubled(words):
    return [word for word in words for _ in range(2)]


def figure(wire, name):
    return int(wire("INFO").decode().split(f"\n{name}:")[1].split()[0])


def test_options_from_after_redis_7_0(wire):
    wire.pipeline([["ZADD", "z", 1.5, "a", 2, "b"], ["HSET", "h", "f", "v"]])
    assert wire("ZRANK", "z", "b", "WITHSCORE") == [1, b"2"]
    assert wire("ZREVRANK", "z", "a", "withscore") == [1, b"1.5"]
    assert wire.ask("ZRANK", "z", "x", "WITHSCORE") == ("*", None)
    assert wire.error("ZRANK", "z", "a", "x") == "ERR syntax error"
    assert "wrong number" in wire.error("ZRANK", "z", "a", "WITHSCORE", "x")
    assert wire("HSCAN", "h", 0, "NOVALUES", "MATCH", "f") == [b"0", [b"f"]]
    assert wire.error("ZSCAN", "z", 0, "NOVALUES") == "ERR syntax error"
    for command in (["DIGEST", "h"], ["DELEX", "h", "IFNE", "x"], ["DELIFEQ", "h", ""],
                    ["SET", "h", 1, "IFEQ", ""], ["SET", "h", 1, "IFDNE", "0" * 16]):
        assert wire.error(*command).startswith("WRONGTYPE")
    assert wire("MSETEX", 1, "h", 1, "NX") == 0
    assert wire("RANDOMKEY") in (b"z", b"h")
    assert (wire("DELEX", "h"), wire("DBSIZE")) == (1, 1)


def test_a_scan_gives_every_member_that_stays_throughout(wire):
    wire("SADD", "s", *MANY)
    cursor, seen, pages = 0, [], 0
    while cursor != b"0":
        cursor, page = wire("SSCAN", "s", cursor, "COUNT", 30)
        seen += page
        pages += 1
        wire.pipeline([["SADD", "s", f"new{pages}"], ["SREM", "s", MANY[pages]]])
    assert 30 < pages < 40
    assert len(set(seen)) == len(seen) and set(MANY[pages:]) <= set(seen)


@pytest.mark.unsanitized
def test_a_scan_gives_up_on_a_pattern_that_would_hold_its_worker(wire):
    wire("SADD", "s", b"a" * MIB)
    assert "maximum allowed work" in wire.error("SSCAN", "s", 0, "MATCH", "*" + "a" * 8000 + "b")
    assert wire("SSCAN", "s", 0, "MATCH", "*aaab") == [b"0", []]
    assert exceeds("pattern", 8 * KIB).match(wire.error("SSCAN", "s", 0, "MATCH", "?" * 9000))


def test_a_large_collection_is_copied_moved_and_freed_whole(wire):
    wire("ZADD", "z", *doubled(MANY))
    assert wire("MEMORY", "USAGE", "z") > 2 * sum(map(len, MANY))
    wire.pipeline([["COPY", "z", "copy"], ["ZREM", "z", 0], ["RENAME", "z", "renamed"],
                   ["MOVE", "copy", 1], ["ZADD", "z", 1, "other"]])
    assert wire("ZRANGE", "renamed", 0, -1) == MANY[1:]
    wire("SELECT", 1)
    assert wire("ZRANGE", "copy", 0, -1) == MANY
    wire("PEXPIRE", "copy", 1)
    wait_until(lambda: figure(wire, "expired_keys") == 1, "its expiry")
    assert (wire("ZCARD", "copy"), wire("DBSIZE")) == (0, 0)


def test_reads_count_as_hits_and_misses(wire):
    wire.pipeline([["HSET", "h", "f", 1], ["SADD", "s", "m"], ["HGET", "h", "absent"],
                   ["HGETALL", "absent"], ["SUNION", "s", "absent"], ["SCARD", "s"], ["TYPE", "s"]])
    assert (figure(wire, "keyspace_hits"), figure(wire, "keyspace_misses")) == (3, 2)


@SMALL
def test_an_oversized_write_changes_nothing(wire):
    full, long_key = b"v" * MIB, b"k" * (4 * KIB + 1)
    assert wire("HSET", "h", "a", full, "b", full, "c", full) == 3
    assert exceeds("collection", 4 * MIB).match(wire.error("HSET", "h", "a", 1, "d", full,
                                                           "e", full))
    for command in (["HSET", "h", "a", 1, "b", full + b"!"], ["SADD", "new", 1, full + b"!"],
                    ["ZADD", "new", 1, full + b"!"], ["RPUSH", "new", 1, full + b"!"]):
        assert exceeds("string", MIB).match(wire.error(*command))
    wire.pipeline([["SADD", "s", "m"], ["RPUSH", "l", "m"]])
    for command in (["HSET", long_key, 1, 1], ["SADD", long_key, *MANY], ["COPY", "s", long_key],
                    ["SMOVE", "s", long_key, "m"], ["RPOPLPUSH", "l", long_key],
                    ["SUNIONSTORE", long_key, "s"], ["RENAME", "h", long_key]):
        assert exceeds("key", 4 * KIB).match(wire.error(*command))
    assert wire("HMGET", "h", "a", "b", "d") == [full, full, None]
    assert (wire("SCARD", "s"), wire("LLEN", "l"), wire("DBSIZE")) == (1, 1, 3)


@pytest.mark.flags("--buffer-memory", "16MiB", "--max-value-size", "1MiB")
def test_only_what_is_asked_for_counts_towards_the_limit_on_a_reply(wire):
    for number in range(5):
        long = b"%d" % number * MIB
        wire.pipeline([["HSET", "h", number, long], ["RPUSH", "l", long], ["SADD", "s", long]])
    wire("SADD", "tiny", "m")
    for command in (["HGETALL", "h"], ["HMGET", "h", *[0] * 5], ["LRANGE", "l", 0, -1],
                    ["LPOP", "l", 5], ["SPOP", "s", 4], ["SPOP", "s", 5], ["SSCAN", "s", 0],
                    ["SRANDMEMBER", "s", -5], ["SRANDMEMBER", "tiny", 1 - 2**63],
                    ["HRANDFIELD", "h", -2**40, "WITHVALUES"]):
        assert exceeds("reply", 4 * MIB).match(wire.error(*command)), command
    for command in ["SUNION", "s"], ["SDIFFSTORE", "tiny", "s"]:
        assert exceeds("combination", 4 * MIB).match(wire.error(*command))
    assert (wire("LLEN", "l"), wire("SINTERCARD", 2, "s", "s"), wire("SCARD", "tiny")) == (5, 5, 1)
    assert len(wire("HKEYS", "h")) == 5
    assert wire("LRANGE", "l", 3, 3) == [b"3" * MIB]


@SMALL
def test_what_is_copied_counts_towards_what_a_transaction_stores(wire):
    wire("SADD", "s", b"v" * (700 * KIB))
    replies = wire.pipeline([["MULTI"], ["SUNIONSTORE", "a", "s"], ["COPY", "s", "b"],
                             ["ZUNIONSTORE", "c", 1, "s"], ["COPY", "s", "d"], ["EXEC"]])[-1].value
    assert [plain(reply) for reply in replies[:2]] == [1, 1]
    assert all(exceeds("atomic write", 2 * MIB).match(each.value.decode()) for each in replies[2:])
    assert wire("EXISTS", "c", "d") == 0


@pytest.mark.flags("--evict", "none", "--memory", "2MiB")
def test_a_full_cache_refuses_growth_and_loses_nothing(wire):
    long, filler = b"v" * (20 * KIB), incompressible(KIB)
    wire.pipeline([["SADD", "s", long, *MANY], ["RPUSH", "l", *MANY, long], ["HSET", "h", "f", 1]])
    assert wire.pipeline([["SET", number, filler] for number in range(2500)])[-1].kind == "-"
    for command in (["HSET", "h", "f", 2, "g", long], ["SMOVE", "s", "new", long],
                    ["RPOPLPUSH", "l", "new"], ["SUNIONSTORE", "h", "s"], ["COPY", "l", "new"],
                    ["ZADD", "new", 1, long]):
        assert wire.error(*command) == OOM, command[:2]
    assert wire("HGETALL", "h") == [b"f", b"1"]
    assert (wire("SCARD", "s"), wire("EXISTS", "new")) == (1001, 0)
    assert (wire("RPOP", "l"), wire("SREM", "s", long), wire("DEL", "h")) == (long, 1, 1)


def test_readers_never_see_half_of_a_move(wire, open_wire, resp_port):
    members = MANY[:200]
    wire("SADD", "a", *members)
    moves = [["SMOVE", *keys, member] for keys in ("ab", "ba") * 10 for member in members]
    with ThreadPoolExecutor() as pool:
        moving = pool.submit(open_wire(resp_port).pipeline, moves)
        done = False
        while not done:
            done = moving.done()
            common, total = wire.pipeline([["SINTERCARD", 2, "a", "b"], ["SUNION", "a", "b"]])
            assert (plain(common), len(total.value)) == (0, len(members))
    assert {plain(reply) for reply in moving.result()} == {1}


def test_tracking_clients_hear_of_changes_to_what_they_read(wire, closing, resp_port):
    tracker = closing(TrackingWire(resp_port))
    for read, write, heard in [
            ("HGET h f", "HSET h g 1", "h"), ("HGETALL h", "HDEL h absent", ""),
            ("HLEN h", "HDEL h g", "h"), ("SUNION a b", "SADD b m", "b"),
            ("SISMEMBER b m", "SMOVE b a m", "ab"), ("ZINTER 2 a z", "ZADD z 1 m", "z"),
            ("ZRANGE u 0 -1", "ZUNIONSTORE u 1 z", "u"), ("ZUNIONSTORE u 1 z", "ZREM z m", ""),
            ("LRANGE l 0 -1", "RPUSH l m", "l"), ("LLEN l", "LPOP l", "l")]:
        tracker(*read.split())
        wire(*write.split())
        assert sorted(tracker.heard()) == list(heard), write


@TEXT_PORTS
@pytest.mark.parametrize("members", [MANY[:1], MANY], ids=["small", "large"])
def test_to_the_other_protocols_it_is_a_miss(cache, text_clients, members):
    redis, memcache = text_clients
    redis("SADD", "k", *members)
    assert not cache.Get(key=b"k").found and scan(cache) == []
    assert memcache.ask(b"get k", b"mg k v", b"incr k 1", b"touch k 9", b"append k 0 0 1\r\nv") == (
        b"END\r\nEN\r\nNOT_FOUND\r\nNOT_FOUND\r\nNOT_STORED\r\n")
    assert not cache.Get(key=b"k", lease_ms=1000).lease_token
    assert memcache.ask(b"mg k v N30", b"touch k -1", b"gat -1 k") == (
        b"EN\r\nNOT_FOUND\r\nEND\r\n")
    assert (redis("SCARD", "k"), redis("TTL", "k")) == (len(members), -1)
    for write, left in [(lambda: cache.Set(key=b"k", value=b"v"), b"v"),
                        (lambda: memcache.ask(set_command(b"k", b"v")), b"v"),
                        (lambda: cache.Delete(key=b"k"), None),
                        (lambda: cache.DeletePrefix(prefix=b"k"), None),
                        (lambda: memcache.ask(b"delete k"), None)]:
        redis.pipeline([["DEL", "k"], ["SADD", "k", *members]])
        write()
        assert redis("GET", "k") == left


def test_many_operands_combine_as_in_redis(wire, open_wire, reference_port):
    small = [f"t{number}" for number in range(60)]
    commands = [["ZADD", "z", *(word for number in range(900) for word in (number, number))],
                *(["SADD", name, *range(7 * n, 7 * n + 9)] for n, name in enumerate(small)),
                ["ZDIFF", 62, "z", *small, "absent", "WITHSCORES"], ["ZDIFF", 62, "z", *small, "z"],
                ["ZINTER", 3, "z", "z", "t3", "WEIGHTS", 1, 2, 3, "WITHSCORES"],
                ["ZINTER", 2, "z", "z", "WEIGHTS", 1, 2, "WITHSCORES"],
                ["SINTERCARD", 50, *["t1"] * 50]]
    assert wire.pipeline(commands) == open_wire(reference_port).pipeline(commands)


@pytest.mark.flags("--memory", "4MiB")
@pytest.mark.parametrize("store", [["COPY", "z", None], ["ZUNIONSTORE", None, 1, "z"]])
def test_a_transaction_is_held_to_what_its_collections_really_take(wire, store):
    wire("ZADD", "z", *(word for number in range(3000) for word in (1, number)))
    wire.pipeline([["MULTI"], *([word or f"c{n}" for word in store] for n in range(50))])
    assert wire.ask("EXEC").value[-1].kind == "-"
    assert 5 < wire("DBSIZE") < 15 and figure(wire, "evicted_keys") == 0


@pytest.mark.flags("--script-timeout", "100ms")
@pytest.mark.parametrize("words", [["ZINTERCARD", 4000, "z", *["y"] * 3999],
                                   ["KEYS", "*" + "?" * 2000 + "b"]], ids=lambda words: words[0])
def test_a_long_command_ends_with_its_scripts_time(wire, words):
    wire.pipeline([["SET", f"{number:4000}", 1] for number in range(3000)])
    for key in "zy":
        wire("ZADD", key, *(word for number in range(50_000) for word in (1, number)))
    # Either would outlast the wire's patience.
    assert "script-timeout" in wire.error("EVAL", "return redis.call(unpack(ARGV))", 0, *words)
