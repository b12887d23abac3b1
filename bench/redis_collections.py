"""What hashes, sets and sorted sets cost a server, in time and in memory."""

import random
import sys

from contest import REDIS, Samples, Scale
from pipelines import encode, pipeline
from results import Table
from servers import Rig, Server

SMALL = 10
VALUE = "0123456789"
ZERO, ONE = b":0\r\n", b":1\r\n"


def member(number: int) -> str:
    return f"member:{number:09}"


def element(command: str, number: int, size: int) -> tuple[object, ...]:
    if command == "ZADD":
        return number * 7919 % size, member(number)
    return (member(number), VALUE) if command == "HSET" else (member(number),)


def create(server: Server, command: str, keys: list[str], size: int) -> None:
    """Each key gets the members from 0 to `size`."""
    step = min(size, 1000)
    parts = [[word for number in range(first, first + step)
              for word in element(command, number, size)] for first in range(0, size, step)]
    pipeline(server, [encode(command, key, *part) for key in keys for part in parts],
             b":%d\r\n" % step)


def costs_of(server: Server, count: int, size: int, scale: Scale, seed: int) -> dict[str, float]:
    """Of each command, on random members of `count` collections of each type."""
    choose = random.Random(seed).randrange
    picks = [(choose(count), member(choose(size))) for _ in range(scale.keys)]
    costs = {
        "HGET": pipeline(server, [encode("HGET", f"h{size}:{key}", field) for key, field in picks],
                         f"${len(VALUE)}\r\n{VALUE}\r\n".encode()),
        "SISMEMBER": pipeline(server, [encode("SISMEMBER", f"s{size}:{key}", name)
                                       for key, name in picks], ONE),
        "HSET": pipeline(server, [encode("HSET", f"h{size}:{key}", field, VALUE)
                                  for key, field in picks], ZERO),
        "ZADD": pipeline(server, [encode("ZADD", f"z{size}:{key}", choose(size), name)
                                  for key, name in picks], ZERO)}
    # Adding a member that is there would change nothing.
    newcomers = [(f"s{size}:{number % count}", member(size + number))
                 for number in range(scale.keys)]
    costs["SADD"] = pipeline(server, [encode("SADD", *words) for words in newcomers], ONE)
    pipeline(server, [encode("SREM", *words) for words in newcomers], ONE)
    if size == SMALL:
        whole = encode(*(word for number in range(size) for word in (member(number), VALUE)))
        costs["HGETALL"] = pipeline(
            server, [encode("HGETALL", f"h{size}:{key}") for key, _ in picks], whole)
    return costs


def collection_costs(rig: Rig, scale: Scale) -> Table:
    print("Measuring collections", file=sys.stderr)
    cost = Samples("Server CPU for each pipelined command on a collection, in microseconds")
    servers = {"Lull": rig.lull(), REDIS: rig.redis()}
    for count, size in (scale.keys, SMALL), (1, scale.keys_for_memory):
        for server in servers.values():
            for letter, command in ("h", "HSET"), ("s", "SADD"), ("z", "ZADD"):
                create(server, command, [f"{letter}{size}:{key}" for key in range(count)], size)
        for seed in range(scale.rounds):
            for name, server in servers.items():
                for command, spent in costs_of(server, count, size, scale, seed).items():
                    cost.add(f"{name}, {size:,} members", command, spent)
    return cost.table()


def collection_sizes(rig: Rig, scale: Scale) -> Table:
    size = Samples("Resident bytes for a hash of ten fields, which has 276 of its own")
    keys = [f"key:{number:012}" for number in range(2 * scale.keys)]
    for name, server in ("Lull", rig.lull()), (REDIS, rig.redis()):
        before = server.resident_bytes()
        create(server, "HSET", keys, SMALL)
        size.add(name, "bytes", (server.resident_bytes() - before) / len(keys))
    return size.table()
