"""Real memcached clients, and the other protocols on the same items."""

import contextlib

import pylibmc
import pytest
import redis
from pymemcache import serde
from pymemcache.client.base import Client
from pymemcache.exceptions import MemcacheClientError

from helpers.memcached_wire import set_command
from helpers.support import PATIENCE, run


@pytest.fixture
def pymemcache(cleanup, memcache_port):
    return cleanup.enter_context(contextlib.closing(Client(
        ("127.0.0.1", memcache_port), serde=serde.pickle_serde, timeout=PATIENCE,
        default_noreply=False)))


@pytest.mark.parametrize("protocol", ["-a", "-b"], ids=["text", "binary"])
def test_memccapable(memcache_port, protocol):
    report = run("memccapable", protocol, "-h", "127.0.0.1", "-p", memcache_port, "-t", PATIENCE)
    assert "All tests passed" in report


def test_libmemcached_reads_the_version_and_statistics(memcache_port, memcache):
    memcache.ask(set_command(b"listed", b"v"))
    servers = f"--servers=127.0.0.1:{memcache_port}"
    assert "curr_items: 1\n" in run("memcstat", servers)
    assert run("memcdump", servers) == "listed\n"


def test_pymemcache_stores_objects(pymemcache):
    items = {"bytes": b"\r\n\x00", "text": "caf\xe9", "number": 7, "object": {"a": [1, 2]}}
    assert pymemcache.set_many(items) == []
    assert pymemcache.get_many([*items, "absent"]) == items
    assert pymemcache.delete_many(["bytes", "text"])
    assert pymemcache.get("text") is None
    assert pymemcache.flush_all()
    assert pymemcache.get_many(list(items)) == {}


def test_pymemcache_conditions(pymemcache):
    assert not pymemcache.replace("k", b"b")
    assert pymemcache.add("k", b"b")
    assert not pymemcache.add("k", b"x")
    _, old = pymemcache.gets("k")
    assert pymemcache.append("k", b"c") and pymemcache.prepend("k", b"a")
    assert pymemcache.cas("k", b"x", old) is False
    value, current = pymemcache.gets("k")
    assert value == b"abc"
    assert pymemcache.cas("k", b"x", current) is True
    assert pymemcache.cas("absent", b"x", current) is None
    assert pymemcache.touch("k", -1)
    assert pymemcache.get("k") is None


def test_pymemcache_counters(pymemcache):
    pymemcache.set_many({"n": 10, "word": "ten"}, noreply=True)
    assert (pymemcache.incr("n", 5), pymemcache.decr("n", 20)) == (15, 0)
    assert pymemcache.incr("absent", 1) is None
    assert pymemcache.stats()[b"incr_misses"] == 1
    with pytest.raises(MemcacheClientError, match="non-numeric"):
        pymemcache.incr("word", 1)


def test_pylibmc_expires_an_item_with_a_negative_time(memcache_port):
    client = pylibmc.Client([f"127.0.0.1:{memcache_port}"])
    assert client.set("kept", "v", 1000) and client.set("gone", "v", -1)
    assert client.get_multi(["kept", "gone"]) == {"kept": "v"}
    client.disconnect_all()


@pytest.mark.parametrize("credentials", [{}, {"username": "any", "password": "thing"}],
                         ids=["plain", "sasl"])
def test_binary_pylibmc_needs_no_token_where_there_is_none(memcache_port, credentials):
    client = pylibmc.Client([f"127.0.0.1:{memcache_port}"], binary=True, **credentials)
    assert client.set_multi({"n": 1, "list": [2]}) == [] and client.set("gone", "v", -1)
    assert client.incr("n", 4) == 5
    assert client.get_multi(["n", "list", "gone"]) == {"n": 5, "list": [2]}
    client.disconnect_all()


def test_grpc_shares_values_flags_versions_and_expiry(connect, memcache_server, memcache):
    cache = connect(memcache_server).cache
    version = cache.Set(key=b"a", value=b"one", flags=2**32 - 1).version
    assert memcache.ask(b"gets a") == b"VALUE a 4294967295 3 %d\r\none\r\nEND\r\n" % version
    assert memcache.ask(b"cas a 9 1000 3 %d\r\ntwo" % version) == b"STORED\r\n"
    item = cache.Get(key=b"a")
    assert (item.value, item.flags) == (b"two", 9)
    assert 900_000 < item.ttl_ms <= 1_000_000
    assert memcache.ask(b"mg a c") == b"HD c%d\r\n" % item.version


@pytest.mark.flags("--resp-port", 0)
def test_redis_shares_database_0(cleanup, memcache_server, memcache):
    first, second = (
        cleanup.enter_context(redis.Redis("127.0.0.1", memcache_server.port("resp"), database))
        for database in (0, 1))
    first.set("n", 10)
    second.set("other", "kept")
    assert memcache.ask(b"decr n 1", b"get other") == b"9\r\nEND\r\n"
    assert first.incr("n") == 10
    first.set("two\r\nlines", "v")
    assert memcache.ask(b"stats cachedump 1 0") == b"ITEM n [2 b; 0 s]\r\nEND\r\n"
    assert memcache.ask(b"flush_all") == b"OK\r\n"
    assert (first.dbsize(), second.get("other")) == (0, b"kept")
