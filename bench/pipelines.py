"""Sends Redis commands of any kind in pipelines, and measures what they cost the server."""

import contextlib
import socket

from servers import HOST, PATIENCE, Failure, Server

CONNECTIONS, DEPTH = 4, 32


def encode(*words: object) -> bytes:
    return (f"*{len(words)}\r\n"
            + "".join(f"${len(str(word))}\r\n{word}\r\n" for word in words)).encode()


def pipeline(server: Server, requests: list[bytes], reply: bytes) -> float:
    """Demands the same reply to each. Returns the server's CPU microseconds for one."""
    with contextlib.ExitStack() as cleanup:
        address = HOST, server.ports["redis"]
        peers = [cleanup.enter_context(socket.create_connection(address, PATIENCE))
                 for _ in range(CONNECTIONS)]
        inputs = [cleanup.enter_context(peer.makefile("rb")) for peer in peers]
        batches = [requests[at:at + DEPTH] for at in range(0, len(requests), DEPTH)]
        before = server.cpu_seconds()
        for at in range(0, len(batches), CONNECTIONS):
            turn = batches[at:at + CONNECTIONS]
            for peer, batch in zip(peers, turn):
                peer.sendall(b"".join(batch))
            for replies, batch in zip(inputs, turn):
                if (got := replies.read(len(reply) * len(batch))) != reply * len(batch):
                    raise Failure(f"{server.url('redis')} replied {got[:100]!r}")
        spent = server.cpu_seconds() - before
    return 1e6 * spent / len(requests)
