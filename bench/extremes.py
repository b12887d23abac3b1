"""The comparisons far from the usual load: large values, many connections and many keys."""

import sys

from contest import (BRIEFLY, ITEM, PIPELINED, Contender, Samples, Scale, cost_of, fill,
                     text_contenders)
from results import Table
from servers import Rig


def large_values(rig: Rig, scale: Scale) -> Table:
    print("Measuring large values", file=sys.stderr)
    cost = Samples("Server CPU for each operation on a large value, in microseconds")
    for name, size in ("100 KB", 100_000), ("1 MB", 1_000_000):
        items = ["--value-size", size, "--keys", scale.large_value_bytes // size,
                 "--connections", 4, "--depth", 1]
        lull = rig.lull()
        contenders = [*text_contenders(rig, lull), Contender("Lull, gRPC", lull, "grpc")]
        for contender in contenders:
            # Long enough that memory which is being touched for the first time no longer counts.
            rig.load(contender.url, *items, "--read-share", 0, "--duration", "30s",
                     "--requests", 10 * scale.large_value_bytes // size)
        for _ in range(scale.rounds):
            for kind, read_share in ("reads", 1), ("writes", 0):
                for contender in contenders:
                    spent, _ = cost_of(rig, contender, *items, "--read-share", read_share,
                                       *scale.closed_loop)
                    cost.add(contender.name, f"{name} {kind}", spent)
    return cost.table()


def many_connections(rig: Rig, scale: Scale) -> Table:
    print("Measuring many connections", file=sys.stderr)
    cost = Samples(f"Server CPU for each read on {scale.many_connections:,} connections, "
                   "in microseconds")
    items = [*ITEM, "--keys", scale.keys]
    contenders = text_contenders(rig, rig.lull())
    for contender in contenders:
        rig.load(contender.url, *items, *BRIEFLY)
    for _ in range(scale.rounds):
        for contender in contenders:
            spent, _ = cost_of(rig, contender, *items, "--read-share", 1, "--depth", 1,
                               "--connections", scale.many_connections, "--duration", "30s",
                               "--requests", 20 * scale.many_connections)
            cost.add(contender.name, "20 reads on each, connecting included", spent)
    return cost.table()


def many_keys(rig: Rig, scale: Scale) -> Table:
    print("Measuring many keys", file=sys.stderr)
    growth = Samples("Lull as it grows")
    for keys in (factor * scale.keys_for_memory for factor in (1, 3, 10)):
        lull = Contender(f"{keys:,} items", rig.lull(), "redis")
        growth.add(lull.name, "resident bytes an item", fill(rig, lull, keys))
        for _ in range(scale.rounds):
            spent, _ = cost_of(rig, lull, *ITEM, *PIPELINED, "--keys", keys, "--read-share", 1,
                               *scale.closed_loop)
            growth.add(lull.name, "CPU for a pipelined read, µs", spent)
    return growth.table()
