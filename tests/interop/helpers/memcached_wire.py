"""A bare connection that speaks memcached's text protocol."""

from helpers.support import connected

NO_OP = b"mn\r\n"


class Wire:
    def __init__(self, peer):
        self.socket = connected(peer)
        self._input = self.socket.makefile("rb")

    def close(self):
        self._input.close()
        self.socket.close()

    def send(self, data):
        self.socket.sendall(data)

    def line(self):
        return self._input.readline()

    def read(self, size=-1):
        """By default, reads until the server closes."""
        return self._input.read(size)

    def replies(self):
        """All that comes before the answer to the next no-op."""
        lines = []
        while (line := self.line()) != b"MN\r\n":
            assert line, f"the connection closed after {lines[-3:]}"
            lines.append(line)
        return b"".join(lines)

    def ask(self, *lines):
        """Sends the lines as one pipeline, and returns all of their replies."""
        self.send(b"".join(line + b"\r\n" for line in lines) + NO_OP)
        return self.replies()

    def stats(self, section=b""):
        *lines, end = self.ask(b"stats " + section).decode().splitlines()
        assert end == "END"
        return {name: int(value) if value.isdigit() else value
                for _, name, value in (line.split(" ", 2) for line in lines)}


def set_command(key, value, exptime=0):
    return b"set %s 0 %d %d\r\n%s" % (key, exptime, len(value), value)
