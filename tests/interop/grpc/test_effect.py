"""The lull-effect trailer, which tells a client whether it may repeat what was not answered."""

import contextlib
import ctypes
import os

import pytest

from helpers.http2_client import frame, request
from helpers.support import KIB, MIB, wait_until

DEADLINE_EXCEEDED, UNAVAILABLE = 4, 14
PTRACE_DETACH, PTRACE_SEIZE, PTRACE_INTERRUPT = 17, 0x4206, 0x4207
ANY_THREAD = 0x40000000  # __WALL

asio_only = pytest.mark.parametrize("engine", ["asio"])

SOON = {"grpc-timeout": "500m"}
COUNT = {"increment": {"key": b"n", "delta": 1}}


def effect(call):
    return call.header_blocks[-1].get("lull-effect") if call.header_blocks else None


@contextlib.contextmanager
def writer_stopped(server):
    thread = wait_until(lambda: server.threads().get("lull-writer"), "the writer")
    # Asleep, it holds no lock that a worker needs.
    wait_until(lambda: ") S " in (server.proc / f"task/{thread}/stat").read_text(), "its sleep")

    def trace(order):
        assert ctypes.CDLL(None).ptrace(order, thread, None, None) == 0

    trace(PTRACE_SEIZE)
    trace(PTRACE_INTERRUPT)
    os.waitpid(thread, ANY_THREAD)
    try:
        yield
    finally:
        trace(PTRACE_DETACH)


def test_a_refusal_has_no_effect_and_a_success_no_trailer(http2):
    stored = http2.call("Set", request("Set", key=b"text", value=b"ten"))
    assert (stored.status, effect(stored)) == (0, None)
    for method, body in [("Set", request("Set")),
                         ("Set", frame(b"\xff")),
                         ("Set", b""),
                         ("Append", frame(b"")),
                         ("Watch", request("Watch", heartbeat_ms=1)),
                         ("BatchSet", request("BatchSet", items=[{"key": b"k"}, {}])),
                         ("Increment", request("Increment", key=b"text", delta=1))]:
        call = http2.call(method, body)
        assert call.status != 0 and effect(call) == "none", method


def test_batches_that_were_answered_do_not_count(server, http2):
    batch = request("Pipeline", operations=[COUNT])
    broken = http2.call("Pipeline", batch + frame(batch[5:] + b"\xff"))
    assert (len(broken.replies("Pipeline")), effect(broken)) == (1, "none")

    streams = [http2.open("Pipeline"), http2.open("Watch")]
    http2.send(streams[0], batch)
    http2.send(streams[1], request("Watch"), end=True)
    http2.wait_for(lambda: all(call.body for call in streams))
    assert streams[0].replies("Pipeline")[0].results[0].increment.value == 2
    server.terminate()
    for call in streams:
        assert (http2.finish(call).status, effect(call)) == (UNAVAILABLE, "none")


def test_a_write_that_outlives_its_deadline_is_never_said_to_have_none(server, engine, http2):
    writes = [("Increment", request("Increment", key=b"n", delta=1)),
              ("Pipeline", request("Pipeline", operations=[{"get": {"key": b"k"}}, COUNT])),
              ("Pipeline", request("Pipeline", operations=[{"get": {"key": b"a", "lease_ms": 9}}])),
              ("Get", request("Get", key=b"b", lease_ms=9)),
              ("BatchSet", request("BatchSet", items=[{"key": b"k"}])),
              ("BatchDelete", request("BatchDelete", keys=[b"k"])),
              ("DeletePrefix", request("DeletePrefix", prefix=b"k"))]
    harmless = [("Watch", request("Watch")), ("Set", request("Set", key=b"k")[:-1])]
    with writer_stopped(server):
        calls = [http2.open(method, SOON) for method, _ in writes + harmless]
        for call, (method, body) in zip(calls, writes + harmless):
            http2.h2.send_data(call.id, body, end_stream=method != "Set")
        effects = [effect(http2.finish(call)) for call in calls]
    # The gRPC library ends such a call by itself.
    assert effects == (["unknown"] * len(writes) + ["none"] * len(harmless) if engine == "asio"
                       else [None] * len(calls))


@asio_only
@pytest.mark.flags("--buffer-memory", "16MiB")
def test_a_batch_that_was_partly_run_has_an_unknown_effect_if_it_wrote(http2):
    assert http2.unary("Set", key=b"long", value=bytes(5 * MIB)).stored
    # This upload takes the memory that a reply with the long value needs.
    http2.send(http2.open("Set"), request("Set", key=b"k", value=bytes(8 * MIB))[:128 * KIB])
    calls = [http2.open("Pipeline", SOON) for _ in range(2)]
    for call, first in zip(calls, [COUNT, {"get": {"key": b"k"}}]):
        http2.h2.send_data(call.id,
                           request("Pipeline", operations=[first, {"get": {"key": b"long"}}]))
    for call, expected in zip(calls, ["unknown", "none"]):
        assert (http2.finish(call).status, effect(call)) == (DEADLINE_EXCEEDED, expected)
        assert [reply.partial for reply in call.replies("Pipeline")] == [True]
