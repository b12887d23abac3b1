"""lull-loadgen against Lull, Redis and memcached: its pacing, its counts and its reports."""

import os
import pty
import re
import signal
import subprocess
import time

import pytest
import redis

from helpers.loadgen_fixtures import url
from helpers.support import wait_until

SCHEMES = ["grpc", "redis", "memcache"]
COUNTED = ["--duration", "1h", "--timeout", "1m"]  # for runs that --requests ends


@pytest.fixture
def lull(cleanup, full_server):
    return cleanup.enter_context(redis.Redis("127.0.0.1", full_server.port("resp")))


@pytest.fixture
def reference(cleanup, reference_port):
    return cleanup.enter_context(redis.Redis("127.0.0.1", reference_port))


def await_hits(server, count=20):
    goal = server.info()["keyspace_hits"] + count
    wait_until(lambda: server.info()["keyspace_hits"] >= goal, "the load")


@pytest.mark.parametrize("scheme", ["grpc", "redis"])
def test_an_open_loop_shows_a_stall(loadgen, full_server, lull_urls, lull, scheme):
    run = loadgen("--target", lull_urls[scheme], "--rate", 200, "--arrivals", "even", "--depth", 1,
                  "--duration", "5s", "--keys", 100, "--timeout", "1m")
    await_hits(lull)
    with full_server.paused():
        time.sleep(1)
    report = run.report()
    # Only one request was in flight, but a fifth of them fell due in the stall.
    assert (report["ops"], report["errors"]) == (1000, 0)
    assert report["latency_us"]["p99"] > 900_000
    assert report["latency_us"]["p90"] > 450_000
    assert max(part["max_us"] for part in report["timeline"]) == pytest.approx(
        report["latency_us"]["max"])


def test_a_rate_that_cannot_be_kept_fails_the_run(loadgen, lull_urls):
    report = loadgen("--target", lull_urls["redis"], "--rate", 1e9, "--duration", "100ms",
                     "--timeout", "2s", "--no-prefill", "--depth", 1).report(1)
    assert report["ops"] + report["errors"] + report["unsent"] == pytest.approx(1e8, rel=1e-3)


@pytest.mark.parametrize("flags, operations", [
    ([], 300), (["--batch-size", 7], 2100), (["--value-size", "8-400KiB"], 300)])
def test_all_targets_get_the_same_requests(loadgen, lull_urls, real_urls, flags, operations):
    urls = [*real_urls.values(), lull_urls["redis"], lull_urls["memcache"]]
    reports = loadgen(*(f"--target={each}" for each in urls), *COUNTED, *flags, "--keys", 20,
                      "--requests", 150, "--rounds", 2, "--threads", 2, "--connections", 3,
                      "--read-share", 0.7).report()["targets"]
    assert [report["target"] for report in reports] == urls
    for report in reports:
        assert (report["ops"], len(report["rounds"])) == (operations, 2)
        assert report["hits"] == report["reads"]["ops"] == reports[0]["reads"]["ops"]


def test_redis_counts_what_the_report_counts(loadgen, real_urls, reference):
    report = loadgen("--target", real_urls["redis"], *COUNTED, "--requests", 2000, "--no-prefill",
                     "--preset", "twitter-52", "--read-share", 0.5).report()
    calls = reference.info("commandstats")
    assert calls["cmdstat_get"]["calls"] == report["reads"]["ops"] + 1  # one comes on connecting
    assert calls["cmdstat_set"]["calls"] == report["writes"]["ops"] > 800
    assert reference.info()["keyspace_hits"] == report["hits"]
    assert reference.strlen("loadgen:000000000000") == 273


@pytest.mark.parametrize("scheme, mode", [
    ("grpc", "unary"), ("grpc", "batch"), ("grpc", "pipeline"), ("redis", "batch"),
    ("memcache", "batch")])
def test_misses_are_set_with_their_ttl(loadgen, lull_urls, lull, scheme, mode):
    report = loadgen("--target", lull_urls[scheme], "--mode", mode, *COUNTED, "--requests", 200,
                     "--keys", 9, "--depth", 1, "--no-prefill", "--read-share", 1, "--set-on-miss",
                     "--ttl", "1h").report()
    assert report["writes"]["ops"] == report["reads"]["ops"] - report["hits"] >= 9
    assert 3000 < lull.ttl("loadgen:8") <= 3600


@pytest.mark.parametrize("scheme", SCHEMES)
def test_a_wrong_value_fails_the_run(loadgen, lull_urls, lull, scheme):
    lull.set("loadgen:0", "not what it would write")
    assert loadgen("--target", lull_urls[scheme], *COUNTED, "--requests", 5, "--keys", 1,
                   "--no-prefill", "--read-share", 1).report(1)["wrong_values"] == 5


def test_refusals_are_counted_and_quoted(loadgen, real_urls, reference):
    reference.config_set("maxmemory", 1)
    for scheme, words in ("redis", "OOM"), ("memcache", "too large"):
        report = loadgen("--target", real_urls[scheme], *COUNTED, "--requests", 3, "--no-prefill",
                         "--read-share", 0, "--value-size", "2MiB").report(1)
        assert (report["ops"], report["errors"], report["reconnects"]) == (0, 3, 0)
        assert words in report["faults"][0]


def test_timeouts_and_reconnects_are_counted(loadgen, full_server, lull_urls, lull):
    run = loadgen("--target", lull_urls["redis"], "--duration", "1h", "--timeout", "2s",
                  "--keys", 10, "--rate", 200, "--depth", 4)
    await_hits(lull)
    with full_server.paused():
        time.sleep(3)
    await_hits(lull, 100)
    run.process.send_signal(signal.SIGINT)
    report = run.report(1)
    assert report["errors"] == report["timeouts"] >= 1
    assert report["reconnects"] >= 1 and report["interrupted"]


def test_a_dropped_connection_is_opened_again(loadgen, real_urls, reference):
    run = loadgen("--target", real_urls["redis"], *COUNTED, "--keys", 10, "--depth", 4)
    await_hits(reference)
    assert reference.client_kill_filter(_type="normal", skipme=True) >= 1
    await_hits(reference)
    run.process.send_signal(signal.SIGINT)
    report = run.report(1)
    assert 1 <= report["errors"] <= 8 and report["reconnects"] == 1


@pytest.mark.parametrize("scheme, protocol", [("grpc", "grpc"), ("redis", "resp")])
def test_every_node_is_reached_first(loadgen, fleet, connect, tmp_path, scheme, protocol):
    flags = ["--target", f"{scheme}://{fleet.list(protocol)}", *COUNTED, "--connections", 2,
             "--no-prefill", "--keys", 1, "--read-share", 0, "--requests", 1]
    loadgen(*flags).report()
    assert [connect(node).admin.Stats().misses for node in fleet.nodes.values()] == [2, 2, 2]
    (tmp_path / "report.json").unlink()
    fleet.nodes[2].kill()
    assert "cannot reach" in loadgen(*flags).output(1) and not (tmp_path / "report.json").exists()


def test_a_server_of_another_kind_is_named(loadgen, real_urls):
    target = real_urls["memcache"].replace("memcache", "redis")
    assert "unexpected reply 'ERROR" in loadgen("--target", target).output(1)


@pytest.mark.parametrize("flags, status", [
    (["--max-p99", "1h", "--min-throughput", 1], 0), (["--max-p99", "1us"], 3),
    (["--min-throughput", 1e9], 3)])
def test_thresholds_set_the_exit_code(loadgen, lull_urls, flags, status):
    run = loadgen("--target", lull_urls["redis"], *COUNTED, "--requests", 500, "--keys", 9, *flags)
    assert bool(run.report(status)["shortfalls"]) == bool(status)


def test_a_sweep_climbs_while_the_goal_holds_and_falls_when_not(loadgen, lull_urls):
    flags = ["--target", lull_urls["redis"], "--duration", "50ms", "--keys", 9, "--timeout", "1m",
             "--arrivals", "even"]
    report = loadgen(*flags, "--sweep", "1h").report()
    closed, *rates = [step["rate"] for step in report["rounds"]]
    assert closed is None and rates == sorted(rates) and report["highest_rate"] == rates[-1]

    report = loadgen(*flags, "--sweep", "1us").report(3)
    closed, *rates = [step["rate"] for step in report["rounds"]]
    assert rates == sorted(rates, reverse=True) and report["highest_rate"] is None


def test_a_generator_that_is_late_says_so(loadgen, lull_urls, lull):
    run = loadgen("--target", lull_urls["redis"], *COUNTED, "--keys", 9, "--rate", 200,
                  "--depth", 4096)
    await_hits(lull)
    run.process.send_signal(signal.SIGSTOP)
    time.sleep(2)
    run.process.send_signal(signal.SIGCONT)
    await_hits(lull)
    run.process.send_signal(signal.SIGINT)
    assert any("late" in warning for warning in run.report()["warnings"])


def test_a_closed_output_does_not_cost_the_report(loadgen, lull_urls, lull):
    run = loadgen("--target", lull_urls["redis"], *COUNTED, "--keys", 9, stderr=subprocess.DEVNULL)
    run.process.stdout.close()
    run.process.stdout = None
    await_hits(lull)
    run.process.send_signal(signal.SIGINT)
    assert run.report(1)["ops"] > 0


def test_a_terminal_shows_progress(loadgen, cleanup, lull_urls):
    screen, terminal = (cleanup.enter_context(open(fd, "r+b", 0)) for fd in pty.openpty())
    os.set_blocking(screen.fileno(), False)
    loadgen("--target", lull_urls["redis"], *COUNTED, "--keys", 9, "--rate", 50, stderr=terminal)
    wait_until(lambda: re.search(rb"round 1: .* ops/s", screen.read(4096) or b""), "progress")


def test_the_page_stands_alone_and_keeps_text_as_text(loadgen, full_server, tmp_path):
    trace, page = tmp_path / "<script>.txt", tmp_path / "report.html"
    trace.write_text("a\nb\na\n")
    loadgen("--target", url("grpc", full_server.port("grpc")), "--trace", trace,
            "--html", page).report()
    html = page.read_text()
    assert html.count("<svg") == 4 and "&#60;script&#62;.txt" in html
    assert not re.search(r"<script|src=|href=|url\(|\b(nan|inf)\b", html.replace(str(tmp_path), ""))


def test_grpc_connections_add_no_threads(loadgen, lull_urls, lull):
    run = loadgen("--target", lull_urls["grpc"], "--connections", 40, "--depth", 1, "--keys", 100,
                  *COUNTED)
    wait_until(lambda: lull.info()["connected_clients"] > 40, "the connections")
    await_hits(lull, 400)
    assert len(os.listdir(f"/proc/{run.process.pid}/task")) < 10
