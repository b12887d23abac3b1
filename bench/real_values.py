"""The real values that the comparisons of compression store."""

import json
import subprocess
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from contest import KEY_SIZE
from servers import PATIENCE, Failure, Rig

MAX_VALUE_BYTES = 2_000_000  # what memcached is set to take
MAX_MEAN_BYTES = 32 * 1024  # the caches grow with the values, and reach 1.2 GB here
MIN_MIB = 8  # below this, a server's fixed costs are much of its limit
ITEM_OVERHEAD = KEY_SIZE + 34  # roughly, in Lull; only for sizing the caches


@dataclass(frozen=True)
class RealValues:
    path: Path
    name: str
    lines: int
    mean_bytes: float

    @property
    def flags(self) -> list[object]:
        return ["--values", self.path]

    def describe(self) -> str:
        return (f"Values: {self.lines:,} lines of {self.name}, "
                f"{self.mean_bytes:,.0f} bytes each on average.")

    def mib_for(self, items: int) -> int:
        """A limit that holds about this many uncompressed."""
        return max(MIN_MIB, round(items * (self.mean_bytes + ITEM_OVERHEAD) / 2**20))

    def items_in(self, mib: int) -> int:
        return round(mib * 2**20 / (self.mean_bytes + ITEM_OVERHEAD))


def package_records(listing: str) -> Iterator[dict[str, str]]:
    """Reads Debian's control format: `Name: text` fields, which an indented line continues."""
    for paragraph in listing.split("\n\n"):
        record: dict[str, str] = {}
        name = ""
        for line in filter(None, paragraph.split("\n")):
            if line[0] in " \t" and name:
                record[name] += "\n" + line[1:]
            else:
                name, _, text = line.partition(":")
                record[name] = text.strip()
        if record:
            yield record


def write_package_records(path: Path) -> None:
    advice = "name a file of values with --values"
    try:
        listing = subprocess.run(["apt-cache", "dumpavail"], capture_output=True, check=True,
                                 timeout=PATIENCE).stdout.decode(errors="replace")
    except FileNotFoundError:
        raise Failure(f"this system has no apt-cache; {advice}") from None
    if not listing.strip():
        raise Failure(f"apt-cache knows no packages; run apt-get update, or {advice}")
    with path.open("w", encoding="utf-8") as file:
        for record in package_records(listing):
            print(json.dumps(record, ensure_ascii=False, separators=(",", ":")), file=file)


def real_values(rig: Rig, path: Path | None) -> RealValues:
    """Takes the user's file, or else writes one of the packages that apt knows."""
    name = f"`{path.name}`" if path else "`apt-cache dumpavail` as JSON"
    if not path:
        path = rig.scratch / "packages.jsonl"
        write_package_records(path)
    # The generator says what the file holds, so that there is one reader of its many forms.
    with rig.scope() as brief:
        found = brief.load_with_misses(brief.lull().url("redis"), "--values", path, "--no-prefill",
                                       "--requests", 1, "--read-share", 1)["values"]
    if found["max_bytes"] > MAX_VALUE_BYTES or found["mean_bytes"] > MAX_MEAN_BYTES:
        raise Failure(f"{path} has lines of up to {found['max_bytes']:,} bytes, and "
                      f"{found['mean_bytes']:,.0f} on average; the limits are "
                      f"{MAX_VALUE_BYTES:,} and {MAX_MEAN_BYTES:,}")
    return RealValues(path, name, found["lines"], found["mean_bytes"])
