"""Real Redis clients and tools."""

import contextlib
import os
import re
import subprocess
import time

import pytest
import redis

from helpers.support import MIB, PATIENCE


@pytest.fixture
def redis_py(cleanup, resp_port):
    return cleanup.enter_context(contextlib.closing(
        redis.Redis("127.0.0.1", resp_port, db=3, client_name="shop", socket_timeout=PATIENCE)))


def run(tool, port, *arguments, stdin=b""):
    done = subprocess.run([tool, "-h", "127.0.0.1", "-p", str(port), *map(str, arguments)],
                          input=stdin, capture_output=True, timeout=4 * PATIENCE)
    assert (done.returncode, done.stderr) == (0, b"")
    return done.stdout.decode()


def test_redis_py(redis_py):
    assert redis_py.client_getname() == "shop"
    assert redis_py.set("a", "1", ex=100)
    assert redis_py.set("a", "2", nx=True) is None
    assert redis_py.incr("a", 41) == 42
    assert 100 - PATIENCE < redis_py.ttl("a") <= 100
    assert redis_py.pipeline().incr("a").mget("a", "b").execute() == [43, [b"43", None]]
    assert redis_py.mset({f"user:{i}": i for i in range(500)})
    assert sorted(redis_py.scan_iter("user:4?")) == [b"user:%d" % i for i in range(40, 50)]
    assert abs(redis_py.time()[0] - time.time()) < PATIENCE
    assert redis_py.command()["mset"]["step_count"] == 2
    with pytest.raises(redis.ResponseError, match="unknown command 'PFADD'"):
        redis_py.pfadd("h", "v")
    assert redis_py.ping()


def test_redis_py_retries_a_transaction_whose_key_changed(redis_py):
    seen = []

    def double(pipeline):
        seen.append(int(pipeline.get("n")))
        if len(seen) == 1:
            redis_py.set("n", 5)
        pipeline.multi()
        pipeline.set("n", 2 * seen[-1])

    redis_py.set("n", 1)
    redis_py.transaction(double, "n")
    assert (seen, redis_py.get("n")) == ([1, 5], b"10")


def test_figures_are_real(redis_py, resp_server, resp_port):
    before = redis_py.info()
    redis_py.set("a", "x" * MIB)
    redis_py.set("b", "y", ex=1000)
    redis_py.mget("a", "b", "c")
    after = redis_py.info()

    def rise(name):
        return after[name] - before[name]

    assert (rise("keyspace_hits"), rise("keyspace_misses")) == (2, 1)
    assert rise("total_commands_processed") == 4
    for name in ("used_memory_dataset", "total_net_input_bytes", "total_net_output_bytes"):
        assert MIB < rise(name) < MIB + 8192, name
    assert (after["db3"]["keys"], after["db3"]["expires"]) == (2, 1)
    assert (after["connected_clients"], after["tcp_port"]) == (1, resp_port)
    assert after["process_id"] == int(os.path.basename(resp_server.proc))
    assert (after["maxmemory"], after["maxmemory_human"]) == (256 * MIB, "256.00M")
    assert redis_py.config_get("maxmemory") == {"maxmemory": str(256 * MIB)}


def test_redis_cli(resp_port):
    def cli(*arguments, stdin=b""):
        return run("redis-cli", resp_port, *arguments, stdin=stdin)

    assert cli("-x", "set", "greeting", stdin=b"hello") == "OK\n"
    assert cli("-3", "get", "greeting") == "hello\n"
    assert "proto 3" in cli("-3", "hello")
    assert cli(stdin=b"multi\nincr n\nexec\n") == "OK\nQUEUED\n1\n"
    load = b"".join(b"set k%d v\r\n" % i for i in range(1000))
    assert "errors: 0, replies: 1000" in cli("--pipe", stdin=load)
    assert len(cli("--scan", "--pattern", "k*").split()) == 1000
    assert re.search("""Biggest string found '?"greeting"'? has 5 bytes""", cli("--bigkeys"))


def test_redis_benchmark(resp_port, wire):
    report = run("redis-benchmark", resp_port, "-n", 2000, "-c", 10, "-P", 8, "--csv",
                 "-t", "ping,set,get,incr,mset")
    assert len(report.splitlines()) == 1 + 6
    assert int(wire("GET", "counter:__rand_int__")) >= 2000
