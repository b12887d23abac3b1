"""Clients cannot tell a compressed value from another, and operators can."""

import json
import re
import struct

import pytest
from grpc import StatusCode

from helpers.admin_client import fetch, metrics
from helpers.compressing_cache import FLAGS, HOUR, ITEM_FLAGS, CompressingCache
from helpers.grpc_client import fields, refused, scan
from helpers.memcached_packets import BinaryWire, Op, Status, packet, storage, timed
from helpers.memcached_wire import Wire as MemcachedWire
from helpers.redis_tracking import TrackingWire
from helpers.redis_wire import OK
from helpers.server_process import ENGINES, run_tool
from helpers.support import wait_until

pytestmark = pytest.mark.flags(*FLAGS)

WON, HELD = 1, 2


@pytest.fixture
def engine():
    return "asio"


@pytest.fixture
def redis(text_clients):
    return text_clients[0]


@pytest.fixture
def memcache(text_clients):
    return text_clients[1]


def is_about(seconds, ttl):
    return seconds - 300 < ttl <= seconds


def assert_is(item, response, ttl=HOUR, **more):
    found = fields(response)
    assert is_about(ttl, found.pop("ttl_ms") / 1000)
    assert found == {"found": True, "value": item.value, "version": item.version,
                     "flags": ITEM_FLAGS} | more


@pytest.mark.parametrize("engine", ENGINES)
def test_grpc(client, cache, redis):
    pairs = CompressingCache(client, redis).compress().pairs(9)
    assert scan(cache, prefix=b"long:") == [long.key for _, long in pairs]
    for item in pairs.pop():
        assert_is(item, cache.Get(key=item.key))
    items = [*pairs.pop(), *pairs.pop()]
    results = cache.BatchGet(keys=[item.key for item in items]).results
    for item, result in zip(items, results, strict=True):
        assert_is(item, result)

    stream = cache.Pipeline()
    for item in pairs.pop():
        assert_is(item, stream.ask(operations=[{"get": {"key": item.key}}]).results[0].get)
    for item in pairs.pop():  # a read that follows a write is the writer's
        touched, got = stream.ask(operations=[{"touch": {"key": item.key, "ttl_ms": 2000 * HOUR}},
                                              {"get": {"key": item.key}}]).results
        assert_is(item, got.get, ttl=2 * HOUR, version=touched.touch.version)
    stream.end()

    for item in pairs.pop():
        assert cache.Get(key=item.key, known_version=item.version).not_modified
        with refused(StatusCode.FAILED_PRECONDITION):
            cache.Increment(key=item.key, delta=1)
        assert not cache.Set(key=item.key, if_version=item.version + 1).stored
        assert cache.Set(key=item.key, if_version=item.version).stored
    for item in pairs.pop():
        assert cache.Invalidate(key=item.key).found
        won, held = (cache.Get(key=item.key, lease_ms=1000 * HOUR) for _ in range(2))
        assert [(each.value, each.stale, each.lease) for each in (won, held)] == [
            (item.value, True, WON), (item.value, True, HELD)]
        assert cache.Set(key=item.key, if_version=won.lease_token).stored


def test_redis_answers_as_redis_does(client, redis, open_wire, reference_port):
    script = "local v = redis.call('get', KEYS[1]) return {v, #v, cjson.decode(v).order_id}"
    edit = "redis.call('append', KEYS[1], '!') return redis.call('getrange', KEYS[1], -9, -1)"
    cases = [[line.split() for line in case.split(";")] for case in [
        "GET KEY", "MGET KEY absent KEY", "STRLEN KEY; TYPE KEY; OBJECT ENCODING KEY",
        "GETRANGE KEY 7 99", "GETRANGE KEY -50 -2", "APPEND KEY tail", "SETRANGE KEY 9 middle",
        "SETRANGE KEY 70000 far", "SETBIT KEY 100 1", "GETBIT KEY 1001", "BITCOUNT KEY",
        "BITCOUNT KEY 5 -5", "INCR KEY", "INCRBYFLOAT KEY 1.5", "RENAME KEY new; GET new",
        "COPY KEY new REPLACE; GET new", "MOVE KEY 1; SELECT 1; GET KEY; SELECT 0",
        "EXPIRE KEY 7200", "PERSIST KEY", "GETEX KEY EX 7200", "GETEX KEY PERSIST", "GETDEL KEY",
        "SET KEY other GET KEEPTTL", "SET KEY other NX GET", "LPUSH KEY element",
        "MULTI; GET KEY; APPEND KEY tail; GET KEY; EXEC"]]
    cases += [[["EVAL", source, 1, "KEY"]] for source in (script, edit)]
    pairs = CompressingCache(client, redis).compress().pairs(len(cases))
    reference = open_wire(reference_port)
    for case in cases:
        for item in pairs.pop():
            reference("SET", item.key, item.value, "EX", HOUR)
            commands = [[item.key if word == "KEY" else word for word in command]
                        for command in [*case, ["GET", "KEY"]]]
            assert redis.pipeline(commands) == reference.pipeline(commands), case
            for key in item.key, "new":
                ours, theirs = redis("TTL", key), reference("TTL", key)
                assert ours == theirs if theirs < 0 else abs(ours - theirs) < 300, case


def test_memcached_text_and_meta(client, redis, memcache):
    pairs = CompressingCache(client, redis).compress().pairs(10)

    def as_got(item, value, cas=b""):
        return b"VALUE %s %d %d%s\r\n%s\r\nEND\r\n" % (item.key, ITEM_FLAGS, len(value), cas, value)

    def ttl(item):
        return int(memcache.ask(b"mg %s t" % item.key).removeprefix(b"HD t"))

    for item in pairs.pop():
        assert memcache.ask(b"gets " + item.key) == as_got(item, item.value, b" %d" % item.version)
    for item in pairs.pop():
        size = len(item.value)
        assert memcache.ask(b"mg %s s f c v" % item.key) == b"VA %d s%d f%d c%d\r\n%s\r\n" % (
            size, size, ITEM_FLAGS, item.version, item.value)
        assert is_about(HOUR, ttl(item))
    for verb, form in (b"append", b"%s!"), (b"prepend", b"!%s"):
        for item in pairs.pop():
            assert memcache.ask(b"%s %s 0 0 1\r\n!" % (verb, item.key), b"get " + item.key) == (
                b"STORED\r\n" + as_got(item, form % item.value))
            assert is_about(HOUR, ttl(item))
    for item in pairs.pop():
        assert b"non-numeric" in memcache.ask(b"incr %s 1" % item.key)
        swaps = [b"cas %s 0 0 1 %d\r\n!" % (item.key, item.version + off) for off in (1, 0)]
        assert memcache.ask(*swaps) == b"EXISTS\r\nSTORED\r\n"
    for item in pairs.pop():
        assert memcache.ask(b"touch %s 7200" % item.key, b"get " + item.key) == (
            b"TOUCHED\r\n" + as_got(item, item.value))
        assert is_about(2 * HOUR, ttl(item))
    for item in pairs.pop():
        assert memcache.ask(b"gat 7200 " + item.key) == as_got(item, item.value)
        assert is_about(2 * HOUR, ttl(item))

    # A lease to refresh a value early, and one to replace a stale value.
    for preparation, flag, stale in ([], b"R7200", set()), ([b"md %s I q"], b"", {b"X"}):
        for item in pairs.pop():
            assert memcache.ask(*(line % item.key for line in preparation)) == b""
            for lease in b"W", b"Z":
                head, value, _ = memcache.ask(b"mg %s c v %s" % (item.key, flag)).split(b"\r\n")
                _, size, cas, *marks = head.split()
                assert (value, int(size), set(marks)) == (item.value, len(value), {lease} | stale)
            assert memcache.ask(b"ms %s 1 C%s\r\n!" % (item.key, cas[1:])) == b"HD\r\n"


def test_memcached_binary(server, client, redis, closing):
    pairs = CompressingCache(client, redis).compress().pairs(5)
    binary = closing(BinaryWire(server.port("memcache")))
    flags = struct.pack(">I", ITEM_FLAGS)
    for item in pairs.pop():
        (got,) = binary.ask(packet(Op.GETK, item.key))
        assert (got.key, got.value, got.cas, got.extras) == (*item, flags)
    for item in pairs.pop():
        (got,) = binary.ask(timed(Op.GAT, item.key, 2 * HOUR))
        assert (got.value, got.extras) == (item.value, flags)
        assert is_about(2 * HOUR, redis("TTL", item.key))
    for opcode, form in (Op.APPENDQ, b"%s!"), (Op.PREPENDQ, b"!%s"):
        for item in pairs.pop():
            (got,) = binary.ask(packet(opcode, item.key, b"!", cas=item.version),
                                packet(Op.GET, item.key))
            assert (got.value, got.extras) == (form % item.value, flags)
    for item in pairs.pop():
        swaps = [storage(Op.SET, item.key, b"!", cas=item.version + off) for off in (1, 0)]
        assert binary.statuses(*swaps) == [Status.EXISTS, Status.OK]


def heat(stored, redis, item):
    def read():
        assert redis("MGET", *[item.key] * 20) == [item.value] * 20
        return not stored.is_compressed(item)

    wait_until(read, f"{item.key} to be decompressed")


def test_a_hot_key_becomes_uncompressed(client, cache, redis):
    stored = CompressingCache(client, redis).compress()
    hot, cold = stored.pairs(2)
    assert stored.stats().hot_bytes == 0
    for item in hot:
        heat(stored, redis, item)
        assert_is(item, cache.Get(key=item.key))
    wait_until(lambda: stored.stats().hot_bytes > len(hot[1].value) / 2, "them to be counted")
    assert all(map(stored.is_compressed, cold))


def test_neither_compressing_nor_decompressing_is_a_change(server, client, cache, redis, closing,
                                                           open_wire):
    stored = CompressingCache(client, redis)
    keys = [item.key for item in stored.items]
    port = server.port("resp")
    transaction = open_wire(port)
    assert transaction.ask("WATCH", *keys) == OK
    trackers = [closing(TrackingWire(port, *mode))
                for mode in ([], ["BCAST", "PREFIX", "order"])]
    assert trackers[0]("EXISTS", *keys) == len(keys)
    stream = cache.Watch(prefixes=[b"order"])
    assert not next(stream).changes
    assert stored.stats().compressions == 0

    stored.compress()
    heat(stored, redis, next(filter(stored.is_compressed, stored.items)))

    assert [tracker.heard() for tracker in trackers] == [[], []]
    transaction.pipeline([["MULTI"], ["DEL", keys[7]]])
    assert transaction("EXEC") == [1]
    assert [tracker.heard() for tracker in trackers] == [[keys[7].decode()]] * 2
    first = next(reply for reply in stream if reply.changes or reply.lost)
    assert ([change.key for change in first.changes], first.lost) == ([keys[7]], False)
    stream.cancel()
    assert client.admin.Stats().sets == redis("DBSIZE") + 1


def test_a_flush_drops_the_dictionaries_and_it_starts_again(client, redis):
    stored = CompressingCache(client, redis).compress()
    assert redis.ask("FLUSHALL") == OK
    wait_until(lambda: stored.stats().dictionaries == 0, "the dictionaries to go")
    assert not {"items", "original_bytes", "stored_bytes"} & fields(stored.stats()).keys()

    for item in CompressingCache(client, redis).compress().pairs(1)[0]:
        assert redis("GET", item.key) == item.value


def info(redis):
    return dict(re.findall(r"(\w+):(\S*)", redis("INFO").decode()))


def test_off_compresses_nothing(start_server, connect, open_wire, closing, client, redis):
    off = start_server(*FLAGS, "--compression", "off")
    off_client, off_redis = connect(off), open_wire(off.port("resp"))
    stored = CompressingCache(off_client, off_redis)
    stored.fill_half()
    # It has had as long as a server that does compress needs.
    CompressingCache(client, redis).compress()
    assert fields(stored.stats()) == {} and not stored.is_compressed(stored.items[0])
    assert off_client.admin.Stats().memory.compression_bytes == 0

    assert "compression off" in off.log()
    assert [info(wire)["compression_enabled"] for wire in (off_redis, redis)] == ["0", "1"]
    assert closing(MemcachedWire(off.port("memcache"))).stats(b"settings")["compression"] == "off"
    assert json.loads(fetch(off, "/status.json").text)["compression"]["enabled"] is False


# By the name in gRPC, in lull-cli and in status.json: those in INFO and `stats`, and the metric.
NAMES = {
    "items": ("compressed_items", "lull_compressed_items"),
    "original_bytes": ("compressed_original_bytes", "lull_compressed_original_bytes"),
    "stored_bytes": ("compressed_stored_bytes", "lull_compressed_stored_bytes"),
    "hot_bytes": ("compression_hot_bytes", "lull_compression_hot_bytes"),
    "dictionaries": ("compression_dictionaries", "lull_compression_dictionaries"),
    "trainings": ("compression_trainings", "lull_compression_trainings_total"),
    "compressions": ("compressions", "lull_compressions_total"),
    "decompressions": ("decompressions", "lull_decompressions_total"),
    "compression_cpu_us": ("compression_cpu_us", "lull_compression_cpu_seconds_total"),
    "decompression_cpu_us": ("decompression_cpu_us", "lull_decompression_cpu_seconds_total"),
}


def cli_stats(*servers, form=("--json",)):
    nodes = ",".join(f"127.0.0.1:{server.port('grpc')}" for server in servers)
    return run_tool("lull-cli", "-s", nodes, "stats", *form)


def test_the_figures_agree_everywhere(server, client, redis, memcache):
    stored = CompressingCache(client, redis).compress()
    redis("MGET", *(item.key for item in stored.items[::5]))
    heat(stored, redis, stored.pairs(1)[0][0])

    def at_rest():
        before = client.admin.Stats()
        reports = (json.loads(cli_stats(server)), json.loads(fetch(server, "/status.json").text),
                   info(redis), memcache.stats(), metrics(server))
        after = client.admin.Stats()
        for stats in before, after:
            stats.memory.buffer_bytes = 0
        return (before.compression, before.memory) == (after.compression, after.memory) and (
            after, *reports)

    stats, cli, status, redis_info, memcached, exposed = wait_until(at_rest, "steady figures")
    figures, memory = fields(stats.compression), stats.memory
    assert figures.keys() == NAMES.keys(), "none is 0"
    assert cli["compression"] == figures and status["compression"] == figures | {"enabled": True}
    for field, (name, metric) in NAMES.items():
        assert int(redis_info[name]) == memcached[name] == figures[field], field
        if field.endswith("_us"):
            assert exposed[metric] == pytest.approx(figures[field] / 1e6, abs=2e-6), field
        else:
            assert exposed[metric] == figures[field], field
    assert 2 * figures["stored_bytes"] < figures["original_bytes"]
    assert 1000 < figures["original_bytes"] / figures["items"] < 1300

    assert 0 < memory.compression_bytes == cli["memory"]["compression_bytes"] == (
        status["memory_bytes"]["compression"]) == int(redis_info["mem_compression"]) == (
        memcached["compression_bytes"]) == exposed['lull_memory_bytes{kind="compression"}']
    assert memory.used_bytes == int(redis_info["used_memory"]) == (
        memory.item_bytes + memory.slack_bytes + memory.index_bytes + memory.eviction_state_bytes
        + memory.compression_bytes + memory.awaiting_reclamation_bytes + memory.spare_bytes)
    assert re.search(r"\ncompression.original_bytes +[1-9]", cli_stats(server, form=()))
    assert memcache.stats(b"settings")["compression"] == "auto"


def test_a_fleet_adds_up_its_nodes(start_server, connect, open_wire):
    servers = [start_server(*FLAGS) for _ in range(2)]
    for server in servers:
        CompressingCache(connect(server), open_wire(server.port("resp"))).compress()
    total = json.loads(cli_stats(*servers))
    first, second = total["nodes"].values()
    assert first["compression"]["items"] > 0 and second["compression"]["items"] > 0
    for section, name in [("memory", "compression_bytes"), *(("compression", n) for n in NAMES)]:
        assert total[section][name] == first[section][name] + second[section][name], name
