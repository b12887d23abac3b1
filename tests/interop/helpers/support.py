"""Small helpers for all the tests."""

import glob
import socket
import subprocess
import time
from pathlib import Path

ROOT = Path(__file__).resolve().parents[3]

# Seconds after which something that should be prompt is taken to hang.
PATIENCE = 30
KIB = 1024
MIB = 1024 * KIB


def wait_until(condition, what):
    """Polls until the condition gives a true value, and returns that."""
    deadline = time.monotonic() + PATIENCE
    while not (result := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.005)
    return result


def connected(peer):
    """Takes a loopback port, the path of a Unix socket, or a socket that is connected already."""
    if isinstance(peer, int):
        peer = socket.create_connection(("127.0.0.1", peer), PATIENCE)
        peer.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    elif isinstance(peer, Path):
        path, peer = peer, socket.socket(socket.AF_UNIX)
        peer.settimeout(PATIENCE)
        peer.connect(str(path))
    return peer


def run(*command, status=0, timeout=2 * PATIENCE, **options):
    """Runs a program to its end, demands the exit status, and returns all that it printed."""
    if "input" not in options:
        options["stdin"] = subprocess.DEVNULL
    result = subprocess.run(list(map(str, command)), text=True, stdout=subprocess.PIPE,
                            stderr=subprocess.STDOUT, timeout=timeout, **options)
    assert result.returncode == status, result.stdout
    return result.stdout


def faked_clock(**settings):
    """The variables that give a program another wall clock, by libfaketime's settings."""
    (library,) = glob.glob("/usr/lib/*/faketime/libfaketimeMT.so.1")
    return {"LD_PRELOAD": library, "FAKETIME_DONT_FAKE_MONOTONIC": "1", **settings}
