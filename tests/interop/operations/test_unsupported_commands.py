"""A command that Lull lacks shows in the log, the metrics and the status page's figures."""

import itertools
import json
import re
import string

import pytest

from helpers.admin_client import fetch, metrics
from helpers.memcached_wire import Wire as MemcachedWire

WRITER, READER = "writersecret", "READERSECRET"


@pytest.fixture
def guarded(start_server):
    return start_server("--resp-port", 0, "--admin-port", 0,
                        environment={"LULL_AUTH_TOKEN": WRITER, "LULL_READ_ONLY_TOKEN": READER})


@pytest.fixture
def reader(guarded, open_wire):
    wire = open_wire(guarded.port("resp"))
    wire("AUTH", READER)
    return wire


def counted(server, probe=False, protocol="resp"):
    """Calls by name, on which the metrics and the status page must agree."""
    pattern = (rf'lull_unsupported_commands_total{{protocol="{protocol}",command="(.*)",'
               rf'probe="{str(probe).lower()}"}}')
    calls = {found[1]: value for name, value in metrics(server).items()
             if (found := re.fullmatch(pattern, name))}
    rows = json.loads(fetch(server, "/status.json").text)["unsupported"]
    assert calls == {row["command"]: row["calls"] for row in rows if row["probe"] == probe}
    return calls


def logged(server):
    return [line for line in server.log().splitlines() if "unsupported command" in line]


def test_each_is_counted_by_name_and_logged_once(guarded, reader):
    reader.pipeline([["XADD", "private", 1, 2], ["xAdd"], ["CLIENT", "Kill", "private"],
                     ["JSON.GET"], ["GET"], ["SET", "k", 1], ["MULTI"], ["xadd"], ["EXEC"],
                     ["CLIENT", "MAINT_NOTIFICATIONS", "ON"], ["SLOWLOG", "LEN"], ["SLOWLOG"]])
    assert counted(guarded) == {"xadd": 3, "client|kill": 1, "json.get": 1}
    assert counted(guarded, probe=True) == {"client|maint_notifications": 1, "slowlog": 2}
    assert [re.search(r" (\w+) resp: .*'(.*)'", line).groups() for line in logged(guarded)] == [
        ("warning", "xadd"), ("warning", "client|kill"), ("warning", "json.get"),
        ("info", "client|maint_notifications"), ("info", "slowlog")]
    assert "private" not in guarded.log()


def test_memcached_commands_are_counted_too(start_server, closing):
    server = start_server("--memcache-port", 0, "--admin-port", 0)
    text, binary = (closing(MemcachedWire(server.port("memcache"))) for _ in range(2))
    assert text.ask(b"slabs automove 1", b"slabs", b"", b"stats detail on", b"config get cluster",
                    b"lru_crawler crawl all", b"get") == b"ERROR\r\n" * 7
    binary.send(b"\x80\x30" + bytes(22))
    assert binary.read(8)[6:] == b"\0\x81"
    assert counted(server, protocol="memcache") == {
        "slabs": 2, "stats|detail": 1, "lru_crawler|crawl": 1, "opcode|48": 1}
    assert counted(server, True, "memcache") == {"config": 1} and len(logged(server)) == 5


def test_a_stranger_leaves_no_trace(guarded, open_wire):
    assert "unknown command" in open_wire(guarded.port("resp")).error("XADD")
    assert counted(guarded) == {} and logged(guarded) == []


def test_secrets_and_garbage_get_no_name(guarded, reader):
    words = [WRITER, READER, "hunter2", "MixedCase", "x" * 25, "", b"\xff\x1b[2J", 'a"}\nb',
             "<b>", "x" * 100_000]
    reader.pipeline([[word] for word in words] + [["CLIENT", word] for word in words])
    assert counted(guarded) == {"(other)": 2 * len(words)}
    assert len(logged(guarded)) == 1 and "secret" not in guarded.log().lower()


def test_a_flood_of_names_leaves_room_for_real_commands(guarded, reader):
    names = ["qq" + "".join(pair) for pair in itertools.product(string.ascii_lowercase, repeat=2)]
    reader.pipeline([[name] for name in [*names, names[0], "PFADD"]])
    assert counted(guarded) == dict.fromkeys(names[:64], 1) | {
        names[0]: 2, "(other)": len(names) - 64, "pfadd": 1}
    assert len(logged(guarded)) == 66
