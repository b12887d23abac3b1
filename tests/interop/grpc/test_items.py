"""The calls that act on one item."""

import random

import grpc
import pytest

from helpers.grpc_client import fields
from helpers.support import MIB, wait_until

HOUR_MS = 3_600_000


def about_an_hour(ttl_ms):
    return HOUR_MS - 60_000 < ttl_ms <= HOUR_MS


def test_get_returns_what_set_stored(cache):
    for key, value in [(b"k", b"v"), (b"\0\xff\r\n", bytes(range(256))), (b"k" * 4096, b"v")]:
        assert fields(cache.Get(key=key)) == {}
        stored = cache.Set(key=key, value=value, flags=2**32 - 1)
        assert stored.stored
        assert fields(cache.Get(key=key)) == {
            "found": True, "value": value, "version": stored.version, "flags": 2**32 - 1}


def test_an_empty_value_is_a_value(cache):
    version = cache.Set(key=b"k").version
    assert fields(cache.Get(key=b"k")) == {"found": True, "version": version}


def test_set_conditions(cache):
    assert fields(cache.Set(key=b"k", if_present=True)) == {}
    assert fields(cache.Set(key=b"k", if_version=1)) == {}
    first = cache.Set(key=b"k", value=b"1", if_absent=True)
    assert first.stored
    for condition in [{"if_absent": True}, {"if_version": first.version + 1}, {"if_version": 0}]:
        assert fields(cache.Set(key=b"k", value=b"no", **condition)) == {"version": first.version}
    assert cache.Get(key=b"k").value == b"1"
    assert cache.Set(key=b"k", value=b"2", if_version=first.version).stored
    assert not cache.Set(key=b"k", value=b"no", if_version=first.version).stored
    assert cache.Set(key=b"k", value=b"3", if_present=True).stored
    assert cache.Get(key=b"k").value == b"3"


def test_a_false_condition_is_no_condition(cache):
    assert cache.Set(key=b"k", if_present=False).stored
    assert cache.Set(key=b"k", if_absent=False).stored


def test_versions_are_not_reused_even_after_a_restart(start_server, connect, engine):
    versions = []
    for _ in range(2):
        server = start_server("--grpc-engine", engine)
        client = connect(server)
        for _ in range(20):
            versions.append(client.cache.Set(key=b"k").version)
            client.cache.Delete(key=b"k")
        client.close()
        server.stop()
    assert len(set(versions) - {0}) == 40


def test_delete(cache):
    assert fields(cache.Delete(key=b"k")) == {}
    version = cache.Set(key=b"k").version
    assert fields(cache.Delete(key=b"k", if_version=version + 1)) == {"version": version}
    assert fields(cache.Delete(key=b"k", if_version=0)) == {"version": version}
    assert fields(cache.Delete(key=b"k", if_version=version)) == {"deleted": True}
    cache.Set(key=b"k")
    assert fields(cache.Delete(key=b"k")) == {"deleted": True}
    assert not cache.Get(key=b"k").found


def test_set_replaces_the_ttl_unless_told_to_keep_it(cache):
    cache.Set(key=b"k", ttl_ms=HOUR_MS, keep_ttl=True)
    assert about_an_hour(cache.Get(key=b"k").ttl_ms)
    cache.Set(key=b"k", ttl_ms=1, keep_ttl=True)
    assert about_an_hour(cache.Get(key=b"k").ttl_ms)
    cache.Set(key=b"k")
    cache.Set(key=b"k", ttl_ms=HOUR_MS, keep_ttl=True)
    assert fields(cache.Get(key=b"k")).keys() == {"found", "version"}


def test_a_ttl_may_last_a_century(cache):
    century_ms = 100 * 365 * 24 * HOUR_MS
    cache.Set(key=b"k", ttl_ms=century_ms)
    assert about_an_hour(cache.Get(key=b"k").ttl_ms - century_ms + HOUR_MS)


def test_an_expired_item_is_absent_to_every_call(cache):
    cache.BatchSet(items=[{"key": key, "value": b"7", "ttl_ms": 20}
                          for key in [b"delete", b"touch", b"set", b"increment", b"get"]])
    wait_until(lambda: not cache.Get(key=b"get").found, "expiry")
    assert not cache.Delete(key=b"delete").deleted
    assert not cache.Touch(key=b"touch").found
    assert not cache.Set(key=b"set", if_present=True).stored
    assert cache.Increment(key=b"increment", delta=1).value == 1


def test_touch_changes_only_the_ttl(cache):
    assert fields(cache.Touch(key=b"k", ttl_ms=HOUR_MS)) == {}
    version = cache.Set(key=b"k", value=b"v", flags=3).version
    assert fields(cache.Touch(key=b"k", ttl_ms=HOUR_MS)) == {"found": True, "version": version}
    assert about_an_hour(cache.Get(key=b"k").ttl_ms)
    cache.Touch(key=b"k", ttl_ms=0)
    assert fields(cache.Get(key=b"k")) == {
        "found": True, "value": b"v", "version": version, "flags": 3}


def test_increment(cache):
    assert cache.Increment(key=b"n", delta=5, ttl_ms=HOUR_MS).value == 5
    lowered = cache.Increment(key=b"n", delta=-12, ttl_ms=1)
    item = cache.Get(key=b"n")
    assert (lowered.value, item.value, item.version) == (-7, b"-7", lowered.version)
    assert about_an_hour(item.ttl_ms)
    assert cache.Increment(key=b"low", delta=-2**63).value == -2**63
    assert cache.Increment(key=b"low", delta=2**63 - 1).value == -1


def test_the_largest_value_survives(server, connect):
    cache = connect(server, max_reply_bytes=17 * MIB).cache
    value = random.Random(1).randbytes(16 * MIB)
    cache.Set(key=b"k" * 4096, value=value)
    intact = cache.Get(key=b"k" * 4096).value == value
    assert intact


@pytest.mark.parametrize("compression", [grpc.Compression.Gzip, grpc.Compression.Deflate])
def test_compressed_requests(server, connect, compression):
    cache = connect(server, compression=compression).cache
    value = random.Random(2).randbytes(100) * 10_000
    cache.Set(key=b"k", value=value)
    intact = cache.Get(key=b"k").value == value
    assert intact
