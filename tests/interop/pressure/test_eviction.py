"""Which requests keep a key in a full cache, and which may evict, on every protocol."""

import pytest

from helpers.memcached_wire import set_command
from helpers.redis_wire import OK
from helpers.support import KIB, MIB
from helpers.values import incompressible

MEMORY = 8 * MIB
FILLER = incompressible(1000)
KEYS_EACH = 5

pytestmark = pytest.mark.flags("--memory", MEMORY, "--max-value-size", 4 * MIB,
                               "--resp-port", 0, "--memcache-port", 0)


@pytest.fixture
def engine():
    return "asio"


def flood(redis, prefix, share):
    count = int(MEMORY * share) // len(FILLER)
    for first in range(0, count, 500):
        redis.pipeline([["SET", f"{prefix}:{i}", FILLER]
                        for i in range(first, min(first + 500, count))])


def evicted(redis):
    return int(redis("INFO", "stats").partition(b"evicted_keys:")[2].split()[0])


def test_every_command_that_uses_a_key_keeps_it(text_clients, cache):
    redis, memcache = text_clients

    def resp(name, *arguments):
        return lambda key: redis(name, key, *arguments)

    def text(*lines):
        return lambda key: memcache.ask(*(line.replace(b"KEY", key) for line in lines))

    uses = {
        "GET": resp("GET"), "MGET": resp("MGET", "absent"), "TOUCH": resp("TOUCH"),
        "STRLEN": resp("STRLEN"), "GETRANGE": resp("GETRANGE", 0, 0), "INCR": resp("INCR"),
        "APPEND": resp("APPEND", 1), "SETRANGE": resp("SETRANGE", 0, 1),
        "EXPIRE": resp("EXPIRE", 3600), "EXPIRE-NX": resp("EXPIRE", 3600, "NX"),
        "PERSIST": resp("PERSIST"), "GETEX": resp("GETEX", "EX", 3600), "SET": resp("SET", 1),
        "SET-NX": resp("SET", 1, "NX"), "MSETNX": resp("MSETNX", 1),
        "get": text(b"get KEY"), "incr": text(b"incr KEY 1"), "touch": text(b"touch KEY 3600"),
        "add": text(b"add KEY 0 0 1", b"1"), "append": text(b"append KEY 0 0 1", b"1"),
        "cas": text(b"cas KEY 0 0 1 1", b"1"), "mg": text(b"mg KEY s"), "ma": text(b"ma KEY"),
        "Get": lambda key: cache.Get(key=key),
        "Increment": lambda key: cache.Increment(key=key, delta=1),
        "Touch": lambda key: cache.Touch(key=key, ttl_ms=3_600_000),
    }
    looks = {
        "EXISTS": resp("EXISTS"), "TTL": resp("TTL"), "TYPE": resp("TYPE"), "KEYS": resp("KEYS"),
        "me": text(b"me KEY"), "mg-u": text(b"mg KEY u v"),
        "Scan": lambda key: cache.Scan(prefix=key),
    }
    keys = {name: [f"{name}:{i}".encode() for i in range(KEYS_EACH)] for name in uses | looks}
    redis.pipeline([["SET", key, 1] for named in keys.values() for key in named])

    lost = set()
    for turn in range(15):
        lost |= {name for name, named in keys.items() if redis("EXISTS", *named) < KEYS_EACH}
        for name, request in (uses | looks).items():
            for key in keys[name]:
                request(key)
        flood(redis, turn, 0.2)
    assert lost == set(looks)


def test_a_transaction_that_stores_nothing_evicts_nothing(text_clients):
    redis, memcache = text_clients
    flood(redis, "k", 0.7)
    large = b"v" * (4 * MIB)

    redis.pipeline([["MULTI"], ["SET", "large", large + b"!"]])
    assert redis.ask("EXEC").value[0].kind == "-"

    redis.pipeline([["MULTI"], ["SET", "k:1", large, "NX"]])
    assert redis("EXEC") == [None]

    redis.pipeline([["WATCH", "k:0"], ["MULTI"], ["SET", "large", large]])
    memcache.ask(set_command(b"k:0", b"changed"))
    assert redis("EXEC") is None
    assert evicted(redis) == 0


def test_a_transaction_does_not_evict_the_keys_of_its_later_commands(text_clients):
    redis, _ = text_clients
    redis.pipeline([["SELECT", 1], ["SET", "oldest", 41], ["SELECT", 0]])
    flood(redis, "k", 0.85)
    redis.pipeline([["MULTI"], ["SET", "large", b"v" * (2 * MIB - KIB)], ["SELECT", 1],
                    ["INCR", "oldest"]])
    assert redis("EXEC") == [b"OK", b"OK", 42]
    assert evicted(redis) > 0


def test_an_edit_keeps_its_key_or_says_that_two_values_do_not_fit(text_clients):
    redis, memcache = text_clients
    assert redis.ask("SET", "large", b"v" * (3 * MIB)) == OK
    flood(redis, "k", 0.4)
    assert redis("APPEND", "large", "!") == 3 * MIB + 1
    assert redis.ask("RENAME", "large", "larger") == OK

    assert redis.ask("SET", "larger", b"v" * (4 * MIB - KIB)) == OK
    assert "old and the new value do not fit" in redis.error("APPEND", "larger", "!")
    assert memcache.ask(b"append larger 0 0 1", b"!") == b"NOT_STORED\r\n"
    assert redis("STRLEN", "larger") == 4 * MIB - KIB


def test_a_lease_on_a_miss_is_no_item(text_clients, cache):
    redis, memcache = text_clients
    assert cache.Get(key=b"k", lease_ms=60_000).lease_token
    assert redis("DBSIZE") == memcache.stats()["curr_items"] == 0
