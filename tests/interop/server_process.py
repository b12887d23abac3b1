"""Runs lull-server as a child process, whatever protocol a test then speaks to it."""

import contextlib
import os
import re
import signal
import subprocess
import time
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
PROGRAM = Path(os.environ.get("BIN_DIR", ROOT / "build" / "bin")) / "lull-server"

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


def clean_environment():
    return {name: value for name, value in os.environ.items() if not name.startswith("LULL_")}


class Server:
    def __init__(self, log_path, flags, environment):
        self._log_path = log_path
        self._terminated = False
        with open(log_path, "wb") as log:
            self._process = subprocess.Popen(
                [PROGRAM, *map(str, flags)], stdin=subprocess.DEVNULL, stderr=log,
                env=clean_environment() | environment)

    def log(self):
        return self._log_path.read_text(errors="replace")

    def port(self, protocol):
        """Waits until the protocol's listener is ready."""
        def announcement():
            assert self._process.poll() is None, f"the server has exited:\n{self.log()}"
            return re.search(rf"{protocol} listening on \S+:(\d+)\D", self.log())

        return int(wait_until(announcement, f"the {protocol} listener")[1])

    @property
    def proc(self):
        return Path(f"/proc/{self._process.pid}")

    @contextlib.contextmanager
    def paused(self):
        self._process.send_signal(signal.SIGSTOP)
        try:
            os.waitid(os.P_PID, self._process.pid, os.WSTOPPED)
            yield
        finally:
            self._process.send_signal(signal.SIGCONT)

    def terminate(self):
        if not self._terminated:
            self._process.send_signal(signal.SIGTERM)
        self._terminated = True

    def stop(self):
        """Demands a clean exit, which is how a sanitizer's report fails the test."""
        self.terminate()
        try:
            status = self._process.wait(PATIENCE)
        except subprocess.TimeoutExpired:
            self._process.kill()
            self._process.wait()
            status = "a hang"
        assert status == 0, f"the server ended with {status}:\n{self.log()}"
