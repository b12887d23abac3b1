"""Lull and redis-server get the same bytes, and must give the same replies."""

import random
import re
import socket

import pytest

from helpers.redis_commands import Commands
from helpers.redis_wire import Reply, encode, to_bytes
from helpers.support import PATIENCE

QUEUED = Reply("+", b"QUEUED")
NEWER_COMMANDS = {b"delex", b"delifeq", b"digest", b"msetex"}
NEWER_OPTIONS = {b"zrank", b"zrevrank"}  # which have changed their arity
FLAGS = {b"write", b"readonly", b"denyoom", b"noscript", b"movablekeys"}  # those that Lull tells
# How far apart two servers' clocks can put these, in their own units.
SLACK = {"TTL": PATIENCE, "EXPIRETIME": PATIENCE,
         "PTTL": 1000 * PATIENCE, "PEXPIRETIME": 1000 * PATIENCE}


def check_same(command, ours, theirs):
    """Exact, but for the passing of time and the order of keys."""
    name = command[0].upper()
    if name in SLACK and ours.kind == theirs.kind == ":" and int(theirs.value) > 0:
        assert abs(int(ours.value) - int(theirs.value)) <= SLACK[name], command
        return
    if name in ("KEYS", "SCAN") and ours.kind == theirs.kind == "*":
        for reply in (ours, theirs):
            (reply.value if name == "KEYS" else reply.value[1].value).sort()
    assert ours == theirs, command


class Pair:
    def __init__(self, lull, redis):
        self.lull, self.redis = lull, redis
        self.redis_release = tuple(map(int, re.search(
            rb"redis_version:(\d+)\.(\d+)", redis("INFO", "server")).groups()))
        self._queued = []

    def compare(self, commands, cuts=()):
        data = b"".join(encode(*command) for command in commands)
        edges = [0, *sorted(int(cut * len(data)) for cut in cuts), len(data)]
        for start, end in zip(edges, edges[1:]):
            self.lull.send(data[start:end])
            self.redis.send(data[start:end])
        for command in commands:
            self._check(command, self.lull.read(), self.redis.read())

    def _check(self, command, ours, theirs):
        if command[0].upper() == "EXEC" and ours.value and theirs.value and theirs.kind == "*":
            assert (ours.kind, len(ours.value)) == ("*", len(theirs.value)), ours
            for each in zip(self._queued[-len(theirs.value):], ours.value, theirs.value):
                check_same(*each)
        else:
            check_same(command, ours, theirs)
        if theirs == QUEUED:
            self._queued.append(command)


@pytest.fixture
def pair(wire, open_wire, reference_port):
    return Pair(wire, open_wire(reference_port))


@pytest.mark.parametrize("dialect", [2, 3])
@pytest.mark.parametrize("seed", [1, 2])
def test_random_commands(pair, dialect, seed):
    chance = random.Random(f"{seed} {dialect}")
    commands = Commands(chance, pair.redis_release)
    pair.lull("HELLO", dialect)
    pair.redis("HELLO", dialect)
    for _ in range(600):
        batch = [commands.any() for _ in range(chance.randrange(30))] + commands.transaction()
        pair.compare(batch, [chance.random() for _ in range(chance.choice([0, 1, 10]))])


def script(text):
    return [command.split() for command in text.split(";")]


def test_chosen_commands(pair):
    pair.compare(script(
        "RANDOMKEY; DBSIZE; SET a 1; RANDOMKEY; SELECT 3; DBSIZE; GET a; MSET a 2 b 3; DBSIZE;"
        "FLUSHDB; DBSIZE; SELECT 0; DBSIZE; FLUSHALL ASYNC; DBSIZE;"
        "SET a 1 PXAT 9223372036854775807; PEXPIRETIME a; SET a 1 EXAT 99999999999; EXPIRETIME a;"
        "PEXPIREAT a 99999999999000 GT; PEXPIREAT a 99999999999000 LT;"
        "HELLO 4; HELLO x; HELLO 2 nosuch; HELLO 2 AUTH a; HELLO 2 SETNAME;"
        "CLIENT; CLIENT ID 1; CONFIG; CONFIG GET; CONFIG GET nosuch; CONFIG GET DataBases;"
        "CONFIG GET databas?s databases; CONFIG GET save; CONFIG GET appendonly;"
        "COMMAND nosuch; COMMAND COUNT 1; COMMAND INFO nosuch get|x; COMMAND DOCS nosuch; FUNCTION;"
        "INFO nosuch; INFO cluster; TIME 1;"
        "SELECT 2; CLIENT SETNAME n; MULTI; SET r 1; RESET; EXEC; CLIENT GETNAME; SET r 2;"
        "SELECT 2; GET r; MULTI; SELECT 0; GET r; EXEC; GET r"))


def test_what_tools_ask(pair):
    for value in [12, -2**63, 2**63, "012", "", "v" * 44, "v" * 45]:
        pair.compare([["SET", "k", value], ["OBJECT", "ENCODING", "k"]])
    pair.compare(script(
        "ROLE; ROLE x; OBJECT; OBJECT ENCODING; OBJECT ENCODING absent; OBJECT FREQ absent;"
        "OBJECT nosuch k; MEMORY USAGE; MEMORY USAGE absent; MEMORY USAGE absent SAMPLES 0;"
        "MEMORY USAGE k SAMPLES; MEMORY USAGE k SAMPLES x; MEMORY USAGE k SAMPLES -1;"
        "MEMORY USAGE k x 1; MULTI; SELECT 1; OBJECT ENCODING k; SELECT 0; OBJECT ENCODING k; EXEC;"
        "COMMAND GETKEYS MSET a 1 b 2; COMMAND GETKEYS COPY a b DB 1; COMMAND GETKEYS MOVE a 1;"
        "COMMAND GETKEYS MEMORY USAGE k SAMPLES 1; COMMAND GETKEYS OBJECT FREQ k;"
        "COMMAND GETKEYS PING a; COMMAND GETKEYS nosuch a; COMMAND GETKEYS GET a b"))


def test_command_statistics(pair):
    def counts(wire):
        text = wire("INFO", "commandstats").decode()
        return {name: rest for name, *rest in re.findall(
            r"cmdstat_(\S+):calls=(\d+),usec=\d+,usec_per_call=\d+\.\d\d,"
            r"rejected_calls=(\d+),failed_calls=(\d+)\r\n", text) if name != "info"}

    pair.compare(script(
        "GET a; SET a x; GET a; SET b 1; GET; INCR a; INCR b; CLIENT GETNAME; CLIENT GETNAME 1;"
        "NOSUCH; MULTI; GET a; INCR a; MGET a b; EXEC; MULTI; DEL a; DISCARD; EXEC;"
        "MULTI; DEL a; SET; EXEC; KEYS *") + [["GET", "a"]] * 1000)
    assert counts(pair.lull) == counts(pair.redis)
    assert counts(pair.lull)["get"] == ["1003", "1", "0"]


def test_logging_in(pair):
    # One at a time: Redis 8 drops a refusal while other replies wait to be sent.
    for command in script("HELLO 2 AUTH a b; AUTH x; AUTH a b; AUTH default b; AUTH a b c"):
        pair.compare([command])


@pytest.mark.parametrize("before", ["DEL w", "SET w 1", "SET w 1 EX 1000"])
def test_what_breaks_a_watch(pair, before):
    for between in ["GET w", "SET w 1", "SET other 1", "DEL w", "SET w 2; DEL w", "EXPIRE w 2000",
                    "PERSIST w", "SET w 1 NX", "SET w 1 XX", "RENAME w w", "RENAME w x", "FLUSHDB",
                    "FLUSHALL", "SELECT 1; SET w 1; FLUSHDB; SELECT 0", "SET w 2; UNWATCH",
                    "SET w 2; MULTI; DISCARD", "SET w 2; EXEC", "SET w 2; RESET", "GETEX w",
                    "SETBIT w 0 0", "SETBIT w 0 1", "SETBIT w 8 0", "COPY w y", "SET y 1; COPY y w",
                    "SET y 1; COPY y w REPLACE", "MOVE w 2"]:
        pair.compare(script(f"{before}; WATCH w; {between}; MULTI; PING; EXEC"))


def test_command_table(pair):
    def with_subcommands(rows):
        return {row[0]: row for top in rows for row in [top, *top[9]]}

    ours = pair.lull("COMMAND")
    assert len(ours) == pair.lull("COMMAND", "COUNT") == len(pair.lull("COMMAND", "DOCS")) // 2
    theirs = with_subcommands(pair.redis("COMMAND"))
    for name, arity, flags, *keys in (row[:6] for row in with_subcommands(ours).values()):
        if name in NEWER_COMMANDS | NEWER_OPTIONS or (b"|" in name and keys == [0, 0, 0]):
            continue
        assert [arity, *keys] == [theirs[name][1], *theirs[name][3:6]], name
        assert set(flags) == set(theirs[name][2]) & FLAGS, name


STREAMS = [
    b"\r\n\n  \r\n*0\r\n*-10\r\nping\n",
    b"set a \"x\\x41\\n\\q\\xZZ \\\"\"\r\nget a\r\nSET  b\t'it\\'s \\n'\r\nGeT b\r\necho \"\"\r\n",
    b"echo a\"b c\"\r\necho a'b'\r\n",
    b"ping\r\necho \"open\r\nping\r\n", b"echo 'a'b\r\n", b"echo \"a\\\r\n",
    b"*x\r\n", b"*\r\n", b"*01\r\n", b"*3000000000\r\n", b"*1\r\nping\r\n", b"*1\r\n\r\n",
    b"*1\r\n$-1\r\n", b"*1\r\n$x\r\n", b"*1\r\n$04\r\nping\r\n", b"*1\r\n$2000000000\r\n",
    b"*1\r\n$0\r\n\r\n*2\r\n$4\r\necho\r\n$0\r\n\r\n",
    b"multi\r\nset a 1\r\nquit\r\nexec\r\n", b"*1\r\n$4\r\nping",
    b"x" * 65537, b"*" + b"1" * 65536, b"*1\r\n$" + b"1" * 65536,
    b"mget " + b"nosuch " * 5000 + b"\r\n", encode("MGET", *map(to_bytes, range(5000))),
]


def test_raw_streams(open_wire, resp_port, reference_port):
    def answer(port, stream):
        wire = open_wire(port)
        wire.send(stream)
        wire.socket.shutdown(socket.SHUT_WR)
        return wire.read_until_closed()

    for stream in STREAMS:
        assert answer(resp_port, stream) == answer(reference_port, stream), stream[:80]
