"""What an application sees: the time of its reads through a client library."""

import sys

from contest import Samples, Scale
from results import Table
from servers import Rig

# Threads, reads in flight on each, and the length of a run beside the others.
SHAPES = {"one blocking thread": (1, 1, 1), "32 blocking threads": (32, 1, 5),
          "64 in flight": (1, 64, 30)}


def nanoseconds(rig: Rig, *arguments: object) -> float:
    return float(rig.client(rig.programs / "lull-bench-client", *arguments))


def clients(rig: Rig, scale: Scale) -> Table:
    print("Measuring the clients", file=sys.stderr)
    time = Samples("An application's time for each read, in microseconds")
    lull, redis = rig.lull().ports["grpc"], rig.redis().ports["redis"]
    for _ in range(scale.rounds):
        for column, (threads, depth, length) in SHAPES.items():
            for row, kind, port in (("lull::Client on Lull", "lull", lull),
                                    ("The same, through the gRPC library", "lull-grpcpp", lull),
                                    ("hiredis on Redis", "hiredis", redis)):
                reads = length * scale.client_reads
                time.add(row, column, nanoseconds(rig, kind, port, threads, depth, reads) / 1e3)
    return time.table()


def near_cache(rig: Rig, scale: Scale) -> Table:
    print("Measuring the near cache", file=sys.stderr)
    time = Samples("One thread's blocking Get, in nanoseconds")
    port = rig.lull().ports["grpc"]
    for _ in range(scale.rounds):
        time.add("1,024 keys in turn", "near-cache hit",
                 nanoseconds(rig, "near-cache", port, 1, 1, 100 * scale.client_reads))
    return time.table()
