#!/usr/bin/env python3
"""Builds and runs the microbenchmarks, prints Markdown tables and draws a chart.

docs/rcu.md explains the method.
"""

import argparse
import json
import subprocess
import sys
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from pathlib import Path

from building import build
from chart import draw
from results import Figure, Table, hardware, legend, parse_output_flags, plural, rewrite

REPETITIONS = 3


@dataclass
class Case:
    """One benchmark, named `family/contender/argument:value/...`, over its repetitions."""
    family: str
    contender: str
    arguments: dict[str, int]
    runs: list[dict[str, float]] = field(default_factory=list)

    def figure(self, counter: str, unit: float) -> Figure:
        return Figure.of([run[counter] / unit for run in self.runs])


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
            row["times blocked"] = case.figure(f"{phase}.blocked", 1)
    return table


def stalls_table(cases: Iterable[Case]) -> Table:
    table = Table("The longest wait of a small write, in milliseconds of the writer's CPU time "
                  "(one run)")
    for case in cases:
        pages = "huge" if case.arguments["huge_pages"] else "small"
        row = table.rows[f"{case.arguments['mib']:,} MiB, {pages} pages"]
        for phase in ("growing", "expiring", "evicting", "flushing"):
            row[phase] = case.figure(f"{phase}.longest", 1e6)
        row["control: 16 lookups"] = case.figure("reader.longest", 1e6)
        row["times the reader blocked"] = case.figure("reader.blocked", 1)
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
        "stalls": stalls_table(of("stalls")),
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


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--program", type=Path, help="run this lull-bench, and build nothing")
    return parse_output_flags(parser, "docs/rcu.svg")


def main() -> None:
    options = parse_arguments()
    program = options.program or (
        build(["lull-bench"], ["bench"], "-DLULL_BUILD_BENCH=ON") / "lull-bench")
    cases = measure(program.resolve(), options.smoke)
    tables = tabulate(cases)
    results = "\n\n".join([hardware(), legend(len(cases[0].runs)), *lagging_writers(cases),
                           *(table.markdown() for table in tables.values())])
    print(results)
    options.chart.write_text(draw([tables["uniform"], tables["hot"], tables["protection"]]))
    if options.page:
        rewrite(options.page, results, options.chart, "Bar chart of the read rates below")


if __name__ == "__main__":
    try:
        main()
    except (OSError, subprocess.CalledProcessError) as error:
        sys.exit(f"micro.py: {error}")
