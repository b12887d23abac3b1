"""A bare connection that speaks memcached's binary protocol."""

import enum
import struct
from typing import NamedTuple

from helpers.memcached_wire import Wire

HEADER = struct.Struct(">BBHBBHIIQ")
# The opaque of the no-op that ends a pipeline.
LAST = 0xfeedface
# As the expiry of an increment or a decrement.
DO_NOT_CREATE = 2**32 - 1

Op = enum.IntEnum("Op", """
    GET SET ADD REPLACE DELETE INCR DECR QUIT FLUSH GETQ NOOP VERSION GETK GETKQ APPEND PREPEND
    STAT SETQ ADDQ REPLACEQ DELETEQ INCRQ DECRQ QUITQ FLUSHQ APPENDQ PREPENDQ VERBOSITY TOUCH GAT
    GATQ UNASSIGNED SASL_LIST SASL_AUTH SASL_STEP GATK GATKQ""", start=0)


class Status(enum.IntEnum):
    OK = 0
    NOT_FOUND = 1
    EXISTS = 2
    TOO_LARGE = 3
    INVALID = 4
    NOT_STORED = 5
    NOT_A_NUMBER = 6
    AUTH_ERROR = 0x20
    AUTH_CONTINUE = 0x21
    UNKNOWN_COMMAND = 0x81
    OUT_OF_MEMORY = 0x82


class Response(NamedTuple):
    opcode: int
    status: Status
    opaque: int
    cas: int
    extras: bytes
    key: bytes
    value: bytes


def packet(opcode, key=b"", value=b"", extras=b"", cas=0, opaque=0):
    body = extras + key + value
    return HEADER.pack(0x80, opcode, len(key), len(extras), 0, 0, len(body), opaque, cas) + body


def storage(opcode, key, value, flags=0, exptime=0, **fields):
    return packet(opcode, key, value, struct.pack(">II", flags, exptime), **fields)


def arithmetic(opcode, key, amount=1, initial=0, exptime=0, **fields):
    return packet(opcode, key, extras=struct.pack(">QQI", amount, initial, exptime), **fields)


def timed(opcode, key, exptime, **fields):
    return packet(opcode, key, extras=struct.pack(">I", exptime), **fields)


def login(token):
    return packet(Op.SASL_AUTH, b"PLAIN", b"\0anybody\0" + token.encode())


END = packet(Op.NOOP, opaque=LAST)


class BinaryWire:
    def __init__(self, peer):
        self._wire = Wire(peer)
        self.socket, self.send, self.close = self._wire.socket, self._wire.send, self._wire.close

    def response(self):
        """None once the server has closed."""
        if not (header := self._wire.read(HEADER.size)):
            return None
        magic, opcode, key_size, extras_size, data_type, status, size, opaque, cas = (
            HEADER.unpack(header))
        body = self._wire.read(size)
        assert (magic, data_type, len(body)) == (0x81, 0, size)
        value_at = extras_size + key_size
        return Response(opcode, Status(status), opaque, cas, body[:extras_size],
                        body[extras_size:value_at], body[value_at:])

    def responses(self):
        """All that come before the answer to END."""
        found = []
        while (response := self.response()) is None or response.opaque != LAST:
            assert response, f"the connection closed after {found[-3:]}"
            found.append(response)
        return found

    def rest(self):
        """All that come before the server closes."""
        return list(iter(self.response, None))

    def ask(self, *packets):
        """Sends the packets as one pipeline, and returns all of their responses."""
        self.send(b"".join(packets) + END)
        return self.responses()

    def statuses(self, *packets):
        return [response.status for response in self.ask(*packets)]

    def stats(self, section=b""):
        *figures, end = self.ask(packet(Op.STAT, section))
        assert (end.status, end.key, end.value) == (Status.OK, b"", b"")
        return {each.key.decode(): int(each.value) if each.value.isdigit() else each.value.decode()
                for each in figures}
