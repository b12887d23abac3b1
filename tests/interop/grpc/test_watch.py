"""Watch, and DeletePrefix."""

import random
import time

import pytest
from grpc import StatusCode

from helpers.grpc_client import refused, scan
from helpers.http2_client import request
from helpers.memcached_wire import set_command
from helpers.support import MIB, wait_until

TEXT_PORTS = pytest.mark.flags("--resp-port", 0, "--memcache-port", 0)
KEY, PREFIX, FLUSH = 1, 2, 3


def watch(cache, *prefixes, **options):
    """Returns once it is in force."""
    stream = cache.Watch(prefixes=prefixes, **options)
    first = next(stream)
    assert not first.lost and not first.changes
    return stream


def until_flush(stream):
    changes = []
    for response in stream:
        assert not response.lost
        changes += [(change.kind, change.key) for change in response.changes]
        if changes[-1:] == [(FLUSH, b"")]:
            return changes[:-1]


def fill(cache, prefix, count):
    cache.BatchSet(items=[{"key": prefix + b"%d" % number} for number in range(count)])


@TEXT_PORTS
def test_every_write_is_reported_in_order(client, cache, text_clients):
    redis, memcache = text_clients
    writes = [
        lambda key: cache.Set(key=key), lambda key: cache.Delete(key=key),
        lambda key: cache.Set(key=key, if_present=True), lambda key: cache.Increment(key=key),
        lambda key: cache.Touch(key=key, ttl_ms=10**6), lambda key: cache.Invalidate(key=key),
        lambda key: cache.BatchSet(items=[{"key": key}]), lambda key: cache.BatchDelete(keys=[key]),
        lambda key: memcache.ask(set_command(key, b"v"))]
    for command in ["SET %s v", "SET %s v XX GET", "APPEND %s v", "UNLINK %s", "GETDEL %s",
                    "EXPIRE %s 1000", "GETEX %s EX 1000", "RENAME %s unwatched", "MSET %s v",
                    "PERSIST %s"]:
        writes.append(lambda key, text=command: redis.ask(*(text.encode() % key).split()))
    for command in [b"delete %s", b"incr %s 1", b"touch %s 1000", b"md %s I", b"ma %s",
                    b"mg %s T1000", b"replace %s 0 0 0\r\n", b"append %s 0 0 1\r\nv"]:
        writes.append(lambda key, text=command: memcache.ask(text % key))
    keys = [b"k-%s-%d" % (state, number) for state in (b"present", b"evicted")
            for number in range(len(writes))]
    cache.BatchSet(items=[{"key": key, "value": b"1", "ttl_ms": 10**9}
                          for key in keys[:len(writes)]])

    stream = watch(cache, b"k")
    for key, write in zip(keys, writes * 2):
        write(key)
    redis("FLUSHDB")
    assert until_flush(stream) == [(KEY, key) for key in keys]
    for flush in client.admin.Flush, lambda: memcache.ask(b"flush_all 1"):
        flush()
        assert until_flush(stream) == []


@TEXT_PORTS
def test_changes_to_collections_are_reported(client, cache, text_clients):
    stream = watch(cache)
    text_clients[0].pipeline([command.split() for command in [
        "HSET h f 1", "HDEL h absent", "SADD a m", "SADD a m", "SMOVE a b m", "SUNIONSTORE c b",
        "HDEL h f", "FLUSHDB"]])
    assert until_flush(stream) == [(KEY, key.encode()) for key in "habach"]


@TEXT_PORTS
def test_what_changes_no_value_is_not_reported(client, cache, text_clients):
    cache.Set(key=b"k", value=b"v")
    cache.Set(key=b"brief", ttl_ms=1)
    stream = watch(cache)
    cache.Set(key=b"k", if_absent=True)
    cache.Delete(key=b"k", if_version=1)
    cache.ReleaseLease(key=b"j", lease_token=cache.Get(key=b"j", lease_ms=10**6).lease_token)
    text_clients[0].pipeline([("GET", "k"), ("SELECT", 1), ("SET", "k", "v"), ("FLUSHDB",)])
    wait_until(lambda: client.admin.Stats().expiries == 1, "an expiry")
    cache.Delete(key=b"last")
    client.admin.Flush()
    assert until_flush(stream) == [(KEY, b"last")]


def test_a_new_version_from_a_second_lease_is_reported(client, cache):
    cache.Set(key=b"k")
    cache.Invalidate(key=b"k")
    stream = watch(cache)
    cache.ReleaseLease(key=b"k", lease_token=cache.Get(key=b"k", lease_ms=10**6).lease_token)
    cache.Get(key=b"k", lease_ms=10**6)
    client.admin.Flush()
    assert until_flush(stream) == [(KEY, b"k")]


def test_each_watcher_gets_what_its_prefixes_cover(connect, server, client, cache):
    draw = random.Random(1)

    def word(shortest, longest):
        return bytes(draw.choices(b"ab\xff", k=draw.randint(shortest, longest)))

    caches = [cache, connect(server).cache]
    watchers = [[word(0, 4) for _ in range(draw.randint(1, 4))] for _ in range(40)]
    streams = [watch(draw.choice(caches), *prefixes) for prefixes in watchers]
    for stream in streams[30:]:
        stream.cancel()
    changes = [(PREFIX if draw.random() < 0.2 else KEY, word(1, 6)) for _ in range(150)]
    for kind, name in changes:
        cache.Delete(key=name) if kind == KEY else cache.DeletePrefix(prefix=name)
    client.admin.Flush()
    for prefixes, stream in zip(watchers, streams[:30]):
        assert until_flush(stream) == [
            (kind, name) for kind, name in changes
            if any(name.startswith(p) or kind == PREFIX and p.startswith(name) for p in prefixes)]


def test_heartbeats_say_how_far_the_stream_is_complete(cache):
    rare = watch(cache, heartbeat_ms=3_600_000)
    begun = time.monotonic()
    stream = watch(cache, heartbeat_ms=10)
    times = [next(stream).as_of_ms for _ in range(20)]
    assert times == sorted(times) and 100 <= times[-1] <= 1000 * (time.monotonic() - begun)
    cache.Delete(key=b"k")
    assert next(rare).changes or next(rare).changes


def test_a_slow_watcher_is_told_of_its_loss_and_costs_little(client, cache, http2):
    http2.grants_window = False
    slow = http2.open("Watch")
    http2.send(slow, request("Watch", heartbeat_ms=3_600_000), end=True)
    http2.wait_for(lambda: slow.replies("Watch"))
    quick = watch(cache, b"rare")

    for number in range(60):
        cache.BatchDelete(keys=[b"rare%d" % number, *[bytes(4000)] * 100])
    assert client.admin.Stats().memory.buffer_bytes < 12 * MIB
    client.admin.Flush()
    assert until_flush(quick) == [(KEY, b"rare%d" % number) for number in range(60)]

    for stream_id in None, slow.id:
        http2.h2.increment_flow_control_window(64 * MIB, stream_id)
    http2.wait_for(lambda: slow.replies("Watch")[-1].lost)
    assert len(slow.body) < 3 * MIB
    cache.Delete(key=b"after")
    http2.wait_for(lambda: [c.key for c in slow.replies("Watch")[-1].changes][-1:] == [b"after"])


def test_a_write_too_large_for_the_feed_is_reported_as_lost(cache):
    stream = watch(cache, b"k", heartbeat_ms=3_600_000)
    cache.BatchDelete(keys=[b"k", *[bytes(4000)] * 1100])
    assert next(response for response in stream if response.lost or response.changes).lost


def test_a_watch_ends_with_the_server(server, cache):
    stream = watch(cache)
    server.terminate()
    with refused(StatusCode.UNAVAILABLE, "shutting down"):
        list(stream)


def test_bad_requests_name_their_field(cache):
    for bad, words in [({"prefixes": [b"k"] * 257}, "prefixes.*256"),
                       ({"prefixes": [b"", bytes(4097)]}, r"prefixes\[1\].*4096"),
                       ({"heartbeat_ms": 9}, "heartbeat_ms"),
                       ({"heartbeat_ms": 2**32 - 1}, "heartbeat_ms")]:
        with refused(StatusCode.INVALID_ARGUMENT, words):
            next(cache.Watch(**bad))
    for prefix in b"", bytes(4097):
        with refused(StatusCode.INVALID_ARGUMENT, "prefix"):
            cache.DeletePrefix(prefix=prefix)
    watch(cache, *[bytes(4096)] * 256).cancel()


def test_delete_prefix_removes_just_its_keys(cache):
    fill(cache, b"user:", 5000)
    fill(cache, b"user", 100)
    token = cache.Get(key=b"user:loading", lease_ms=10**6).lease_token
    assert cache.DeletePrefix(prefix=b"user:").removed == 5000
    assert scan(cache) == sorted(b"user%d" % number for number in range(100))
    assert not cache.Set(key=b"user:loading", if_version=token).stored
    assert cache.DeletePrefix(prefix=b"user:").removed == 0


def test_other_writes_go_on_during_a_delete_by_prefix(cache, http2):
    fill(cache, b"a", 100_000)
    cache.BatchSet(items=[{"key": b"doomed%d" % number} for number in range(500)])
    stream = watch(cache, b"doomed", b"other")
    removal, pipeline = http2.open("DeletePrefix"), http2.open("Pipeline")
    write = request("Pipeline", operations=[{"set": {"key": b"other"}}])
    # In one packet, so that the writes cannot come late. Each is a trip to the writer.
    http2.h2.send_data(removal.id, request("DeletePrefix", prefix=b"doomed"), end_stream=True)
    http2.send(pipeline, write * 50, end=True)
    assert http2.finish(removal).status == http2.finish(pipeline).status == 0
    http2.call("/lull.v1.Admin/Flush", request("Flush"))
    order = b"".join(name[:1] for _, name in until_flush(stream))
    assert order.count(b"dod") > 10
