"""Frameworks on the memcached port, in their default settings, which choose the binary protocol.

They turn errors into misses, so each program prints what it saw, as JSON.
"""

import json
from pathlib import Path

import pytest

from helpers.support import run

HERE = Path(__file__).parent
TOKEN = "rw-3f9a"


def report(interpreter, program, *arguments):
    return json.loads(run(interpreter, HERE / program, *arguments))


@pytest.mark.parametrize("server_token, client_token",
                         [(None, None), (None, TOKEN), (TOKEN, TOKEN)],
                         ids=["open", "needless token", "token"])
def test_dalli(start_server, server_token, client_token):
    server = start_server("--memcache-port", 0,
                          environment={"LULL_AUTH_TOKEN": server_token} if server_token else {})
    credentials = ["anybody", client_token] if client_token else []
    assert report("ruby", "dalli.rb", server.port("memcache"), *credentials) == {
        "fetched": ["first", "first"], "added": [True, False],
        "many": {"a": {"list": [1, 2]}, "b": "replaced"}, "counts": [10, 15, 0, None],
        "joined": "<middle>", "swapped": [True, False, "new"], "touched": [True, None, "new"],
        "long": True, "quiet": {"q2": 2}, "items": "8", "flushed": None}


def test_php_sessions(memcache_port, memcache):
    def visit(*words):
        return report("php", "session.php", memcache_port, *words)

    assert [visit("alice"), visit("alice"), visit("bob")] == [1, 2, 1]
    assert memcache.ask(b"mg memc.sess.key.alice v") == b"VA 11\r\nvisits|i:2;\r\n"
    assert [visit("alice", "log out"), visit("alice")] == [3, 1]


def test_symfony_cache(memcache_port, memcache):
    assert report("php", "symfony_cache.php", memcache_port) == {
        "binary": True, "computed": ["first", "first"],
        "many": {"a": [1, 2], "b": "two", "c": None}, "deleted": False,
        "tagged": {"red": False, "blue": True}, "cleared": False}
    assert memcache.stats()["get_hits"] > 0
