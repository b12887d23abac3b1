"""Mixed protocols, shifting sizes and TTLs, with every value checked. Memory must stay flat.

SOAK_SECONDS makes it longer.
"""

import itertools
import os
import subprocess
import time

from helpers.admin_client import metrics
from helpers.loadgen_fixtures import Run, url
from helpers.support import MIB

SECONDS = int(os.environ.get("SOAK_SECONDS", 4))
PHASE_SECONDS = min(SECONDS // 4, 15)
MEMORY, BUFFERS = 16 * MIB, 16 * MIB
# Value sizes, keys, TTL and requests a second.
PHASES = [("8-200", 200_000, "2s", 4000), ("lognormal:2000:1", 20_000, "0", 3000),
          ("20000-400000", 300, "1s", 200), ("500", 100_000, "1h", 4000)]
LISTENERS = {"grpc": "grpc", "redis": "resp", "memcache": "memcache"}


def test_soak(start_server, cleanup, tmp_path):
    server = start_server("--resp-port", 0, "--memcache-port", 0, "--admin-port", 0,
                          "--memory", MEMORY, "--buffer-memory", BUFFERS)
    idle = metrics(server)["process_resident_memory_bytes"]
    resident, operations = [], 0
    deadline = time.monotonic() + SECONDS
    for number in itertools.count():
        if number >= len(PHASES) and time.monotonic() > deadline:
            break
        # The protocols share keys, and are in different phases.
        runs = []
        for offset, (scheme, name) in enumerate(LISTENERS.items()):
            sizes, keys, ttl, rate = PHASES[(number + offset // 2) % len(PHASES)]
            runs.append(Run(cleanup, tmp_path / f"{name}.json", [
                "--target", url(scheme, server.port(name)), "--value-size", sizes, "--keys", keys,
                "--ttl", ttl, "--rate", rate, "--duration", f"{PHASE_SECONDS}s", "--seed", number,
                "--read-share", 0.7, "--popularity", "zipf:0.8", "--set-on-miss", "--no-prefill",
                "--connections", 2, "--depth", 4, "--timeout", "60s"], subprocess.STDOUT))
        # A wrong value or an error is a failing exit status.
        operations += sum(run.report()["reads"]["ops"] for run in runs)
        resident.append(metrics(server)["process_resident_memory_bytes"])

    figures = metrics(server)
    half = len(resident) // 2
    print(f"{operations} reads; idle {idle / MIB:.1f} MiB, then at most "
          f"{max(resident[:half]) / MIB:.1f} and {max(resident[half:]) / MIB:.1f} by halves")
    assert min(figures[f"lull_{name}_total"] for name in ("hits", "evictions", "expirations")) > 0
    assert max(resident) < idle + MEMORY + BUFFERS
    assert max(resident[half:]) < max(resident[:half]) + 2 * MIB
