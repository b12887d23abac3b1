"""Without the right token, every call and command is refused and changes nothing.

Each request is also made with the right one, to show that it would have changed something.
"""

import contextlib
import os

import grpc
import pytest

from helpers.admin_client import metrics
from helpers.grpc_client import POOL, Service, refused
from helpers.http2_client import Connection, frame
from helpers.memcached_wire import Wire as MemcachedWire, set_command
from helpers.redis_wire import OK, Wire as RedisWire, encode, plain
from helpers.server_process import run_tool, startup_error
from helpers.support import KIB, MIB, wait_until

WRITER, READER = "rw-3f9a c1d7", "ro-77be02aa"
WRONG = ["wrong", WRITER[:-1], WRITER + "x", WRITER.upper(), "x" * 2000]
Code = grpc.StatusCode


@pytest.fixture
def token_file(tmp_path):
    path = tmp_path / "token"
    path.write_text(WRITER + "\n")
    return path


@pytest.fixture
def start_guarded(start_server, token_file):
    def start(*flags):
        return start_server("--auth-token-file", token_file, "--resp-port", 0, "--memcache-port", 0,
                            "--admin-port", 0, "--log-level", "debug", "--handshake-timeout", "1h",
                            *flags, environment={"LULL_READ_ONLY_TOKEN": READER})
    return start


class Witness:
    """Fills the cache with a known state, and tells whether it still has it."""

    def __init__(self, server, connect, closing):
        self._cache = connect(server, authorization=f"Bearer {WRITER}").cache
        self._redis = closing(RedisWire(server.port("resp")))
        self._memcached = closing(MemcachedWire(server.port("memcache")))
        assert self._redis.ask("AUTH", WRITER) == OK
        assert log_in(self._memcached, WRITER) == b"STORED\r\n"
        self._server = server
        self.reset()

    def reset(self):
        self._redis.pipeline([["FLUSHALL"], ["SET", "k", 5, "EX", 1000], ["SET", "stale", 1],
                              ["HSET", "h", "m", 1], ["SADD", "s", "m"], ["ZADD", "z", 1, "m"],
                              ["RPUSH", "l", "m"]])
        self._cache.Invalidate(key=b"stale")
        self.lease = self._cache.Get(key=b"leased", lease_ms=600_000).lease_token
        self._before = self._look()

    def _look(self):
        items = self._redis.pipeline([
            ["DBSIZE"], ["MGET", "k", "stale"], ["PEXPIRETIME", "k"], ["PEXPIRETIME", "stale"],
            ["HGETALL", "h"], ["SMEMBERS", "s"], ["ZSCORE", "z", "m"], ["LRANGE", "l", 0, -1]])
        # These show versions, and who holds a lease. A read-only client wins none by asking.
        reader = MemcachedWire(self._server.port("memcache"))
        log_in(reader, READER)
        marks = reader.ask(b"mg k c", b"mg stale c", b"mg leased c", b"mg new c")
        reader.close()
        return items, marks

    def changed(self):
        changed = self._look() != self._before
        if changed:
            self.reset()
        return changed


def log_in(wire, token):
    wire.send(set_command(b"auth", b"anybody " + token.encode()) + b"\r\n")
    return wire.line()


def grpc_requests(witness):
    """For every method: a request, and whether it writes."""
    return {
        "Get": (dict(key=b"k"), False),
        "BatchGet": (dict(keys=[b"k"]), False),
        "Scan": ({}, False),
        "Watch": ({}, False),
        "Stats": ({}, False),
        "HotKeys": ({}, False),
        "Snapshot": ({}, False),
        "ServerReflectionInfo": (dict(list_services=""), False),
        "Pipeline": (dict(operations=[dict(get=dict(key=b"k"))]), False),
        "Set": (dict(key=b"k", value=b"6"), True),
        "Delete": (dict(key=b"k"), True),
        "Touch": (dict(key=b"k", ttl_ms=5_000_000), True),
        "Increment": (dict(key=b"k", delta=1), True),
        "Invalidate": (dict(key=b"k"), True),
        "ReleaseLease": (dict(key=b"leased", lease_token=witness.lease), True),
        "BatchSet": (dict(items=[dict(key=b"k", value=b"6")]), True),
        "BatchDelete": (dict(keys=[b"k"]), True),
        "DeletePrefix": (dict(prefix=b"k"), True),
        "Flush": ({}, True),
    }


GUARDED_METHODS = [(service, method.name) for service in [
    "lull.v1.Cache", "lull.v1.Admin", "grpc.reflection.v1.ServerReflection",
    "grpc.reflection.v1alpha.ServerReflection",
] for method in POOL.FindServiceByName(service).methods]


def call(client, service, name, request):
    method = getattr(Service(client.channel, service, client.headers), name)
    if name in ("Pipeline", "ServerReflectionInfo"):
        stream = method()
        try:
            return stream.ask(**request)
        finally:
            stream.end()
    reply = method(**request)
    return next(reply) if name in ("Watch", "Snapshot") else reply


def assert_no_token_is_logged(server):
    server.stop()
    assert not any(token in server.log() for token in [WRITER[:-1], WRITER.upper(), READER])


def test_every_rpc(start_guarded, engine, connect, closing):
    server = start_guarded("--grpc-engine", engine)
    witness = Witness(server, connect, closing)
    strangers = [connect(server, authorization=header) for header in [
        None, WRITER, f"Basic {WRITER}", "Bearer", *(f"Bearer {token}" for token in WRONG)]]
    reader = connect(server, authorization=f"bearer {READER}")
    writer = connect(server, authorization=f"Bearer {WRITER}")
    for service, name in GUARDED_METHODS:
        request, writes = grpc_requests(witness)[name]
        for stranger in strangers:
            with refused(Code.UNAUTHENTICATED, "Bearer"):
                call(stranger, service, name, request)
        if writes:
            with refused(Code.PERMISSION_DENIED, "read-only"):
                call(reader, service, name, request)
        else:
            call(reader, service, name, request)
        assert not witness.changed(), name
        call(writer, service, name, request)
        assert witness.changed() == writes, name

    for stranger in strangers:
        assert stranger.health.Check().status == 1
    assert next(strangers[0].health.Watch()).status == 1

    # A lease holds others up, and a pipeline can carry any write.
    with refused(Code.PERMISSION_DENIED):
        reader.cache.Get(key=b"absent", lease_ms=1000)
    requests = grpc_requests(witness)
    kinds = {"set": "Set", "delete": "Delete", "touch": "Touch", "increment": "Increment",
             "invalidate": "Invalidate", "release_lease": "ReleaseLease"}
    assert {"get", *kinds} == set(POOL.FindMessageTypeByName("lull.v1.Operation").fields_by_name)
    operations = [*({kind: requests[name][0]} for kind, name in kinds.items()),
                  dict(get=dict(key=b"stale", lease_ms=1000)), dict(get=dict(key=b"k"))]
    *writes, read = call(reader, "lull.v1.Cache", "Pipeline", dict(operations=operations)).results
    assert [result.error.code for result in writes] == [Code.PERMISSION_DENIED.value[0]] * 7
    assert read.get.value == b"5" and not witness.changed()
    for client in *strangers, reader, writer:
        client.close()
    assert_no_token_is_logged(server)


ARGUMENTS = [[], ["k"], ["new", 7], ["k", 7], ["k", "new"], ["k", 4_000_000_000_000],
             ["k", 9000, 7], ["k", 0, 7], ["k", "PERSIST"], ["k", 5], ["k", 0, 1],
             [1, "k", 7],
             ["h", "m"], ["new", 1, 7], ["s"], ["s", "m"], ["s", "new", "m"], ["z"], ["z", "m"],
             ["z", 0, 7], ["z", "-", "+"], ["k", 1, "z"], ["k", "z", 0, 1], ["l"], ["l", 7],
             ["l", 0, "m"], ["l", 0, 7], ["l", 1, 7], ["l", "AFTER", "m", 7],
             ["l", "new", "LEFT", "LEFT"]]
PUBLIC_COMMANDS = {"auth", "hello", "quit", "reset"}
NEED_A_SUBCOMMAND = {b"client", b"config", b"function", b"memory", b"object", b"script"}
# It changes no item, but others would feel it.
FOR_WRITERS_ALONE = {b"script|flush"}


def test_every_redis_command(start_guarded, connect, closing):
    server = start_guarded()
    witness = Witness(server, connect, closing)
    stranger, reader, writer = (closing(RedisWire(server.port("resp"))) for _ in range(3))
    for token in WRONG:
        assert stranger.error("AUTH", token).startswith("WRONGPASS")
        assert stranger.error("HELLO", 3, "AUTH", "default", token).startswith("WRONGPASS")
    assert stranger.error("AUTH", "somebody", WRITER).startswith("WRONGPASS")
    assert stranger.error("HELLO", 3).startswith("NOAUTH")
    assert stranger.error("HELLO").startswith("NOAUTH")
    assert reader.ask("HELLO", 2, "AUTH", "default", READER).kind == "*"
    assert writer.ask("AUTH", "default", WRITER) == OK

    commands = [command for top in writer("COMMAND") for command in [top, *top[9]]]
    assert len(commands) > 70
    for name, arity, *_ in commands:
        words = name.decode().split("|")
        tries = [[*words, *rest] for rest in ARGUMENTS
                 if arity == len(words + rest) or 0 < -arity <= len(words + rest)]
        if words[0] in PUBLIC_COMMANDS or name in NEED_A_SUBCOMMAND:
            continue
        tries = [each for each in tries if name != b"command" or len(each) == 1]
        assert tries, name
        assert {reply.value[:6] for reply in stranger.pipeline(tries)} == {b"NOAUTH"}, name
        refusals = [reply.kind == "-" and reply.value.startswith(b"NOPERM")
                    for reply in reader.pipeline([*tries, ["DISCARD"], ["SELECT", 0]])[:-2]]
        assert not witness.changed(), name
        writer.pipeline([*tries, ["DISCARD"], ["SELECT", 0]])
        assert set(refusals) == {witness.changed() or name in FOR_WRITERS_ALONE}, name

    *_, refusal, result = reader.pipeline([["MULTI"], ["GET", "k"], ["DEL", "k"], ["EXEC"]])
    assert refusal.value.startswith(b"NOPERM") and result.value.startswith(b"EXECABORT")
    assert plain(reader.pipeline([["MULTI"], ["GET", "k"], ["EXEC"]])[-1]) == [b"5"]
    # A role holds from the very command that changes it, even amid writes.
    replies = writer.pipeline([["DEL", "x"], ["AUTH", READER], ["DEL", "k"], ["RESET"],
                               ["GET", "k"], ["AUTH", WRITER], ["SET", "x", "v" * MIB],
                               ["DEL", "x"]])
    assert [reply.value[:6] for reply in replies] == [
        b"0", b"OK", b"NOPERM", b"RESET", b"NOAUTH", b"OK", b"OK", b"1"]
    assert not witness.changed()
    assert_no_token_is_logged(server)


MEMCACHED_READS = [b"get k stale", b"gets k", b"mg k v", b"mg stale v", b"me k", b"mn", b"version",
                   b"stats", b"stats cachedump 1 1", b"verbosity 1", b"shutdown"]
MEMCACHED_WRITES = [
    b"set k 0 0 1\r\n6", b"add new 0 0 1\r\n6", b"replace k 0 0 1\r\n6", b"append k 0 0 1\r\n6",
    b"prepend k 0 0 1\r\n6", b"cas k 0 0 1 VERSION\r\n6", b"ms k 1\r\n6", b"delete k", b"md k",
    b"md k I", b"incr k 1", b"decr k 1", b"ma k", b"touch k 9000", b"gat 9000 k stale",
    b"gats 9000 k", b"mg k T9000", b"mg new N30", b"mg k R2000", b"flush_all",
    b"set k 0 0 2000000\r\n" + b"x" * 2_000_000]


def test_every_memcached_command(start_guarded, connect, closing):
    server = start_guarded("--max-value-size", "1MiB")
    witness = Witness(server, connect, closing)
    stranger, reader, writer = (closing(MemcachedWire(server.port("memcache"))) for _ in range(3))
    for token in WRONG:
        assert log_in(stranger, token) == b"CLIENT_ERROR authentication failure\r\n"
    assert log_in(reader, READER) == log_in(writer, WRITER) == b"STORED\r\n"

    for template in MEMCACHED_READS + MEMCACHED_WRITES:
        command = template.replace(b"VERSION", writer.ask(b"mg k c").split()[1][1:])
        stranger.send(command + b"\r\n")
        assert stranger.line() == b"CLIENT_ERROR unauthenticated\r\n", command[:40]
        if command == b"mn":
            continue
        is_refused = reader.ask(command) == b"CLIENT_ERROR the token is read-only\r\n"
        assert is_refused == (template in MEMCACHED_WRITES), command[:40]
        assert not witness.changed(), command[:40]
        writer.ask(command)
        assert witness.changed() == (template in [*MEMCACHED_WRITES, b"mg stale v"]), command[:40]

    assert b"read-only" in reader.ask(b"stats reset")
    assert reader.ask(b"delete k noreply", b"get k") == b"VALUE k 0 1\r\n5\r\nEND\r\n"
    # A login and what follows it may arrive together.
    assert stranger.ask(set_command(b"x", b"me " + WRITER.encode()), set_command(b"y", b"v" * MIB),
                        b"get x") == b"STORED\r\nSTORED\r\nEND\r\n"
    assert_no_token_is_logged(server)


def test_a_strangers_long_requests_are_not_buffered(start_guarded, closing):
    server = start_guarded()
    redis = closing(RedisWire(server.port("resp")))
    memcached = closing(MemcachedWire(server.port("memcache")))
    http2 = closing(Connection(server.port("grpc")))
    redis.send(encode("SET", "k", "v" * 8 * MIB)[:-MIB])
    memcached.send(set_command(b"k", b"v" * 8 * MIB)[:-MIB])
    for method in "Set", "/grpc.health.v1.Health/Check":
        assert http2.call(method, frame(bytes(8 * MIB))).status == Code.UNAUTHENTICATED.value[0]
    assert redis.read().value.startswith(b"NOAUTH")
    assert memcached.line() == b"CLIENT_ERROR unauthenticated\r\n"
    wait_until(lambda: metrics(server)["lull_received_bytes_total"] > 14 * MIB, "the bytes")
    assert metrics(server)["lull_buffer_bytes"] < 1024 * KIB
    redis = closing(RedisWire(server.port("resp")))
    redis.send(b"x" * 5 * KIB)
    assert b"too big inline request" in redis.read().value


def test_strangers_that_hoard_health_watches_do_not_shut_others_out(start_guarded, engine, connect,
                                                                    closing):
    server = start_guarded("--grpc-engine", engine, "--workers", 1, "--buffer-memory", "4MiB")
    cache = connect(server, authorization=f"Bearer {WRITER}").cache
    cache.Set(key=b"k", value=b"v")
    for _ in range(40 if engine == "asio" else 12):
        with contextlib.suppress(AssertionError, ConnectionError):  # once it is refused
            hoarder = closing(Connection(server.port("grpc")))
            for _ in range(120):
                hoarder.send(hoarder.open("/grpc.health.v1.Health/Watch"), frame(b""), end=True)
            hoarder.ping()

    def is_served():
        with contextlib.suppress(grpc.RpcError):
            return cache.Get(key=b"k").found

    wait_until(is_served, "the client with a token")
    assert engine != "asio" or "closing a stalled connection" in server.log()


def test_reloading_tokens(start_guarded, engine, token_file, connect, closing):
    server = start_guarded("--grpc-engine", engine)
    redis = closing(RedisWire(server.port("resp")))
    old, new = (connect(server, authorization=f"Bearer {token}").cache for token in (WRITER, "new"))
    assert redis.ask("AUTH", WRITER) == OK

    token_file.write_bytes(b"\xef\xbb\xbfnew\r\n" + WRITER.encode() + b"\r\n")
    server.reload("reloaded the tokens")
    assert old.Set(key=b"k", value=b"old").stored and new.Set(key=b"k", value=b"new").stored

    token_file.write_text("new")
    server.reload("reloaded the tokens")
    with refused(Code.UNAUTHENTICATED):
        old.Get(key=b"k")
    assert redis("GET", "k") == b"new"

    for bad in b"\n", "newer".encode("utf-16"), b"# comment\nnewer", READER.encode():
        token_file.write_bytes(bad)
        server.reload("keeping the old tokens")
        assert new.Get(key=b"k").found
    token_file.unlink()
    os.mkfifo(token_file)
    server.reload("not a regular file")
    assert "newer" not in server.log()
    wait_until(lambda: metrics(server)["lull_last_reload_successful"] == 0, "the metric")
    assert metrics(server)["lull_wrong_tokens_total"] == 1


def test_the_tools_send_tokens(start_guarded, token_file):
    server = start_guarded()
    cli = "lull-cli", "--server", f"127.0.0.1:{server.port('grpc')}"
    assert "UNAUTHENTICATED" in run_tool(*cli, "set", "k", "v", status=3)
    assert "PERMISSION_DENIED" in run_tool(*cli, "set", "k", "v", status=3,
                                           environment={"LULL_TOKEN": READER})
    run_tool(*cli, "set", "k", "v", "--auth-token-file", token_file)
    assert run_tool(*cli, "get", "k", environment={"LULL_TOKEN": READER}) == "v"
    for scheme, name in ("redis", "resp"), ("memcache", "memcache"):
        assert "the token was refused" in run_tool(
            "lull-loadgen", "--target", f"{scheme}://127.0.0.1:{server.port(name)}", status=1,
            environment={"LULL_TOKEN": "wrong"})


def test_a_bad_token_file_ends_startup(tmp_path, token_file):
    assert "No such file" in startup_error("--auth-token-file", tmp_path / "absent")
    token_file.write_text("\n")
    assert "no token" in startup_error("--check-config", "--auth-token-file", token_file)
