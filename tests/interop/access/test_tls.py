"""TLS and client certificates, on every port and in the tools."""

import random
import shutil
import ssl
import time

import grpc
import pytest
import redis
from pymemcache.client.base import Client as Pymemcache

from helpers.admin_client import fetch, metrics
from helpers.certificates import Authority, client_context, dial
from helpers.grpc_client import refused
from helpers.memcached_wire import Wire as MemcachedWire
from helpers.redis_wire import OK, Wire as RedisWire, encode
from helpers.server_process import run_tool, startup_error
from helpers.support import KIB, MIB, connected, wait_until


@pytest.fixture
def authority(tmp_path):
    return Authority(tmp_path, "ours")


@pytest.fixture
def impostor(tmp_path):
    """It even has the same name."""
    return Authority(tmp_path, "ours")


@pytest.fixture
def served(authority):
    return authority.issue("localhost")


@pytest.fixture
def start_secure(start_server, served):
    return lambda *flags, **options: start_server(
        "--tls-cert-file", served.cert, "--tls-key-file", served.key, "--resp-port", 0,
        "--memcache-port", 0, *flags, **options)


def test_stock_clients_carry_long_values(start_secure, engine, authority, connect, closing):
    server = start_secure("--grpc-engine", engine, environment={"LULL_AUTH_TOKEN": "secret"})
    cache = connect(server, tls=(authority, None), authorization="Bearer secret").cache
    resp = closing(redis.Redis("localhost", server.port("resp"), password="secret", ssl=True,
                               ssl_ca_certs=authority.cert, ssl_check_hostname=True))
    memcached = closing(Pymemcache(("127.0.0.1", server.port("memcache")), default_noreply=False,
                                   tls_context=client_context(authority, None,
                                                              ssl.TLSVersion.TLSv1_2)))
    assert memcached.set("auth", "user secret")
    writes = [lambda value: cache.Set(key=b"k", value=value), lambda value: resp.set("k", value),
              lambda value: memcached.set("k", value)]
    for size in 0, 1, 16 * KIB, 16 * KIB + 1, 200 * KIB, 3 * MIB:
        for seed, write in enumerate(writes):
            value = random.Random(seed).randbytes(size)
            write(value)
            assert cache.Get(key=b"k").value == resp.get("k") == memcached.get("k") == value


def test_a_pipeline_that_is_read_late_is_answered_in_order(start_secure, authority, closing):
    wire = closing(RedisWire(dial(start_secure().port("resp"), client_context(authority))))
    values = [bytes([i]) * (i * 997) for i in range(200)]
    commands = [command for value in values for command in (["SET", "k", value], ["GET", "k"])]
    assert [reply.value for reply in wire.pipeline(commands)[1::2]] == values
    wire.send(encode("GET", "k") + encode("QUIT"))
    assert wire.read().value == values[-1] and wire.read() == OK
    assert wire.read_until_closed() == b""


def test_records_may_arrive_a_byte_at_a_time(start_secure, authority, closing):
    peer = closing(connected(start_secure().port("resp")))
    incoming, outgoing = ssl.MemoryBIO(), ssl.MemoryBIO()
    session = client_context(authority).wrap_bio(incoming, outgoing, server_hostname="localhost")

    def complete(step):
        while True:
            try:
                return step()
            except ssl.SSLWantReadError:
                for byte in outgoing.read():
                    peer.sendall(bytes([byte]))
                assert incoming.write(peer.recv(64 * KIB))

    complete(lambda: session.write(b"PING\r\n"))
    assert complete(session.read) == b"+PONG\r\n"


def attempt(open_socket, request):
    """Returns what the server answers, which is nothing if it refuses the connection."""
    try:
        with open_socket() as peer:
            peer.sendall(request)
            return peer.recv(KIB)
    except (ssl.SSLError, ConnectionError):
        return b""


def test_only_trusted_clients_get_in(start_secure, engine, authority, impostor, connect):
    server = start_secure("--grpc-engine", engine, "--tls-client-ca-file", authority.cert)
    trusted = authority.issue("app")
    cache = connect(server, tls=(authority, trusted)).cache
    writes = {"resp": b"SET k resp\r\n", "memcache": b"set k 0 0 8\r\nmemcache\r\n"}

    for identity in None, impostor.issue("app"), authority.issue("app", days=-1):
        with refused(grpc.StatusCode.UNAVAILABLE):
            connect(server, tls=(authority, identity)).cache.Set(key=b"k", value=b"v")
        for version in ssl.TLSVersion.TLSv1_2, ssl.TLSVersion.TLSv1_3:
            context = client_context(authority, identity, version)
            for name, write in writes.items():
                assert attempt(lambda: dial(server.port(name), context), write) == b""
    with refused(grpc.StatusCode.UNAVAILABLE):
        connect(server).cache.Set(key=b"k", value=b"v")
    for name, write in writes.items():
        assert not attempt(lambda: connected(server.port(name)), write).startswith((b"+", b"S"))
    assert not cache.Get(key=b"k").found
    assert "TLS error" in server.log()

    for name, write in writes.items():
        attempt(lambda: dial(server.port(name), client_context(authority, trusted)), write)
        assert cache.Get(key=b"k").value == name.encode()


def test_reloading_certificates(start_secure, engine, authority, impostor, served, connect, closing,
                                tmp_path):
    clients = shutil.copy(authority.cert, tmp_path / "clients.pem")
    server = start_secure("--grpc-engine", engine, "--tls-client-ca-file", clients,
                          "--admin-port", 0)
    old, new = (authority, authority.issue("app")), (impostor, impostor.issue("app"))
    stream = connect(server, tls=old).cache.Pipeline()
    wire = closing(MemcachedWire(dial(server.port("memcache"), client_context(*old))))

    def assert_serves_new_clients_and_old_connections():
        assert connect(server, tls=new).cache.Set(key=b"k", value=b"v").stored
        assert attempt(lambda: dial(server.port("resp"), client_context(*new)), b"PING\r\n")
        assert stream.ask(operations=[dict(get=dict(key=b"k"))]).results[0].get.found
        assert wire.ask(b"mg k v") == b"VA 1\r\nv\r\n"

    stream.ask()
    renewed = impostor.issue("localhost", days=90)
    for source, target in *zip(renewed, served), (impostor.cert, clients):
        shutil.copy(source, target)
    server.reload("reloaded the certificates")
    assert_serves_new_clients_and_old_connections()
    with refused(grpc.StatusCode.UNAVAILABLE):
        connect(server, tls=(impostor, old[1])).cache.Get(key=b"k")
    wait_until(lambda: metrics(server)["lull_tls_certificate_expiry_timestamp_seconds"]
               > time.time() + 80 * 86400, "the new expiry")

    good = served.cert.read_bytes()
    for bad in b"", good[:200], good + good[:200], old[1].cert.read_bytes():
        served.cert.write_bytes(bad)
        server.reload("keeping the old certificates")
    assert_serves_new_clients_and_old_connections()
    stream.end()


def test_unfinished_handshakes_are_budgeted_and_give_way(start_secure, authority, closing):
    server = start_secure("--buffer-memory", "2MiB", "--admin-port", 0, "--handshake-timeout", "1h")
    for _ in range(12):
        closing(connected(server.port("resp"))).sendall(bytes.fromhex("160301000401020000"))
    wait_until(lambda: MIB < metrics(server)["lull_buffer_bytes"] < 2 * MIB, "them to be charged")
    assert closing(RedisWire(dial(server.port("resp"), client_context(authority))))("PING")


def test_bad_files_end_startup(authority, served):
    other = authority.issue("other")
    assert "does not match" in startup_error("--tls-cert-file", served.cert,
                                             "--tls-key-file", other.key)
    assert f"{served.key}: there is no certificate" in startup_error(
        "--tls-cert-file", served.key, "--tls-key-file", served.cert)
    assert f"{served.cert}: there is no private key" in startup_error(
        "--check-config", "--tls-cert-file", served.cert, "--tls-key-file", served.cert)


def test_the_admin_port_asks_for_no_certificate_and_hides_keys(start_secure, authority):
    server = start_secure("--admin-port", 0, "--admin-tls", "--tls-client-ca-file", authority.cert)
    assert fetch(server, "/readyz", context=client_context(authority)).status == 200
    assert fetch(server, "/hot-keys.json", context=client_context(authority)).status == 403


def test_the_tools_check_the_server_and_show_certificates(start_secure, authority, impostor,
                                                          transport):
    server = start_secure("--tls-client-ca-file", authority.cert,
                          environment={"LULL_AUTH_TOKEN": "secret"})
    identity = authority.issue("app")
    good = ["--tls-cert-file", identity.cert, "--tls-key-file", identity.key]
    cases = [[*good, "--tls-ca-file", impostor.cert],
             [*good, "--tls-ca-file", authority.cert, "--tls-server-name", "elsewhere"]]
    good += ["--tls-ca-file", authority.cert]
    token = {"LULL_TOKEN": "secret"} | transport

    cli = "lull-cli", "--server", f"127.0.0.1:{server.port('grpc')}"
    for flags in cases:
        assert "UNAVAILABLE" in run_tool(*cli, *flags, "set", "k", "v", status=3, environment=token)
    assert "need --tls" in run_tool(*cli, "get", "k", status=3, environment=transport)
    assert "set LULL_TOKEN" in run_tool(*cli, *good, "get", "k", status=3,
                                        environment=transport)
    run_tool(*cli, *good, "get", "k", status=1, environment=token)
    run_tool(*cli, *good, "--tls-server-name", "localhost", "set", "k", "v", environment=token)

    targets = [word for scheme, name in [("redis", "resp"), ("memcache",) * 2, ("grpc",) * 2]
               for word in ("--target", f"{scheme}://127.0.0.1:{server.port(name)}")]
    for flags in cases:
        assert "certificate verify failed" in run_tool("lull-loadgen", *targets[:2], *flags,
                                                       status=1, environment=token)
    run_tool("lull-loadgen", *targets, *good, "--mode", "unary", "--keys", 50, "--requests", 200,
             "--rounds", 1, "--value-size", "8-100000", "--connections", 2, "--timeout", "30s",
             environment=token)


def test_our_client_carries_long_values(start_secure, engine, authority, transport, tmp_path):
    server = start_secure("--grpc-engine", engine)
    value = tmp_path / "value"
    value.write_text("".join(map(str, range(700_000))))

    # The gRPC library's resolver leaks that name, which fails a sanitized program.
    host = "localhost" if "direct" in transport.values() else "127.0.0.1"

    def cli(*words):
        return run_tool("lull-cli", "-s", f"{host}:{server.port('grpc')}", "--timeout", "60s",
                        "--tls-ca-file", authority.cert, *words, environment=transport)

    cli("set", "k", "--file", value)
    assert cli("get", "k") == value.read_text()


def test_our_client_trusts_an_authority_that_is_no_root(start_secure, served, transport):
    run_tool("lull-cli", "-s", f"127.0.0.1:{start_secure().port('grpc')}", "--tls-ca-file",
             served.cert, "set", "k", "v", environment=transport)


def test_our_client_reads_any_line_ends(start_secure, authority, transport, tmp_path):
    cli = "lull-cli", "-s", f"127.0.0.1:{start_secure().port('grpc')}", "set", "k", "v"
    for line_end in b"\r\n", b"\r":
        (tmp_path / "ca").write_bytes(authority.cert.read_bytes().replace(b"\n", line_end))
        run_tool(*cli, "--tls-ca-file", tmp_path / "ca", environment=transport)


def test_our_client_obeys_the_grpc_librarys_variable_for_authorities(start_secure, authority,
                                                                     impostor):
    cli = "lull-cli", "-s", f"127.0.0.1:{start_secure().port('grpc')}", "--tls", "set", "k", "v"
    roots = {"GRPC_DEFAULT_SSL_ROOTS_FILE_PATH": str(authority.cert)}
    run_tool(*cli, environment=roots)
    assert "certificate verify failed" in run_tool(
        *cli, environment=roots | {"LULL_CLIENT_TRANSPORT": "direct"}, status=3)
    # A file of its own leaves the variable no say, and these words are the direct transport's.
    assert "TLS: certificate verify failed" in run_tool(*cli, "--tls-ca-file", impostor.cert,
                                                        environment=roots, status=3)
