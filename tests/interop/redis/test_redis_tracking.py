"""CLIENT TRACKING: who hears of what, and that nobody keeps a void copy."""

import random
import socket
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest
import redis

from helpers.memcached_wire import Wire as MemcachedWire, set_command
from helpers.redis_tracking import EVERYTHING, NearCache, TrackingWire
from helpers.redis_wire import Wire
from helpers.support import KIB, MIB, PATIENCE, connected, wait_until
from helpers.values import incompressible

BOTH_MODES = pytest.mark.parametrize("mode", [[], ["BCAST"]], ids=["default", "bcast"])


@pytest.fixture
def track(closing, resp_port):
    return lambda *options: closing(TrackingWire(resp_port, *options))


def info(wire, name):
    return int(dict(line.split(":", 1) for line in wire("INFO").decode().split() if ":" in line)
               [name])


def random_command(rng, number):
    key, other = rng.sample(["a:1", "a:2", "b:1", "b:2", "c"], 2)
    return rng.choice([
        ["GET", key], ["GET", key], ["MGET", key, other], ["EXISTS", key], ["STRLEN", key],
        ["GETRANGE", key, 0, 1], ["TYPE", key], ["GETBIT", key, 3], ["MEMORY", "USAGE", "none"],
        ["SET", key, number], ["SET", key, number, "NX"], ["SET", key, number, "XX", "GET"],
        ["MSET", key, 1, other, 2], ["INCR", key], ["APPEND", key, 1], ["DEL", key],
        ["GETDEL", key], ["RENAME", key, other], ["COPY", key, other], ["PERSIST", key],
        ["EXPIRE", key, 1000 + number], ["EXPIRE", key, 0], ["SELECT", rng.choice([0, 0, 9])],
        ["CLIENT", "CACHING", rng.choice(["YES", "NO"])], ["CLIENT", "TRACKINGINFO"],
        ["CLIENT", "CACHING", rng.choice(["YES", "NO"])], ["NOSUCH"],
        ["FLUSHDB" if number % 8 == 0 else "PING"]])


@pytest.mark.parametrize("options", [
    [], ["OPTIN"], ["OPTOUT"], ["BCAST"], ["BCAST", "PREFIX", "a:", "PREFIX", "c", "NOLOOP"]],
    ids=" ".join)
def test_it_hears_what_redis_tells(closing, open_wire, resp_port, reference_port, options):
    servers = [(closing(TrackingWire(port, *options)), open_wire(port))
               for port in (resp_port, reference_port)]
    rng = random.Random(" ".join(options))
    told = 0
    for number in range(300):
        commands = [random_command(rng, number) for _ in range(rng.choice([1, 1, 2]))]
        if rng.random() < 0.15:
            commands = [commands[0], ["MULTI"], ["GET", "c"], ["GET", "b:1"], ["EXEC"]]
        who = rng.randrange(2)
        ours, theirs = [
            ([pair[who].ask(*command) for command in commands], set(pair[0].heard()))
            for pair in servers]
        assert ours[0] == theirs[0], commands
        # Whatever else was due is covered by being told to drop everything.
        assert ours[1] == theirs[1] or EVERYTHING in ours[1] & theirs[1], commands
        told += len(ours[1])
    assert told > 5


def test_options_are_checked_as_in_redis(open_wire, resp_port, reference_port):
    wires = [open_wire(port) for port in (resp_port, reference_port)]
    for wire in wires:
        wire("HELLO", 3)
    options = [["BCAST"], ["BCAST"], ["OPTIN"], ["OPTOUT"], ["NOLOOP"], ["PREFIX", "a"],
               ["PREFIX", "ab"], ["PREFIX", "b"], ["what"]]
    rng = random.Random(1)
    for _ in range(500):
        switch = rng.choice(["ON", "ON", "ON", "OFF", "maybe"])
        words = sum(rng.sample(options, rng.randrange(4)), [])
        for command in ["TRACKING", switch, *words], ["TRACKINGINFO"], ["GETREDIR"]:
            assert wires[0].ask("CLIENT", *command) == wires[1].ask("CLIENT", *command), command


def test_what_it_cannot_do_is_an_error(wire):
    assert "HELLO 3" in wire.error("CLIENT", "TRACKING", "ON")
    assert "pub/sub" in wire.error("CLIENT", "TRACKING", "ON", "REDIRECT", wire("CLIENT", "ID"))
    wire("HELLO", 3)
    broadcast = "CLIENT", "TRACKING", "ON", "BCAST"
    assert "4096 bytes" in wire.error(*broadcast, "PREFIX", "p" * 4097)
    prefixes = [word for number in range(257) for word in ("PREFIX", f"{number}:")]
    assert "256 prefixes" in wire.error(*broadcast, *prefixes)
    long = [word for number in range(17) for word in ("PREFIX", f"{number:4000}")]
    assert "65536 bytes" in wire.error(*broadcast, *long)
    (error,) = wire.pipeline([["MULTI"], broadcast, ["EXEC"]])[-1].value
    assert error.kind == "-" and b"inside a transaction" in error.value
    assert wire("CLIENT", "GETREDIR") == -1
    assert wire(*broadcast, *prefixes[2:]) == b"OK"


@BOTH_MODES
@pytest.mark.flags("--memcache-port", 0)
def test_it_hears_of_every_protocols_writes(resp_server, connect, closing, track, wire, mode):
    cache = connect(resp_server).cache
    memcached = closing(MemcachedWire(resp_server.port("memcache")))
    tracker = track(*mode)
    for write, expected in [
            (lambda: cache.Set(key=b"k", value=b"2"), "k"),
            (lambda: cache.Increment(key=b"k", delta=1), "k"),
            (lambda: cache.Touch(key=b"k", ttl_ms=10**6), "k"),
            (lambda: cache.Invalidate(key=b"k"), "k"),
            (lambda: cache.Delete(key=b"k"), "k"),
            (lambda: cache.DeletePrefix(prefix=b"k"), "k"),
            (lambda: memcached.ask(set_command(b"k", b"2")), "k"),
            (lambda: memcached.ask(b"md k"), "k"),
            (lambda: memcached.ask(b"flush_all"), EVERYTHING),
            (lambda: wire("FLUSHALL"), EVERYTHING)]:
        wire("SET", "k", 1)
        tracker.heard()
        assert tracker("GET", "k") == b"1"
        write()
        assert tracker.await_push() == expected
        assert tracker.heard() == []


def test_prefixes_add_up_and_tracking_ends(track, wire):
    tracker = track("BCAST", "PREFIX", "a")
    tracker("CLIENT", "TRACKING", "ON", "BCAST", "PREFIX", "b")
    for end in ["CLIENT", "TRACKING", "OFF"], ["RESET"]:
        wire("MSET", "a", 1, "b", 1, "c", 1)
        assert tracker.heard() == ["a", "b"]
        # Between writes, it would go along to the writer.
        tracker.pipeline([["SET", "c", 1], end, ["SET", "a", 1]])
        assert tracker.heard() == [] and info(wire, "tracking_clients") == 0
        tracker.pipeline([["HELLO", 3], ["SET", "c", 1],
                          ["CLIENT", "TRACKING", "ON", "BCAST", "PREFIX", "a", "PREFIX", "b"],
                          ["SET", "a", 1]])
        assert tracker.heard() == ["a"]


def test_noloop_spares_only_the_clients_own_writes(track, wire):
    tracker, other = track("NOLOOP"), track()
    other("GET", "k")
    tracker.pipeline([["SET", "k", 0], ["GET", "k"], ["SET", "k", 1]])
    assert (tracker.heard(), other.heard()) == ([], ["k"])
    # It may have kept what it wrote.
    wire("SET", "k", 2)
    assert tracker.heard() == ["k"]


def test_pushes_wait_while_the_client_speaks_resp2(track, wire):
    tracker = track()
    tracker.pipeline([["GET", "k"], ["HELLO", 2]])
    wire("SET", "k", 1)
    assert tracker.heard() == []
    tracker("HELLO", 3)
    assert tracker.heard() == ["k"]


@BOTH_MODES
def test_it_hears_when_a_ttl_ends(track, wire, mode):
    wire("SELECT", 5)
    tracker = track(*mode)
    tracker("SELECT", 5)
    wire("SET", "late", 1, "EX", 10**9)
    wire("SET", "soon", 1, "PX", 300)
    tracker.heard()
    present = tracker("MGET", "late", "soon") == [b"1", b"1"]
    assert not present or tracker.await_push() == "soon"
    assert wire("EXISTS", "late", "soon") == 1


@BOTH_MODES
@pytest.mark.flags("--memory", "8MiB", "--max-value-size", "64KiB")
def test_it_hears_of_an_eviction(track, wire, mode):
    wire("SET", "k", 1, "EX", 1000)
    tracker = track(*mode)
    assert tracker("EXISTS", "k") == 1
    wire.pipeline([["SET", number, incompressible(30 * KIB)] for number in range(600)])
    assert wire("EXISTS", "k") == 0
    assert "k" in tracker.heard()


@pytest.mark.flags("--idle-timeout", "1s")
def test_a_silent_tracker_is_not_idle(open_wire, resp_port, track):
    tracker = track()
    tracker("GET", "k")
    assert open_wire(resp_port).read_until_closed() == b""
    open_wire(resp_port)("SET", "k", 1)
    assert tracker.await_push() == "k"


@pytest.mark.flags("--buffer-memory", "4MiB", "--max-value-size", "64KiB")
def test_a_client_that_tracks_too_much_drops_it_alone(track, wire):
    modest, greedy = track(), track()
    keys = [f"{number:0100}" for number in range(30_000)]
    for start in range(0, len(keys), 1000):
        greedy.pipeline([["MGET", *keys[at:at + 100]] for at in range(start, start + 1000, 100)])
        modest("MGET", *keys[start:start + 30])
        assert info(wire, "mem_tracking") <= 1.25 * MIB
    assert (set(greedy.heard()), modest.heard()) == ({EVERYTHING}, [])

    greedy("GET", keys[0])
    wire("SET", keys[0], 1)
    assert greedy.heard() == modest.heard() == [keys[0]]
    greedy.close()
    modest.close()
    wait_until(lambda: info(wire, "mem_tracking") == 0, "the tracked keys to be freed")


@pytest.mark.flags("--buffer-memory", "4MiB", "--max-value-size", "2MiB")
def test_tracked_keys_leave_room_for_the_longest_value(track, wire):
    for tracker in [track() for _ in range(8)]:
        for start in range(0, 1000, 100):
            tracker("MGET", *[f"{number:0200}" for number in range(start, start + 100)])
    assert wire("SET", "k", bytes(2 * MIB)) == b"OK"


def test_a_client_that_falls_behind_drops_everything(closing, resp_port, wire):
    peer = connected(resp_port)
    peer.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 64 * KIB)
    tracker = closing(TrackingWire(peer, "BCAST"))
    for _ in range(100):
        wire.pipeline([["SET", "k" * 4000, 1]] * 50)
    assert info(wire, "mem_clients_normal") < 10 * MIB
    while tracker.await_push() is not EVERYTHING:
        pass
    tracker.heard()
    wire("SET", "k", 1)
    assert tracker.heard() == ["k"]


@pytest.mark.flags("--buffer-memory", "4MiB", "--max-value-size", "64KiB")
def test_changes_that_the_feed_loses_void_everything(track, wire):
    trackers = track(), track("BCAST", "PREFIX", "k")
    trackers[0]("GET", "k")
    wire("MSET", *[word for number in range(100) for word in (f"{number:04000}", 1)], "k", 1)
    assert [tracker.heard() for tracker in trackers] == [[EVERYTHING]] * 2
    trackers[0]("GET", "k")
    wire("SET", "k", 2)
    assert [tracker.heard() for tracker in trackers] == [["k"]] * 2


def test_a_read_only_token_may_track_and_a_stranger_may_not(start_server, closing):
    port = start_server("--resp-port", 0, environment={
        "LULL_AUTH_TOKEN": "writer", "LULL_READ_ONLY_TOKEN": "reader"}).port("resp")
    wire = closing(Wire(port))
    for words in ["TRACKING", "ON", "BCAST"], ["CACHING", "YES"], ["TRACKINGINFO"], ["INFO"]:
        assert wire.error("CLIENT", *words).startswith("NOAUTH")
    tracker = closing(TrackingWire(port, "BCAST", token="reader"))
    wire.pipeline([["AUTH", "writer"], ["SET", "k", 1]])
    assert tracker.heard() == ["k"]
    # A connection that is a stranger again must learn no more names.
    tracker("RESET")
    wire("SET", "secret", 1)
    tracker("HELLO", 3, "AUTH", "default", "reader")
    assert tracker.heard() == []


def test_client_info_describes_the_connection(closing, resp_port, track):
    tracker = track("BCAST")
    tracker.pipeline([["CLIENT", "SETNAME", "shop"], ["CLIENT", "SETINFO", "LIB-NAME", "mine"],
                      ["CLIENT", "SETINFO", "LIB-VER", "1.2"], ["SELECT", 4]])
    (text,) = tracker.pipeline([["MULTI"], ["CLIENT", "INFO"], ["EXEC"]])[-1].value
    fields = dict(field.split("=") for field in text.value.decode().removeprefix("txt:").split())
    assert fields.items() >= {
        "id": str(tracker("CLIENT", "ID")), "addr": "%s:%d" % tracker.socket.getsockname(),
        "laddr": f"127.0.0.1:{resp_port}", "name": "shop", "flags": "xtB", "db": "4", "multi": "1",
        "redir": "0", "resp": "3", "lib-name": "mine", "lib-ver": "1.2"}.items()
    described = closing(redis.Redis("127.0.0.1", resp_port, db=2)).client_info()
    assert (described["db"], described["flags"], described["multi"]) == (2, "N", -1)


KEYS = [f"k{number}" for number in range(40)]


def random_write(rng):
    key, value = rng.choice(KEYS), rng.getrandbits(48)
    return rng.choice([
        ["SET", key, value], ["SET", key, value], ["SET", key, value, "PX", rng.randrange(1, 20)],
        ["DEL", key], ["PEXPIRE", key, rng.randrange(1, 20)], ["APPEND", key, 1],
        ["MSET", key, value, rng.choice(KEYS), value]])


def read_and_write(cache, rng, opts_in):
    """Reads that lie between writes, and those of a transaction, run on the writer."""
    commands = []
    for _ in range(rng.randrange(1, 8)):
        read = rng.choice([["GET", rng.choice(KEYS)], ["MGET", *rng.sample(KEYS, 3)]])
        commands += [["CLIENT", "CACHING", "YES"]] * opts_in
        commands += rng.choice([[read], [read], [["MULTI"], read, random_write(rng), ["EXEC"]]])
        commands += [random_write(rng)] * (rng.random() < 0.3)
    cache.run(commands)


def crowd_out(wire, rng):
    wire.pipeline([["SET", rng.getrandbits(48), incompressible(8 * KIB)] for _ in range(20)])


@pytest.mark.flags("--memory", "4MiB", "--max-value-size", "16KiB", "--workers", 3)
def test_caches_converge_beside_writers_expiry_and_eviction(closing, open_wire, resp_port, wire):
    modes = [], [], ["OPTIN"], ["BCAST", "PREFIX", "k"]
    caches = [closing(NearCache(resp_port, *mode)) for mode in modes]
    writers = [open_wire(resp_port) for _ in range(3)]
    actors = [lambda rng, cache=cache, mode=mode: read_and_write(cache, rng, mode == ["OPTIN"])
              for cache, mode in zip(caches, modes)]
    actors += [lambda rng, writer=writer: writer.pipeline([random_write(rng) for _ in range(3)])
               for writer in writers[1:]]
    actors.append(lambda rng: crowd_out(writers[0], rng))
    wire("HELLO", 3)
    compared = 0

    def compare():
        """Each round ends with a race. A copy that it leaves wrong would stay so for good."""
        nonlocal compared
        deadline = time.monotonic() + PATIENCE / 10
        while True:
            truth = dict(zip(KEYS, wire.ask("MGET", *KEYS).value))
            for cache in caches:
                cache.heard()
            if all(cache.copies.items() <= truth.items() for cache in caches):
                break
            assert time.monotonic() < deadline, [cache.copies.items() - truth.items()
                                                 for cache in caches]
        compared += sum(len(cache.copies) for cache in caches)

    barrier = threading.Barrier(len(actors), compare, PATIENCE)

    def act(seed):
        rng = random.Random(seed)
        for _ in range(80):
            for _ in range(2):
                actors[seed](rng)
            barrier.wait()

    with ThreadPoolExecutor(len(actors)) as pool:
        errors = [done.exception() for done in [pool.submit(act, n) for n in range(len(actors))]]
    assert not any(errors), errors
    assert compared > 500 and all(cache.drops > 50 for cache in caches)
    assert info(wire, "evicted_keys") > 0 and info(wire, "expired_keys") > 0
