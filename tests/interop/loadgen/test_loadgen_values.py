"""lull-loadgen's values: real ones from a file, and the synthetic ones."""

import gzip
import json
import lzma
import os
import subprocess

import pytest
import redis

from helpers.server_process import PROGRAM
from helpers.support import MIB, run

COUNTED = ["--duration", "1h", "--timeout", "1m"]
READ_ONLY = [*COUNTED, "--no-prefill", "--read-share", 1]
DRIVERS = [("grpc", "unary"), ("grpc", "batch"), ("grpc", "pipeline"), ("redis", "pipeline"),
           ("redis", "batch"), ("memcache", "pipeline"), ("memcache", "batch")]
LINES = [b'{"name": "caf\xc3\xa9"}', b"x", b" END ", b"\0\xff\rbinary", b"long" * 100_000]


def zstd(data, *flags):
    return subprocess.run(["zstd", "-c", *flags], input=data, capture_output=True,
                          check=True).stdout


@pytest.fixture
def values(tmp_path):
    path = tmp_path / "values"
    path.write_bytes(b"\n".join(LINES) + b"\n")
    return path


@pytest.fixture
def lull(cleanup, full_server):
    return cleanup.enter_context(redis.Redis("127.0.0.1", full_server.port("resp")))


def take_values(server):
    """Empties the server."""
    held = sorted(server.mget(list(server.scan_iter())))
    server.flushall()
    return held


@pytest.mark.parametrize("scheme, mode", DRIVERS)
def test_every_way_of_writing_sends_the_lines_unchanged(loadgen, lull_urls, lull, values, scheme,
                                                        mode):
    for flags in (["--read-share", 1], ["--no-prefill", "--read-share", 0.5],
                  ["--no-prefill", "--read-share", 1, "--set-on-miss"]):
        report = loadgen("--target", lull_urls[scheme], "--mode", mode, "--values", values,
                         *COUNTED, "--keys", 5, "--requests", 100, "--depth", 2, "--threads", 2,
                         *flags).report()
        assert report["hits"] > 0
        assert take_values(lull) == sorted(LINES)


@pytest.mark.parametrize("scheme, mode", DRIVERS)
def test_a_later_run_catches_a_corrupted_value(loadgen, lull_urls, lull, values, scheme, mode):
    loadgen("--target", lull_urls["redis"], "--values", values, *COUNTED, "--keys", 5,
            "--requests", 1, "--seed", 9).report()
    flags = ["--target", lull_urls[scheme], "--mode", mode, "--values", values, *READ_ONLY,
             "--keys", 1, "--requests", 3]
    assert loadgen(*flags).report()["hits"] >= 3
    right = lull.get("loadgen:0")
    for wrong in lull.get("loadgen:1"), right[:-1], right[:4] + b"?" + right[5:], b"":
        lull.set("loadgen:0", wrong)
        report = loadgen(*flags).report(1)
        assert report["wrong_values"] == report["hits"] >= 3
        assert report["faults"] == ["first wrong value: key 'loadgen:0'"]


def test_processes_share_a_server(cleanup, real_urls, values):
    for target in real_urls.values():
        processes = [cleanup.enter_context(subprocess.Popen(map(str, [
            PROGRAM.with_name("lull-loadgen"), "--target", target, "--values", values, *COUNTED,
            "--requests", 300, "--read-share", 0.5, "--keys", 10 * seed, "--seed", seed])))
            for seed in (1, 2)]
        assert [process.wait() for process in processes] == [0, 0]


@pytest.mark.parametrize("trace", [
    "a\nb\na\n", "0,a,1,50,7,set,0\n0,b,1,0,7,set,0\n0,a,1,50,7,get,0\n"])
def test_a_trace_takes_its_values_from_the_file(loadgen, lull_urls, lull, values, tmp_path, trace):
    (tmp_path / "trace").write_text(trace)
    flags = ["--target", lull_urls["redis"], "--trace", tmp_path / "trace", "--values", values,
             "--depth", 1]
    assert loadgen(*flags).report()["hits"] == 1
    assert {lull.get("a"), lull.get("b")} <= set(LINES)
    lull.append("a", "!")
    (tmp_path / "trace").write_text("a\n")
    assert "without this same --values file" in loadgen(*flags).output(1)


def test_saved_forms_give_the_same_values(loadgen, lull_urls, lull, values):
    text = "a,b\nç\n"
    plain = text.encode()
    for data in (text.replace("\n", "\r\n").encode("utf-8-sig"), text.encode("utf-16"),
                 gzip.compress(plain), zstd(plain[:2]) + zstd(plain[2:])):
        values.write_bytes(data)
        loadgen("--target", lull_urls["redis"], "--values", values, "--keys", 2, "--requests", 1,
                "--preset", "ycsb-c").report()
        assert take_values(lull) == plain.split()


def test_a_pipe_serves_several_targets(lull_urls):
    output = run(PROGRAM.with_name("lull-loadgen"), "--values", "/dev/stdin", *COUNTED,
                 *(f"--target={each}" for each in lull_urls.values()), "--keys", 9,
                 "--requests", 20, input="one\nthree\n")
    assert "values from /dev/stdin (2 lines of 3 to 5 bytes, mean 4)" in output
    assert output.count("hit ratio 100.00%, errors 0, wrong values 0") == 3


def test_the_reports_describe_the_file(loadgen, lull_urls, tmp_path):
    path, page = tmp_path / "<b>", tmp_path / "report.html"
    path.write_text("a\n\nbcde\n")
    flags = ["--target", lull_urls["redis"], "--keys", 2, "--requests", 9]
    assert loadgen(*flags, "--values", path, "--html", page).report()["values"] == {
        "path": str(path), "lines": 2, "min_bytes": 1, "mean_bytes": 2.5, "max_bytes": 4}
    assert "&#60;b&#62; (2 lines of 1 to 4 bytes" in page.read_text()
    assert "values from" not in json.dumps(loadgen(*flags).report())


def test_bad_input_is_named(loadgen, lull_urls, values, tmp_path):
    def refusal(path, *flags):
        return loadgen("--target", lull_urls["redis"], "--values", path, *flags).output(2)

    assert "--values does not go with --value-size" in refusal(values, "--value-size", 9)
    assert "the length of the lines" in refusal(values, "--depth", 65536)
    assert "absent: No such file" in refusal(tmp_path / "absent")
    assert "Is a directory" in refusal(tmp_path)
    assert "/dev/null holds no values" in refusal("/dev/null")
    os.mkfifo(tmp_path / "pipe")
    assert "the same pipe" in refusal(tmp_path / "pipe", "--trace", tmp_path / "pipe")
    values.write_bytes(lzma.compress(b"a\n"))
    assert "compressed with xz" in refusal(values)
    values.write_bytes(zstd(b"a\n\n") + 257 * zstd(bytes(MIB)))
    assert "line 3 is longer than 256" in refusal(values)


def test_synthetic_values_do_not_compress(loadgen, lull_urls, lull):
    """Not even all together, which is more than any dictionary could gain."""
    loadgen("--target", lull_urls["redis"], "--keys", 500, "--value-size", "8-4KiB",
            "--requests", 1).report()
    together = b"".join(take_values(lull))
    assert len(zstd(together, "-19")) > 0.99 * len(together)
