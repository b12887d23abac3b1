#!/usr/bin/env python3
"""Compares Lull with Redis and memcached, prints Markdown tables and draws a chart.

docs/performance.md explains the method.
"""

import argparse
import contextlib
import csv
import subprocess
import sys

from applications import clients, near_cache
from building import build
from chart import draw
from compare_flags import SECTIONS, parse_arguments
from compression_cost import compression_cost
from contest import (BRIEFLY, ITEM, PIPELINED, REDIS, SMOKE, UNPIPELINED, VALUE_SIZE, Contender,
                     Samples, Scale, cost_of, fill, text_contenders)
from density import density
from extremes import large_values, many_connections, many_keys
from hit_ratios import DEFAULT_MIB, DEFAULT_TRACE_REQUESTS, hit_ratios
from lua_scripts import lua_scripts
from real_values import real_values
from redis_collections import collection_costs, collection_sizes
from restart import restart
from results import Table, hardware, legend, rewrite, rewrite_block
from servers import HOST, Failure, Rig, version_of

MIXED = "95% reads"
READ_SHARES = {"reads": 1, MIXED: 0.95, "writes": 0}
MULTIGET = "reads by multiget"
MULTIGETS: list[object] = ["--connections", 4, "--depth", 1, "--batch-size", 32, "--read-share", 1]


def each_share(shape: list[object]) -> dict[str, list[object]]:
    return {column: [*shape, "--read-share", share] for column, share in READ_SHARES.items()}


def start_contenders(rig: Rig, scale: Scale) -> list[Contender]:
    lull = rig.lull()
    contenders = [*text_contenders(rig, lull),
                  Contender("Lull, gRPC on asio", lull, "grpc"),
                  Contender("Lull, gRPC on grpcpp", rig.lull("grpcpp"), "grpc")]
    for contender in contenders:
        rig.load(contender.url, *ITEM, "--keys", scale.keys, *BRIEFLY)
    return contenders


def closed_loops(rig: Rig, scale: Scale, contenders: list[Contender], name: str,
                 columns: dict[str, list[object]]) -> tuple[Table, Table]:
    """Returns the servers' cost and the throughput."""
    cost = Samples(f"Server CPU for each {name} operation, in microseconds")
    rate = Samples(f"Thousands of {name} operations a second")
    for _ in range(scale.rounds):
        for column, flags in columns.items():
            print(f"Measuring {name} {column}", file=sys.stderr)
            for contender in contenders:
                # gRPC's way to ask for several keys is another call.
                mode = ["--mode", "batch"] * (column == MULTIGET and contender.scheme == "grpc")
                spent, report = cost_of(rig, contender, *ITEM, *flags, *mode, "--keys", scale.keys,
                                        *scale.closed_loop)
                cost.add(contender.name, column, spent)
                rate.add(contender.name, column, report["ops_per_second"] / 1e3)
    return cost.table(), rate.table()


def open_loops(rig: Rig, scale: Scale, contenders: list[Contender], rate: int) -> list[str]:
    """Returns the table, and a caveat if the generator warned about itself."""
    print("Measuring latency", file=sys.stderr)
    latency = Samples(f"Latency at {rate:,} requests a second, {MIXED}, in microseconds: "
                      f"median of {scale.open_loop_rounds} runs")
    doubts = 0
    for _ in range(scale.open_loop_rounds):
        for contender in contenders:
            report = rig.load(contender.url, *ITEM, *UNPIPELINED, "--keys", scale.keys,
                              "--no-prefill", "--read-share", READ_SHARES[MIXED],
                              "--rate", rate, "--duration", scale.open_loop)
            doubts += bool(report["warnings"])
            for column, name in ("p50", "p50"), ("p99", "p99"), ("p99.9", "p999"):
                latency.add(contender.name, column, report["latency_us"][name])
    runs = scale.open_loop_rounds * len(contenders)
    caveat = (f"In {doubts} of these {runs} runs, the generator warned that it was busy or late "
              "enough to affect the figures.")
    return [latency.table().markdown(), *[caveat] * (doubts > 0)]


def memory(rig: Rig, scale: Scale) -> Table:
    print("Measuring memory", file=sys.stderr)
    size = Samples(f"Resident bytes for each of {scale.keys_for_memory:,} items, in one run")
    for fresh in (Contender("Lull", rig.lull(), "redis"), Contender(REDIS, rig.redis(), "redis"),
                  Contender("memcached", rig.memcached(), "memcache")):
        size.add(fresh.name, "16-byte key, 100-byte value", fill(rig, fresh, scale.keys_for_memory))
    return size.table()


PARTS = {"large-values": large_values, "many-connections": many_connections,
         "many-keys": many_keys, "restart": restart, "clients": clients, "near-cache": near_cache,
         "scripts": lua_scripts, "collections": collection_costs,
         "collection-sizes": collection_sizes}


def compare_servers(rig: Rig, scale: Scale) -> tuple[list[str], list[Table]]:
    """Returns the paragraphs of the results, and the tables to draw."""
    contenders = start_contenders(rig, scale)
    single_cost, single_rate = closed_loops(rig, scale, contenders, "unpipelined",
                                            each_share(UNPIPELINED))
    piped_cost, piped_rate = closed_loops(rig, scale, contenders, "pipelined",
                                          each_share(PIPELINED) | {MULTIGET: MULTIGETS})
    half_of_redis = round(1e3 * single_rate.rows[REDIS][MIXED].value / 2)
    latency = open_loops(rig, scale, [c for c in contenders if c.scheme != "grpc"], half_of_redis)
    size = memory(rig, scale)
    tables = [single_cost, piped_cost, single_rate, piped_rate, size]
    paragraphs = [*(table.markdown() for table in tables), *latency]
    paragraphs += [measure(rig, scale).markdown() for measure in PARTS.values()]
    return paragraphs, [single_cost, piped_cost, size]


def compare_generators(rig: Rig, scale: Scale) -> list[str]:
    """Has redis-benchmark and lull-loadgen read from one Redis, in turns."""
    redis = rig.redis()
    benchmark = ["redis-benchmark", "-h", HOST, "-p", redis.ports["redis"], "--csv",
                 "-r", scale.keys, "-d", VALUE_SIZE]
    # Its keys are random, so it takes several times as many writes for nearly all reads to hit.
    rig.client(*benchmark, "-t", "set", "-P", 64, "-n", 7 * scale.keys)
    rig.load(redis.url("redis"), *ITEM, "--keys", scale.keys, *BRIEFLY)
    samples = Samples("GET from one Redis")
    for _ in range(scale.rounds):
        for connections, depth, length in (1, 1, 0.5), (50, 1, 2), (50, 16, 16):
            requests = int(length * scale.benchmark_requests)
            output = rig.client(*benchmark, "-t", "get", "-c", connections, "-P", depth,
                                "-n", requests)
            theirs = next(csv.DictReader(output.splitlines()))
            ours = rig.load(redis.url("redis"), *ITEM, "--keys", scale.keys, "--no-prefill",
                            "--read-share", 1, "--connections", connections, "--depth", depth,
                            "--requests", requests, "--duration", "30s")
            case = f"connections {connections}, depth {depth}: "
            samples.add(case + "redis-benchmark", "thousands a second", float(theirs["rps"]) / 1e3)
            samples.add(case + "lull-loadgen", "thousands a second", ours["ops_per_second"] / 1e3)
            for name in "p50", "p99":
                samples.add(case + "redis-benchmark", f"{name}, µs",
                            1e3 * float(theirs[f"{name}_latency_ms"]))
                samples.add(case + "lull-loadgen", f"{name}, µs", ours["latency_us"][name])
    return [samples.table().markdown()]


def full_cache_section(rig: Rig, options: argparse.Namespace) -> list[str]:
    if options.subject == "hit-ratios":
        return hit_ratios(rig, options.smoke, options.trace or [],
                          options.trace_requests or DEFAULT_TRACE_REQUESTS,
                          options.memory or DEFAULT_MIB)
    measure = density if options.subject == "density" else compression_cost
    return measure(rig, options.smoke, real_values(rig, options.values))


def main() -> None:
    options = parse_arguments(__doc__, [*PARTS])
    scale = SMOKE if options.smoke else Scale()
    programs = options.programs or build(
        ["lull-server", "lull-cli", "lull-loadgen", "lull-bench-client"], ["test", "bench"],
        "-DLULL_BUILD_BENCH=ON")
    charted: list[Table] = []
    with contextlib.ExitStack() as cleanup:
        rig = Rig(programs.resolve(), cleanup)
        if rig.server_cpu == rig.client_cpu and not options.smoke:
            raise Failure("the server and the generator need a CPU each")
        if options.subject == "servers":
            paragraphs, charted = compare_servers(rig, scale)
        elif options.subject == "generators":
            paragraphs = compare_generators(rig, scale)
        elif options.subject in SECTIONS:
            paragraphs = full_cache_section(rig, options)
        else:
            paragraphs = [PARTS[options.subject](rig, scale).markdown()]
    rivals = f"Redis {version_of('redis-server')}, memcached {version_of('memcached')}."
    if options.subject not in SECTIONS:
        paragraphs.insert(0, legend(scale.rounds))
    results = "\n\n".join([f"{hardware()} {rivals}", *paragraphs])
    print(results)
    if charted:
        options.chart.write_text(draw(charted))
    if options.page and options.subject in SECTIONS:
        rewrite_block(options.page, options.subject, results)
    elif options.page:
        rewrite(options.page, results, options.chart, "Bar chart of the CPU and memory costs below")


if __name__ == "__main__":
    try:
        main()
    except (Failure, OSError, subprocess.SubprocessError) as error:
        sys.exit(f"compare.py: {error}")
