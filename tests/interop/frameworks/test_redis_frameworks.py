"""Frameworks on the Redis port, whose locks, counters and tags take scripts and collections."""

import json
import sys
from pathlib import Path

import pytest
import redis

from helpers.support import run

HERE = Path(__file__).parent


def test_laravel(resp_port):
    assert json.loads(run("php", HERE / "laravel.php", resp_port)) == {
        "added": [True, False, "first"], "contended": [True, False, False],
        "handed over": [True, True], "allowed": 3, "tagged": [None, "Bob", "first"],
        "stored": [0, 1], "throttled": [False, False, True]}


@pytest.mark.flags("--evict", "expiring")  # the adapter refuses a server that may evict its tags
def test_symfony(resp_port):
    assert json.loads(run("php", HERE / "symfony_redis.php", resp_port)) == {
        "saved": [True, True, True], "invalidated": [False, False, True], "cleared": False,
        "contended": [True, False], "handed over": True, "shared": [True, True, False],
        "logged": []}


def test_django_redis(resp_port):
    assert json.loads(run(sys.executable, HERE / "django_counter.py", resp_port)) == {
        "distinct": 400, "total": 400, "locked": [True, False]}


def test_redis_py_lock(closing, resp_port):
    client = closing(redis.Redis("127.0.0.1", resp_port))
    mine, theirs = (client.lock("job", timeout=100, blocking=False) for _ in range(2))
    assert mine.acquire() and not theirs.acquire()
    assert mine.extend(1000) and client.ttl("job") > 1000
    assert mine.reacquire() and client.ttl("job") <= 100
    client.script_flush()  # as a restart does, so that it must load its scripts again
    mine.release()
    assert theirs.acquire()
    client.set("job", "somebody else's")
    with pytest.raises(redis.exceptions.LockNotOwnedError):
        theirs.release()
    assert client.get("job") == b"somebody else's"
