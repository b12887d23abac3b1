"""Warm restarts and copies, as an operator meets them."""

import itertools
import json
import resource
import shutil
import stat
import subprocess
import threading

import pytest

from helpers.admin_client import fetch, metrics
from helpers.memcached_wire import Wire as MemcachedWire
from helpers.redis_wire import Wire
from helpers.sample_values import compressed_keys, sample_value
from helpers.server_process import PROGRAM, Server, run_tool, startup_error
from helpers.support import KIB, MIB, PATIENCE, ROOT, faked_clock, wait_until

FIXTURE = ROOT / "tests/snapshot/version-1.snapshot"
HOUR_MS = 3_600_000
SMALL_MEMORY = 6 * MIB


@pytest.fixture
def path(tmp_path):
    (tmp_path / "state").mkdir()
    return tmp_path / "state" / "snapshot"


@pytest.fixture
def start(start_server, closing, path):
    """Returns a server that keeps a snapshot, and a Redis connection to it."""
    def start(*flags, **options):
        server = start_server("--snapshot", path, "--resp-port", 0, *flags, **options)
        return server, closing(Wire(server.port("resp")))
    return start


def files_beside(path):
    return sorted(file.name for file in path.parent.iterdir() if file.suffix != ".lock")


def test_a_restart_keeps_everything_once(start, path, connect):
    server, redis = start()
    cache = connect(server).cache
    versions = cache.BatchSet(items=[
        dict(key=b"plain", value=b"v"), dict(key=b"\0\xff", value=b"", flags=7, ttl_ms=HOUR_MS),
        dict(key=b"long", value=b"l" * 3 * MIB)]).versions
    cache.Set(key=b"stale", value=b"s")
    cache.Invalidate(key=b"stale")
    cache.Get(key=b"loading", lease_ms=HOUR_MS)
    redis.pipeline([["SELECT", 15], ["SET", "far", "away", "PXAT", 2**62], ["SELECT", 0]])
    expiry = redis("PEXPIRETIME", b"\0\xff")
    server.stop()
    assert stat.S_IMODE(path.stat().st_mode) == 0o600 and files_beside(path) == ["snapshot"]

    server, redis = start()
    assert "restored 5 items" in server.log() and files_beside(path) == []
    cache = connect(server).cache
    *results, stale = cache.BatchGet(keys=[b"plain", b"\0\xff", b"long", b"stale"]).results
    assert [(r.value, r.flags, r.version) for r in results] == list(
        zip([b"v", b"", b"l" * 3 * MIB], [0, 7, 0], versions))
    assert stale.stale and redis("TTL", "plain") == -1
    assert abs(redis("PEXPIRETIME", b"\0\xff") - expiry) <= 2
    assert cache.Get(key=b"loading", lease_ms=1000).lease == 1
    assert cache.Set(key=b"plain", value=b"w", if_version=versions[0]).version > stale.version
    assert redis.pipeline([["SELECT", 15], ["GET", "far"]])[1].value == b"away"

    server.kill()
    server, redis = start()
    assert "starts empty" in server.log() and redis("DBSIZE") == 0


@pytest.mark.unsanitized
def test_time_that_is_spent_down_counts(start, closing):
    server, redis = start("--memcache-port", 0)
    redis.pipeline([["SELECT", 1], ["SET", "hour", 1, "EX", 3600], ["SET", "day", 1, "EX", 86400],
                    ["SELECT", 0], ["SET", "flushed", 1]])
    assert closing(MemcachedWire(server.port("memcache"))).ask(b"flush_all 600") == b"OK\r\n"
    server.stop()
    _, redis = start(environment=faked_clock(FAKETIME="+2h"))
    assert redis("DBSIZE") == 0 and redis("SELECT", 1)
    assert redis("TTL", "hour") == -2 and 79_100 < redis("TTL", "day") <= 79_200


@pytest.mark.unsanitized
def test_a_clock_that_went_back_adds_no_life_and_reuses_no_version(start, connect):
    server, redis = start()
    version = connect(server).cache.Set(key=b"k", value=b"v", ttl_ms=HOUR_MS).version
    server.stop()
    cache = connect(start(environment=faked_clock(FAKETIME="-2d"))[0]).cache
    assert HOUR_MS - 60_000 < cache.Get(key=b"k").ttl_ms <= HOUR_MS
    assert cache.Set(key=b"other", value=b"v").version > version


def test_an_unusable_file_is_set_aside(start, path):
    whole = FIXTURE.read_bytes()
    cases = [(whole[:-1], "is damaged"), (whole[:8] + b"\4" + whole[9:], "from a newer release"),
             (b"my notes", "is not a Lull snapshot")]
    for number, (contents, message) in enumerate(cases, 1):
        path.write_bytes(contents)
        server, redis = start()
        assert message in server.log() and f"snapshot.unused-{number}" in server.log()
        assert redis("DBSIZE") == 0
        server.stop()
    for number, (contents, _) in enumerate(cases, 1):
        assert path.with_suffix(f".unused-{number}").read_bytes() == contents


def test_a_start_that_fails_leaves_the_snapshot(start, start_server, path):
    shutil.copy(FIXTURE, path)
    assert "in use" in startup_error("--snapshot", path, "--grpc-port", start_server().port("grpc"))
    assert "also the snapshot" in startup_error("--snapshot", path, "--restore", path)
    assert "No such file" in startup_error("--snapshot", path.parent / "absent" / "file")
    assert "not a regular file" in startup_error("--snapshot", path.parent)
    path.with_name("link").symlink_to(path)
    assert "is a link" in startup_error("--snapshot", path.with_name("link"))
    assert start()[1]("GET", "plain") == b"value"
    assert "another server is using it" in startup_error("--snapshot", path, "--grpc-port", 0)


@pytest.mark.unsanitized
def test_it_is_not_ready_until_loaded_and_may_be_stopped_meanwhile(path, tmp_path, cleanup, start):
    server, redis = start()
    redis.pipeline([["SET", i, "v" * 100 * KIB] for i in range(400)])
    server.stop()
    saved = path.read_bytes()

    # strace slows each read, and leaves the server as the process that was started.
    slowly = ["strace", "-D", "-o", "/dev/null", "-P", path, "-e", "inject=read:delay_enter=40ms"]
    server = Server(tmp_path / "slow.log", ["--snapshot", path, "--grpc-port=0", "--admin-port=0"],
                    {}, launcher=slowly)
    cleanup.callback(server.stop)
    server.await_log("snapshot: checking, ")
    assert (fetch(server, "/readyz").text, fetch(server, "/healthz").status) == ("starting\n", 200)
    server.stop()
    assert "grpc listening" not in server.log() and path.read_bytes() == saved


def test_a_full_disk_at_shutdown_is_reported_and_leaves_no_part(start, path):
    server, redis = start()
    redis("SET", "k", "v" * MIB)
    resource.prlimit(server.pid, resource.RLIMIT_FSIZE, (512 * KIB, 512 * KIB))
    server.terminate()
    server.expect_exit(1)
    assert f"cannot write '{path}': File too large" in server.log() and files_beside(path) == []


def test_a_copy_is_taken_under_load_and_restored_on_purpose(start, engine, path, tmp_path, closing):
    server, redis = start("--grpc-engine", engine)
    steady = {b"steady:%d" % i: b"%6d" % i * (i % 100) for i in range(5000)}
    steady[b"long"] = b"l" * 5 * MIB
    redis.pipeline([["SET", *item] for item in steady.items()])
    copy, done = tmp_path / "copy", threading.Event()

    def churn(wire, turn=0):
        while not done.is_set():
            wire.pipeline([["SET", f"churn:{(turn := turn + 1)}", turn] for _ in range(100)])

    writer = threading.Thread(target=churn, args=[closing(Wire(server.port("resp")))])
    writer.start()
    try:
        report = json.loads(run_tool("lull-cli", "-s", f"127.0.0.1:{server.port('grpc')}",
                                     "snapshot", copy, "--json", "--timeout", "30s"))
    finally:
        done.set()
        writer.join()
    assert report["bytes"] == copy.stat().st_size and stat.S_IMODE(copy.stat().st_mode) == 0o600
    redis("SET", "later", 1)
    server.stop()

    server, redis = start("--restore", copy)
    assert redis("MGET", *steady) == list(steady.values())
    assert redis("DBSIZE") == report["items"] and redis("GET", "later") is None
    assert copy.exists() and files_beside(path) == ["snapshot.unused-1"]
    server.kill()

    shutil.copy(copy, path)
    server, redis = start()
    assert "is a backup" in server.log() and redis("DBSIZE") == 0
    copy.write_bytes(copy.read_bytes()[:-9])
    assert "is damaged" in run_tool("lull-server", "--grpc-port", 0, "--restore", copy, status=1)


def test_a_restart_keeps_collections(start):
    server, redis = start()
    writes, reads = [], []
    for size in 3, 3000:
        members = [b"%100d" % i for i in range(size)]
        pairs = [part for pair in enumerate(members) for part in pair]
        writes += [["HSET", f"h{size}", *pairs], ["SADD", f"s{size}", *members],
                   ["ZADD", f"z{size}", *pairs], ["RPUSH", f"l{size}", *members]]
        reads += [["HMGET", f"h{size}", *range(size)], ["SMISMEMBER", f"s{size}", *members],
                  ["ZRANGE", f"z{size}", 0, -1, "WITHSCORES"], ["LRANGE", f"l{size}", 0, -1]]
    assert [redis(*write) for write in writes] == [3] * 4 + [3000] * 4
    redis("PEXPIRE", "z3000", HOUR_MS)
    before = [redis(*read) for read in reads]
    server.stop()

    server, redis = start()
    assert "restored 8 items" in server.log() and [redis(*read) for read in reads] == before
    assert 0 < redis("PTTL", "z3000") <= HOUR_MS and redis("PTTL", "z3") == -1


def fill_compressed(server, redis, evict):
    """Writes until the cache is full and holds more than its memory. Returns all the values."""
    values = {}

    def write(first):
        batch = {b"%d" % i: sample_value(0, i, 50) for i in range(first, first + 200)}
        values.update(batch)
        return redis.pipeline([["SET", *item] for item in batch.items()])[-1].kind != "-"

    # It stays at little over half, since a full cache that may not evict has no room to train in.
    def has_trained(firsts=itertools.cycle(range(0, 2400, 200))):
        return write(next(firsts)) and compressed_keys(redis, values)

    def is_full():
        refused = not write(len(values))
        return ((refused or metrics(server)["lull_evictions_total"] > 0)
                and redis("DBSIZE") * len(values[b"0"]) > 1.5 * SMALL_MEMORY)

    if evict == "none":
        wait_until(has_trained, "a dictionary")
    wait_until(is_full, "a full cache of compressed values")
    return values


def held_by(redis):
    keys = redis("KEYS", "*")
    replies = redis.pipeline([["GET", key] for key in keys])
    return {key: reply.value for key, reply in zip(keys, replies) if reply.value is not None}


@pytest.mark.parametrize("evict", ["all", "none"])
def test_a_restart_keeps_every_item_of_a_full_compressed_cache(start, path, evict):
    flags = "--evict", evict, "--admin-port", 0, "--max-value-size", 256 * KIB
    server, redis = start("--memory", SMALL_MEMORY, *flags)
    values = fill_compressed(server, redis, evict)
    server.stop()
    saved = path.read_bytes()
    # The server may evict until it stops, so only the file knows. This is in its last block.
    items = int.from_bytes(saved[-33:-25], "little")

    server, redis = start("--memory", SMALL_MEMORY, *flags)
    held = held_by(redis)
    assert f"restored {items} items" in server.log() and held.items() <= values.items()
    assert len(held) == items
    assert sum(map(len, held.values())) > SMALL_MEMORY and compressed_keys(redis, held)
    server.kill()

    for memory, compression in (SMALL_MEMORY, "off"), (SMALL_MEMORY // 2, "auto"):
        path.write_bytes(saved)
        server, redis = start("--memory", memory, "--compression", compression, *flags)
        held = held_by(redis)
        assert len(held) < items and held.items() <= values.items()
        assert sum(map(len, held.values())) > memory / 2
        server.kill()


def test_a_copy_has_a_busy_collection_at_one_instant(start, engine, tmp_path):
    server, redis = start("--grpc-engine", engine)
    size, copy, done = 10_000, tmp_path / "copy", threading.Event()
    redis.pipeline([["RPUSH", "k", b"%1000d" % i] for i in range(size)])

    def move_on(number=size):
        while not done.is_set():
            redis.pipeline([["MULTI"], ["LPOP", "k"], ["RPUSH", "k", b"%1000d" % number], ["EXEC"]])
            number += 1

    writer = threading.Thread(target=move_on)
    writer.start()
    try:
        run_tool("lull-cli", "-s", f"127.0.0.1:{server.port('grpc')}", "snapshot", copy,
                 "--timeout", "30s")
    finally:
        done.set()
        writer.join()
    server.kill()

    _, redis = start("--restore", copy)
    numbers = [int(element) for element in redis("LRANGE", "k", 0, -1)]
    assert numbers == list(range(numbers[0], numbers[0] + size))


def test_a_copy_that_is_cut_short_leaves_the_earlier_one(start, path):
    server, redis = start()
    redis("SET", "k", "v" * MIB)
    copy = path.with_name("copy")
    copy.write_text("earlier")
    command = "-s", f"127.0.0.1:{server.port('grpc')}", "snapshot", copy

    def fill_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (512 * KIB, 512 * KIB))

    assert "File too large" in run_tool("lull-cli", *command, status=3, preexec_fn=fill_disk,
                                        restore_signals=False)
    with server.paused():
        assert "DEADLINE_EXCEEDED" in run_tool("lull-cli", *command, "--timeout", "200ms", status=3)
        assert files_beside(path) == ["copy"]
        with subprocess.Popen([PROGRAM.with_name("lull-cli"), *command, "--timeout", "1m"]) as cli:
            wait_until(lambda: len(files_beside(path)) == 2, "the temporary file")
            cli.kill()
            cli.wait(PATIENCE)
    assert copy.read_text() == "earlier"


@pytest.mark.unsanitized
def test_a_kill_while_saving_leaves_no_snapshot(start, path):
    server, redis = start()
    redis("SET", "k", "v")
    with subprocess.Popen(["strace", "-o", "/dev/null", "-e", "inject=fsync:signal=KILL",
                           "-p", str(server.pid)], stderr=subprocess.PIPE) as tracer:
        assert b"attached" in tracer.stderr.readline()
        server.terminate()
        server.expect_exit(-9)
    (temporary,) = files_beside(path)
    assert temporary.startswith("snapshot.partial-")
    assert start()[1]("DBSIZE") == 0 and files_beside(path) == []
