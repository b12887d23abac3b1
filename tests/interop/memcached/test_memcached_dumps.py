"""lru_crawler's lists of keys, and memcached-tool."""

import base64
import re
import time

import pytest

from helpers.memcached_wire import NO_OP, set_command
from helpers.support import MIB, run

TOOL = "/usr/share/memcached/scripts/memcached-tool"
ODD_KEYS = [b"a%/~_.-Z", b"caf\xc3\xa9", b" ", b"\r\n", b"\0\x7f\xff", bytes(range(186))]


def store_odd_keys(wire):
    assert wire.ask(*(b"ms %s 1 b q\r\nv" % base64.b64encode(key) for key in ODD_KEYS)) == b""


def test_a_metadump_is_as_memcacheds(memcache, real_memcached):
    transcripts = []
    for wire in memcache, real_memcached:
        store_odd_keys(wire)
        wire.ask(b"mg caf\xc3\xa9")
        # memcached takes no other command in the same pipeline.
        wire.send(b"lru_crawler metadump hash\r\n")
        lines = sorted(re.sub(rb" (la|cas|cls|size)=\d+", rb" \1", line).split()[:7]
                       for line in iter(wire.line, b"END\r\n"))
        assert len(lines) == len(ODD_KEYS)
        transcripts.append(lines)
    assert transcripts[0] == transcripts[1]


def test_a_metadump_gives_times_and_takes_classes(memcache):
    cas = memcache.ask(b"ms k 1 T1000 c\r\nv")[4:-2]
    pattern = rb"key=k exp=(\d+) la=(\d+) cas=%s fetch=no cls=1 size=24\nEND\r\n" % cas
    for classes in b"all", b"1", b"7,1,":
        found = re.fullmatch(pattern, memcache.ask(b"lru_crawler metadump " + classes))
        assert int(found[1]) - int(found[2]) == pytest.approx(1000, abs=1)
        assert int(found[2]) == pytest.approx(time.time(), abs=60)
    assert memcache.ask(b"lru_crawler metadump 2,63", b"lru_crawler mgdump 2") == b"END\r\nEN\r\n"
    for classes in b"0", b"64", b"1,x":
        assert memcache.ask(b"lru_crawler mgdump " + classes) == b"BADCLASS invalid class id\r\n"
    assert memcache.ask(b"lru_crawler metadump", b"lru_crawler crawl all") == b"ERROR\r\n" * 2


def test_an_mgdump_fetches_all_that_can_be_named(connect, memcache_server, memcache):
    store_odd_keys(memcache)
    connect(memcache_server).cache.Set(key=b"k" * 251, value=b"v")
    *commands, end = memcache.ask(b"lru_crawler mgdump all").splitlines()
    assert end == b"EN"
    assert sorted(base64.b64decode(words[1]) if words[2:] == [b"b"] else words[1]
                  for words in map(bytes.split, commands)) == sorted(ODD_KEYS)
    assert memcache.ask(*commands) == b"HD\r\n" * len(ODD_KEYS)


@pytest.mark.flags("--workers", 1, "--buffer-memory", "4MiB", "--max-value-size", "256KiB")
def test_a_dump_larger_than_the_buffer_budget_streams_beside_writes(memcache, dial_memcache):
    keys = [b"%s%d" % (b":" * 240, number) for number in range(20_000)]
    memcache.ask(*(b"ms %s 0 q\r\n" % key for key in keys))
    dumper = dial_memcache()
    dumper.send(b"lru_crawler metadump all\r\nlru_crawler mgdump all\r\n" + NO_OP)
    listed = []
    for number, line in enumerate(iter(dumper.line, b"END\r\n")):
        listed.append(line.split()[0].removeprefix(b"key=").replace(b"%3A", b":"))
        if number % 2000 == 0:
            memcache.ask(*(b"ms new%d 0 q\r\n" % (number + step) for step in range(2000)))
            assert memcache.stats()["read_buf_bytes"] < MIB
    assert sorted(key for key in listed if not key.startswith(b"new")) == sorted(keys)
    assert dumper.replies().count(b"mg :") == len(keys)


def test_memcached_tool(memcache_port, memcache):
    def tool(mode):
        return run(TOOL, f"127.0.0.1:{memcache_port}", mode)

    memcache.ask(set_command(b"a/b", b"one"), b"set c 7 4000000000 3\r\ntwo")
    assert sorted(re.findall(r"(?m)^key=(\S+)", tool("keys"))) == ["a%2Fb", "c"]
    dump = tool("dump")
    assert "add a/b 0 0 3\none\n" in dump
    assert re.search(r"add c 7 (3999999999|4000000000) 3\ntwo\n", dump)
    assert re.search(r"(?m)^ +1 +\d+B +0s +\d+ +2 ", tool("display"))
    assert re.search(r"curr_items +2\n", tool("stats"))
