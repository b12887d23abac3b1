"""How many real values a memory limit holds, and the misses that follow from it."""

import random
import sys
from collections.abc import Callable
from pathlib import Path

from contest import KEY_SIZE, READ_THROUGH, REDIS, Samples, miss_percent
from real_values import RealValues
from servers import Rig, Server

EXPONENT = 0.99
ITEMS = 36_000  # that the limit holds uncompressed
KEYS_PER_ITEM = 5  # more than compression is expected to make room for
# Low enough that one CPU can serve them and also compress what they write.
WRITES_PER_SECOND, READS_PER_SECOND = 15_000, 25_000
WARM_UP_READS, MEASURED_READS = 150_000, 125_000


def write_fill(path: Path, keys: int) -> None:
    """Writes a trace that sets each key once, in the order of last use under a long Zipf load.

    That brings a cache near its steady state with far fewer requests than the load itself would.
    """
    chance = random.Random(1)
    ages = [chance.expovariate(rank**-EXPONENT) for rank in range(1, keys + 1)]
    prefix = "loadgen:"
    with path.open("w") as file:
        for index in sorted(range(keys), key=ages.__getitem__, reverse=True):
            file.write(f"0,{prefix}{index:0{KEY_SIZE - len(prefix)}},{KEY_SIZE},0,0,set,0\n")


def density(rig: Rig, smoke: bool, values: RealValues) -> list[str]:
    mib = values.mib_for(ITEMS)
    shrink = 200 if smoke else 1
    keys = KEYS_PER_ITEM * values.items_in(mib) // shrink
    fill = rig.scratch / "fill.csv"
    write_fill(fill, keys)
    starters: dict[str, Callable[[Rig], Server]] = {
        "Lull": lambda fresh: fresh.lull(mib=mib),
        "Lull, `--compression off`": lambda fresh: fresh.lull("asio", "--compression", "off",
                                                              mib=mib),
        REDIS: lambda fresh: fresh.redis(mib),
        "memcached": lambda fresh: fresh.memcached(mib)}
    figures = Samples(f"Real values in a cache of {mib} MiB, with {keys:,} keys")
    caveats = []
    for name, start in starters.items():
        print(f"Measuring the density of {name}", file=sys.stderr)
        with rig.scope() as fresh:
            server = start(fresh)
            url = server.url("redis" if "redis" in server.ports else "memcache")
            empty_bytes = server.resident_bytes()
            fresh.load_with_misses(url, *values.flags, "--trace", fill, "--rate", WRITES_PER_SECOND,
                                   patience=60 + keys / WRITES_PER_SECOND)
            for seed, reads in enumerate([WARM_UP_READS, MEASURED_READS]):
                report = fresh.load_with_misses(
                    url, *values.flags, *READ_THROUGH, "--no-prefill", "--keys", keys,
                    "--key-size", KEY_SIZE, "--popularity", f"zipf:{EXPONENT}", "--seed", seed,
                    "--rate", READS_PER_SECOND, "--requests", reads // shrink, "--duration", "30s")
            items = server.item_count()
            grown_bytes = server.resident_bytes() - empty_bytes
        figures.add(name, "items held", items)
        figures.add(name, "bytes of limit an item", mib * 2**20 / items)
        figures.add(name, "resident bytes an item", grown_bytes / items)
        figures.add(name, f"misses under Zipf {EXPONENT}, %", miss_percent(report))
        if items >= keys:
            caveats.append(f"{name} held every key, so it has room for more than this shows.")
    return [values.describe(), figures.table().markdown(), *caveats]
