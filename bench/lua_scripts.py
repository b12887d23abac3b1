"""What a server spends on the two scripts that locks and rate limiters run most."""

import contextlib
import hashlib
import socket
import sys

from contest import REDIS, Samples, Scale
from results import Table
from servers import HOST, PATIENCE, Failure, Rig, Server

CONNECTIONS, DEPTH = 4, 32
OWNER = "0123456789abcdef0123456789abcdef"
COMPARE_AND_DELETE = """
if redis.call('get', KEYS[1]) ~= ARGV[1] then return 0 end
return redis.call('del', KEYS[1])"""
INCREMENT_AND_EXPIRE = """
local count = redis.call('incr', KEYS[1])
if count == 1 then redis.call('expire', KEYS[1], ARGV[1]) end
return count"""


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


def run_on_each(server: Server, source: str, keys: list[str], argument: object) -> float:
    sha = hashlib.sha1(source.encode()).hexdigest()
    pipeline(server, [encode("SCRIPT", "LOAD", source)], f"$40\r\n{sha}\r\n".encode())
    return pipeline(server, [encode("EVALSHA", sha, 1, key, argument) for key in keys], b":1\r\n")


def lua_scripts(rig: Rig, scale: Scale) -> Table:
    """Every call finds its lock or starts its counter, and so runs both of its commands."""
    print("Measuring scripts", file=sys.stderr)
    cost = Samples("Server CPU for each pipelined EVALSHA, in microseconds")
    keys = [f"key:{number:012}" for number in range(scale.keys)]
    servers = {"Lull": rig.lull(), REDIS: rig.redis()}
    for _ in range(scale.rounds):
        for name, server in servers.items():
            pipeline(server, [encode("SET", key, OWNER, "EX", 600) for key in keys], b"+OK\r\n")
            cost.add(name, "compare and delete",
                     run_on_each(server, COMPARE_AND_DELETE, keys, OWNER))
            cost.add(name, "increment and expire",
                     run_on_each(server, INCREMENT_AND_EXPIRE, keys, 600))
    return cost.table()
