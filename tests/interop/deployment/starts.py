"""Runs the starts of docs/grpc.md by the commands that it gives."""

import os
import re

from helpers.support import ROOT, run

GUIDE = (ROOT / "docs/grpc.md").read_text()
ADDRESS = "127.0.0.1:50051"


def blocks(language, text=GUIDE):
    return re.findall(rf"```{language}\n(.*?)```", text, re.DOTALL)


def commands(word):
    """The one block of commands that has the word."""
    (block,) = [block for block in blocks("sh") if word in block]
    return block


def shell(script, directory):
    """Runs a script in a directory that stands in for a fresh checkout."""
    for name in "examples", "proto":
        (directory / name).symlink_to(ROOT / name)
    environment = os.environ | {
        "GOCACHE": str(ROOT / "build/start/cache/go"),
        "npm_config_cache": str(ROOT / "build/start/cache/npm"),
        "npm_config_loglevel": "error",
        "npm_config_update_notifier": "false",
        "BUF_CACHE_DIR": str(ROOT / "build/start/cache/buf"),
        "no_grpc_proxy": "127.0.0.1"}
    return run("bash", "-euc", script, cwd=directory, env=environment, timeout=600)


def check_start(script, directory, server, cache):
    """Checks what the start prints, and that the server has what it claims to have stored."""
    assert script.count(ADDRESS) == 1
    output = shell(script.replace(ADDRESS, f"127.0.0.1:{server.port('grpc')}"), directory)
    (expected,) = blocks("text")
    # npm reports before it, and Python writes True.
    assert output.replace("True", "true").replace("False", "false").endswith(expected), output
    item = cache.Get(key=b"greeting")
    assert item.value == b"first" and 0 < item.ttl_ms <= 60_000
    assert item.version > 2**53, "a client that rounds versions would pass"
