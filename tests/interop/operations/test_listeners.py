"""IPv6, Unix sockets, and the limits on connections."""

import contextlib
import os
import select
import socket
import stat
import tempfile
import time
from pathlib import Path

import grpc
import pytest

from helpers.admin_client import metrics
from helpers.grpc_client import Client, refused
from helpers.http2_client import Connection
from helpers.memcached_wire import Wire as MemcachedWire
from helpers.redis_wire import OK, Wire as RedisWire
from helpers.server_process import Server, run_tool, startup_error
from helpers.support import KIB, MIB, PATIENCE, connected, wait_until

TEXT_PORTS = "--resp-port", 0, "--memcache-port", 0


@pytest.fixture
def sockets(cleanup):
    """Short paths, by protocol."""
    directory = Path(cleanup.enter_context(tempfile.TemporaryDirectory(prefix="a %b")))
    return {name: directory / name for name in ("grpc", "resp", "memcache")}


def seconds_until_closed(peers, started, meanwhile=lambda: None):
    """For each peer, past whatever the server says first."""
    ended = {}

    def all_ended():
        meanwhile()
        for peer in select.select(set(peers) - set(ended), [], [], 0)[0]:
            with contextlib.suppress(ConnectionResetError):
                if peer.recv(KIB):
                    continue
            ended[peer] = time.monotonic() - started
        return len(ended) == len(peers)

    wait_until(all_ended, "the connections to end")
    return list(ended.values())


def seconds_until_probed(server, peer):
    """By the kernel's timer for the server's end. None if it has no such timer."""
    ends = [f"0100007F:{port:04X}" for _, port in (peer.getpeername(), peer.getsockname())]

    def settled_timer():
        rows = map(str.split, (server.proc / "net/tcp").read_text().splitlines())
        # Any other kind hides this one, as while a greeting is unacknowledged.
        return next((row[5] for row in rows if row[1:4] == [*ends, "01"]
                     and row[5][:2] in ("00", "02") and row[9] != "0"), None)

    kind, ticks = wait_until(settled_timer, "the connection to be accepted").split(":")
    return int(ticks, 16) / os.sysconf("SC_CLK_TCK") if kind == "02" else None


@pytest.mark.parametrize("setting, seconds", [("9h", 32400), ("0", None)])
def test_every_port_probes_silent_peers(start_server, engine, closing, setting, seconds):
    server = start_server("--grpc-engine", engine, *TEXT_PORTS, "--admin-port", 0,
                          "--tcp-keepalive", setting)
    for name in ("grpc", "resp", "memcache", "admin"):
        due = seconds_until_probed(server, closing(connected(server.port(name))))
        assert due == pytest.approx(seconds, abs=PATIENCE), name


def test_ipv6(start_server, engine, transport):
    server = start_server("--grpc-engine", engine, "--bind", "::1", *TEXT_PORTS)
    run_tool("lull-cli", "--server", f"[::1]:{server.port('grpc')}", "set", "k", "v",
             environment=transport)
    with socket.create_connection(("::1", server.port("resp")), PATIENCE) as peer:
        assert RedisWire(peer)("GET", "k") == b"v"


def test_our_client_ignores_proxy_variables(start_server, transport, hold_port):
    proxies = dict.fromkeys(["grpc_proxy", "https_proxy", "http_proxy"],
                            f"http://127.0.0.1:{hold_port()}")
    cli = "lull-cli", "--server", f"127.0.0.1:{start_server().port('grpc')}", "set", "k", "v"
    run_tool(*cli, environment=proxies | transport)
    assert "must be auto, direct or grpcpp" in run_tool(
        *cli, environment={"LULL_CLIENT_TRANSPORT": "quick"}, status=2)


def test_unix_sockets(start_server, engine, sockets, closing, transport):
    flags = ["--grpc-engine", engine, "--grpc-port", "off",
             *(word for name, path in sockets.items() for word in (f"--{name}-socket", path))]

    def start():
        server = start_server(*flags, awaited=None)
        server.await_log("memcache listening on unix:")
        return server

    start().kill()
    server = start()
    assert "in use" in startup_error(*flags)
    assert {stat.S_IMODE(path.stat().st_mode) for path in sockets.values()} == {0o660}
    run_tool("lull-cli", "--server", f"unix:{sockets['grpc']}", "set", "k", "v",
             environment=transport)
    redis = closing(RedisWire(sockets["resp"]))
    assert redis("APPEND", "k", "w" * MIB) == MIB + 1 and redis("GET", "k") == b"v" + b"w" * MIB
    assert closing(MemcachedWire(sockets["memcache"])).ask(b"mg k s") == b"HD s1048577\r\n"
    run_tool("lull-loadgen", "--target", f"redis://unix:{sockets['resp']}", "--keys", 10,
             "--requests", 500, "--connections", 8)
    server.stop()
    assert not any(path.exists() for path in sockets.values())


@pytest.mark.parametrize("io_uring", ["auto", "off"])
def test_descriptors_that_a_client_sends_are_not_kept(start_server, sockets, closing, io_uring):
    server = start_server("--resp-socket", sockets["resp"], "--workers", 1, "--io-uring", io_uring)
    wires = [closing(RedisWire(sockets["resp"])) for _ in range(8)]
    assert {wire("PING") for wire in wires} == {b"PONG"}
    before = server.descriptors()
    with open(os.devnull) as file:
        for _ in range(20):
            with server.paused():  # so that they are received together
                for wire in wires:
                    socket.send_fds(wire.socket, [b"PING\r\n"], [file.fileno()])
            assert {wire.read().value for wire in wires} == {b"PONG"}
    assert server.descriptors() == before


def test_a_socket_never_replaces_a_file(sockets):
    sockets["resp"].write_text("mine")
    assert "resp-socket" in startup_error("--grpc-port", 0, "--resp-socket", sockets["resp"])
    assert sockets["resp"].read_text() == "mine"
    assert "in use" in startup_error("--grpc-port", 0, "--grpc-socket", sockets["grpc"],
                                     "--resp-socket", sockets["grpc"])


def test_max_connections_counts_every_port(start_server, engine, closing):
    server = start_server("--grpc-engine", engine, *TEXT_PORTS, "--admin-port", 0,
                          "--max-connections", 2)
    client = closing(Client(server.port("grpc")))
    client.cache.Set(key=b"k", value=b"v")
    assert closing(RedisWire(server.port("resp")))("GET", "k") == b"v"

    assert b"max number of clients" in closing(RedisWire(server.port("resp"))).read().value
    assert b"Too many" in closing(MemcachedWire(server.port("memcache"))).line()
    late = closing(Client(server.port("grpc")))
    with refused(grpc.StatusCode.UNAVAILABLE):
        late.cache.Get(key=b"k")
    late.close()
    figures = metrics(server)
    assert figures["lull_connections"] == 2 and figures["lull_connections_refused_total"] >= 3

    client.close()
    wait_until(lambda: metrics(server)["lull_connections"] == 1, "the close to be counted")
    assert closing(MemcachedWire(server.port("memcache"))).ask(b"mg k") == b"HD\r\n"


@pytest.mark.unsanitized
def test_a_low_descriptor_limit_lowers_max_connections(tmp_path, cleanup, engine):
    server = Server(tmp_path / "log", ["--grpc-engine", engine, "--grpc-port", 0, "--admin-port", 0,
                                       "--workers", 1], {}, ["prlimit", "--nofile=100:1328"])
    cleanup.callback(server.stop)
    assert metrics(server)["lull_connections_limit"] == (500 if engine == "grpcpp" else 1000)


def test_the_handshake_timeout_ends_only_strangers(start_server, engine, closing):
    server = start_server("--grpc-engine", engine, *TEXT_PORTS, "--admin-port", 0,
                          "--handshake-timeout", "1s", environment={"LULL_AUTH_TOKEN": "secret"})
    member = closing(RedisWire(server.port("resp")))
    assert member.ask("AUTH", "secret") == OK
    greeted = closing(Connection(server.port("grpc")))
    started = time.monotonic()
    silent = [closing(connected(server.port(name)))
              for name in ("grpc", "resp", "memcache", "admin")]
    silent[1].sendall(b"AUTH wrong\r\n")
    for seconds in seconds_until_closed(silent, started):
        assert 0.9 <= seconds < 9.9  # short of the default timeout
    assert member("PING") == b"PONG"
    greeted.ping()
    assert not greeted.closed


def test_the_idle_timeout_ends_only_idle_connections(start_server, engine, closing):
    server = start_server("--grpc-engine", engine, *TEXT_PORTS, "--idle-timeout", "1s")
    client = closing(Client(server.port("grpc")))
    stream = client.cache.Pipeline()
    stream.ask()
    busy = closing(RedisWire(server.port("resp")))
    started = time.monotonic()
    idle = closing(connected(server.port("memcache")))
    half_sent = closing(connected(server.port("resp")))
    half_sent.sendall(b"*2\r\n")
    http2 = closing(Connection(server.port("grpc")))

    def stay_busy():
        assert busy("PING") == b"PONG"

    assert min(seconds_until_closed([idle, half_sent], started, stay_busy)) >= 0.9
    stay_busy()
    http2.wait_for(lambda: http2.goaways)
    assert len(stream.ask(operations=[dict(get=dict(key=b"k"))]).results) == 1
    stream.end()


@pytest.mark.parametrize("io_uring", ["auto", "off"])
def test_crowds_are_served_with_or_without_io_uring(start_server, io_uring):
    server = start_server(*TEXT_PORTS, "--workers", 1, "--io-uring", io_uring)
    run_tool("lull-loadgen", "--target", f"redis://127.0.0.1:{server.port('resp')}", "--keys", 100,
             "--requests", 3000, "--connections", 80, "--depth", 3, "--value-size", "8-70000",
             "--timeout", "30s")
