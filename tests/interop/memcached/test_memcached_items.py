"""Order, leases, time and statistics, and where Lull means to differ from memcached."""

import re
import time

import pytest

from helpers.memcached_wire import NO_OP, set_command
from helpers.support import wait_until

BAD_FORMAT = b"CLIENT_ERROR bad command line format\r\n"


def test_a_pipeline_sees_its_own_writes_in_order(memcache):
    commands, expected = [], b""
    for number in range(2000):
        value = b"%d" % number
        reads = number % 7
        commands += [set_command(b"k", value), *[b"mg k v"] * reads, b"incr k 1", b"delete k",
                     b"get k"]
        expected += b"STORED\r\n" + b"VA %d\r\n%s\r\n" % (len(value), value) * reads
        expected += b"%d\r\nDELETED\r\nEND\r\n" % (number + 1)
    assert memcache.ask(*commands) == expected


@pytest.mark.parametrize("preparation, flags", [
    ([], b"N1000"),
    ([b"ms %s 1 q T100\r\nv"], b"R1000"),
    ([b"ms %s 1 q\r\nv", b"md %s I q"], b""),
], ids=["miss", "near expiry", "stale"])
def test_exactly_one_of_many_clients_wins_each_lease(dial_memcache, preparation, flags):
    wires = [dial_memcache() for _ in range(32)]
    keys = [b"key%d" % number for number in range(200)]
    assert wires[0].ask(*(command % key for key in keys for command in preparation)) == b""
    for wire in wires:
        wire.send(b"".join(b"mg %s %s\r\n" % (key, flags) for key in keys) + NO_OP)
    by_key = list(zip(*(wire.replies().splitlines() for wire in wires)))
    assert len(by_key) == len(keys)
    for replies in by_key:
        assert sum(b" W" in reply for reply in replies) == 1
        assert sum(b" Z" in reply for reply in replies) == len(wires) - 1


def test_concurrent_increments_are_all_counted(dial_memcache):
    wires = [dial_memcache() for _ in range(8)]
    for wire in wires:
        wire.send(b"ma n N0 J1 v\r\n" * 500 + NO_OP)
    counts = [int(line) for wire in wires for line in wire.replies().splitlines()[1::2]]
    assert sorted(counts) == list(range(1, 4001))


def test_an_abandoned_lease_lapses(memcache):
    assert memcache.ask(b"mg k N1", b"mg k N1") == b"HD W\r\nHD Z\r\n"
    wait_until(lambda: memcache.ask(b"mg k N1") == b"HD W\r\n", "a second winner")


def test_items_expire_by_relative_and_unix_time(memcache):
    memcache.ask(set_command(b"soon", b"v", exptime=2), set_command(b"kept", b"v", exptime=2),
                 set_command(b"dated", b"v", exptime=int(time.time()) + 3), b"touch kept 0")
    assert memcache.ask(b"mg soon", b"mg dated") == b"HD\r\nHD\r\n"
    wait_until(lambda: memcache.ask(b"get soon dated") == b"END\r\n", "expiry")
    assert memcache.ask(b"mg kept t") == b"HD t-1\r\n"
    assert int(memcache.ask(b"mg kept l")[4:]) >= 1


def test_a_delayed_flush_takes_all_that_was_stored_before_its_time(memcache):
    replies = memcache.ask(b"ms a 0 q\r\n", b"flush_all 1", b"ms b 0 q\r\n", b"mg a", b"mg b")
    assert replies == b"OK\r\nHD\r\nHD\r\n"
    wait_until(lambda: memcache.ask(b"get a b") == b"END\r\n", "the flush")
    assert memcache.ask(b"ms a 0 q\r\n", b"mg a") == b"HD\r\n"


def test_a_flush_cancels_a_delayed_one(memcache):
    memcache.ask(b"flush_all 1", b"flush_all", b"ms kept 0\r\n", b"ms clock 0 T2\r\n")
    wait_until(lambda: memcache.ask(b"mg clock") == b"EN\r\n", "two seconds to pass")
    assert memcache.ask(b"mg kept") == b"HD\r\n"


def test_statistics_count_what_happened(memcache_port, memcache):
    memcache.ask(set_command(b"a", b"1"), set_command(b"b", b"2"), b"get a b c", b"mg c",
                 b"gat 0 a c", b"touch a 0", b"mg a T0")
    counted = {"cmd_set": 2, "total_items": 2, "cmd_get": 4, "get_hits": 2, "get_misses": 2,
               "cmd_touch": 4, "touch_hits": 3, "touch_misses": 1}
    assert (counted | {"curr_items": 2, "curr_connections": 1, "threads": 2,
                       "accepting_conns": 1}).items() <= memcache.stats().items()
    assert memcache.stats(b"items")["items:1:number"] == 2
    assert memcache.stats(b"slabs")["1:used_chunks"] == 2
    assert memcache.stats(b"settings")["tcpport"] == memcache_port

    assert memcache.ask(b"stats reset") == b"RESET\r\n"
    assert (dict.fromkeys(counted, 0) | {"curr_items": 2}).items() <= memcache.stats().items()
    assert b"STAT curr_items 1\r\n" in memcache.ask(b"delete a", b"stats", b"delete b")


def test_statistics_use_memcacheds_names(memcache, real_memcached):
    for section in b"", b"settings", b"items", b"slabs":
        names = []
        for wire in memcache, real_memcached:
            wire.ask(set_command(b"k", b"v"))
            names.append(wire.stats(section).keys())
        # memcached does not compress, so it has no names for that.
        assert names[0] and [name for name in names[0] - names[1] if "compress" not in name] == []


def test_meta_debug_describes_an_item(memcache):
    reply = memcache.ask(b"ms k 1 T1000 c\r\nv", b"me k")
    assert re.fullmatch(rb"HD c(\d+)\r\nME k exp=\d{3,4} la=\d+ cas=\1 fetch=no cls=1 size=24\r\n",
                        reply)


NEWER_FLAGS = {
    "N creates what is appended to": (
        [b"ms k 2 MA N100 T5 F7 s\r\nhi", b"ms k 1 MP N900 F8 s\r\no", b"mg k v t f"],
        b"HD s2\r\nHD s3\r\nVA 3 t100 f7\r\nohi\r\n"),
    "N is for those modes alone": (
        [b"ms k 1 MR N100\r\nv", b"ms k 1 N100\r\nv", b"mg k t"], b"NS\r\nHD\r\nHD t-1\r\n"),
    "s of a failed store is the size sent": (
        [b"ms k 3 s\r\nold", b"ms k 1 MA C1 s\r\nv"], b"HD s3\r\nEX s1\r\n"),
    "x empties an item": (
        [b"ms k 1 q F7 T100\r\nv", b"md k x q", b"mg k v f t", b"md k x F8 T900", b"mg k f t"],
        b"VA 0 f0 t-1\r\n\r\nHD\r\nHD f8 t900\r\n"),
    "x needs the item and its CAS value": (
        [b"md k x", b"mg k", b"ms k 1 q\r\nv", b"md k x C1", b"mg k s"],
        b"NF\r\nEN\r\nEX\r\nHD s1\r\n"),
    "x with I voids a lease": (
        [b"mg k N100", b"md k x I T900", b"mg k s t", b"mg k"],
        b"HD W\r\nHD\r\nHD s0 t900 X W\r\nHD Z X\r\n"),
    "E is refused": (
        [b"ms k 1 E9\r\nv", b"mg k N0 E9", b"ma k N0 E9", b"md k I E9", b"mg k"],
        b"CLIENT_ERROR invalid flag\r\n" * 2 + b"CLIENT_ERROR invalid or duplicate flag\r\n" * 2
        + b"EN\r\n"),
}


@pytest.mark.parametrize("name", NEWER_FLAGS)
def test_flag_of_a_newer_memcached(memcache, name):
    commands, replies = NEWER_FLAGS[name]
    assert memcache.ask(*commands) == replies


DIFFERENCES = {
    "no padding": ([b"ms n 2 q\r\n10", b"decr n 1", b"mg n v"], b"9\r\nVA 1\r\n9\r\n"),
    "T holds for a longer number": (
        [b"ms n 1 q T100\r\n9", b"ma n T0 q", b"mg n t"], b"HD t-1\r\n"),
    "blank is no number": (
        [b"ms n 1 q\r\n ", b"incr n 1"],
        b"CLIENT_ERROR cannot increment or decrement non-numeric value\r\n"),
    "flags do not wrap": ([b"set k 4294967296 0 0"], BAD_FORMAT),
    "sizes do not wrap": ([b"set k 0 0 4294967297"], BAD_FORMAT),
    "after 2038": ([b"ms k 0 q T4102444800\r\n", b"mg k"], b"HD\r\n"),
    "the end of time": ([b"ms k 0 q T9223372036854775807\r\n", b"mg k"], b"HD\r\n"),
    "TTL does not wrap": ([b"ms k 0 q\r\n", b"mg k T-1 t"], b"HD t0\r\n"),
    "expired placeholder": ([b"mg k N-1 c"], b"HD c0 W\r\n"),
    "NUL in a key": ([b"ms k 0 q\r\n", b"get k\x00other"], b"END\r\n"),
    "strict base64": ([b"mg Y!Q== b"], b"CLIENT_ERROR error decoding key\r\n"),
    "key echoed as sent": ([b"ms a 0 q\r\n", b"mg YQ== b k"], b"HD kYQ== b\r\n"),
    "failed add keeps the item": (
        [b"ms k 0 q\r\n", b"ms k 2000 ME\r\n" + b"x" * 2000, b"mg k"],
        b"SERVER_ERROR object too large for cache\r\nHD\r\n"),
    "an error has no effect": (
        [b"ma n N0 O" + b"o" * 32, b"mg n"], b"CLIENT_ERROR opaque token too long\r\nEN\r\n"),
    "an error loses no reply": ([b"get a", b"get " + b"k" * 251], b"END\r\n" + BAD_FORMAT),
    "flushed items stay gone": (
        [b"ms k 0 q\r\n", b"flush_all", b"flush_all 100", b"mg k"], b"OK\r\nOK\r\nEN\r\n"),
}


@pytest.mark.flags("--max-value-size", "1KiB")
@pytest.mark.parametrize("name", DIFFERENCES)
def test_intended_difference(memcache, name):
    commands, replies = DIFFERENCES[name]
    assert memcache.ask(*commands) == replies
