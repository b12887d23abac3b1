"""The services beside Cache: Admin, health and reflection."""

import subprocess

import grpc
import pytest
from google.protobuf import descriptor_pb2

from helpers.grpc_client import POOL, Service, refused, scan
from helpers.server_process import PROGRAM
from helpers.support import MIB, wait_until
from helpers.values import incompressible

SERVING, SERVICE_UNKNOWN = 1, 3


@pytest.mark.flags("--workers", 3, "--memory", "32MiB", "--buffer-memory", "48MiB")
def test_stats_describe_the_server(client):
    stats = client.admin.Stats()
    version = subprocess.check_output([PROGRAM, "--version"], text=True).split()[-1]
    assert (stats.server_version, stats.workers, stats.max_value_bytes) == (version, 3, 8 * MIB)
    assert (stats.memory.limit_bytes, stats.memory.buffer_limit_bytes) == (32 * MIB, 48 * MIB)
    wait_until(lambda: client.admin.Stats().uptime_ms > stats.uptime_ms, "uptime to grow")


def test_stats_count_operations(client, cache):
    cache.BatchSet(items=[{"key": b"%d" % number, "value": bytes(1000)} for number in range(5)])
    cache.Set(key=b"0", if_absent=True)
    cache.BatchDelete(keys=[b"4", b"missing"])
    cache.BatchGet(keys=[b"0", b"1", b"4"])
    cache.Get(key=b"2")
    stats = client.admin.Stats()
    assert (stats.items, stats.sets, stats.deletes, stats.hits, stats.misses) == (4, 5, 1, 3, 1)
    assert (stats.evictions, stats.expiries) == (0, 0)
    assert 4004 < stats.memory.item_bytes < 4400
    wait_until(lambda: client.admin.Stats().writer_queue_depth == 0, "an empty writer queue")


@pytest.mark.flags("--memory", "8MiB")
def test_stats_account_for_eviction(client, cache):
    value = incompressible(4000)
    for batch in range(100):
        cache.BatchSet(items=[{"key": b"%d:%d" % (batch, number), "value": value}
                              for number in range(50)])
    wait_until(lambda: client.admin.Stats().grace_periods.count > 0, "a grace period")

    def all_accounted_for():
        stats = client.admin.Stats()
        return stats.items + stats.evictions == 5000 and stats

    stats = wait_until(all_accounted_for, "items and evictions to add up")
    memory = stats.memory
    assert stats.evictions > 0 and memory.index_bytes > 0
    assert memory.limit_bytes >= memory.used_bytes == (
        memory.item_bytes + memory.slack_bytes + memory.index_bytes + memory.eviction_state_bytes
        + memory.compression_bytes + memory.awaiting_reclamation_bytes + memory.spare_bytes)
    assert stats.grace_periods.max_us <= stats.grace_periods.total_us


def test_flush(client, cache):
    cache.BatchSet(items=[{"key": b"%d" % number} for number in range(1000)])
    assert client.admin.Flush().removed == 1000
    stats = client.admin.Stats()
    assert (stats.items, stats.deletes, scan(cache)) == (0, 0, [])
    assert client.admin.Flush().removed == 0
    assert cache.Set(key=b"1", if_absent=True).stored


@pytest.mark.flags("--resp-port", 0, "--memcache-port", 0)
def test_hot_keys_cover_every_protocol_and_misses(client, cache, text_clients):
    redis, memcache = text_clients
    redis("SELECT", 3)
    cache.Set(key=b"grpc")

    def listed(**request):
        return {(hot.database, hot.key, hot.key_size)
                for hot in client.admin.HotKeys(**request).keys}

    def all_are_listed():
        cache.Get(key=b"grpc")
        redis("MGET", b"r" * 300)
        memcache.ask(b"get memcache")
        return listed() == {(0, b"grpc", 4), (3, b"r" * 160, 300), (0, b"memcache", 8)}

    assert listed() == set()
    wait_until(all_are_listed, "the hot keys")
    assert len(listed(limit=1)) == 1


def test_health(client):
    for service in ["", "lull.v1.Cache", "lull.v1.Admin"]:
        assert client.health.Check(service=service).status == SERVING
        assert next(client.health.Watch(service=service)).status == SERVING
    with refused(grpc.StatusCode.NOT_FOUND):
        client.health.Check(service="other")
    assert next(client.health.Watch(service="other")).status == SERVICE_UNKNOWN


@pytest.fixture(params=["v1", "v1alpha"])
def reflection(request, client):
    service = Service(client.channel, f"grpc.reflection.{request.param}.ServerReflection")
    return service.ServerReflectionInfo()


def described_file(reply):
    return descriptor_pb2.FileDescriptorProto.FromString(
        reply.file_descriptor_response.file_descriptor_proto[0])


def test_reflection_describes_every_service_that_it_lists(reflection):
    listed = reflection.ask(list_services="*")
    assert listed.original_request.list_services == "*"
    names = {service.name for service in listed.list_services_response.service}
    assert names == {
        "lull.v1.Cache", "lull.v1.Admin", "grpc.health.v1.Health",
        "grpc.reflection.v1.ServerReflection", "grpc.reflection.v1alpha.ServerReflection"}
    for name in names:
        expected = POOL.FindServiceByName(name)
        file = described_file(reflection.ask(file_containing_symbol=name))
        assert file.name == expected.file.name
        assert [method.name for method in file.service[0].method] == [
            method.name for method in expected.methods]


def test_reflection_finds_files_and_survives_a_miss(reflection):
    for question in [{"file_containing_symbol": "lull.v1.Nothing"}, {"file_by_filename": "x"}]:
        error = reflection.ask(**question).error_response
        assert error.error_code == grpc.StatusCode.NOT_FOUND.value[0]
    for question in [{"file_containing_symbol": "lull.v1.Cache.Get"},
                     {"file_containing_symbol": "lull.v1.BatchSetRequest.Item"},
                     {"file_by_filename": "lull/v1/cache.proto"}]:
        assert described_file(reflection.ask(**question)).name == "lull/v1/cache.proto"
    reflection.end()
    assert list(reflection.responses) == []
