"""The command line of compare.py."""

import argparse
from collections.abc import Callable
from pathlib import Path

from hit_ratios import DEFAULT_MIB, DEFAULT_TRACE_REQUESTS
from results import MAIN_BLOCK, parse_output_flags

# Each runs only when named, and has a block of its own in the page.
SECTIONS = ["hit-ratios", "density", "compression-cost"]


def regular_file(text: str) -> Path:
    if not Path(text).is_file():
        raise argparse.ArgumentTypeError(f"{text} is not a regular file, which each run can read")
    return Path(text)


def count_between(least: int, most: int) -> Callable[[str], int]:
    def parse(text: str) -> int:
        if not text.isdecimal() or not least <= int(text) <= most:
            raise argparse.ArgumentTypeError(f"'{text}' is not a number from {least} to {most:,}")
        return int(text)
    return parse


def add_section_flags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--trace", type=regular_file, action="append", metavar="FILE",
                        help="hit-ratios: also replay this, as lull-loadgen does; may be repeated")
    parser.add_argument("--trace-requests", type=count_between(1, 10**10), metavar="N",
                        help="hit-ratios: replay at most this many of each trace "
                        f"(default: {DEFAULT_TRACE_REQUESTS})")
    parser.add_argument("--memory", type=count_between(8, 2**20), metavar="MIB",
                        help=f"hit-ratios: each server's limit (default: {DEFAULT_MIB})")
    parser.add_argument("--values", type=regular_file, metavar="FILE",
                        help="density, compression-cost: one value a line (default: the records "
                        "of `apt-cache dumpavail`, as JSON)")


def parse_arguments(description: str, parts: list[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("subject", nargs="?", default="servers",
                        choices=["servers", *parts, *SECTIONS, "generators"],
                        help=f"servers: the main comparison, with all parts up to {parts[-1]}; "
                        "generators: checks lull-loadgen against redis-benchmark")
    parser.add_argument("--programs", type=Path, help="use this bin directory, and build nothing")
    add_section_flags(parser)
    options = parse_output_flags(
        parser, "docs/performance.svg",
        lambda parsed: str(parsed.subject) if parsed.subject in SECTIONS else MAIN_BLOCK)
    if options.page and options.subject not in ("servers", *SECTIONS):
        parser.error(f"--page is for servers, {', '.join(SECTIONS)}")
    if options.subject != "hit-ratios" and (options.trace or options.trace_requests
                                            or options.memory):
        parser.error("--trace, --trace-requests and --memory are for hit-ratios")
    if options.values and options.subject not in ("density", "compression-cost"):
        parser.error("--values is for density and compression-cost")
    return options
