"""The packages, and the client in other people's projects, away from the checkout."""

import contextlib
import os
import re
import shutil
import subprocess

import pytest

from helpers.server_process import PROGRAM, clean_environment
from helpers.support import ROOT, run

BUILD_SECONDS = 500
BUILD = PROGRAM.parents[1]
MAIN = """
#include <iostream>
#include <lull/client.h>

int main(int, char** argv) {
  lull::Client cache(argv[1]);
  std::cout << cache.Set("k", "from outside")->stored << cache.Get("k")->value;
}
"""
# Asks for an older standard, and for a shared library, as a user might.
PROJECT = """
cmake_minimum_required(VERSION 3.25)
project(outside CXX)
set(CMAKE_CXX_STANDARD 17)
{lull}
add_executable(app main.cc)
add_library(plugin SHARED main.cc)
target_link_libraries(app PRIVATE lull::client)
target_link_libraries(plugin PRIVATE lull::client)
"""


def build_and_run(directory, lull, server, *settings):
    (directory / "CMakeLists.txt").write_text(PROJECT.format(lull=lull))
    (directory / "main.cc").write_text(MAIN)
    environment = os.environ | {"CCACHE_BASEDIR": str(directory)}
    run("cmake", "-G", "Ninja", "-B", "build", "-DCMAKE_CXX_COMPILER_LAUNCHER=ccache", *settings,
        cwd=directory, timeout=BUILD_SECONDS)
    run("cmake", "--build", "build", "--parallel", 2, cwd=directory, env=environment,
        timeout=BUILD_SECONDS)
    assert run(directory / "build/app", f"127.0.0.1:{server.port('grpc')}") == "1from outside"


def test_the_debian_packages(tmp_path, start_server):
    run("cpack", "--config", BUILD / "CPackConfig.cmake", "-B", tmp_path, cwd=tmp_path,
        timeout=BUILD_SECONDS)
    (package,), (development,) = tmp_path.glob("lull_*.deb"), tmp_path.glob("lull-dev_*.deb")
    depends = run("dpkg-deb", "--field", package, "Depends")
    assert "liburcu" in depends and "-dev" not in depends
    assert run("dpkg-deb", "--info", package, "conffiles") == "/etc/lull/lull.toml\n"
    root = tmp_path / "root"
    for each in package, development:
        run("dpkg-deb", "--extract", each, root)

    version = run("dpkg-deb", "--field", package, "Version")
    for name in "lull-server", "lull-cli", "lull-loadgen":
        assert run(root / "usr/bin" / name, "--version") == f"{name} {version}"

    unit = (root / "usr/lib/systemd/system/lull.service").read_text()
    providers = {"lull-server": "lull", "kill": "procps"}
    assert {providers[name] for name in re.findall(r"(?m)^Exec\w+=(\S+)", unit)} <= {
        "lull", *re.split(r"[, \n]+", depends)}
    program, flag, config = re.search(r"ExecStart=(.*)", unit)[1].split()
    with contextlib.ExitStack() as stack:
        server = stack.enter_context(subprocess.Popen(
            [root / "usr/bin" / program, flag, f"{root}{config}", "--grpc-port", "0"], cwd="/",
            env=clean_environment(), stderr=subprocess.PIPE, text=True))
        stack.callback(server.terminate)
        address = next(line for line in server.stderr if "listening" in line).split()[-1]
        run(root / "usr/bin/lull-cli", "-s", address, "set", "k", "packaged", cwd="/")
        assert run(root / "usr/bin/lull-cli", "-s", address, "get", "k", cwd="/") == "packaged"
    assert server.returncode == 0

    build_and_run(tmp_path, "find_package(lull 0.1 REQUIRED)", start_server(),
                  f"-DCMAKE_PREFIX_PATH={root}/usr")


def test_an_installation_stays_under_its_prefix_and_forgets_the_checkout(tmp_path):
    output = run("cmake", "--install", BUILD, "--prefix", tmp_path)
    assert all(f": {tmp_path}/" in line for line in output.splitlines() if "Installing:" in line)
    assert run(tmp_path / "bin/lull-server", "--version").startswith("lull-server ")
    scripts = list(tmp_path.glob("lib*/**/*.cmake"))
    assert scripts and not any(str(ROOT) in script.read_text() for script in scripts)


@pytest.fixture
def repository(tmp_path):
    """A repository of the files as they are now, committed or not."""
    path = tmp_path / "repository"
    shutil.copytree(ROOT, path, ignore=shutil.ignore_patterns("build", ".*"))
    run("git", "init", "--initial-branch=main", cwd=path)
    run("git", "add", ".", cwd=path)
    run("git", "-c", "user.name=test", "-c", "user.email=test@localhost", "-c", "commit.gpgsign=no",
        "commit", "-m", "test", cwd=path)
    return path


def test_fetch_content_needs_none_of_the_servers_dependencies(tmp_path, repository, start_server,
                                                              monkeypatch):
    lull = f"""include(FetchContent)
        FetchContent_Declare(lull GIT_REPOSITORY file://{repository} GIT_TAG main)
        FetchContent_MakeAvailable(lull)"""
    # It would use nghttp2, but is not to find it.
    hider = tmp_path / "pkg-config"
    hider.write_text('#!/bin/sh\ncase "$*" in *nghttp2*) exit 1;; esac\nexec pkg-config "$@"\n')
    hider.chmod(0o755)
    monkeypatch.setenv("PKG_CONFIG", str(hider))
    build_and_run(tmp_path, lull, start_server())
    assert "nghttp2" not in run("readelf", "--dynamic", tmp_path / "build/app")
    searched = (tmp_path / "build/CMakeCache.txt").read_text().lower()
    assert re.findall("boost|spdlog|urcu|uring_|cli11|toml|prometheus|systemd|gtest",
                      searched) == []
