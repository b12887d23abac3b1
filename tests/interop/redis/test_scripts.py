"""Scripts in a whole server: what others see of them, their limits, and the doors that are shut."""

import select

import pytest

from helpers.admin_client import fetch, metrics
from helpers.memcached_wire import Wire as MemcachedWire
from helpers.redis_tracking import TrackingWire
from helpers.redis_wire import encode, plain
from helpers.server_process import Server
from helpers.support import KIB, MIB
from helpers.values import incompressible

STANDS = "; the writes that it has made stand"
SPIN = " redis.log(redis.LOG_WARNING, 'spinning') while true do end"
SERVING = 1


def test_others_go_on_during_a_script_and_a_shutdown_ends_it(start_server, open_wire, connect,
                                                             closing):
    server = start_server("--resp-port", 0, "--memcache-port", 0, "--admin-port", 0,
                          "--script-timeout", "1h", "--drain-timeout", "1s")
    runner, reader, waiter = (open_wire(server.port("resp")) for _ in range(3))
    others = [f"other{number}" for number in range(1000)]
    reader("MSET", *(word for key in [*others, "declared", "read", "w1"] for word in (key, "old")))
    # It writes to every stripe many times over.
    runner.send(encode("EVAL", "redis.call('get', 'read') for i = 1, 3e4 do "
                       "redis.call('set', 'w' .. i, 'new') end" + SPIN, 1, "declared"))
    server.await_log("spinning")
    waiter.send(encode("GET", "w1"))

    assert [plain(reply) for reply in reader.pipeline([["GET", key] for key in others])] == (
        [b"old"] * len(others))
    assert reader("MGET", "declared", "read", "absent") == [b"old", b"old", None]
    assert closing(MemcachedWire(server.port("memcache"))).ask(b"mg read v") == b"VA 3\r\nold\r\n"
    client = connect(server)
    assert client.cache.Get(key=b"read").value == b"old"
    assert client.health.Check().status == SERVING
    assert [fetch(server, path).status for path in ("/healthz", "/readyz", "/metrics")] == [200] * 3
    assert reader("PING") == b"PONG"
    assert "script-timeout" in reader.error("SCRIPT", "KILL")
    assert select.select([runner.socket, waiter.socket], [], [], 0)[0] == []

    server.terminate()
    stopped = "ERR script was stopped by the server's shutdown"
    assert runner.read().value.decode() == stopped + STANDS
    assert plain(waiter.read()) == b"new"


def test_a_script_sees_one_instant(wire):
    first, last, ttl = wire("EVAL", """
        redis.call('set', 'brief', 1, 'px', 1)
        local first = redis.call('time')
        for i = 1, 2e6 do end
        return {first, redis.call('time'), redis.call('pttl', 'brief')}""", 0)
    assert first == last and ttl == 1
    assert wire("GET", "brief") is None


def test_watchers_and_trackers_hear_of_it(resp_server, resp_port, wire, connect, closing):
    watch = connect(resp_server).cache.Watch(prefixes=[b"k"])
    next(watch)
    tracker, quiet = (closing(TrackingWire(resp_port, *options)) for options in ([], ["NOLOOP"]))
    for each in tracker, quiet:
        each("EVAL", "return redis.call('get', 'k')", 1, "unread")
    quiet("EVAL", "redis.call('mset', 'k', 1, 'unread', 1)", 0)
    assert (tracker.heard(), quiet.heard()) == (["k"], [])
    wire("EVAL", "redis.call('del', 'k')", 0)
    assert quiet.heard() == ["k"]
    assert next(each for each in watch if each.changes).changes[0].key == b"k"


def test_long_replies_neither_pause_nor_repeat_a_script(wire):
    value = b"v" * (300 * KIB)
    wire("SET", "long", value)
    script = "return {redis.call('incr', 'runs'), redis.call('mget', 'long', 'long')[2]}"
    replies = wire.pipeline([["GET", "long"], ["EVAL", script, 0]] * 10)
    assert list(map(plain, replies[1::2])) == [[run, value] for run in range(1, 11)]
    # Outside a script, so many keys would take several turns.
    assert wire("EVAL", "for i = 1, 2e4 do redis.call('set', i, '') end "
                "return #redis.call('keys', '*')", 0) == 20_002


@pytest.mark.flags("--script-timeout", "100ms")
@pytest.mark.parametrize("stall", [
    "while true do pcall(function() while true do end end) end",
    "('a'):rep(100):find(('a*'):rep(20) .. 'b')",
    "while true do redis.pcall('keys', '*') end"])
def test_the_timeout(wire, stall):
    assert wire.error("EVAL", f"redis.call('incr', 'runs'); {stall}", 0) == (
        "ERR script ran past script-timeout (100 ms)" + STANDS)
    assert wire("EVAL", "return redis.call('get', 'runs')", 0) == b"1"


@pytest.mark.flags("--buffer-memory", "16MiB", "--max-value-size", "1MiB")
def test_limits_on_memory(wire):
    wire("SET", "long", "v" * MIB)
    for source, error in {
            "local s = 'x' while true do s = s .. s end": f"allowed memory ({8 * MIB} bytes)",
            "local s = ('x'):rep(2^20) return {s, s, s, s}": f"allowed size ({4 * MIB} bytes)",
            "redis.call('mget', 'long', 'long', 'long', 'long')": f"size ({4 * MIB} bytes); ask",
            "local t = {} t[1] = t return t": "allowed nesting (1000 tables)",
            "redis.call('set', 'k', ('x'):rep(2^20 + 1))": "max-value-size",
            " " * (MIB + 1): f"script exceeds maximum allowed size ({MIB} bytes)"}.items():
        assert error in wire.error("EVAL", source, 0)

    half = ["EVAL", "local s = ('x'):rep(2^20) return {s, s}", 0]
    replies = wire.pipeline([["MULTI"], half, half, ["EXEC"]])[-1].value
    assert [reply.kind for reply in replies] == ["*", "-"]

    shas = [wire("SCRIPT", "LOAD", f"return {number}" + " " * (100 * KIB)) for number in range(30)]
    kept = wire("SCRIPT", "EXISTS", *shas)
    assert kept == sorted(kept) and sum(kept) == 20
    assert int(wire("INFO", "memory").split(b"mem_clients_normal:")[1].split()[0]) > 2000 * KIB


@pytest.mark.flags("--memory", "4MiB")
def test_a_script_stores_no_more_than_a_transaction(wire):
    wire("SET", "source", "v" * (100 * KIB))
    too_large = f"atomic write exceeds maximum allowed size ({MIB} bytes"
    for store in ["'set', i, ('v'):rep(102400)", "'copy', 'source', i", "'setrange', i, 102400, 1",
                  "'setbit', i, 819200, 1"]:
        assert too_large in wire.error("EVAL", f"for i = 1, 99 do redis.call({store}) end", 0)
        assert wire("DEL", *range(100)) == 10

    def copy(key):
        return ["EVAL", "return redis.pcall('copy', 'source', KEYS[1])", 1, key]

    replies = wire.pipeline([["MULTI"], *map(copy, range(6)), ["SET", "k", "v" * (600 * KIB)],
                             ["COPY", "source", "last"], ["EXEC"]])[-1].value
    assert "".join(reply.kind for reply in replies) == "::::--+-"


@pytest.mark.flags("--memory", "4MiB")
def test_declared_keys_are_not_evicted_meanwhile(wire):
    wire("MSET", "declared", 1, "undeclared", 1)
    wire.pipeline([["SET", f"filler{number}", incompressible(10 * KIB)] for number in range(300)])
    assert wire("EVAL", """
        local before = redis.call('exists', 'declared', 'undeclared')
        for i = 1, 100 do redis.call('set', i, ('v'):rep(10240)) end
        return {before, redis.call('exists', 'declared'), redis.call('exists', 'undeclared')}""",
                1, "declared") == [2, 1, 0]


def test_the_sandbox(wire):
    for name in "os", "io", "debug", "package", "require", "loadstring", "dofile", "setfenv":
        assert f"nonexistent global variable '{name}'" in wire.error("EVAL", f"return {name}", 0)
    for source, error in {
            "\x1bLuaQ": "bytecode is not allowed",
            "shared = 1": "readonly table",
            "rawset(redis, 'call', 1)": "readonly table",
            "getmetatable('').__index.len = nil": "readonly table",
            "return unpack({}, -2^31, 2^31 - 1)": "too many results",
            "return ('a'):rep(3e5):find(('a?'):rep(3e5))": "pattern too complex",
            "local function f() ('x'):gsub('.', f) end f()": "C stack overflow",
            "cjson.decode_max_depth(1e9) cjson.decode(('['):rep(1e6))": "too many nested",
            "error('one\\r\\n+line')": "one  +line"}.items():
        assert error in wire.error("EVAL", source, 0)
    assert "no Lua debugger" in wire.error("SCRIPT", "DEBUG", "YES")


def test_deep_nesting_under_a_small_stack_limit(cleanup, tmp_path, open_wire):
    server = Server(tmp_path / "log", ["--grpc-port", 0, "--resp-port", 0, "--memory", "16MiB"], {},
                    launcher=["prlimit", f"--stack={MIB}"])
    cleanup.callback(server.stop)
    assert "too many nested" in open_wire(server.port("resp")).error("EVAL", """
        cjson.decode_max_depth(1e9)
        local function descend(depth)
          if depth == 195 then cjson.decode(('['):rep(1e6)) end
          string.gsub('x', '.', function() descend(depth + 1) end)
        end
        descend(1)""", 0)


@pytest.mark.flags("--admin-port", 0)
def test_a_command_that_is_lacking_is_counted(resp_server, wire):
    assert "Unknown Redis command" in wire.error("EVAL", "redis.call('xlen', 'k')", 0)
    assert metrics(resp_server)[
        'lull_unsupported_commands_total{protocol="resp",command="xlen",probe="false"}'] == 1


@pytest.mark.flags("--scripts", "off")
def test_scripts_can_be_turned_off(wire):
    write = "return redis.call('set', 'k', 1)"
    for request in (*([name, write, 0] for name in ("EVAL", "EVAL_RO", "EVALSHA", "EVALSHA_RO")),
                    ["SCRIPT", "LOAD", write], ["SCRIPT", "EXISTS", "x"], ["SCRIPT", "FLUSH"]):
        assert "scripts are turned off" in wire.error(*request)
    assert wire("DBSIZE") == 0


def test_tokens(start_server, open_wire):
    server = start_server("--resp-port", 0, "--buffer-memory", "16MiB", "--max-value-size", "1MiB",
                          environment={"LULL_AUTH_TOKEN": "rw", "LULL_READ_ONLY_TOKEN": "ro"})
    writer, reader = (open_wire(server.port("resp")) for _ in range(2))
    assert reader.error("EVAL", "return 1", 0).startswith("NOAUTH")
    writer("AUTH", "rw")
    reader("AUTH", "ro")
    sha = writer("SCRIPT", "LOAD", "return redis.call(unpack(ARGV))")
    writer("EVALSHA", sha, 0, "SET", "k", 1)

    for write in ["SET", "k", 2], ["GETEX", "k", "PX", 1], ["FLUSHALL"]:
        assert reader.error("EVALSHA", sha, 0, *write).startswith("NOPERM")
    replies = reader.pipeline([["MULTI"], ["EVALSHA", sha, 0, "DEL", "k"], ["GET", "k"], ["EXEC"]])
    assert [reply.kind for reply in replies[-1].value] == ["-", "$"]
    assert "not allowed from script" in reader.error("EVALSHA", sha, 0, "AUTH", "rw")

    assert reader.error("SCRIPT", "FLUSH").startswith("NOPERM")
    for number in range(30):
        reader("SCRIPT", "LOAD", f"return {number}" + " " * (100 * KIB))
    assert reader("EVALSHA", sha, 0, "GET", "k") == b"1"
