"""Speaks RESP over a bare socket, and keeps what distinguishes one encoding from another."""

from collections import namedtuple

from helpers.support import connected

# `kind` is the reply's first byte. `value` is a list of replies, bytes, or None for a RESP2 null.
Reply = namedtuple("Reply", "kind value")

OK = Reply("+", b"OK")
NULL = Reply("$", None)


def to_bytes(word):
    return word if isinstance(word, bytes) else str(word).encode()


def encode(*words):
    words = list(map(to_bytes, words))
    return b"*%d\r\n" % len(words) + b"".join(b"$%d\r\n%s\r\n" % (len(w), w) for w in words)


def plain(reply):
    """The reply as Python values. An error fails the test."""
    assert reply.kind != "-", reply.value
    if isinstance(reply.value, list):
        return [plain(element) for element in reply.value]
    return int(reply.value) if reply.kind == ":" else reply.value


class Wire:
    def __init__(self, peer):
        self.socket = connected(peer)
        self._input = self.socket.makefile("rb")

    def send(self, data):
        self.socket.sendall(data)

    def read(self):
        line = self._input.readline()
        assert line.endswith(b"\r\n"), f"the stream ended with {line!r}"
        kind, text = chr(line[0]), line[1:-2]
        if kind in "+-:_,#(":
            return Reply(kind, text)
        if text == b"-1":
            return Reply(kind, None)
        assert text == b"%d" % int(text)
        if kind in "$=":
            data = self._input.read(int(text) + 2)
            assert data.endswith(b"\r\n")
            return Reply(kind, data[:-2])
        return Reply(kind, [self.read() for _ in range(int(text) * (2 if kind == "%" else 1))])

    def read_until_closed(self):
        return self._input.read()

    def ask(self, *words):
        self.send(encode(*words))
        return self.read()

    def __call__(self, *words):
        return plain(self.ask(*words))

    def error(self, *words):
        reply = self.ask(*words)
        assert reply.kind == "-", reply
        return reply.value.decode("ascii")

    def pipeline(self, commands):
        """Sends all before it reads any."""
        self.send(b"".join(encode(*command) for command in commands))
        return [self.read() for _ in commands]

    def close(self):
        self._input.close()
        self.socket.close()
