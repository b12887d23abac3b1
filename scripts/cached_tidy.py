"""Runs clang-tidy on C++ files, except where the same input has passed before.

A pass is remembered under a hash of the source, every header that it includes, its compiler flags,
the configuration and the tool's version. The checkout's own path is left out, so all checkouts
share one cache. A header is checked through a source that includes it.

Usage: cached_tidy.py FILE...     (with the release preset configured)
"""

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
BUILD = ROOT / "build"
DATABASE = BUILD / "clang-tidy" / "compile_commands.json"
CACHE = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "lull" / "clang-tidy"
CACHE_LIFETIME_SECONDS = 30 * 24 * 3600
JOBS = int(os.environ.get("CMAKE_BUILD_PARALLEL_LEVEL") or len(os.sched_getaffinity(0)))
# Warnings are the compiler's business, so -Werror changes neither the verdict nor the hash.
TIDY = ["clang-tidy-16", "--quiet", "--extra-arg=-Wno-error"]
# The analyzer's budget for one function. The few that use up the default, six times this, would
# take half of the whole run.
TIDY += [f"--extra-arg={word}" for word in ["-Xclang", "-analyzer-config", "-Xclang",
                                            "max-nodes=37500"]]
PRECOMPILED_HEADER = re.compile(r' -include ("[^"]*|\S*)/cmake_pch\.hxx"?| -fpch-preprocess')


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


@functools.cache
def resolve(name: str) -> Path:
    return (BUILD / name).resolve()


def write_database() -> None:
    """Copies the build's, without the precompiled header, which clang cannot read."""
    entries = json.loads((BUILD / DATABASE.name).read_text())
    DATABASE.parent.mkdir(exist_ok=True)
    DATABASE.write_text(json.dumps([
        entry | {"command": PRECOMPILED_HEADER.sub("", entry["command"])} for entry in entries
        if "lull_standard_headers.dir" not in entry["command"].split(" -o ")[-1]]))


def read_sources() -> dict[Path, Source]:
    """Lists the project's own sources, after generating the code that they include."""
    commands = {resolve(e["file"]): e["command"] for e in json.loads(DATABASE.read_text())}
    generated = [path for path in commands if path.is_relative_to(BUILD)]
    subprocess.run(["ninja", "--quiet", "-C", BUILD, *(p.relative_to(BUILD) for p in generated)],
                   check=True)

    sources = {}
    rules = output_of("clang-scan-deps-16", f"--compilation-database={DATABASE}", f"-j={JOBS}")
    for rule in rules.replace("\\\n", " ").splitlines():
        _, *names = re.findall(r"(?:\\ |\S)+", rule)
        inputs = [resolve(name.replace("\\ ", " ")) for name in names]
        if inputs[0] not in generated:
            flags = [flag for flag in shlex.split(commands[inputs[0]]) if flag != "-Werror"]
            sources[inputs[0]] = Source(inputs[0], flags, set(inputs))
    return sources


def select(files: list[Path], sources: dict[Path, Source]) -> list[Source]:
    """Picks sources that together cover all of the files."""
    selected = [sources[file] for file in files if file in sources]
    for file in files:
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
def tool_version() -> str:
    # The other lines name the host's CPU.
    return next(line for line in output_of(TIDY[0], "--version").splitlines() if "version" in line)


def cache_entry(source: Source) -> Path:
    configurations = {directory / ".clang-tidy" for directory in source.path.parents
                      if directory.is_relative_to(ROOT)}
    files = [path for path in source.inputs | configurations if path.exists()]
    facts = [tool_version(), *TIDY, *source.flags]
    facts = [fact.replace(str(ROOT), ".") for fact in facts]
    facts += sorted(f"{path} {content_hash(path)}".replace(str(ROOT), ".") for path in files)
    return CACHE / hashlib.sha256("\n".join(facts).encode()).hexdigest()


def passes(source: Source) -> bool:
    entry = cache_entry(source)
    if not entry.exists():
        started = time.monotonic()
        result = subprocess.run([*TIDY, "-p", DATABASE.parent, source.path],
                                capture_output=True, text=True, errors="replace")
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
    CACHE.mkdir(parents=True, exist_ok=True)
    # Huge pages for clang-tidy's heap, which it walks many times.
    os.environ.setdefault("GLIBC_TUNABLES", "glibc.malloc.hugetlb=1")
    write_database()
    sources = select([Path(name).resolve() for name in sys.argv[1:]], read_sources())
    with ThreadPoolExecutor(JOBS) as pool:
        failures = list(pool.map(passes, sources)).count(False)
    forget_unused_entries()
    print(f"clang-tidy: {len(sources) - failures} of {len(sources)} sources are clean")
    return 1 if failures else 0


if __name__ == "__main__":
    sys.exit(main())
