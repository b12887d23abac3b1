#!/usr/bin/env python3
"""Builds and runs the microbenchmarks, prints Markdown tables and draws a chart.

docs/rcu.md explains the method.
"""

import argparse
import json
import os
import platform
import re
import statistics
import subprocess
import sys
from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from pathlib import Path
from xml.sax.saxutils import escape

ROOT = Path(__file__).resolve().parent.parent
REPETITIONS = 3
NOISY_SPREAD = 0.2
NOISY_MARK = "≈"
RESULTS = re.compile(r"(<!-- results: begin -->\n).*?(<!-- results: end -->)", re.DOTALL)

# Mid-tones on no background, to be read on light and dark pages.
INK = "#767d86"
COLOURS = ["#3b8ed0", "#e0862c", "#35a27c", "#c06bb0", "#a39a2e", "#d65f5f"]
WIDTH, LEFT, RIGHT, BAR = 800, 230, 60, 13


@dataclass
class Case:
    """One benchmark, named `family/contender/argument:value/...`, over its repetitions."""
    family: str
    contender: str
    arguments: dict[str, int]
    runs: list[dict[str, float]] = field(default_factory=list)

    def figure(self, counter: str, unit: float) -> "Figure":
        values = [run[counter] / unit for run in self.runs]
        median = statistics.median(values)
        return Figure(median, noisy=max(values) - min(values) > NOISY_SPREAD * median)


@dataclass(frozen=True)
class Figure:
    value: float
    noisy: bool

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


def build() -> Path:
    commands: list[list[str]] = [
        ["scripts/install-packages", "build", "bench"],
        ["cmake", "--preset", "release", "-DLULL_BUILD_BENCH=ON"],
        ["cmake", "--build", "--preset", "release", "--target", "lull-bench"]]
    if not (ROOT / "build/build.ninja").exists():
        commands[1].append("-DLULL_BUILD_TESTS=OFF")
    for command in commands:
        subprocess.run(command, cwd=ROOT, stdout=sys.stderr, check=True)
    return ROOT / "build/bin/lull-bench"


def measure(program: Path, smoke: bool) -> list[Case]:
    """Returns the cases in the order that the program defines them."""
    flags = ["--smoke"] if smoke else [f"--benchmark_repetitions={REPETITIONS}",
                                       "--benchmark_enable_random_interleaving=true"]
    print(f"Running {program}", file=sys.stderr)
    output = subprocess.run([str(program), "--benchmark_format=json", *flags],
                            stdout=subprocess.PIPE, check=True).stdout
    runs = [run for run in json.loads(output)["benchmarks"] if run["run_type"] == "iteration"]
    runs.sort(key=lambda run: (run["family_index"], run["per_family_instance_index"]))
    cases: dict[str, Case] = {}
    for run in runs:
        family, contender, *pairs = run["run_name"].split("/")
        arguments = {name: int(value) for name, value in (pair.split(":") for pair in pairs)}
        cases.setdefault(run["run_name"], Case(family, contender, arguments)).runs.append(run)
    return list(cases.values())


def plural(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != 1)}"


def readers(case: Case) -> str:
    return plural(case.arguments["readers"], "reader")


def readers_and_writer(case: Case) -> str:
    return readers(case) + " + writer" * case.arguments["writers"]


def rate_table(title: str, cases: Iterable[Case], counter: str, column: Callable[[Case], str],
               unit: float = 1e6) -> Table:
    table = Table(title)
    for case in cases:
        batch = case.arguments.get("batch", 1)
        row = case.contender + f", batches of {batch}" * (batch > 1)
        table.rows[row][column(case)] = case.figure(counter, unit)
    return table


def latency_table(cases: Iterable[Case]) -> Table:
    table = Table("Read latency, in microseconds")
    for case in cases:
        for phase in ("quiet", "growing", "evicting", "flushing"):
            if f"{phase}.max" not in case.runs[0]:
                continue
            row = table.rows[f"{case.contender}, {case.arguments['million_keys']}M keys, {phase}"]
            for column in ("p50", "p99", "p99.9", "max"):
                row[column] = case.figure(f"{phase}.{column}", 1e3)
            row["hits, %"] = case.figure(f"{phase}.hits", 0.01)
    return table


def tabulate(cases: list[Case]) -> dict[str, Table]:
    def of(family: str, **arguments: int) -> list[Case]:
        return [case for case in cases
                if case.family == family and arguments.items() <= case.arguments.items()]

    return {
        "uniform": rate_table("Lookups of uniform keys, in millions a second",
                              of("lookups", hot=0), "reads", readers_and_writer),
        "hot": rate_table("Lookups of one hot key, in millions a second",
                          of("lookups", hot=1), "reads", readers_and_writer),
        "latency": latency_table(of("latency")),
        "protection": rate_table("Reads of a small table, in millions a second",
                                 of("protection"), "reads", readers_and_writer),
        "updates": rate_table("RCU updates, in thousands a second",
                              of("updates"), "writes", readers, unit=1e3),
        "counters": rate_table("Counter increments, in millions a second", of("counters"),
                               "increments", lambda c: plural(c.arguments["threads"], "thread")),
    }


def lagging_writers(cases: list[Case]) -> list[str]:
    """Names the cases whose readers had it easy, because the writer fell short of its pace."""
    paced = [case for case in cases
             if case.family in ("lookups", "protection") and case.arguments["writers"]]
    pace = max(case.figure("writes", 1).value for case in paced)
    names = dict.fromkeys(case.contender for case in paced
                          if case.figure("writes", 1).value < 0.9 * pace)
    return [f"The writer fell over 10% short of its pace in some case of: {'; '.join(names)}."
            ] if names else []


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


def rewrite(page: Path, results: str, chart: Path) -> None:
    image = f"![Bar chart of the read rates below]({os.path.relpath(chart, page.parent)})"
    page.write_text(RESULTS.sub(lambda found: f"{found[1]}{image}\n\n{results}\n{found[2]}",
                                page.read_text()))


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--page", type=Path, help="also put the results between its markers")
    parser.add_argument("--chart", type=Path, help="where to draw (default: docs/rcu.svg)")
    parser.add_argument("--program", type=Path, help="run this lull-bench, and build nothing")
    parser.add_argument("--smoke", action="store_true",
                        help="only check that all works; needs --chart, as the figures are noise")
    options = parser.parse_args()
    if options.smoke and not options.chart:
        parser.error("--smoke needs --chart")
    options.chart = options.chart or ROOT / "docs/rcu.svg"
    # Found now, these mistakes do not cost a whole run.
    if not options.chart.parent.is_dir():
        parser.error(f"{options.chart.parent} is not a directory")
    if options.page and not RESULTS.search(options.page.read_text()):
        parser.error(f"{options.page} lacks <!-- results: begin --> and <!-- results: end -->")
    return options


def main() -> None:
    options = parse_arguments()
    cases = measure(options.program.resolve() if options.program else build(), options.smoke)
    tables = tabulate(cases)
    key = (f"Each figure is the median of {plural(len(cases[0].runs), 'run')}. `{NOISY_MARK}` "
           f"marks one whose runs spread over more than {NOISY_SPREAD:.0%} of it.")
    results = "\n\n".join([hardware(), key, *lagging_writers(cases),
                           *(table.markdown() for table in tables.values())])
    print(results)
    options.chart.write_text(draw([tables["uniform"], tables["hot"], tables["protection"]]))
    if options.page:
        rewrite(options.page, results, options.chart)


if __name__ == "__main__":
    try:
        main()
    except (OSError, subprocess.CalledProcessError) as error:
        sys.exit(f"micro.py: {error}")
