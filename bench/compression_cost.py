"""What background compression costs in CPU: Lull by default against `--compression off`."""

import itertools
import sys
from collections.abc import Iterator
from dataclasses import dataclass

from contest import BRIEFLY, KEY_SIZE, READ_THROUGH, Samples, miss_percent
from real_values import RealValues
from results import legend
from servers import Rig, Server

ITEMS = 36_000  # that the limit holds uncompressed
NEARLY_FULL = 0.9  # of the items that a full cache was seen to hold
EXPONENTS = 0.99, 1.2
NOISE_BYTES = 1000  # the size of a value that does not compress
MODES = "off", "auto"


@dataclass(frozen=True)
class Effort:
    rounds: int
    warm_up_rounds: int
    requests: dict[int, int]  # in one turn, by the number in flight


FULL = Effort(7, 15, {32: 100_000, 1: 5000})
# Shorter turns and more of them, to tell a ratio of 1.05 from the machine's own drift.
FINE = Effort(41, 4, {32: 40_000, 1: 2000})
SMOKE = Effort(1, 1, {32: 200, 1: 50})


class Duel:
    """Two fresh servers that differ only in compression, and always get the same requests."""

    def __init__(self, rig: Rig, mib: int, effort: Effort, items: list[object]) -> None:
        self._rig, self._effort = rig, effort
        self._items = ["--key-size", KEY_SIZE, *items]
        self._servers = {mode: rig.lull("asio", "--compression", mode, mib=mib) for mode in MODES}
        # Each round needs new requests, or it would find all that the last one had missed.
        self._seeds: Iterator[int] = itertools.count(1)
        for server in self._servers.values():
            rig.load_with_misses(server.url("redis"), *self._items, *BRIEFLY)
            server.await_idle(3)

    def measure(self, row: str, load: list[object], samples: Samples) -> None:
        for _ in range(self._effort.warm_up_rounds):
            self._round(load, max(self._effort.requests))
        for depth in self._effort.requests:
            name = f"{row}, {depth} in flight"
            rounds = [self._round(load, depth) for _ in range(self._effort.rounds)]
            for figures in rounds:
                for column, value in figures.items():
                    samples.add(name, column, value)
            # A median hides work that comes in rare bursts, such as training a dictionary.
            off, auto = (sum(figures[f"{mode}, µs"] for figures in rounds) for mode in MODES)
            samples.add(name, "auto ÷ off, all rounds", auto / off)

    def _round(self, load: list[object], depth: int) -> dict[str, float]:
        seed, requests = next(self._seeds), self._effort.requests[depth]
        # Both clocks span the whole round, so work that a server puts off is still counted.
        before = {mode: server.cpu_seconds() for mode, server in self._servers.items()}
        misses = {mode: self._turn(self._servers[mode], *load, "--depth", depth, "--seed", seed,
                                   "--requests", requests)
                  for mode in (MODES if seed % 2 else reversed(MODES))}
        cost = {mode: 1e6 * (server.cpu_seconds() - before[mode]) / requests
                for mode, server in self._servers.items()}
        return {**{f"{mode}, µs": cost[mode] for mode in MODES},
                "auto ÷ off": cost["auto"] / cost["off"],
                **{f"{mode}, miss %": misses[mode] for mode in MODES}}

    def _turn(self, server: Server, *flags: object) -> float:
        report = self._rig.load_with_misses(server.url("redis"), *self._items, *flags,
                                            "--no-prefill", "--duration", "30s")
        server.await_idle(0.5)  # or it would share a CPU with the other's turn
        return miss_percent(report)


def capacity(rig: Rig, mib: int, values: RealValues) -> int:
    """How many of the values an overfilled cache holds uncompressed."""
    with rig.scope() as fresh:
        server = fresh.lull("asio", "--compression", "off", mib=mib)
        fresh.load_with_misses(server.url("redis"), *values.flags, *BRIEFLY, "--key-size", KEY_SIZE,
                               "--keys", 2 * values.items_in(mib))
        return server.item_count()


def compression_cost(rig: Rig, smoke: bool, values: RealValues) -> list[str]:
    effort, fine = (SMOKE, SMOKE) if smoke else (FULL, FINE)
    mib = values.mib_for(0 if smoke else ITEMS)
    fitting = int(NEARLY_FULL * capacity(rig, mib, values))
    samples = Samples(f"Server CPU for each request in a cache of {mib} MiB, by `--compression`")
    shapes = {"All keys fit": fitting, "Four times the keys": 4 * fitting}
    for (shape, keys), exponent in itertools.product(shapes.items(), EXPONENTS):
        row = f"{shape}, Zipf {exponent}"
        print(f"Measuring the cost of compression: {row}", file=sys.stderr)
        with rig.scope() as fresh:
            Duel(fresh, mib, effort, [*values.flags, "--keys", keys]).measure(
                row, [*READ_THROUGH, "--popularity", f"zipf:{exponent}"], samples)
    print("Measuring the cost of compression: incompressible values", file=sys.stderr)
    with rig.scope() as fresh:
        twice_what_fits = 2 * mib * 2**20 // NOISE_BYTES
        noise: list[object] = ["--value-size", NOISE_BYTES, "--keys", twice_what_fits]
        Duel(fresh, mib, fine, noise).measure("Incompressible, half writes",
                                              ["--read-share", 0.5], samples)
    return [f"{values.describe()} Where all keys fit, there are {fitting:,}.",
            f"{legend(effort.rounds)} Incompressible values have {fine.rounds}.",
            samples.table().markdown()]
