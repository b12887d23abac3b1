"""Clients that use CLIENT TRACKING, over a bare socket."""

from helpers.redis_wire import Wire, encode, plain

EVERYTHING = None


class TrackingWire(Wire):
    """Keeps the invalidations that come between its replies."""

    def __init__(self, peer, *options, token=None):
        super().__init__(peer)
        self._heard = []
        self("HELLO", 3, *(["AUTH", "default", token] if token else []))
        assert self("CLIENT", "TRACKING", "ON", *options) == b"OK"

    def read(self):
        while (reply := super().read()).kind == ">":
            self._take(reply)
        return reply

    def _take(self, push):
        name, keys = push.value
        assert plain(name) == b"invalidate"
        for key in [EVERYTHING] if keys.kind == "_" else plain(keys):
            self.invalidate(key)

    def invalidate(self, key):
        self._heard.append(key and key.decode())

    def heard(self):
        """Since the last call, and up to every write that has been acknowledged."""
        self("PING")
        heard, self._heard = self._heard, []
        return heard

    def await_push(self):
        """Sends nothing, so the server must speak first."""
        while not self._heard:
            self._take(Wire.read(self))
        return self._heard.pop(0)


class NearCache(TrackingWire):
    """Holds each value from its reply until its invalidation, and trusts nothing else."""

    def __init__(self, peer, *options):
        self.copies = {}
        self.drops = 0
        super().__init__(peer, *options)

    def invalidate(self, key):
        if key is EVERYTHING:
            self.copies.clear()
        else:
            self.drops += self.copies.pop(key.decode(), None) is not None

    def run(self, commands):
        """As one pipeline. It keeps what GET and MGET return, in a transaction too."""
        self.send(b"".join(encode(*command) for command in commands))
        queued = []
        for command in commands:
            reply = self.read()
            assert reply.kind != "-", reply
            if reply.value == b"QUEUED":
                queued.append(command)
            elif command[0] == "EXEC":
                for pair in zip(queued, reply.value, strict=True):
                    self._keep(*pair)
                queued = []
            else:
                self._keep(command, reply)

    def _keep(self, command, reply):
        if command[0] in ("GET", "MGET"):
            values = reply.value if command[0] == "MGET" else [reply]
            self.copies.update(zip(command[1:], values, strict=True))
