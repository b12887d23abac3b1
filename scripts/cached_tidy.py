"""Runs clang-tidy on C++ files, except where the same input has passed before.

A pass is remembered under a hash of the source, every header that it includes, its compiler flags,
the configuration and the tool's version. The checkout's own path is left out, so all checkouts
share one cache. A file is checked through the smallest unit of the build that includes it.
"""

import argparse
import functools
import hashlib
import json
import os
import re
import shlex
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
CACHE = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "lull" / "clang-tidy"
CACHE_LIFETIME_SECONDS = 30 * 24 * 3600
JOBS = int(os.environ.get("CMAKE_BUILD_PARALLEL_LEVEL") or len(os.sched_getaffinity(0)))
# Warnings are the compiler's business, so -Werror changes neither the verdict nor the hash.
OPTIONS = ["--quiet", "--extra-arg=-Wno-error"]
# The path-sensitive analyzer, with a sixth of its usual budget for one function. The few functions
# that use up the whole would take half of the run. Of the other checks, it repeats only those that
# skip an included file, and so every source of a unity build.
ANALYZER = ["--checks=-*,clang-analyzer-core.*,clang-analyzer-cplusplus.*,"
            "clang-analyzer-deadcode.*,misc-unused-alias-decls,misc-unused-using-decls,"
            "readability-redundant-preprocessor",
            *(f"--extra-arg={word}"
              for word in ["-Xclang", "-analyzer-config", "-Xclang", "max-nodes=37500"])]


@dataclass(frozen=True)
class Source:
    path: Path
    flags: list[str]
    inputs: set[Path]  # itself and all that it includes


def output_of(*command: str | Path) -> str:
    result = subprocess.run(command, stdout=subprocess.PIPE, text=True)
    if result.returncode != 0:
        sys.exit(f"{command[0]} failed")
    return result.stdout


def read_sources(build: Path, llvm: str) -> dict[Path, Source]:
    """Lists the project's own sources, after generating the code that they include."""

    @functools.cache
    def resolve(name: str) -> Path:
        return (build / name).resolve()

    database = build / "compile_commands.json"
    commands = {resolve(e["file"]): e["command"] for e in json.loads(database.read_text())}
    subprocess.run(["ninja", "--quiet", "-C", build, "lull_generated"], check=True)

    sources = {}
    rules = output_of(f"clang-scan-deps-{llvm}", f"--compilation-database={database}", f"-j={JOBS}")
    for rule in rules.replace("\\\n", " ").splitlines():
        _, *names = re.findall(r"(?:\\ |\S)+", rule)
        inputs = [resolve(name.replace("\\ ", " ")) for name in names]
        if not any(path.name.endswith(".pb.cc") for path in inputs):
            flags = [flag for flag in shlex.split(commands[inputs[0]]) if flag != "-Werror"]
            sources[inputs[0]] = Source(inputs[0], flags, set(inputs))
    return sources


def select(files: list[Path], sources: dict[Path, Source]) -> list[Source]:
    """Picks sources that together cover all of the files."""
    selected: list[Source] = []
    for file in sorted(files, key=lambda file: file.suffix == ".h"):
        if any(file in source.inputs for source in selected):
            continue
        includers = [source for source in sources.values() if file in source.inputs]
        if not includers:
            sys.exit(f"{file} is no part of the build, so it cannot be checked")
        selected.append(min(includers, key=lambda source: (len(source.inputs), source.path)))
    return selected


@functools.cache
def content_hash(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()


@functools.cache
def tool_version(program: str) -> str:
    # The other lines name the host's CPU.
    return next(line for line in output_of(program, "--version").splitlines() if "version" in line)


def cache_entry(source: Source, tidy: list[str]) -> Path:
    configurations = {directory / ".clang-tidy" for directory in source.path.parents
                      if directory.is_relative_to(ROOT)}
    files = [path for path in source.inputs | configurations if path.exists()]
    facts = [tool_version(tidy[0]), *tidy, *source.flags]
    facts = [fact.replace(str(ROOT), ".") for fact in facts]
    facts += sorted(f"{path} {content_hash(path)}".replace(str(ROOT), ".") for path in files)
    return CACHE / hashlib.sha256("\n".join(facts).encode()).hexdigest()


def passes(source: Source, tidy: list[str]) -> bool:
    entry = cache_entry(source, tidy)
    if not entry.exists():
        started = time.monotonic()
        result = subprocess.run([*tidy, source.path], capture_output=True, text=True,
                                errors="replace")
        print(f"  {source.path.relative_to(ROOT)} ({time.monotonic() - started:.0f} s)", flush=True)
        if result.returncode != 0:
            print(result.stdout + result.stderr, flush=True)
            return False
    entry.touch()
    return True


def forget_unused_entries() -> None:
    for entry in CACHE.iterdir():
        if entry.stat().st_mtime < time.time() - CACHE_LIFETIME_SECONDS:
            entry.unlink(missing_ok=True)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--llvm", required=True, help="the version in the tools' names")
    parser.add_argument("--build", required=True, type=Path, help="a configured build directory")
    parser.add_argument("--analyze", action="store_true", help="run the path-sensitive analyzer")
    parser.add_argument("files", nargs="+", type=Path)
    arguments = parser.parse_args()
    build = arguments.build.resolve()
    tidy = [f"clang-tidy-{arguments.llvm}", f"-p={build}", *OPTIONS,
            *(ANALYZER if arguments.analyze else [])]

    CACHE.mkdir(parents=True, exist_ok=True)
    # Huge pages for clang-tidy's heap, which it walks many times.
    os.environ.setdefault("GLIBC_TUNABLES", "glibc.malloc.hugetlb=1")
    sources = select([file.resolve() for file in arguments.files],
                     read_sources(build, arguments.llvm))
    sources.sort(key=lambda source: -len(source.inputs))  # so that no long one is left to the end
    with ThreadPoolExecutor(JOBS) as pool:
        failures = list(pool.map(lambda source: passes(source, tidy), sources)).count(False)
    forget_unused_entries()
    print(f"clang-tidy: {len(sources) - failures} of {len(sources)} sources are clean")
    return 1 if failures else 0


if __name__ == "__main__":
    sys.exit(main())
