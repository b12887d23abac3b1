"""The binary protocol beside the text one, and at its limits."""

import random
import socket
import struct
from concurrent.futures import ThreadPoolExecutor

import pytest

from helpers.memcached_packets import END, HEADER, Op, Status, arithmetic, packet, storage, timed
from helpers.memcached_wire import set_command
from helpers.support import KIB, MIB, wait_until

SMALL_BUFFERS = ("--buffer-memory", "4MiB", "--max-value-size", "256KiB")


def test_both_protocols_share_items_and_statistics(binary, memcache):
    stored, counted = binary.ask(storage(Op.SET, b"k", b"v", flags=7, exptime=1000),
                                 arithmetic(Op.DECR, b"n", initial=10, exptime=2000))
    assert memcache.ask(b"mg k v f t c", b"mg n v t c") == (
        b"VA 1 f7 t1000 c%d\r\nv\r\nVA 2 t2000 c%d\r\n10\r\n" % (stored.cas, counted.cas))
    memcache.ask(b"cas k 9 0 1 %d\r\nw" % stored.cas)
    (item,) = binary.ask(timed(Op.GATK, b"k", 3000))
    assert (item.extras, item.key, item.value) == (struct.pack(">I", 9), b"k", b"w")
    assert memcache.ask(b"mg k t c") == b"HD t3000 c%d\r\n" % item.cas

    for section in b"settings", b"items", b"slabs":
        assert binary.stats(section) == memcache.stats(section)
    assert binary.stats().keys() == memcache.stats().keys()
    assert binary.stats()["cmd_set"] == 2
    assert memcache.ask(b"version") == b"VERSION %s\r\n" % binary.ask(packet(Op.VERSION))[0].value
    assert binary.stats(b"reset") == {}
    assert memcache.stats()["cmd_set"] == 0


def test_a_flush_may_be_delayed(binary):
    get = packet(Op.GETQ, b"k")
    assert len(binary.ask(storage(Op.SETQ, b"k", b"v"), timed(Op.FLUSHQ, b"", 1), get)) == 1
    wait_until(lambda: binary.ask(get) == [], "the flush")


def test_only_the_first_byte_chooses_the_protocol(memcache_server, memcache, dial_binary):
    assert memcache.ask(b"verbosity 0", packet(Op.VERSION)) == b"OK\r\nERROR\r\n"
    for _ in range(5):
        wire = dial_binary()
        wire.send(packet(Op.NOOP) + set_command(b"k", b"v") + b"\r\n")
        assert [response.opcode for response in wire.rest()] == [Op.NOOP]
    assert memcache.ask(b"mg k") == b"EN\r\n"
    memcache_server.await_log("malformed binary packet")
    assert memcache_server.log().count("malformed binary packet") == 1


def test_a_request_that_is_cut_short_has_no_effect(binary, memcache):
    binary.send(packet(Op.NOOP) + storage(Op.SET, b"k", b"value")[:-1])
    binary.socket.shutdown(socket.SHUT_WR)
    assert [response.opcode for response in binary.rest()] == [Op.NOOP]
    assert memcache.ask(b"mg k") == b"EN\r\n"


def test_long_and_short_values_keep_their_order_when_the_socket_fills(binary):
    draw = random.Random(1)
    items = {b"%d" % size: draw.randbytes(size) for size in (0, 32 * KIB - 1, 32 * KIB, 3 * MIB)}
    assert binary.ask(*(storage(Op.SETQ, key, value) for key, value in items.items())) == []
    keys = draw.choices(list(items), k=30)
    responses = binary.ask(*(packet(Op.GETK, key) if number % 7 else timed(Op.GATKQ, key, 0)
                             for number, key in enumerate(keys)))
    assert [(each.key, each.value) for each in responses] == [(key, items[key]) for key in keys]


@pytest.mark.flags(*SMALL_BUFFERS)
def test_a_body_that_is_refused_is_answered_at_once_and_skipped(binary, memcache):
    filler = packet(Op.FLUSH) * (MIB // 4)
    memcache.ask(set_command(b"other", b""))
    for request, status in [(storage(Op.SETQ, b"k", filler), Status.TOO_LARGE),
                            (packet(0x77, b"k", filler, b"extras"), Status.UNKNOWN_COMMAND),
                            (packet(Op.SASL_AUTH, b"PLAIN", filler), Status.AUTH_ERROR)]:
        binary.send(request[:100])
        assert binary.response().status == status
        assert binary.statuses(request[100:], packet(Op.GET, b"other")) == [Status.OK]
    assert memcache.stats()["store_too_large"] == 1

    binary.send(HEADER.pack(0x80, Op.SET, 1, 8, 0, 0, 2**32 - 1, 0, 0) + bytes(9))
    assert binary.response().status == Status.TOO_LARGE
    assert memcache.stats()["read_buf_bytes"] < MIB


@pytest.mark.flags(*SMALL_BUFFERS)
def test_a_multiget_larger_than_the_buffer_budget_streams(binary, memcache):
    keys = [b"%0250d" % number for number in range(20_000)]
    value = b"v" * 400
    assert binary.ask(*(storage(Op.SETQ, key, value) for key in keys[::2])) == []
    with ThreadPoolExecutor() as pool:
        sending = pool.submit(binary.send, b"".join(packet(Op.GETKQ, key) for key in keys) + END)
        for number, key in enumerate(keys[::2]):
            assert binary.response()[-2:] == (key, value)
            if number % 1000 == 0:
                assert memcache.stats()["read_buf_bytes"] <= 4 * MIB
        sending.result()
    assert binary.responses() == []


@pytest.mark.flags(*SMALL_BUFFERS)
def test_greedy_clients_leave_room_for_others(binary, dial_binary):
    large = storage(Op.SET, b"large", b"v" * 256 * KIB)
    binary.ask(large)
    for _ in range(100):
        dial_binary().send(large[:100])
    for _ in range(20):
        dial_binary().send(packet(Op.GET, b"large") * 1000)
    for _ in range(50):
        assert binary.ask(storage(Op.SETQ, b"k", b"v"), packet(Op.GET, b"k"))[0].value == b"v"
        assert binary.stats()["read_buf_bytes"] <= 4 * MIB
