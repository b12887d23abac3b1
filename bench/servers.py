"""Starts cache servers on one CPU, and loads them from another."""

import contextlib
import json
import os
import pwd
import re
import socket
import subprocess
import tempfile
import time
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

HOST = "127.0.0.1"
PATIENCE = 60  # seconds
AMPLE_MIB = 2048
MAX_CONNECTIONS = 12_000


class Failure(Exception):
    """A server or a run that gives no figure to trust."""


@dataclass(frozen=True)
class Server:
    pid: int
    ports: dict[str, int]  # by URL scheme

    def url(self, scheme: str) -> str:
        return f"{scheme}://{HOST}:{self.ports[scheme]}"

    def cpu_seconds(self) -> float:
        """User and system time of all its threads, to the nanosecond."""
        process_clock = ~self.pid << 3 | 2  # as clock_getcpuclockid gives, which Python lacks
        return time.clock_gettime(process_clock)

    def await_idle(self, seconds: float) -> None:
        """Waits, for that long at most, until it has finished its background work."""
        step, idle_share = 0.03, 0.05
        deadline = time.monotonic() + seconds
        while time.monotonic() < deadline:
            before = self.cpu_seconds()
            time.sleep(step)
            if self.cpu_seconds() - before < idle_share * step:
                return

    def item_count(self) -> int:
        scheme, request, pattern = (("redis", b"DBSIZE\r\n", rb":(\d+)") if "redis" in self.ports
                                    else ("memcache", b"stats\r\n", rb"STAT curr_items (\d+)"))
        with socket.create_connection((HOST, self.ports[scheme]), PATIENCE) as peer:
            peer.sendall(request)
            with peer.makefile("rb") as replies:
                for line in replies:
                    if found := re.match(pattern, line):
                        return int(found[1])
        raise Failure(f"{self.url(scheme)} did not say how many items it holds")

    def resident_bytes(self) -> int:
        pages = int(Path(f"/proc/{self.pid}/statm").read_text().split()[1])
        return pages * os.sysconf("SC_PAGE_SIZE")


def listens(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex((HOST, port)) == 0


def version_of(program: str) -> str:
    banner = subprocess.run([program, "--version"], capture_output=True, text=True, check=True)
    found = re.search(r"\d+\.\d+\.\d+", banner.stdout)
    return found[0] if found else "of unknown version"


class Rig:
    """Owns the servers that it starts, until `cleanup` unwinds."""

    def __init__(self, programs: Path, cleanup: contextlib.ExitStack) -> None:
        cpus = sorted(os.sched_getaffinity(0))
        self.server_cpu, self.client_cpu = cpus[0], cpus[-1]
        self.programs = programs
        self._cleanup = cleanup
        self.scratch = Path(cleanup.enter_context(tempfile.TemporaryDirectory()))

    @contextlib.contextmanager
    def scope(self) -> Iterator["Rig"]:
        """A rig whose servers stop sooner, so that they cannot disturb later runs."""
        with contextlib.ExitStack() as cleanup:
            yield Rig(self.programs, cleanup)

    def lull(self, engine: str = "asio", *flags: object, mib: int = AMPLE_MIB) -> Server:
        ports = {scheme: self._hold_port() for scheme in ("grpc", "redis", "memcache")}
        return self._start(ports, self.programs / "lull-server", "--workers", 1,
                           "--memory", f"{mib}MiB", "--grpc-engine", engine,
                           "--grpc-port", ports["grpc"], "--resp-port", ports["redis"],
                           "--memcache-port", ports["memcache"], *flags)

    def redis(self, mib: int = AMPLE_MIB) -> Server:
        port = self._hold_port()
        return self._start({"redis": port}, "redis-server", "--bind", HOST, "--port", port,
                           "--save", "", "--maxmemory", f"{mib}mb",
                           "--maxmemory-policy", "allkeys-lru", "--maxclients", MAX_CONNECTIONS)

    def memcached(self, mib: int = AMPLE_MIB) -> Server:
        port = self._hold_port()
        return self._start({"memcache": port}, "memcached", "-l", HOST, "-p", port, "-U", 0,
                           "-t", 1, "-m", mib, "-I", "2m", "-R", 1000, "-c", MAX_CONNECTIONS,
                           "-u", pwd.getpwuid(os.getuid()).pw_name)

    def client(self, *command: object, patience: float = PATIENCE) -> str:
        run = subprocess.run(["taskset", "-c", *map(str, (self.client_cpu, *command))],
                             capture_output=True, text=True, timeout=patience)
        if run.returncode != 0:
            raise Failure(f"{' '.join(map(str, command))} failed:\n{run.stdout}{run.stderr}")
        return run.stdout

    def load_with_misses(self, url: str, *flags: object,
                         patience: float = PATIENCE) -> dict[str, Any]:
        """Runs lull-loadgen, and returns its report."""
        path = self.scratch / "report.json"
        self.client(self.programs / "lull-loadgen", "--target", url, "--json", path,
                    "--timeout", f"{PATIENCE // 2}s", *flags, patience=patience)
        report: dict[str, Any] = json.loads(path.read_text())
        return report

    def load(self, url: str, *flags: object) -> dict[str, Any]:
        """Likewise, but every read must hit."""
        report = self.load_with_misses(url, *flags)
        if report["hits"] != report["reads"]["ops"]:
            raise Failure(f"{url} lost items that should fit")
        return report

    def _hold_port(self) -> int:
        """Keeps a free port from others by binding it. A server can still listen there."""
        holder = self._cleanup.enter_context(socket.socket())
        holder.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        holder.bind((HOST, 0))
        return int(holder.getsockname()[1])

    def _start(self, ports: dict[str, int], *command: object) -> Server:
        return self._cleanup.enter_context(self._running(ports, [str(word) for word in command]))

    @contextlib.contextmanager
    def _running(self, ports: dict[str, int], command: list[str]) -> Iterator[Server]:
        environment = {name: value for name, value in os.environ.items()
                       if not name.startswith("LULL_")}
        with tempfile.TemporaryFile("w+") as log, subprocess.Popen(
                ["taskset", "-c", str(self.server_cpu), *command], cwd=self.scratch,
                env=environment, stdin=subprocess.DEVNULL, stdout=log, stderr=log) as process:
            try:
                deadline = time.monotonic() + PATIENCE
                while not all(map(listens, ports.values())):
                    if process.poll() is not None or time.monotonic() > deadline:
                        log.seek(0)
                        raise Failure(f"{command[0]} did not start:\n{log.read()}")
                    time.sleep(0.01)
                yield Server(process.pid, ports)
            finally:
                process.kill()
