"""Leases, stale values and conditional reads through gRPC, and how the other protocols see them."""

import re

import pytest
from grpc import StatusCode

from helpers.grpc_client import fields, refused, scan
from helpers.support import wait_until

pytestmark = pytest.mark.flags("--resp-port", 0, "--memcache-port", 0)

HOUR = 3_600_000
WON, HELD = 1, 2


def ask(cache, **request):
    return cache.Get(**{"key": b"k", "lease_ms": HOUR} | request)


def test_one_of_a_batch_of_callers_wins(cache):
    stream = cache.Pipeline()
    results = stream.ask(operations=[{"get": {"key": b"k", "lease_ms": HOUR}}] * 50).results
    token = results[0].get.lease_token
    assert [fields(result.get) for result in results] == [
        {"lease": lease, "lease_token": token} for lease in [WON] + [HELD] * 49]

    release, won, stored, invalidated = stream.ask(operations=[
        {"release_lease": {"key": b"k", "lease_token": token}},
        {"get": {"key": b"k", "lease_ms": HOUR}},
        {"set": {"key": b"k", "if_version": token}},
        {"invalidate": {"key": b"k"}}]).results
    assert release.release_lease.released and won.get.lease == WON
    assert fields(stored.set) == fields(invalidated.invalidate) == {}
    assert not cache.ReleaseLease(key=b"k", lease_token=won.get.lease_token).released
    stream.end()


def test_a_lease_on_a_miss_is_a_miss_to_everyone_else(cache, text_clients):
    redis, memcache = text_clients
    token = ask(cache).lease_token
    assert fields(cache.Get(key=b"k")) == fields(cache.BatchGet(keys=[b"k"]).results[0]) == {}
    assert not cache.Touch(key=b"k").found and scan(cache) == []
    assert (redis("GET", "k"), redis("EXISTS", "k"), redis("TTL", "k")) == (None, 0, -2)
    assert memcache.ask(b"get k", b"gat 100 k") == b"END\r\n" * 2
    assert cache.Set(key=b"k", value=b"v", if_version=token).stored
    assert set(fields(ask(cache))) == {"found", "value", "version"}


@pytest.mark.parametrize("command", ["DEL k", "SET k 1 NX", "SET k 1 XX", "SET k 1 XX GET",
                                     "INCR k", "EXPIRE k 0", "RENAME k j", "FLUSHDB"])
def test_a_redis_write_voids_a_lease(cache, text_clients, command):
    token = ask(cache).lease_token
    text_clients[0].ask(*command.split())
    assert not cache.Set(key=b"k", value=b"old", if_version=token).stored


def test_an_abandoned_lease_lapses(cache):
    cache.Set(key=b"stale", value=b"v")
    cache.Invalidate(key=b"stale")
    for key in b"missing", b"stale":
        first = ask(cache, key=key, lease_ms=50)
        assert first.lease == WON
        wait_until(lambda: ask(cache, key=key).lease == WON, "the lease to lapse")
        assert not cache.Set(key=key, if_version=first.lease_token).stored


def test_a_stale_value_is_served_while_one_caller_refills_it(cache):
    cache.Set(key=b"k", value=b"old", ttl_ms=2 * HOUR)
    assert cache.Invalidate(key=b"k", ttl_ms=9 * HOUR).found
    assert cache.Get(key=b"k").ttl_ms <= 2 * HOUR
    version = cache.Invalidate(key=b"k", ttl_ms=HOUR).version
    for reply, lease in (cache.Get(key=b"k"), 0), (ask(cache), WON), (ask(cache), HELD):
        assert (reply.value, reply.stale, reply.lease) == (b"old", True, lease)
        assert reply.version == version and 0 < reply.ttl_ms <= HOUR
    assert cache.Set(key=b"k", value=b"new", if_version=version).stored
    assert not ask(cache).stale


def test_a_refresh_is_won_only_shortly_before_expiry(cache):
    cache.Set(key=b"k", value=b"v", ttl_ms=2 * HOUR)
    leases = [ask(cache, refresh_ms=hours * HOUR).lease for hours in (1, 3, 3)]
    assert leases == [0, WON, HELD]


def test_leases_are_shared_with_the_meta_commands(cache, text_clients):
    memcache = text_clients[1]
    token = ask(cache).lease_token
    assert memcache.ask(b"mg k v c N30") == b"VA 0 c%d Z\r\n\r\n" % token
    assert memcache.ask(b"ms k 1 C%d" % token, b"v", b"md k I") == b"HD\r\n" * 2
    assert (ask(cache).lease, memcache.ask(b"mg k")) == (WON, b"HD Z X\r\n")

    token = int(re.fullmatch(rb"HD c(\d+) W\r\n", memcache.ask(b"mg j c N3600"))[1])
    assert fields(ask(cache, key=b"j")) == {"lease": HELD, "lease_token": token}
    assert text_clients[0]("GET", "j") is None
    assert cache.Set(key=b"j", value=b"v", if_version=token).stored
    cache.Invalidate(key=b"j")
    assert memcache.ask(b"mg j") == b"HD X W\r\n" and ask(cache, key=b"j").lease == HELD


@pytest.mark.parametrize("command, reply", [
    (b"ms k 1 MA\r\nv", b"NS"), (b"ms k 1 MR\r\nv", b"NS"), (b"ma k", b"NF"),
    (b"md k I T0", b"NF"), (b"mg k T0", b"HD Z")])
def test_meta_commands_make_no_value_out_of_a_lease(cache, text_clients, command, reply):
    ask(cache)
    assert text_clients[1].ask(command, b"get k") == reply + b"\r\nEND\r\n"


def test_a_known_version_is_answered_without_its_value(cache):
    version = cache.Set(key=b"k", value=b"v", flags=3).version
    assert fields(cache.Get(key=b"k", known_version=version)) == {
        "found": True, "not_modified": True, "version": version, "flags": 3}
    cache.Set(key=b"k", value=b"new")
    changed = cache.Get(key=b"k", known_version=version)
    assert (changed.value, changed.not_modified) == (b"new", False)
    assert fields(cache.Get(key=b"missing", known_version=version)) == {}


def test_bad_requests_name_their_field(cache):
    for request, field in [({"lease_ms": 2**63}, "lease_ms"), ({"refresh_ms": 2**63}, "refresh_ms"),
                           ({"lease_ms": 0, "refresh_ms": 1}, "refresh_ms needs lease_ms"),
                           ({"key": b""}, "key is empty")]:
        with refused(StatusCode.INVALID_ARGUMENT, field):
            ask(cache, **request)
    with refused(StatusCode.INVALID_ARGUMENT, "ttl_ms"):
        cache.Invalidate(key=b"k", ttl_ms=2**63)
    with refused(StatusCode.INVALID_ARGUMENT, "key"):
        cache.ReleaseLease()
    assert ask(cache).lease == WON
