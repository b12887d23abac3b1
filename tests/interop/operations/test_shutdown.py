"""SIGTERM drains the server."""

import contextlib
import os
import signal
import socket
import time

import grpc
import pytest
from h2.errors import ErrorCodes

from helpers.grpc_client import refused
from helpers.http2_client import Connection, request
from helpers.server_process import Server

SERVING, NOT_SERVING = 1, 2

# With so long a timeout, only a server that sees that it has drained will exit in time.
unhurried = pytest.mark.flags("--drain-timeout", "1h")


def start_half_a_call(http2):
    body = request("Set", key=b"k", value=b"v")
    call = http2.open("Set")
    http2.send(call, body[:6])
    http2.unary("Get", key=b"k")  # shows that the server has taken up the earlier call
    return call, body[6:]


@unhurried
def test_a_call_in_flight_finishes(server, http2):
    call, rest = start_half_a_call(http2)
    server.terminate()
    http2.wait_for(lambda: http2.goaways)
    http2.send(call, rest, end=True)
    assert http2.finish(call).status == 0 and call.replies("Set")[0].stored
    http2.wait_for(lambda: http2.closed)
    for last_stream, error in http2.goaways:
        assert last_stream >= call.id and error == ErrorCodes.NO_ERROR
    server.stop()


@unhurried
def test_an_idle_connection_is_sent_away(server, http2):
    http2.unary("Get", key=b"k")
    server.terminate()
    http2.wait_for(lambda: http2.closed)
    assert {error for _, error in http2.goaways} == {ErrorCodes.NO_ERROR}
    server.stop()


def test_a_call_that_the_last_goaway_disowns_has_not_run(start_server, closing, connect):
    """A client would send it again."""
    server = start_server("--idle-timeout", "1s")
    http2 = closing(Connection(server.port("grpc")))
    http2.wait_for(lambda: http2.goaways_before_ping is not None)
    assert http2.goaways_before_ping == 1
    call = http2.open("Increment")  # it leaves together with the answer to the ping
    with contextlib.suppress(ConnectionError):
        http2.send(call, request("Increment", key=b"n", delta=1), end=True)
    http2.wait_for(lambda: http2.closed)
    assert http2.goaways[-1][0] < call.id and not connect(server).cache.Get(key=b"n").found


def test_a_second_interrupt_ends_it_even_if_that_signal_is_ignored(tmp_path, cleanup, closing):
    server = Server(tmp_path / "log", ["--grpc-port", 0, "--drain-timeout", "1h"], {},
                    ["env", "--ignore-signal=INT"])
    cleanup.callback(server.expect_exit, 128 + signal.SIGINT)
    http2 = closing(Connection(server.port("grpc")))
    start_half_a_call(http2)
    os.kill(server.pid, signal.SIGINT)
    server.await_log("SIGINT received")
    os.kill(server.pid, signal.SIGINT)
    http2.wait_for(lambda: http2.closed)


@unhurried
def test_watchers_are_told_and_open_streams_end(server, client):
    watch = client.health.Watch()
    assert next(watch).status == SERVING
    pipeline = client.cache.Pipeline()
    assert pipeline.ask(operations=[{"set": {"key": b"k"}}]).results[0].set.stored
    server.terminate()
    assert next(watch).status == NOT_SERVING
    for responses in [watch, pipeline.responses]:
        with refused(grpc.StatusCode.UNAVAILABLE):
            next(responses)


@pytest.mark.flags("--drain-timeout", "300ms")
def test_a_stalled_call_gets_only_the_drain_timeout(server, http2):
    start_half_a_call(http2)
    started = time.monotonic()
    server.terminate()
    http2.wait_for(lambda: http2.closed)
    assert 0.29 < time.monotonic() - started < 4.5  # short of the default timeout
    server.stop()


def test_a_server_stopped_as_it_starts_exits_promptly(start_server, engine):
    for _ in range(20):
        server = start_server("--grpc-engine", engine, "--drain-timeout", "0s")
        socket.create_connection(("127.0.0.1", server.port("grpc"))).close()
        server.stop()
