"""Times a warm restart, and checks that every item comes through it unchanged."""

import os
import signal
import struct
import sys
import time
from pathlib import Path

from contest import BRIEFLY, ITEM, Samples, Scale
from results import Table
from servers import HOST, Failure, Rig, Server

ITEM_HEADER = struct.Struct("<BBBHIIQQ")
START_BLOCK, ITEMS_BLOCK = 1, 2

# By database and key: value, flags and version, and then the Unix millisecond of expiry.
Items = dict[tuple[int, bytes], tuple[tuple[bytes, int, int], int]]


def parse(data: bytes) -> Items:
    """Follows docs/snapshots.md."""
    items: Items = {}
    offset, start = 12, 0
    while offset < len(data):
        size, _, kind = struct.unpack_from("<IIB", data, offset)
        at, end = offset + 9, offset + 8 + size
        if kind == START_BLOCK:
            (start,) = struct.unpack_from("<Q", data, at + 1)
        while kind == ITEMS_BLOCK and at < end:
            database, _, _, key_size, size, flags, version, ttl = ITEM_HEADER.unpack_from(data, at)
            value_at = at + ITEM_HEADER.size + key_size
            key, at = data[value_at - key_size:value_at], value_at + size
            items[database, key] = (data[value_at:at], flags, version), ttl and start + ttl
        offset = end + 8
    return items


def contents(rig: Rig, server: Server, copy: Path) -> Items:
    rig.client(rig.programs / "lull-cli", "--server", f"{HOST}:{server.ports['grpc']}",
               "snapshot", copy)
    return parse(copy.read_bytes())


def restart(rig: Rig, scale: Scale) -> Table:
    print("Measuring a restart", file=sys.stderr)
    keys = scale.keys_for_memory
    times = Samples("A warm restart, in seconds")
    row = f"{keys:,} items with TTLs"
    flags = "--snapshot", rig.scratch / "snapshot"
    server = rig.lull("asio", *flags)
    rig.load(server.url("redis"), *ITEM, "--keys", keys, "--ttl", "1h", *BRIEFLY)
    before = contents(rig, server, rig.scratch / "copy")
    for _ in range(scale.rounds):
        began = time.monotonic()
        os.kill(server.pid, signal.SIGTERM)
        os.waitid(os.P_PID, server.pid, os.WEXITED | os.WNOWAIT)
        stopped = time.monotonic()
        server = rig.lull("asio", *flags)
        times.add(row, "from SIGTERM to exit", stopped - began)
        times.add(row, "from start to listening", time.monotonic() - stopped)

    after = contents(rig, server, rig.scratch / "copy")
    # Each restart may round an expiry by a millisecond.
    if len(before) != keys or after.keys() != before.keys() or any(
            after[key][0] != item or abs(after[key][1] - expiry) > scale.rounds + 1
            for key, (item, expiry) in before.items()):
        raise Failure("the items are not as they were before the restart")
    return times.table()
