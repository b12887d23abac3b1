"""Runs lull-server as a child process, whatever protocol a test then speaks to it."""

import contextlib
import os
import re
import signal
import subprocess
from pathlib import Path

from helpers.support import KIB, PATIENCE, ROOT, run, wait_until

PROGRAM = Path(os.environ.get("BIN_DIR", ROOT / "build" / "bin")) / "lull-server"
ENGINES = os.environ.get("ENGINES", "asio,grpcpp").split(",")  # those of the build


def clean_environment():
    return {name: value for name, value in os.environ.items() if not name.startswith("LULL_")}


def run_tool(name, *arguments, environment=None, **options):
    """Runs one of the project's programs, as `run` does."""
    return run(PROGRAM.with_name(name), *arguments, env=clean_environment() | (environment or {}),
               **options)


def startup_error(*flags, launcher=()):
    result = subprocess.run([*launcher, PROGRAM, *map(str, flags)], env=clean_environment(),
                            text=True, capture_output=True, timeout=PATIENCE)
    assert result.returncode > 0 and result.stdout == ""
    assert len(result.stderr.splitlines()) == 1, result.stderr
    return result.stderr


class Server:
    def __init__(self, log_path, flags, environment, launcher=()):
        self._log_path = log_path
        self._terminated = False
        self._expected_status = 0
        with open(log_path, "wb") as log:
            self._process = subprocess.Popen(
                [*launcher, PROGRAM, *map(str, flags)], stdin=subprocess.DEVNULL, stderr=log,
                env=clean_environment() | environment)

    def log(self):
        return self._log_path.read_text(errors="replace")

    def port(self, protocol):
        """Waits until the protocol's listener is ready."""
        def announcement():
            assert self._process.poll() is None, f"the server has exited:\n{self.log()}"
            return re.search(rf"{protocol} listening on \S+:(\d+)\D", self.log())

        return int(wait_until(announcement, f"the {protocol} listener")[1])

    def await_log(self, text, count=1):
        wait_until(lambda: self.log().count(text) >= count, f"'{text}' in the log")

    def reload(self, until):
        """Sends SIGHUP, and waits for the log to say `until` once more."""
        count = self.log().count(until)
        self._process.send_signal(signal.SIGHUP)
        self.await_log(until, count + 1)

    @property
    def pid(self):
        return self._process.pid

    def threads(self):
        """Their ids, by name."""
        return {path.read_text().strip(): int(path.parent.name)
                for path in self.proc.glob("task/*/comm")}

    @property
    def proc(self):
        return Path(f"/proc/{self._process.pid}")

    def memory(self, field):
        """In bytes, by its name in /proc/PID/status."""
        return KIB * int(re.search(rf"{field}:\s*(\d+)", (self.proc / "status").read_text())[1])

    def descriptors(self):
        return len(list((self.proc / "fd").iterdir()))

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

    def kill(self):
        self._process.kill()
        self.expect_exit(-signal.SIGKILL)

    def expect_exit(self, status):
        self._terminated = True
        self._expected_status = status
        self.stop()

    def stop(self):
        """Demands a clean exit, which is how a sanitizer's report fails the test."""
        self.terminate()
        try:
            status = self._process.wait(PATIENCE)
        except subprocess.TimeoutExpired:
            self._process.kill()
            self._process.wait()
            status = "a hang"
        assert status == self._expected_status, f"the server ended with {status}:\n{self.log()}"
