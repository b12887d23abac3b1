"""Builds the programs that a benchmark needs."""

import subprocess
import sys
from pathlib import Path

from results import ROOT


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
