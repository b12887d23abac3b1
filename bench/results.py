"""The benchmarks' figures and tables, and the pages that show them."""

import argparse
import os
import platform
import re
import statistics
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
NOISY_SPREAD = 0.2
NOISY_MARK = "≈"
MAIN_BLOCK = "results"


@dataclass(frozen=True)
class Figure:
    value: float
    noisy: bool

    @staticmethod
    def of(runs: list[float]) -> "Figure":
        median = statistics.median(runs)
        return Figure(median, noisy=max(runs) - min(runs) > NOISY_SPREAD * median)

    def __str__(self) -> str:
        digits = f"{self.value:,.0f}" if self.value >= 99.95 else f"{self.value:#.3g}"
        return NOISY_MARK * self.noisy + digits


@dataclass
class Table:
    title: str
    rows: dict[str, dict[str, Figure]] = field(default_factory=lambda: defaultdict(dict))

    @property
    def columns(self) -> list[str]:
        return list(dict.fromkeys(column for row in self.rows.values() for column in row))

    def markdown(self) -> str:
        lines = [["", *self.columns], ["---", *["--:"] * len(self.columns)]]
        lines += [[name, *(str(row.get(column, "")) for column in self.columns)]
                  for name, row in self.rows.items()]
        return f"### {self.title}\n\n" + "\n".join(f"| {' | '.join(line)} |" for line in lines)


def plural(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != 1)}"


def legend(runs: int) -> str:
    return (f"Each figure is the median of {plural(runs, 'run')}. `{NOISY_MARK}` "
            f"marks one whose runs spread over more than {NOISY_SPREAD:.0%} of it.")


def hardware() -> str:
    model = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") / 2**30
    setting = Path("/sys/kernel/mm/transparent_hugepage/enabled")
    huge_pages = re.findall(r"\[(\w+)\]", setting.read_text())[0] if setting.exists() else "never"
    return (f"Hardware: {model[1] if model else platform.machine()}, "
            f"{plural(len(os.sched_getaffinity(0)), 'logical CPU')}, {memory:.0f} GiB, "
            f"Linux {platform.release().split('-')[0]}, transparent huge pages `{huge_pages}`.")


def block_pattern(block: str) -> re.Pattern[str]:
    return re.compile(f"(<!-- {block}: begin -->\n).*?(<!-- {block}: end -->)", re.DOTALL)


def rewrite_block(page: Path, block: str, text: str) -> None:
    page.write_text(block_pattern(block).sub(lambda found: f"{found[1]}{text}\n{found[2]}",
                                             page.read_text()))


def rewrite(page: Path, results: str, chart: Path, description: str) -> None:
    image = f"![{description}]({os.path.relpath(chart, page.parent)})"
    rewrite_block(page, MAIN_BLOCK, f"{image}\n\n{results}")


def parse_output_flags(parser: argparse.ArgumentParser, chart: str,
                       block_of: Callable[[argparse.Namespace], str] = lambda _: MAIN_BLOCK
                       ) -> argparse.Namespace:
    """Adds the flags that say where results go, and parses the whole command line.

    `block_of` names the markers that the page must have. Only the main block has a chart.
    """
    parser.add_argument("--page", type=Path, help="also put the results between its markers")
    parser.add_argument("--chart", type=Path, help=f"where to draw (default: {chart})")
    parser.add_argument("--smoke", action="store_true",
                        help="only check that all works; needs --chart, as the figures are noise")
    options = parser.parse_args()
    block = block_of(options)
    if options.smoke and not options.chart and block == MAIN_BLOCK:
        parser.error("--smoke needs --chart")
    options.chart = options.chart or ROOT / chart
    # Found now, these mistakes do not cost a whole run.
    if not options.chart.parent.is_dir():
        parser.error(f"{options.chart.parent} is not a directory")
    if options.page and not block_pattern(block).search(options.page.read_text()):
        parser.error(f"{options.page} lacks <!-- {block}: begin --> and <!-- {block}: end -->")
    return options
