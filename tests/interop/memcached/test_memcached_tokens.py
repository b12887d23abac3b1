"""SASL, and what the binary protocol and the newer text commands refuse without the right token."""

import pylibmc
import pytest

from helpers.memcached_packets import Op, Status, arithmetic, login, packet, storage, timed
from helpers.memcached_wire import set_command
from helpers.support import KIB, MIB

WRITER, READER = "rw-3f9a c1d7", "ro-77be02aa"

READS = [*(packet(opcode, b"k") for opcode in (Op.GET, Op.GETQ, Op.GETK, Op.GETKQ)),
         packet(Op.NOOP), packet(Op.VERSION), packet(Op.STAT), packet(Op.STAT, b"settings")]
WRITES = [
    *(storage(opcode, b"k", b"6") for opcode in (Op.SET, Op.SETQ, Op.REPLACE, Op.REPLACEQ)),
    *(storage(opcode, b"new", b"6") for opcode in (Op.ADD, Op.ADDQ)),
    *(packet(opcode, b"k", b"6") for opcode in (Op.APPEND, Op.APPENDQ, Op.PREPEND, Op.PREPENDQ)),
    *(arithmetic(opcode, b"k") for opcode in (Op.INCR, Op.INCRQ, Op.DECR, Op.DECRQ)),
    *(timed(opcode, b"k", 9000) for opcode in (Op.TOUCH, Op.GAT, Op.GATQ, Op.GATK, Op.GATKQ)),
    packet(Op.DELETE, b"k"), packet(Op.DELETEQ, b"k"), packet(Op.FLUSH), packet(Op.FLUSHQ),
    storage(Op.SET, b"k", bytes(2 * KIB))]


@pytest.fixture
def memcache_server(start_server):
    return start_server("--memcache-port", 0, "--max-value-size", "1KiB", "--log-level", "debug",
                        "--handshake-timeout", "1h",
                        environment={"LULL_AUTH_TOKEN": WRITER, "LULL_READ_ONLY_TOKEN": READER})


def as_text_user(wire, token):
    assert wire.ask(set_command(b"auth", b"anybody " + token.encode())) == b"STORED\r\n"
    return wire


@pytest.fixture
def changed(dial_memcache):
    """Tells whether the items are other than it last left them."""
    witness = as_text_user(dial_memcache(), WRITER)
    expected = None

    def look():
        nonlocal expected
        differs = witness.ask(b"mg k c t", b"mg new") != expected
        if differs:
            witness.ask(b"md new", b"ms k 1\r\n5")
            expected = witness.ask(b"mg k c t", b"mg new")
        return differs

    look()
    return look


def test_every_binary_command(dial_binary, changed):
    stranger, reader, writer = (dial_binary() for _ in range(3))
    assert reader.statuses(login(READER)) == writer.statuses(login(WRITER)) == [Status.OK]
    for request in READS + WRITES:
        assert stranger.statuses(request) == [Status.AUTH_ERROR], request[:40]
        response = reader.ask(request)[0]
        if request in WRITES:
            assert (response.status, response.value) == (
                Status.AUTH_ERROR, b"The token is read-only."), request[:40]
        else:
            assert response.status == Status.OK, request
        assert not changed(), request[:40]
        writer.ask(request)
        assert changed() == (request in WRITES), request[:40]

    for wire in stranger, reader:
        assert wire.statuses(packet(Op.STAT, b"reset")) == [Status.AUTH_ERROR]
    assert writer.stats()["cmd_flush"] == 2


def test_the_newer_text_commands(dial_memcache, changed):
    stranger, reader, writer = (dial_memcache() for _ in range(3))
    as_text_user(reader, READER)
    as_text_user(writer, WRITER)
    dumps = [b"lru_crawler metadump all", b"lru_crawler mgdump all"]
    for command in [*dumps, b"ms new 1 MA N0 s\r\n6", b"md k x", b"md k x I"]:
        stranger.send(command + b"\r\n")
        assert stranger.line() == b"CLIENT_ERROR unauthenticated\r\n"
        reply = reader.ask(command)
        assert not changed()
        if command in dumps:
            assert reply.startswith((b"key=k ", b"mg k\r\n"))
        else:
            assert reply == b"CLIENT_ERROR the token is read-only\r\n"
        writer.ask(command)
        assert changed() == (command not in dumps)


def test_only_the_right_password_logs_in(memcache_server, binary):
    assert binary.ask(packet(Op.SASL_LIST))[0].value == b"PLAIN"
    token = WRITER.encode()
    for attempt in [
            *map(login, ["", "wrong", WRITER[:-1], WRITER + "x", WRITER + "\0", "x" * 2000]),
            *(packet(Op.SASL_AUTH, b"PLAIN", message)
              for message in (token, b"user\0" + token, b"\0" + token + b"\0")),
            packet(Op.SASL_AUTH, b"CRAM-MD5", b"\0user\0" + token),
            packet(Op.SASL_AUTH, b"CRAM-MD5")]:
        assert binary.statuses(attempt, packet(Op.GET, b"k")) == [Status.AUTH_ERROR] * 2, attempt
    assert binary.statuses(
        packet(Op.SASL_AUTH, b"PLAIN"), packet(Op.GET, b"k"),
        packet(Op.SASL_STEP, b"PLAIN", b"boss\0user\0" + token), packet(Op.GET, b"k"),
    ) == [Status.AUTH_CONTINUE, Status.AUTH_ERROR, Status.OK, Status.NOT_FOUND]
    assert binary.stats(b"settings")["auth_enabled_sasl"] == "yes"
    memcache_server.await_log("wrong token")
    assert WRITER[:-1] not in memcache_server.log()


def test_each_login_in_a_pipeline_holds_for_what_follows_it(binary):
    write, read = storage(Op.SET, b"k", b"v"), packet(Op.GET, b"k")
    ok, refused = Status.OK, Status.AUTH_ERROR
    requests, statuses = zip(
        (write, refused), (login(WRITER), ok), (write, ok), (login(READER), ok), (write, refused),
        (read, ok), (login(WRITER), ok), (write, ok), (login("wrong"), refused), (write, refused),
        (read, refused))
    assert binary.statuses(*requests) == list(statuses)


def test_a_strangers_long_packets_are_not_buffered(dial_binary):
    observer = dial_binary()
    observer.ask(login(WRITER))
    for request in storage(Op.SET, b"k", bytes(8 * MIB)), login("x" * 8 * MIB):
        stranger = dial_binary()
        stranger.send(request[:-1])
        assert stranger.response().status == Status.AUTH_ERROR
        assert observer.stats()["read_buf_bytes"] < MIB
        assert stranger.statuses(request[-1:], login(READER)) == [Status.OK]


def test_pylibmc_logs_in(memcache_port):
    def client(password):
        return pylibmc.Client([f"127.0.0.1:{memcache_port}"], binary=True, username="anybody",
                              password=password)

    assert client(WRITER).set("k", "v")
    assert client(READER).get("k") == "v"
    for password in READER, "wrong":
        with pytest.raises(pylibmc.Error, match="error 41 "):  # MEMCACHED_AUTH_FAILURE
            client(password).set("k", "w")
