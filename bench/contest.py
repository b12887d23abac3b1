"""What the comparisons of servers share: the contenders, the load and the cost of a run."""

from collections import defaultdict
from dataclasses import dataclass, field
from typing import Any

from results import Figure, Table
from servers import Failure, Rig, Server

VALUE_SIZE = 100
KEY_SIZE = 16
ITEM = ["--key-size", KEY_SIZE, "--value-size", VALUE_SIZE]
UNPIPELINED = ["--connections", 32, "--depth", 1]
PIPELINED = ["--connections", 4, "--depth", 32]
BRIEFLY = ["--requests", 1000, "--read-share", 1]  # for a run that is there to prefill
READ_THROUGH = ["--read-share", 1, "--set-on-miss"]
REDIS = "Redis"


@dataclass(frozen=True)
class Scale:
    rounds: int = 3
    keys: int = 100_000
    keys_for_memory: int = 1_000_000
    closed_loop: tuple[str, ...] = ("--duration=900ms",)
    open_loop: str = "500ms"
    open_loop_rounds: int = 21  # short and many, since a pause of the machine spoils one
    benchmark_requests: int = 50_000
    large_value_bytes: int = 200_000_000
    many_connections: int = 10_000
    client_reads: int = 10_000


SMOKE = Scale(1, 1000, 1000, ("--requests=100", "--duration=30s"), "50ms", 1, 3000, 2_000_000, 50,
              50)


@dataclass(frozen=True)
class Contender:
    name: str
    server: Server
    scheme: str

    @property
    def url(self) -> str:
        return self.server.url(self.scheme)


@dataclass
class Samples:
    """A table whose cells gain a value in each round."""
    title: str
    cells: dict[tuple[str, str], list[float]] = field(default_factory=lambda: defaultdict(list))

    def add(self, row: str, column: str, value: float) -> None:
        self.cells[row, column].append(value)

    def table(self) -> Table:
        table = Table(self.title)
        for (row, column), values in self.cells.items():
            table.rows[row][column] = Figure.of(values)
        return table


def text_contenders(rig: Rig, lull: Server) -> list[Contender]:
    return [Contender("Lull, Redis protocol", lull, "redis"),
            Contender(REDIS, rig.redis(), "redis"),
            Contender("Lull, memcached protocol", lull, "memcache"),
            Contender("memcached", rig.memcached(), "memcache")]


def cost_of(rig: Rig, contender: Contender, *flags: object) -> tuple[float, dict[str, Any]]:
    """Loads a prefilled server. Returns its CPU microseconds an operation, and the report."""
    before = contender.server.cpu_seconds()
    report = rig.load(contender.url, "--no-prefill", *flags)
    return 1e6 * (contender.server.cpu_seconds() - before) / report["ops"], report


def miss_percent(report: dict[str, Any]) -> float:
    reads: int = report["reads"]["ops"]
    if reads == 0:
        raise Failure(f"no reads were made, so there is no miss ratio: {report['plan']}")
    return 100 * (1 - int(report["hits"]) / reads)


def fill(rig: Rig, fresh: Contender, keys: int) -> float:
    """Prefills a server. Returns how much its resident set grew, in bytes an item."""
    before = fresh.server.resident_bytes()
    rig.load(fresh.url, *ITEM, "--keys", keys, *BRIEFLY)
    return (fresh.server.resident_bytes() - before) / keys
