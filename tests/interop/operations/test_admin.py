"""The admin port, the log, and the rest of what an operator watches."""

import json
import os
import re
import select
import socket
import ssl
import subprocess

import pytest
import yaml

from helpers.admin_client import fetch, metrics
from helpers.certificates import Authority
from helpers.redis_wire import Wire, encode
from helpers.server_process import run_tool
from helpers.support import KIB, MIB, PATIENCE, ROOT, connected, run, wait_until
from helpers.values import incompressible

ALL_PORTS = "--resp-port", 0, "--memcache-port", 0, "--admin-port", 0


@pytest.mark.flags(*ALL_PORTS, "--memory", "4MiB")
def test_metrics_count_what_was_done(server, cache, text_clients):
    redis, memcached = text_clients
    cache.Set(key=b"k", value=b"v")
    cache.Get(key=b"k")
    redis.pipeline([["GET", "k"], ["GET", "absent"], ["GET", "k"]])
    memcached.ask(b"delete k")
    figures = metrics(server)

    def requests(protocol, path, part="count"):
        labels = f'{{protocol="{protocol}",path="{path}"}}'
        return figures[f"lull_request_duration_seconds_{part}{labels}"]

    assert [figures[f'lull_operations_total{{operation="{name}"}}']
            for name in ("get", "set", "delete")] == [4, 1, 1]
    assert (figures["lull_hits_total"], figures["lull_misses_total"]) == (3, 1)
    assert (figures["lull_connections"], figures["lull_ready"]) == (3, 1)
    assert [requests(protocol, path) for protocol in ("grpc", "resp")
            for path in ("reader", "writer")] == [1, 1, 3, 0]
    # One sample's time, which is the sum, must fall in the bucket that counted it.
    buckets = {float(found[1]): count for name, count in figures.items()
               if (found := re.search(r'_bucket{protocol="grpc",path="writer",le="(.*)"', name))}
    bound = min(bound for bound, count in buckets.items() if count == 1)
    assert bound / 2 < requests("grpc", "writer", "sum") <= bound

    redis.pipeline([["SET", i, incompressible(8 * KIB)] for i in range(1000)])
    figures = metrics(server)
    assert figures["lull_evictions_total"] + figures["lull_items"] == 1000
    assert figures["lull_evictions_total"] > 0 and figures["lull_grace_period_seconds_count"] > 0
    used = sum(value for name, value in figures.items() if name.startswith("lull_memory_bytes"))
    assert 3 * MIB < used <= figures["lull_memory_limit_bytes"] == 4 * MIB


@pytest.mark.unsanitized
def test_metrics_and_alerts_suit_prometheus(start_server, tmp_path, closing):
    authority = Authority(tmp_path, "ours")
    identity = authority.issue("localhost")
    server = start_server("--admin-port", 0, "--tls-cert-file", identity.cert,
                          "--tls-key-file", identity.key, "--resp-port", 0)
    context = ssl.create_default_context(cafile=authority.cert)
    peer = context.wrap_socket(connected(server.port("resp")), server_hostname="localhost")
    closing(Wire(peer)).error("XADD")
    assert run("promtool", "check", "metrics", input=fetch(server, "/metrics").text) == ""
    run("promtool", "check", "config", ROOT / "config/prometheus.yml")
    run("promtool", "test", "rules", ROOT / "tests/interop/operations/alerts_test.yml")

    exposed = {name.split("{")[0] for name in metrics(server)}
    (group,) = yaml.safe_load((ROOT / "config/alerts.yml").read_text())["groups"]
    manual = (ROOT / "docs/operations.md").read_text()
    for rule in group["rules"]:
        assert set(re.findall(r"lull_\w+", rule["expr"])) <= exposed
        assert f"`{rule['alert']}`" in manual
    for name in exposed:
        assert re.sub("_(bucket|count|sum)$", "", name) in manual


def test_routes(start_server):
    server = start_server("--admin-port", 0)
    assert [(reply.status, reply.text) for reply in (fetch(server, "/healthz"),
            fetch(server, "/readyz?verbose"))] == [(200, "ok\n"), (200, "ready\n")]
    head = fetch(server, "/", "HEAD")
    assert head.text == "" and int(head.headers["content-length"]) == len(
        fetch(server, "/").text.encode())
    missing = fetch(server, "/<script>")
    assert missing.status == 404 and "script" not in missing.text
    assert {fetch(server, "/", method).status for method in ("POST", "PUT", "DELETE")} == {405}
    assert fetch(server, "/", headers={"Cookie": "x" * 40 * KIB}).status == 431
    assert fetch(server, "/", headers={f"a{i}": "" for i in range(129)}).status == 431
    with connected(server.port("admin")) as peer:
        # The parser takes each of these pieces whole, and would keep all their fields.
        peer.sendall(b"GET / HTTP/1.1\r\na")
        for _ in range(100):
            if select.select([peer], [], [], 0.02)[0]:
                break
            peer.sendall(b": %s\r\na" % (b"x" * 4000))
        assert peer.recv(KIB).startswith(b"HTTP/1.1 431 ")
    with connected(server.port("admin")) as peer:
        peer.sendall(b"PING\r\n\r\n")
        assert peer.recv(KIB).startswith(b"HTTP/1.1 400 ")
    with connected(server.port("admin")) as peer:
        for byte in b"GET /healthz HTTP/1.0\r\nHost: x\r\n\r\n":
            peer.sendall(bytes([byte]))
        assert peer.recv(KIB).startswith(b"HTTP/1.1 200 ")


def test_a_draining_server_is_healthy_but_not_ready(start_server, closing):
    server = start_server(*ALL_PORTS, "--drain-timeout", "1m")
    check = [ROOT / "scripts/health-check"]
    environment = os.environ | {"LULL_ADMIN_PORT": str(server.port("admin")),
                                "LULL_BIND": "0.0.0.0"}
    assert subprocess.run(check, env=environment).returncode == 0
    wire = closing(Wire(server.port("resp")))
    wire.send(encode("PING") + b"*1\r\n")
    wire.read()
    server.terminate()
    wait_until(lambda: fetch(server, "/readyz").status == 503, "the drain to show")
    assert fetch(server, "/healthz").status == 200
    assert subprocess.run(check, env=environment).returncode == 1


def test_key_names_need_the_token(start_server, closing):
    server = start_server(*ALL_PORTS, environment={"LULL_READ_ONLY_TOKEN": "secret"})
    closing(Wire(server.port("resp"))).pipeline([["AUTH", "secret"], ["GET", b"private\x1b\xff"]])
    for headers in {}, {"Authorization": "Bearer wrong"}, {"Authorization": "secret"}:
        assert fetch(server, "/hot-keys.json", headers=headers).status == 401
    for path in "/", "/status.json", "/metrics":
        reply = fetch(server, path)
        assert reply.status == 200 and "private" not in reply.text
    hot = fetch(server, "/hot-keys.json", headers={"Authorization": "Bearer secret"}).text
    assert json.loads(hot)["keys"] == [{"key": "private\\x1b\\xff", "database": 0, "reads": 1}]


def test_key_names_are_kept_from_a_rebound_host_name(start_server):
    server = start_server("--admin-port", 0)
    assert [fetch(server, "/hot-keys.json", headers={"Host": host}).status
            for host in ("localhost:1", "127.0.0.1", "[::1]:1", "127.0.0.1.example")] == [
                200, 200, 200, 403]


def test_json_logs_and_reloading_their_level(start_server, tmp_path):
    config = tmp_path / 'a "b".toml'
    config.write_text("log-format = 'json'\n")
    server = start_server("--config", config, environment={"LULL_WORKER": "1"})
    config.write_text("log-format = 'json'\nlog-level = oops\n")
    server.reload("keeping the old log level")
    config.write_text("log-format = 'json'\nlog-level = 'warning'\nidle-timeout = '1h'\n")
    server.reload("idle-timeout has changed, which takes a restart")
    server.stop()
    events = [json.loads(line) for line in server.log().splitlines()]
    assert all(list(event) == ["time", "level", "message"] for event in events)
    assert any(event["level"] == "error" and str(config) in event["message"] for event in events)
    assert [event["level"] for event in events[:2]] == ["warning", "info"]
    assert server.log().count("did you mean LULL_WORKERS?") == 1 and "draining" not in server.log()
    failure = run_tool("lull-server", "--log-format=json", "--auth-token-file", tmp_path, status=1)
    assert "Is a directory" in json.loads(failure)["message"]


def test_threads_are_pinned(start_server, engine):
    cpus = sorted(os.sched_getaffinity(0))
    server = start_server("--grpc-engine", engine, "--workers", 3, "--writer-cpu", cpus[0],
                          "--worker-cpus", f"{cpus[-1]},{cpus[0]}")
    stem = "lull-worker" if engine == "asio" else "lull-grpc"
    expected = {f"{stem}-0": {cpus[-1]}, f"{stem}-1": {cpus[0]}, f"{stem}-2": {cpus[-1]},
                "lull-writer": {cpus[0]}, "lull-acceptor": set(cpus)}
    wait_until(lambda: expected.items() <= {
        name: os.sched_getaffinity(thread) for name, thread in server.threads().items()}.items(),
        "the threads to be in place")


def test_systemd_is_told_of_each_state(start_server, closing):
    systemd = closing(socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM))
    systemd.settimeout(PATIENCE)
    systemd.bind("")
    server = start_server(environment={"NOTIFY_SOCKET": "@" + systemd.getsockname()[1:].decode()})
    server.reload("reloading")
    assert [systemd.recv(KIB) for _ in range(3)] == [b"READY=1", b"RELOADING=1", b"READY=1"]
    server.terminate()
    assert systemd.recv(KIB) == b"STOPPING=1"
