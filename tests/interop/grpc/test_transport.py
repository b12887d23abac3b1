"""gRPC's use of HTTP/2, frame by frame. The grpcpp engine takes part where it acts alike."""

import gzip
import random
import socket
import time
import urllib.parse
import zlib

import grpc
import pytest
from h2.errors import ErrorCodes
from h2.settings import SettingCodes

from helpers.grpc_client import refused
from helpers.http2_client import Connection, encode, frame, request
from helpers.support import KIB, MIB, PATIENCE, wait_until

OK, INVALID_ARGUMENT, DEADLINE_EXCEEDED, RESOURCE_EXHAUSTED = 0, 3, 4, 8
UNIMPLEMENTED, INTERNAL, UNAUTHENTICATED = 12, 13, 16

asio_only = pytest.mark.parametrize("engine", ["asio"])

GET = request("Get", key=b"k")
COUNT = request("Pipeline", operations=[{"increment": {"key": b"n", "delta": 1}}])


def counts(call):
    return [reply.results[0].increment.value for reply in call.replies("Pipeline")]


def assert_still_serves(http2):
    assert http2.unary("Set", key=b"after").stored
    assert http2.goaways == []


def test_a_reply_has_headers_a_message_and_trailers(http2):
    call = http2.call("Get", GET, {"content-type": "application/grpc+proto"})
    headers, trailers = call.header_blocks
    assert headers[":status"] == "200" and headers["content-type"].startswith("application/grpc")
    assert (call.body, trailers["grpc-status"]) == (frame(b""), "0")


def test_response_headers_name_the_encodings(http2):
    accepted = http2.call("Get", GET).header_blocks[0]["grpc-accept-encoding"]
    assert {"gzip", "deflate"} <= set(accepted.replace(" ", "").split(","))


def test_a_stream_gets_its_headers_before_it_has_sent_a_message(http2):
    for method in ["Pipeline", "Watch", "/lull.v1.Admin/Snapshot", "/grpc.health.v1.Health/Watch",
                   "/grpc.reflection.v1.ServerReflection/ServerReflectionInfo"]:
        call = http2.open(method)
        http2.wait_for(lambda: call.header_blocks)
        assert "grpc-accept-encoding" in call.header_blocks[0] and not call.ended, method
        http2.send(call, frame(b""), end=True)
        http2.wait_for(lambda: call.body)


def test_a_stream_that_is_refused_at_opening_is_trailers_only(start_server, engine, closing):
    server = start_server("--grpc-engine", engine, environment={"LULL_AUTH_TOKEN": "secret"})
    http2 = closing(Connection(server.port("grpc")))
    for method in ["Pipeline", "Watch", "/lull.v1.Admin/Snapshot"]:
        call = http2.finish(http2.open(method))
        assert (len(call.header_blocks), call.status) == (1, UNAUTHENTICATED)


def test_a_message_split_at_every_byte(http2):
    call = http2.open("Set")
    for byte in request("Set", key=b"k", value=b"in pieces"):
        http2.h2.send_data(call.id, b"")
        http2.send(call, bytes([byte]))
    http2.send(call, b"", end=True)
    assert http2.finish(call).status == OK
    assert http2.unary("Get", key=b"k").value == b"in pieces"


def test_messages_that_share_and_straddle_frames(http2):
    call = http2.open("Pipeline")
    data = COUNT * 50
    cut = len(COUNT) * 20 + 3
    http2.send(call, data[:cut])
    http2.wait_for(lambda: len(counts(call)) == 20)
    http2.send(call, data[cut:], end=True)
    assert http2.finish(call).status == OK
    assert counts(call) == list(range(1, 51))


def test_a_request_larger_than_the_window(http2):
    value = random.Random(1).randbytes(12 * MIB)
    assert len(value) > http2.h2.remote_settings.initial_window_size
    assert http2.unary("Set", key=b"k", value=value).stored
    intact = http2.unary("Get", key=b"k").value == value
    assert intact


def test_a_reply_waits_for_the_window_and_keeps_its_value(http2, cache):
    value = random.Random(2).randbytes(300 * KIB)
    cache.Set(key=b"k", value=value)
    http2.grants_window = False
    http2.h2.increment_flow_control_window(MIB)
    call = http2.open("Get")
    http2.send(call, GET, end=True)
    http2.wait_for(lambda: len(call.body) == http2.h2.local_settings.initial_window_size)

    for _ in range(20):
        cache.Set(key=b"k", value=bytes(len(value)))
    assert_still_serves(http2)
    assert not call.ended

    http2.h2.increment_flow_control_window(MIB, call.id)
    intact = http2.finish(call).replies("Get")[0].value == value
    assert intact


@pytest.mark.flags("--buffer-memory", "16MiB")
def test_a_client_that_does_not_read_holds_up_only_itself(http2, client):
    client.cache.Set(key=b"k", value=bytes(MIB))
    http2.h2.update_settings({SettingCodes.INITIAL_WINDOW_SIZE: 10})
    http2.grants_window = False
    call = http2.open("Pipeline")
    http2.send(call, request("Pipeline", operations=[{"get": {"key": b"k"}}]) * 500)
    http2.wait_for(lambda: call.body)
    for _ in range(20):
        assert len(client.cache.Get(key=b"k").value) == MIB
    stats = client.admin.Stats()
    assert stats.hits < 100 and stats.memory.buffer_bytes <= 16 * MIB


@asio_only
def test_a_deadline_ends_a_call(http2):
    started = time.monotonic()
    patient = http2.open("Pipeline", {"grpc-timeout": "99999999H"})
    stalled = http2.open("Get", {"grpc-timeout": "100m"})
    idle = http2.open("Pipeline", {"grpc-timeout": "200000u"})
    http2.send(stalled, GET[:-1])
    assert http2.finish(stalled).status == DEADLINE_EXCEEDED
    assert http2.finish(idle).status == DEADLINE_EXCEEDED
    assert time.monotonic() - started > 0.19
    http2.send(patient, COUNT, end=True)
    assert counts(http2.finish(patient)) == [1]


def test_a_timeout_may_be_fractional_or_long(http2):
    for timeout in ["29999.5m", "0.5H", "2147483647m", "30000.000000000004m", "9" * 40 + "H"]:
        assert http2.call("Get", GET, {"grpc-timeout": timeout}).status == OK, timeout


@asio_only
def test_such_a_timeout_is_kept_and_a_malformed_one_refused(http2):
    for timeout in ["0.05S", "50000000.5n", "0000000050m"]:
        started = time.monotonic()
        call = http2.open("Pipeline", {"grpc-timeout": timeout})
        assert http2.finish(call).status == DEADLINE_EXCEEDED
        assert time.monotonic() - started >= 0.05
    for timeout in ["", "m", "5", "5x", "-5m", ".m", "1.2.3m", "1,5S"]:
        assert http2.call("Get", GET, {"grpc-timeout": timeout}).status == INTERNAL, timeout


def test_thousands_of_cancellations_do_not_cost_the_connection(http2):
    bodies = {"Get": GET, "Set": request("Set", key=b"k"), "Pipeline": COUNT + COUNT[:7]}
    for number in range(1000):
        for method, body in bodies.items():
            call = http2.open(method)
            http2.h2.send_data(call.id, body, end_stream=method != "Pipeline")
            http2.h2.reset_stream(call.id, ErrorCodes.CANCEL)
        if number % 50 == 0:
            assert_still_serves(http2)
    assert_still_serves(http2)


@asio_only
def test_a_vanished_client_gives_its_buffers_back(http2, client):
    def buffered():
        return client.admin.Stats().memory.buffer_bytes

    http2.send(http2.open("Set"), request("Set", key=b"k", value=bytes(4 * MIB))[:-1])
    wait_until(lambda: buffered() >= 4 * MIB, "the request to be counted")
    http2.close()
    wait_until(lambda: buffered() < MIB, "the buffers to be released")
    assert not client.cache.Get(key=b"k").found


@pytest.mark.parametrize("encoding, compress", [("gzip", gzip.compress),
                                                ("deflate", zlib.compress)])
def test_each_message_says_whether_it_is_compressed(http2, encoding, compress):
    body = frame(compress(COUNT[5:]), compressed=True) + COUNT
    assert counts(http2.call("Pipeline", body * 2, {"grpc-encoding": encoding})) == [1, 2, 3, 4]


@pytest.mark.flags("--memory", "8MiB", "--buffer-memory", "8MiB")
def test_size_is_checked_after_inflating(http2):
    small = gzip.compress(encode("Get", key=bytes(80 * MIB)), compresslevel=1)
    call = http2.call("Get", frame(small, compressed=True), {"grpc-encoding": "gzip"})
    assert call.status == RESOURCE_EXHAUSTED
    assert_still_serves(http2)


@asio_only
def test_size_is_checked_before_the_message_arrives(http2):
    call = http2.open("Set")
    http2.send(call, b"\0\xff\xff\xff\xff")
    assert http2.finish(call).status == RESOURCE_EXHAUSTED
    assert_still_serves(http2)


@asio_only
def test_thousands_of_calls_refused_ahead_of_their_data_do_not_cost_the_connection(http2):
    for _ in range(10):
        calls = [http2.open("Set", {"grpc-encoding": "unknown"}) for _ in range(300)]
        http2.flush()
        for call in calls:
            http2.h2.send_data(call.id, GET, end_stream=True)
        late_data = http2.h2.data_to_send()
        assert {http2.finish(call).status for call in calls} == {UNIMPLEMENTED}
        http2.ping()
        http2.send_raw(late_data)
    assert_still_serves(http2)


@asio_only
def test_bad_framing_fails_only_its_own_call(http2):
    zipped = {"grpc-encoding": "gzip"}
    for body, headers in [(GET[:3], {}),
                          (GET[:-1], {}),
                          (b"\2" + GET[1:], {}),
                          (frame(gzip.compress(GET[5:]), compressed=True), {}),
                          (frame(b"not gzip", compressed=True), zipped),
                          (frame(gzip.compress(GET[5:])[:-4], compressed=True), zipped)]:
        assert http2.call("Get", body, headers).status == INTERNAL, body
    assert_still_serves(http2)


@asio_only
def test_a_unary_call_takes_exactly_one_message(http2):
    for body in [b"", request("Set", key=b"k") * 2]:
        assert http2.call("Set", body).status in (UNIMPLEMENTED, INTERNAL)
    assert not http2.unary("Get", key=b"k").found


@asio_only
def test_an_unknown_encoding_is_told_the_known_ones(http2):
    call = http2.call("Get", frame(b"?", compressed=True), {"grpc-encoding": "snappy"})
    assert call.status == UNIMPLEMENTED
    assert {"gzip", "deflate"} <= set(call.header_blocks[0]["grpc-accept-encoding"].split(","))


@asio_only
def test_an_error_is_trailers_only(http2):
    call = http2.call("Get", request("Get"))
    (headers,) = call.header_blocks
    assert (headers[":status"], headers["content-type"]) == ("200", "application/grpc")
    assert (call.status, call.body) == (INVALID_ARGUMENT, b"")


def test_status_messages_are_percent_encoded(http2):
    call = http2.call("/lull.v1.Cache/100%41", GET)
    assert call.status == UNIMPLEMENTED
    assert "100%2541" in call.status_message
    assert "/lull.v1.Cache/100%41" in urllib.parse.unquote(call.status_message)


@asio_only
def test_other_content_types_get_http_415(http2):
    for content_type in ["application/json", "application/grpc-web", "text/plain"]:
        call = http2.call("Get", GET, {"content-type": content_type})
        assert call.header_blocks[0][":status"] == "415", content_type
    assert_still_serves(http2)


def test_http_1_is_turned_away(server, http2):
    with socket.create_connection(("127.0.0.1", server.port("grpc")), PATIENCE) as browser:
        browser.sendall(b"GET / HTTP/1.1\r\nHost: localhost\r\n\r\n")
        assert b"200 OK" not in browser.makefile("rb").read()  # returns once the server closes
    assert_still_serves(http2)


def test_keepalive_pings_are_welcome(http2):
    for _ in range(50):
        http2.ping()
    assert_still_serves(http2)


def test_2048_streams_at_once(http2):
    assert http2.h2.remote_settings.max_concurrent_streams == 2048
    calls = [http2.open("Pipeline") for _ in range(2048)]
    for call in reversed(calls):
        http2.send(call, COUNT, end=True)
    assert sorted(counts(http2.finish(call))[0] for call in calls) == list(range(1, 2049))


@asio_only
def test_a_stream_beyond_the_limit_is_not_served(http2, cache):
    http2.h2.remote_settings.max_concurrent_streams = 3000
    http2.h2.remote_settings.acknowledge()
    for _ in range(2048):
        http2.open("Pipeline")
    extra = http2.open("Set")
    http2.send(extra, request("Set", key=b"k"), end=True)
    http2.wait_for(lambda: extra.reset_code == ErrorCodes.REFUSED_STREAM or http2.goaways)
    assert not cache.Get(key=b"k").found


def test_headers_are_limited_to_32_kib(http2, client):
    assert http2.h2.remote_settings.max_header_list_size == 32 * KIB
    get = client.channel.unary_unary("/lull.v1.Cache/Get")
    with refused(grpc.StatusCode.RESOURCE_EXHAUSTED):
        get(GET[5:], timeout=PATIENCE, metadata=[("baggage", "a" * 33 * KIB)])
    assert http2.call("Get", GET, {"baggage": "a" * 30 * KIB}).status == OK


@asio_only  # gRPC 1.51 ends such a stream twice, which h2 takes for a broken connection
def test_oversized_headers_fail_only_their_own_call(http2):
    many = {f"baggage-{number}": "a" * KIB for number in range(33)}
    for headers in [{"baggage": "a" * 33 * KIB}, many]:
        assert http2.call("Get", GET, headers).status == RESOURCE_EXHAUSTED
    assert_still_serves(http2)


def test_metadata_may_begin_and_end_with_blanks(http2):
    assert http2.call("Get", GET, {"x-user": " bob ", "authorization": "Bearer "}).status == OK


@asio_only
def test_headers_that_decode_to_far_over_the_limit_end_the_connection(http2):
    http2.h2.send_headers(1, [(":method", "POST"), (":scheme", "http"), (":path", "/"),
                              (":authority", "x"), *[("baggage", "a" * 4000)] * 100])
    http2.wait_for(lambda: http2.closed)
