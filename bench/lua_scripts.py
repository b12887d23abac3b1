"""What a server spends on the two scripts that locks and rate limiters run most."""

import hashlib
import sys

from contest import REDIS, Samples, Scale
from pipelines import encode, pipeline
from results import Table
from servers import Rig, Server

OWNER = "0123456789abcdef0123456789abcdef"
COMPARE_AND_DELETE = """
if redis.call('get', KEYS[1]) ~= ARGV[1] then return 0 end
return redis.call('del', KEYS[1])"""
INCREMENT_AND_EXPIRE = """
local count = redis.call('incr', KEYS[1])
if count == 1 then redis.call('expire', KEYS[1], ARGV[1]) end
return count"""


def run_on_each(server: Server, source: str, keys: list[str], argument: object) -> float:
    sha = hashlib.sha1(source.encode()).hexdigest()
    pipeline(server, [encode("SCRIPT", "LOAD", source)], f"$40\r\n{sha}\r\n".encode())
    return pipeline(server, [encode("EVALSHA", sha, 1, key, argument) for key in keys], b":1\r\n")


def lua_scripts(rig: Rig, scale: Scale) -> Table:
    """Every call finds its lock or starts its counter, and so runs both of its commands."""
    print("Measuring scripts", file=sys.stderr)
    cost = Samples("Server CPU for each pipelined EVALSHA, in microseconds")
    keys = [f"key:{number:012}" for number in range(scale.keys)]
    servers = {"Lull": rig.lull(), REDIS: rig.redis()}
    for _ in range(scale.rounds):
        for name, server in servers.items():
            pipeline(server, [encode("SET", key, OWNER, "EX", 600) for key in keys], b"+OK\r\n")
            cost.add(name, "compare and delete",
                     run_on_each(server, COMPARE_AND_DELETE, keys, OWNER))
            cost.add(name, "increment and expire",
                     run_on_each(server, INCREMENT_AND_EXPIRE, keys, 600))
    return cost.table()
