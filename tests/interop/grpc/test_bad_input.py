"""Bad input gets the right status, names the field and the limit, and changes nothing."""

import pytest
from grpc import StatusCode

from helpers.grpc_client import refused, scan
from helpers.support import KIB, MIB, PATIENCE

pytestmark = pytest.mark.flags("--memory", "16MiB", "--max-value-size", "64KiB")

MAX_VALUE = r"65,?536|64 ?KiB"
MAX_BATCH = r"100,?000"


@pytest.fixture
def cache(client):
    item = client.cache.Set(key=b"kept", value=b"1")
    yield client.cache
    assert scan(client.cache) == [b"kept"]
    assert client.cache.Get(key=b"kept").version == item.version


@pytest.mark.parametrize("key, limit", [(b"", "empty|4096"), (b"k" * 4097, "4096")],
                         ids=["empty", "long"])
def test_bad_key(cache, key, limit):
    for call in [cache.Get, cache.Set, cache.Delete, cache.Touch, cache.Increment]:
        with refused(StatusCode.INVALID_ARGUMENT, "key", limit):
            call(key=key)
    for call in [cache.BatchGet, cache.BatchDelete]:
        with refused(StatusCode.INVALID_ARGUMENT, "key", limit):
            call(keys=[b"kept", key])
    with refused(StatusCode.INVALID_ARGUMENT, "key", limit):
        cache.BatchSet(items=[{"key": b"new"}, {"key": key}])


def test_value_too_large(cache):
    assert cache.Set(key=b"fits", value=bytes(64 * KIB)).stored
    cache.Delete(key=b"fits")
    item = {"key": b"kept", "value": bytes(64 * KIB + 1)}
    with refused(StatusCode.RESOURCE_EXHAUSTED, "value", MAX_VALUE):
        cache.Set(**item)
    with refused(StatusCode.RESOURCE_EXHAUSTED, "value", MAX_VALUE):
        cache.BatchSet(items=[{"key": b"new"}, item])
    (result,) = cache.Pipeline().ask(operations=[{"set": item}]).results
    assert result.error.code == StatusCode.RESOURCE_EXHAUSTED.value[0]


def test_value_far_too_large(cache):
    with refused(StatusCode.RESOURCE_EXHAUSTED, r"\d"):
        cache.Set(key=b"kept", value=bytes(80 * MIB))


def test_ttl_too_long(cache):
    for ttl_ms in [101 * 365 * 86_400_000, 2**64 - 1]:
        for call in [cache.Set, cache.Touch, cache.Increment]:
            with refused(StatusCode.INVALID_ARGUMENT, "ttl_ms", "100 years"):
                call(key=b"kept", ttl_ms=ttl_ms)
        with refused(StatusCode.INVALID_ARGUMENT, "ttl_ms", "100 years"):
            cache.BatchSet(items=[{"key": b"new", "ttl_ms": ttl_ms}])


def test_too_many_entries(cache):
    for call in [cache.BatchGet, cache.BatchDelete]:
        with refused(StatusCode.RESOURCE_EXHAUSTED, "keys", MAX_BATCH):
            call(keys=[b"kept"] * 100_001)
    with refused(StatusCode.RESOURCE_EXHAUSTED, "items", MAX_BATCH):
        cache.BatchSet(items=[{"key": b"k"}] * 100_001)
    with refused(StatusCode.RESOURCE_EXHAUSTED, "operations", MAX_BATCH):
        cache.Pipeline().ask(operations=[{"delete": {"key": b"kept"}}] * 100_001)


def test_batch_beyond_a_quarter_of_memory(cache):
    with refused(StatusCode.RESOURCE_EXHAUSTED, "items", r"4,?194,?304|4 ?MiB"):
        cache.BatchSet(items=[{"key": b"%d" % n, "value": bytes(64 * KIB)} for n in range(65)])


def test_increment_of_what_is_not_a_counter(cache):
    for value in [b"", b"ten", b"1.5", b" 1", b"1\0", b"9223372036854775808"]:
        cache.Set(key=b"n", value=value)
        with refused(StatusCode.FAILED_PRECONDITION, "integer"):
            cache.Increment(key=b"n", delta=1)
        assert cache.Get(key=b"n").value == value
    cache.Delete(key=b"n")


def test_increment_that_overflows(cache):
    with refused(StatusCode.OUT_OF_RANGE, "64|overflow"):
        cache.Increment(key=b"kept", delta=2**63 - 1)
    cache.Increment(key=b"n", delta=-2**63)
    with refused(StatusCode.OUT_OF_RANGE, "64|overflow"):
        cache.Increment(key=b"n", delta=-1)
    cache.Delete(key=b"n")


def test_made_up_cursor(cache):
    with refused(StatusCode.INVALID_ARGUMENT, "cursor"):
        cache.Scan(cursor=b"page 2")


@pytest.mark.usefixtures("cache")
def test_unknown_method(client):
    for path in ["/lull.v1.Cache/Append", "/lull.v2.Cache/Get"]:
        with refused(StatusCode.UNIMPLEMENTED, path):
            client.channel.unary_unary(path)(b"", timeout=PATIENCE)


@pytest.mark.usefixtures("cache")
def test_request_that_is_not_protobuf(client):
    for method in ["Get", "Set", "BatchGet", "BatchSet", "Scan"]:
        for garbage in [b"\x0a\x7fcut short", b"\xff" * 20]:
            with refused(StatusCode.INTERNAL):
                client.channel.unary_unary(f"/lull.v1.Cache/{method}")(garbage, timeout=PATIENCE)
