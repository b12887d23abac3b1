"""gRPC by hand over HTTP/2, for what a gRPC library would hide or refuse to send."""

import socket
import struct
from dataclasses import dataclass, field

import h2.config
import h2.connection
import h2.events

from helpers.grpc_client import message_class
from helpers.support import PATIENCE

FRAME_HEADER_BYTES = 9
GOAWAY_FRAME = 7


def frame(payload, compressed=False):
    """Adds gRPC's message prefix."""
    return struct.pack(">BI", compressed, len(payload)) + payload


def encode(name, **values):
    return message_class(f"lull.v1.{name}Request")(**values).SerializeToString()


def request(name, **values):
    return frame(encode(name, **values))


@dataclass
class Call:
    id: int
    header_blocks: list = field(default_factory=list)
    body: bytearray = field(default_factory=bytearray)
    ended: bool = False
    reset_code: int | None = None

    @property
    def status(self):
        return int(self.header_blocks[-1]["grpc-status"])

    @property
    def status_message(self):
        return self.header_blocks[-1]["grpc-message"]

    def replies(self, name):
        """The messages that have arrived whole."""
        reply_class = message_class(f"lull.v1.{name}Response")
        messages, rest = [], bytes(self.body)
        while len(rest) >= 5 and len(rest) >= (end := 5 + int.from_bytes(rest[1:5], "big")):
            messages.append(reply_class.FromString(rest[5:end]))
            rest = rest[end:]
        return messages


class Connection:
    def __init__(self, port):
        self._socket = socket.create_connection(("127.0.0.1", port), PATIENCE)
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._unparsed = b""
        self._calls = {}
        self._pings_in_flight = 0
        self.h2 = h2.connection.H2Connection(h2.config.H2Configuration(
            header_encoding="latin-1", normalize_outbound_headers=False))
        self.grants_window = True
        self.goaways = []  # (last stream, error code)
        self.goaways_before_ping = None  # how many, once the server has pinged
        self.closed = False
        self.h2.initiate_connection()
        self.ping()

    def close(self):
        self._socket.close()

    def open(self, method, headers=None):
        """Starts a call to a method of Cache, or to a full path."""
        call = Call(self.h2.get_next_available_stream_id())
        self._calls[call.id] = call
        path = method if method.startswith("/") else f"/lull.v1.Cache/{method}"
        standard = {":method": "POST", ":scheme": "http", ":path": path, ":authority": "localhost",
                    "content-type": "application/grpc", "te": "trailers"}
        self.h2.send_headers(call.id, (standard | (headers or {})).items())
        return call

    def send(self, call, data, end=False):
        """Sends as flow control allows, and stops if the server ends the call."""
        def room():
            return min(self.h2.local_flow_control_window(call.id), self.h2.max_outbound_frame_size)

        data = memoryview(data)
        while data:
            self.wait_for(lambda: call.ended or room() > 0)
            if call.ended:
                return
            chunk, data = data[:room()], data[room():]
            self.h2.send_data(call.id, bytes(chunk))
        if end:
            self.h2.end_stream(call.id)
        self.flush()

    def finish(self, call):
        self.wait_for(lambda: call.ended)
        return call

    def call(self, method, body, headers=None):
        call = self.open(method, headers)
        self.send(call, body, end=True)
        return self.finish(call)

    def unary(self, method, **values):
        call = self.call(method, request(method, **values))
        assert call.status == 0
        (reply,) = call.replies(method)
        return reply

    def ping(self):
        """Returns once the server has read all that was sent before."""
        self.h2.ping(b"12345678")
        self._pings_in_flight += 1
        self.wait_for(lambda: self._pings_in_flight == 0)

    def send_raw(self, frames):
        self._socket.sendall(frames)

    def flush(self):
        if data := self.h2.data_to_send():
            self._socket.sendall(data)

    def wait_for(self, condition):
        while not condition():
            assert not self.closed, f"the server closed the connection; GOAWAYs: {self.goaways}"
            try:
                self.flush()
            except ConnectionError:
                pass  # its last words may still be there to read
            self._receive()

    def _receive(self):
        try:
            data = self._socket.recv(1 << 16)
        except ConnectionResetError:
            data = b""
        self.closed = not data
        self._unparsed += data
        while len(self._unparsed) >= (
                end := FRAME_HEADER_BYTES + int.from_bytes(self._unparsed[:3], "big")):
            whole, self._unparsed = self._unparsed[:end], self._unparsed[end:]
            if whole[3] == GOAWAY_FRAME:
                # Kept from h2, which would refuse to finish the calls in flight.
                self.goaways.append(struct.unpack_from(">II", whole, FRAME_HEADER_BYTES))
            else:
                for event in self.h2.receive_data(whole):
                    self._note(event)

    def _note(self, event):
        call = self._calls.get(getattr(event, "stream_id", None))
        match event:
            case h2.events.ResponseReceived() | h2.events.TrailersReceived():
                call.header_blocks.append(dict(event.headers))
            case h2.events.DataReceived():
                call.body += event.data
                if self.grants_window:
                    self.h2.acknowledge_received_data(event.flow_controlled_length, call.id)
            case h2.events.StreamEnded():
                call.ended = True
            case h2.events.StreamReset():
                call.ended, call.reset_code = True, event.error_code
            case h2.events.PingReceived():
                self.goaways_before_ping = len(self.goaways)
            case h2.events.PingAckReceived():
                self._pings_in_flight -= 1
