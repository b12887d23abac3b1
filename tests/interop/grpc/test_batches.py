"""The calls that act on many items: batches, Scan and Pipeline."""

from concurrent.futures import ThreadPoolExecutor

import grpc

from helpers.grpc_client import fields, refused, scan, scan_pages
from helpers.support import KIB, MIB


def fill(cache, count, prefix=b"key"):
    keys = [b"%s:%06d" % (prefix, number) for number in range(count)]
    cache.BatchSet(items=[{"key": key, "value": b"v"} for key in keys])
    return keys


def test_batch_set_get_and_delete(cache):
    versions = cache.BatchSet(items=[
        {"key": b"a", "value": b"lost"},
        {"key": b"b", "value": b"2", "ttl_ms": 3_600_000},
        {"key": b"a", "value": b"1", "flags": 9}]).versions
    assert len(set(versions)) == 3
    a, missing, b, again = cache.BatchGet(keys=[b"a", b"x", b"b", b"a"]).results
    assert fields(a) == {"found": True, "value": b"1", "version": versions[2], "flags": 9}
    assert fields(missing) == {}
    assert (b.value, b.version) == (b"2", versions[1]) and 0 < b.ttl_ms <= 3_600_000
    assert again == a
    assert cache.BatchDelete(keys=[b"a", b"x", b"a"]).deleted == [True, False, False]
    assert scan(cache) == [b"b"]


def test_empty_batches(cache):
    assert [fields(call()) for call in [cache.BatchGet, cache.BatchSet, cache.BatchDelete]] == [
        {}, {}, {}]


def test_batches_of_the_largest_size(cache):
    keys = fill(cache, 100_000)
    assert sum(result.found for result in cache.BatchGet(keys=keys).results) == 100_000
    assert sum(cache.BatchDelete(keys=keys).deleted) == 100_000


def test_no_reader_sees_half_a_batch(server, connect):
    reader, writer = connect(server).cache, connect(server).cache
    keys = [b"%d" % number for number in range(200)]

    def write():
        for generation in range(100):
            writer.BatchSet(items=[{"key": key, "value": b"%d" % generation} for key in keys])
            if generation % 3 == 1:
                writer.BatchDelete(keys=keys)

    with ThreadPoolExecutor() as pool:
        writing = pool.submit(write)
        while not writing.done():
            assert len({result.value for result in reader.BatchGet(keys=keys).results}) == 1
        writing.result()
    assert {result.value for result in reader.BatchGet(keys=keys).results} == {b"99"}


def test_batch_get_defers_what_a_stock_client_would_refuse(cache):
    cache.Set(key=b"big", value=bytes(MIB))
    cache.Set(key=b"small", value=b"v")
    results = cache.BatchGet(keys=[b"big"] * 5 + [b"small", b"missing"]).results
    assert [len(result.value) for result in results[:3]] == [MIB] * 3
    assert [fields(result) for result in results[3:]] == [{"deferred": True}] * 4


def test_deferred_marks_count_towards_the_reply_size(cache):
    cache.Set(key=b"k", value=bytes(KIB))
    results = cache.BatchGet(keys=[b"k"] * 100_000).results
    answered = sum(result.found for result in results)
    assert answered > 3000
    assert [result.deferred for result in results] == (
        [False] * answered + [True] * (100_000 - answered))


def test_batch_get_always_answers_the_first_key(server, connect):
    cache = connect(server, max_reply_bytes=6 * MIB).cache
    cache.Set(key=b"k", value=bytes(5 * MIB))
    first, second = cache.BatchGet(keys=[b"k", b"k"]).results
    assert (len(first.value), second.deferred) == (5 * MIB, True)


def test_scan_filters_by_prefix_and_limits_its_pages(cache):
    users, others = fill(cache, 250, b"user\xff"), fill(cache, 12_000, b"other")
    assert scan(cache, prefix=b"user\xff", limit=7) == users
    assert scan(cache, prefix=b"nobody") == []
    assert max(map(len, scan_pages(cache, prefix=b"user", limit=7))) <= 7
    for limit, most in [(0, 1000), (2**32 - 1, 10_000)]:
        pages = list(scan_pages(cache, limit=limit))
        assert max(map(len, pages)) <= most
        assert sorted(sum(pages, [])) == others + users


def test_scan_pages_of_long_keys_suit_a_stock_client(cache):
    keys = fill(cache, 1500, b"k" * 4000)
    complete = scan(cache, limit=10_000) == keys
    assert complete


def test_scan_lists_each_key_once_while_the_index_grows(cache):
    steady = fill(cache, 1000, b"steady")
    listed = []
    for number, page in enumerate(scan_pages(cache, limit=200)):
        listed += page
        if number < 4:
            fill(cache, 5000, b"new%d" % number)
    assert len(listed) == len(set(listed))
    assert set(steady) <= set(listed)


def test_scan_refuses_another_runs_cursor(cache, start_server, connect, engine):
    fill(cache, 100)
    cursor = cache.Scan(limit=1).next_cursor
    with refused(grpc.StatusCode.FAILED_PRECONDITION, "cursor"):
        connect(start_server("--grpc-engine", engine)).cache.Scan(cursor=cursor)


def test_pipeline_runs_mixed_operations_in_order(cache):
    before, stored, added, touched, failed, unset, after, deleted, gone = cache.Pipeline().ask(
        operations=[{"get": {"key": b"n"}},
                    {"set": {"key": b"n", "value": b"40"}},
                    {"increment": {"key": b"n", "delta": 2}},
                    {"touch": {"key": b"n", "ttl_ms": 3_600_000}},
                    {"get": {"key": b""}},
                    {},
                    {"get": {"key": b"n"}},
                    {"delete": {"key": b"n"}},
                    {"get": {"key": b"n"}}]).results
    assert before.HasField("get") and not before.get.found and gone == before
    assert stored.set.stored and added.increment.value == 42 and deleted.delete.deleted
    assert touched.touch.version == added.increment.version == after.get.version
    assert after.get.value == b"42" and after.get.ttl_ms > 0
    assert failed.error.code == unset.error.code == grpc.StatusCode.INVALID_ARGUMENT.value[0]
    assert "key" in failed.error.message


def test_pipeline_answers_every_batch_in_order_before_it_ends(cache):
    stream = cache.Pipeline()
    for _ in range(300):
        stream.send(operations=[{"increment": {"key": b"n", "delta": 1}}])
        stream.send(operations=[{"get": {"key": b"n"}}])
    stream.send()
    stream.end()
    *replies, empty = stream.responses
    assert [reply.results[0].increment.value for reply in replies[0::2]] == list(range(1, 301))
    assert [int(reply.results[0].get.value) for reply in replies[1::2]] == list(range(1, 301))
    assert fields(empty) == {}
    assert stream.responses.code() == grpc.StatusCode.OK


def test_pipeline_splits_a_large_answer(cache):
    cache.Set(key=b"big", value=bytes(MIB))
    stream = cache.Pipeline()
    stream.send(operations=[{"get": {"key": b"big"}}, {"increment": {"key": b"n", "delta": 1}}] * 9)
    stream.end()
    replies = list(stream.responses)
    assert [reply.partial for reply in replies] == [True] * (len(replies) - 1) + [False]
    results = [result for reply in replies for result in reply.results]
    assert [len(result.get.value) for result in results[0::2]] == [MIB] * 9
    assert [result.increment.value for result in results[1::2]] == list(range(1, 10))
