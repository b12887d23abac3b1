"""The server as an operator sees it: start-up, clocks, CPU and memory."""

import re
import socket
import struct
import subprocess
import time

import pytest

from helpers.server_process import startup_error
from helpers.support import KIB, MIB, PATIENCE, faked_clock, wait_until
from helpers.values import incompressible

HOUR_MS = 3_600_000


def status_field(path, name):
    return int(re.search(rf"^{name}:\s*(\d+)", path.read_text(), re.MULTILINE)[1])


def test_a_busy_port_ends_startup(engine):
    with socket.create_server(("127.0.0.1", 0)) as squatter:
        port = squatter.getsockname()[1]
        error = startup_error("--grpc-engine", engine, "--grpc-port", port)
    assert f"127.0.0.1:{port}" in error and "in use" in error


def test_two_servers_never_share_a_port(server, engine):
    assert "in use" in startup_error("--grpc-engine", engine, "--grpc-port", server.port("grpc"))


def test_a_restart_gets_its_port_back(server, engine, http2, start_server):
    port = server.port("grpc")
    server.terminate()
    http2.wait_for(lambda: http2.closed)
    server.stop()
    assert start_server("--grpc-engine", engine, "--grpc-port", port).port("grpc") == port


def test_bad_settings_end_startup(tmp_path):
    assert "--memory: bad value 'lots'" in startup_error("--memory", "lots")
    assert "did you mean --workers?" in startup_error("--wrokers", 2)
    config = tmp_path / "my.toml"
    config.write_text("workers = 1\nmemroy = '1g'\n")
    assert f"{config}:2: unknown setting 'memroy'" in startup_error("--config", config)
    config.write_text("workers = 1\n", encoding="utf-16")
    assert "UTF-16" in startup_error("--config", config)


@pytest.mark.unsanitized
def test_a_thread_that_cannot_start_ends_startup(engine):
    # There is address space for about half of these workers' stacks.
    error = startup_error("--grpc-engine", engine, "--grpc-port", 0, "--memory", "8MiB",
                          "--workers", 64, launcher=["prlimit", f"--stack={1 << 30}",
                                                     f"--as={40 << 30}"])
    assert "cannot start thread lull-" in error


def test_variables_reach_the_server(start_server, connect):
    server = start_server(environment={"LULL_MAX_VALUE_SIZE": "3k", "LULL_SERVICE_HOST": "x"})
    assert connect(server).admin.Stats().max_value_bytes == 3 * KIB


def test_expired_items_are_reclaimed_unread(client, cache):
    cache.Set(key=b"stays")
    cache.BatchSet(items=[{"key": b"%d" % number, "value": bytes(1000), "ttl_ms": 100}
                          for number in range(5000)])
    wait_until(lambda: client.admin.Stats().expiries == 5000, "the items to expire")
    wait_until(lambda: client.admin.Stats().memory.item_bytes < KIB, "their memory")
    stats = client.admin.Stats()
    assert (stats.items, stats.hits, stats.misses, stats.evictions) == (1, 0, 0, 0)


@pytest.mark.unsanitized
def test_a_wall_clock_step_leaves_ttls_alone(start_server, connect, tmp_path):
    clock = tmp_path / "clock"
    faked = faked_clock(FAKETIME_TIMESTAMP_FILE=str(clock), FAKETIME_NO_CACHE="1")

    def set_clock(days):
        (tmp_path / "next").write_text(f"{days:+}d\n")
        (tmp_path / "next").replace(clock)
        shown = int(subprocess.check_output(["/bin/date", "+%s"], env=faked))
        assert round((shown - time.time()) / 86_400) == days

    set_clock(0)
    server = start_server(environment=faked)
    assert "libfaketime" in (server.proc / "maps").read_text()
    cache = connect(server).cache
    cache.Set(key=b"long", ttl_ms=HOUR_MS)
    for days in [2, -2]:
        cache.Set(key=b"short", ttl_ms=300)
        set_clock(days)
        assert HOUR_MS - 60_000 < cache.Get(key=b"long").ttl_ms <= HOUR_MS
        wait_until(lambda: not cache.Get(key=b"short").found, "the short TTL to end")


@pytest.mark.unsanitized
def test_an_idle_server_sleeps(server, http2, engine):
    # The gRPC library's timer threads tick whatever the server does.
    exempt = ["grpc_global_tim", "timer_manager"] if engine == "grpcpp" else []

    def context_switches():
        return sum(status_field(thread / "status", f"{kind}_ctxt_switches")
                   for thread in (server.proc / "task").iterdir()
                   if (thread / "comm").read_text().strip() not in exempt
                   for kind in ["voluntary", "nonvoluntary"])

    def sleeps_through_a_watch():
        before = context_switches()
        time.sleep(1.5)
        return context_switches() == before

    http2.unary("Set", key=b"lasting")
    http2.unary("Set", key=b"expiring", ttl_ms=HOUR_MS)
    http2.ping()
    wait_until(sleeps_through_a_watch, "a spell without wake-ups")


@pytest.mark.unsanitized
@pytest.mark.flags("--memory", "128MiB", "--workers", 4)
def test_memory_stays_within_its_limit_while_workers_idle(server, client, cache):
    limit = 128 * MIB
    values = [incompressible(size) for size in [100, 1000, 3000, 12_000]] * 16
    batches = 10 * limit // sum(map(len, values)) + 1
    cache.Get(key=b"k")
    before = server.memory("VmRSS")
    for batch in range(batches):
        cache.BatchSet(items=[{"key": b"%d:%d" % (batch, number), "value": value}
                              for number, value in enumerate(values)])
    assert server.memory("VmHWM") - before <= 1.05 * limit
    assert client.admin.Stats().memory.item_bytes > 0.7 * limit


@pytest.mark.parametrize("engine", ["asio"])
@pytest.mark.parametrize("reset", [False, True])
def test_a_close_that_arrives_with_the_last_bytes_is_noticed(server, reset):
    idle = server.descriptors()
    with socket.create_connection(("127.0.0.1", server.port("grpc")), PATIENCE) as peer:
        assert peer.recv(KIB)
        peer.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", reset, 0))
        with server.paused():
            peer.sendall(b"PRI")
            peer.close()
    wait_until(lambda: server.descriptors() == idle, "the server to close its end")
