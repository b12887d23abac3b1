"""Miss ratios of read-through workloads in a small cache, which compare eviction policies."""

import itertools
import random
import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

from contest import REDIS, Samples, miss_percent
from servers import PATIENCE, Rig

DEFAULT_MIB = 16
DEFAULT_TRACE_REQUESTS = 500_000
# A range, since one size may happen to fit an allocator's size classes well or badly. The values
# are synthetic, so compression plays no part, and long, so that few requests fill the cache.
VALUE_SIZES, MEAN_ITEM_BYTES = "1500-2500", 2050
KEYS_PER_ITEM = 10  # keys in a generated workload, for each item that fits
SLOWEST_RATE = 5000  # requests a second, below which a server is taken to hang


@dataclass(frozen=True)
class Replay:
    name: str
    path: Path
    requests: int
    warm_up: Path | None = None


def zipf(keys: int, exponent: float, chance: random.Random) -> Iterator[int]:
    weights = list(itertools.accumulate(rank**-exponent for rank in range(1, keys + 1)))
    while True:
        yield from chance.choices(range(keys), cum_weights=weights, k=10_000)


def with_scans(ranks: Iterator[int], items: int) -> Iterator[int]:
    """After each four cachefuls of requests, reads one cacheful of keys that never come again."""
    unused = itertools.count(KEYS_PER_ITEM * items)
    while True:
        yield from itertools.islice(ranks, 4 * items)
        yield from itertools.islice(unused, items)


def shifting(ranks: Iterator[int], items: int) -> Iterator[int]:
    """Moves to new keys after each five cachefuls of requests."""
    for offset in itertools.count(step=KEYS_PER_ITEM * items):
        yield from (offset + rank for rank in itertools.islice(ranks, 5 * items))


def generated(rig: Rig, items: int) -> Iterator[Replay]:
    """Writes traces for a cache that holds about this many items."""
    def ranks(exponent: float) -> Iterator[int]:
        return zipf(KEYS_PER_ITEM * items, exponent, random.Random(1))

    workloads = {"Zipf 0.8": ranks(0.8), "Zipf 0.99": ranks(0.99),
                 "Zipf 0.99 with scans": with_scans(ranks(0.99), items),
                 "Zipf 0.99, shifting": shifting(ranks(0.99), items)}
    warm_up, measured = rig.scratch / "warm-up.keys", rig.scratch / "measured.keys"
    for name, keys in workloads.items():
        for path, count in (warm_up, 10 * items), (measured, 15 * items):
            with path.open("w") as file:
                file.writelines(f"key:{key:012}\n" for key in itertools.islice(keys, count))
        yield Replay(name, measured, 15 * items, warm_up)


def replay_on_each(rig: Rig, replay: Replay, mib: int, misses: Samples) -> None:
    print(f"Measuring misses on {replay.name}", file=sys.stderr)
    starters: dict[str, Callable[[Rig], str]] = {
        "Lull": lambda fresh: fresh.lull(mib=mib).url("redis"),
        REDIS: lambda fresh: fresh.redis(mib).url("redis"),
        "memcached": lambda fresh: fresh.memcached(mib).url("memcache")}
    for name, start in starters.items():
        with rig.scope() as fresh:
            url = start(fresh)
            for path in filter(None, [replay.warm_up, replay.path]):
                report = fresh.load_with_misses(
                    url, "--trace", path, "--requests", replay.requests, "--set-on-miss",
                    "--value-size", VALUE_SIZES, "--depth", 16,
                    patience=min(PATIENCE + replay.requests / SLOWEST_RATE, 1e6))
        misses.add(f"{replay.name}, {report['reads']['ops']:,} reads", name, miss_percent(report))


def hit_ratios(rig: Rig, smoke: bool, traces: list[Path], trace_requests: int,
               mib: int) -> list[str]:
    misses = Samples(f"Misses in a cache of {mib} MiB, in percent of reads")
    # The user's traces come first, so that a bad one is found at once.
    for path in dict.fromkeys(traces):
        is_ambiguous = len({other for other in traces if other.name == path.name}) > 1
        name = f"`{path if is_ambiguous else path.name}`"
        replay_on_each(rig, Replay(name, path, trace_requests), mib, misses)
    for replay in generated(rig, 100 if smoke else mib * 2**20 // MEAN_ITEM_BYTES):
        replay_on_each(rig, replay, mib, misses)
    return [misses.table().markdown()]
