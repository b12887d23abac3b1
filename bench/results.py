"""What the benchmark scripts share: building, tables, bar charts and the pages that show them."""

import argparse
import os
import platform
import re
import statistics
import subprocess
import sys
from collections import defaultdict
from dataclasses import dataclass, field
from pathlib import Path
from xml.sax.saxutils import escape

ROOT = Path(__file__).resolve().parent.parent
NOISY_SPREAD = 0.2
NOISY_MARK = "≈"
RESULTS = re.compile(r"(<!-- results: begin -->\n).*?(<!-- results: end -->)", re.DOTALL)

# Mid-tones on no background, to be read on light and dark pages.
INK = "#767d86"
COLOURS = ["#3b8ed0", "#e0862c", "#35a27c", "#c06bb0", "#a39a2e", "#d65f5f"]
WIDTH, LEFT, RIGHT, BAR = 800, 230, 60, 13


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
        lines += [[name, *(str(row[column]) for column in self.columns)]
                  for name, row in self.rows.items()]
        return f"### {self.title}\n\n" + "\n".join(f"| {' | '.join(line)} |" for line in lines)


def build(targets: list[str], package_groups: list[str], *cmake_flags: str) -> Path:
    """Returns the directory of the programs."""
    commands: list[list[str]] = [
        ["scripts/install-packages", "build", *package_groups],
        ["cmake", "--preset", "release", *cmake_flags],
        ["cmake", "--build", "--preset", "release", "--target", *targets]]
    if not (ROOT / "build/build.ninja").exists():
        commands[1].append("-DLULL_BUILD_TESTS=OFF")
    for command in commands:
        subprocess.run(command, cwd=ROOT, stdout=sys.stderr, check=True)
    return ROOT / "build/bin"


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


def text(x: float, y: float, words: str, style: str = "") -> str:
    return f'<text x="{x:.0f}" y="{y:.0f}" {style}>{escape(words)}</text>'


def rectangle(x: float, y: float, width: float, series: int) -> str:
    return (f'<rect x="{x:.0f}" y="{y:.0f}" width="{max(width, 1):.1f}" height="{BAR - 2}" '
            f'fill="{COLOURS[series]}"/>')


def draw_panel(table: Table, top: int) -> tuple[list[str], int]:
    """Draws a group of bars for each row. Returns the shapes and where they end."""
    columns = table.columns
    if len(columns) > len(COLOURS):
        columns = [columns[round(i * (len(columns) - 1) / (len(COLOURS) - 1))]
                   for i in range(len(COLOURS))]
    shapes = [text(8, top + 20, table.title, 'font-size="15" font-weight="bold"')]
    y = top + 16
    for series, column in enumerate(columns):
        y += 18 * (series % 3 == 0)
        x = LEFT + 170 * (series % 3)
        shapes += [rectangle(x, y, BAR - 2, series), text(x + 16, y + 10, column)]
    y += 26
    longest = max(row[column].value for row in table.rows.values() for column in columns)
    for name, row in table.rows.items():
        shapes.append(text(LEFT - 8, y + BAR * len(columns) / 2 + 3, name, 'text-anchor="end"'))
        for series, column in enumerate(columns):
            length = row[column].value / longest * (WIDTH - LEFT - RIGHT)
            shapes += [rectangle(LEFT, y, length, series),
                       text(LEFT + length + 5, y + 10, str(row[column]), 'font-size="11"')]
            y += BAR
        y += 9
    return shapes, y + 8


def draw(tables: list[Table]) -> str:
    shapes, height = [], 0
    for table in tables:
        panel, height = draw_panel(table, height)
        shapes += panel
    return "\n".join([f'<svg xmlns="http://www.w3.org/2000/svg" width="{WIDTH}" height="{height}" '
                      f'viewBox="0 0 {WIDTH} {height}" font-family="sans-serif" font-size="12" '
                      f'fill="{INK}">', *shapes, "</svg>\n"])


def rewrite(page: Path, results: str, chart: Path, description: str) -> None:
    image = f"![{description}]({os.path.relpath(chart, page.parent)})"
    page.write_text(RESULTS.sub(lambda found: f"{found[1]}{image}\n\n{results}\n{found[2]}",
                                page.read_text()))


def parse_output_flags(parser: argparse.ArgumentParser, chart: str) -> argparse.Namespace:
    """Adds the flags that say where results go, and parses the whole command line."""
    parser.add_argument("--page", type=Path, help="also put the results between its markers")
    parser.add_argument("--chart", type=Path, help=f"where to draw (default: {chart})")
    parser.add_argument("--smoke", action="store_true",
                        help="only check that all works; needs --chart, as the figures are noise")
    options = parser.parse_args()
    if options.smoke and not options.chart:
        parser.error("--smoke needs --chart")
    options.chart = options.chart or ROOT / chart
    # Found now, these mistakes do not cost a whole run.
    if not options.chart.parent.is_dir():
        parser.error(f"{options.chart.parent} is not a directory")
    if options.page and not RESULTS.search(options.page.read_text()):
        parser.error(f"{options.page} lacks <!-- results: begin --> and <!-- results: end -->")
    return options
