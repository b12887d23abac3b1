"""Mixed protocols, shifting sizes and TTLs, with every value checked. Memory must stay flat.

Beside the load, each phase has values of a new kind compressed, and then uses them in every way.
SOAK_SECONDS makes it longer.
"""

import itertools
import os
import subprocess
import time

from helpers.admin_client import metrics
from helpers.loadgen_fixtures import Run, url
from helpers.memcached_wire import Wire as MemcachedWire
from helpers.redis_wire import Wire, plain
from helpers.sample_values import compressed_keys, sample_value
from helpers.support import MIB, wait_until

SECONDS = int(os.environ.get("SOAK_SECONDS", 4))
PHASE_SECONDS = min(SECONDS // 4, 15)
# A sanitizer's own memory would hide the server's.
SANITIZED = bool(os.environ.get("SANITIZERS"))
MEMORY, BUFFERS = 16 * MIB, 16 * MIB
# Value sizes, keys, TTL and requests a second.
PHASES = [("8-200", 200_000, "2s", 4000), ("lognormal:2000:1", 20_000, "0", 3000),
          ("20000-400000", 300, "1s", 200), ("500", 100_000, "1h", 4000)]
LISTENERS = {"grpc": "grpc", "redis": "resp", "memcache": "memcache"}


def write_until_compressed(redis, kind):
    """Returns values that have shrunk as only a newly trained dictionary lets them."""
    written, found, numbers = {}, {}, itertools.count()

    def write_more():
        batch = {b"kind%d:%d" % (kind, number): sample_value(kind, number)
                 for number in itertools.islice(numbers, 200)}
        redis("MSET", *itertools.chain(*batch.items()))
        written.update(batch)
        # The latest 600 are about a 64th of the memory, which is left uncompressed.
        recent = dict(itertools.islice(reversed(written.items()), 600, 2400, 2))
        found.update((key, written[key]) for key in compressed_keys(redis, recent))
        return len(found) >= 100

    wait_until(write_more, f"a dictionary for kind {kind}")
    return found


def use_in_every_way(redis, memcached, cache, values):
    """Any key may be evicted at any time. Returns how many were checked."""
    edits = itertools.cycle([
        (["APPEND", b"end"], lambda old: old + b"end"),
        (["SETRANGE", 5, b"middle"], lambda old: old[:5] + b"middle" + old[11:]),
        (["EXPIRE", 3600], lambda old: old),
        (["GETRANGE", 0, 9], lambda old: old)])
    keys, checked = list(values), 0
    for key, got, result in zip(keys, redis("MGET", *keys), cache.BatchGet(keys=keys).results):
        assert got in (values[key], None) and result.value in (values[key], b"")
    for key in keys[::5]:
        cache.Invalidate(key=key)
        assert cache.Get(key=key, lease_ms=1).value in (values[key], b"")
    for key in keys[1::5]:
        hit = b"VALUE %s 0 %d\r\n%s\r\nEND\r\n" % (key, len(values[key]), values[key])
        assert memcached.ask(b"gat 3600 " + key) in (hit, b"END\r\n")
    for key, ((command, *arguments), edited) in zip(keys, edits):
        before, _, after = plain(redis.pipeline(
            [["MULTI"], ["GET", key], [command, key, *arguments], ["GET", key], ["EXEC"]])[-1])
        assert before is None or (before, after) == (values[key], edited(values[key]))
        checked += before is not None
    return checked


def resident_and_beside_store(server):
    """What the store holds swings by megabytes as it compresses, so a leak shows in the rest."""
    figures = metrics(server)
    store = sum(size for name, size in figures.items() if name.startswith("lull_memory_bytes"))
    assert 0 < store <= MEMORY
    resident = figures["process_resident_memory_bytes"]
    return resident, resident - store


def test_soak(start_server, cleanup, closing, connect, tmp_path):
    server = start_server("--resp-port", 0, "--memcache-port", 0, "--admin-port", 0,
                          "--memory", MEMORY, "--buffer-memory", BUFFERS)
    idle = metrics(server)["process_resident_memory_bytes"]
    redis = closing(Wire(server.port("resp")))
    memcached = closing(MemcachedWire(server.port("memcache")))
    client = connect(server)
    samples, operations, checked = [], 0, 0
    deadline = time.monotonic() + SECONDS
    for number in itertools.count():
        if number >= len(PHASES) and time.monotonic() > deadline:
            break
        # The protocols share keys, and are in different phases.
        runs = []
        for offset, (scheme, name) in enumerate(LISTENERS.items()):
            sizes, keys, ttl, rate = PHASES[(number + offset // 2) % len(PHASES)]
            runs.append(Run(cleanup, tmp_path / f"{name}.json", [
                "--target", url(scheme, server.port(name)), "--value-size", sizes, "--keys", keys,
                "--ttl", ttl, "--rate", rate, "--duration", f"{PHASE_SECONDS}s", "--seed", number,
                "--read-share", 0.7, "--popularity", "zipf:0.8", "--set-on-miss", "--no-prefill",
                "--connections", 2, "--depth", 4, "--timeout", "60s"], subprocess.STDOUT))
        values = write_until_compressed(redis, number)
        checked += use_in_every_way(redis, memcached, client.cache, values)
        samples.append(resident_and_beside_store(server))
        # A wrong value or an error is a failing exit status.
        operations += sum(run.report()["reads"]["ops"] for run in runs)
        samples.append(resident_and_beside_store(server))

    figures = metrics(server)
    resident, beside_store = zip(*samples)
    half = len(resident) // 2
    print(f"{operations} reads; idle {idle / MIB:.1f} MiB, then at most "
          f"{max(resident[:half]) / MIB:.1f} and {max(resident[half:]) / MIB:.1f} by halves")
    assert min(figures[f"lull_{name}_total"] for name in ("hits", "evictions", "expirations")) > 0
    compression = client.admin.Stats().compression
    assert min(checked, compression.compressions, compression.decompressions) > 100
    assert compression.trainings > 1
    if not SANITIZED:
        assert max(resident) < idle + MEMORY + BUFFERS
        assert max(beside_store[half:]) < max(beside_store[:half]) + 2 * MIB

    # A flush of one database leaves the dictionaries that another needs.
    redis("SELECT", 1)
    values = write_until_compressed(redis, number + 1)
    redis.pipeline([["SELECT", 0], ["FLUSHDB"], ["SELECT", 1]])
    left = {key: value for key, value in zip(values, redis("MGET", *values)) if value}
    assert left and left.items() <= values.items()
    assert redis("FLUSHALL") and redis("DBSIZE") == 0
