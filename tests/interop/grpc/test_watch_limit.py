"""Watches leave a connection streams for its other calls."""

import tempfile

from grpc import StatusCode

from helpers.grpc_client import Client, refused

LIMIT = 1024


def test_each_connection_may_have_1024_watches(start_server, engine, cleanup, closing):
    """On a Unix socket, whose peers cannot be told apart by their addresses."""
    path = cleanup.enter_context(tempfile.TemporaryDirectory()) + "/grpc"
    start_server("--grpc-engine", engine, "--grpc-socket", path)
    address = f"unix:{path}"
    client = closing(Client(address))
    kinds = [lambda: client.cache.Watch(heartbeat_ms=3_600_000), client.health.Watch]
    watches = [kinds[number % 2]() for number in range(LIMIT)]
    for watch in watches:
        next(watch)

    def replace_one():
        watches.pop(0).cancel()
        watches.append(kinds[0]())
        next(watches[-1])

    for _ in range(20):
        replace_one()
    for start in kinds * 2:
        with refused(StatusCode.RESOURCE_EXHAUSTED, f"{LIMIT} watches"):
            next(extra := start())
        assert dict(extra.trailing_metadata())["lull-effect"] == "none"

    assert client.cache.Set(key=b"k").stored
    assert next(watches[-1]).changes[0].key == b"k"
    assert client.cache.Pipeline().ask(operations=[{"get": {"key": b"k"}}]).results[0].get.found
    next(closing(Client(address)).cache.Watch())
