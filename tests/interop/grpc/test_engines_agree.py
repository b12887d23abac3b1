"""One seeded sequence of calls, good and bad, has the same results on both engines."""

import random

import grpc
import pytest
from google.protobuf.message import Message

from helpers.grpc_client import fields, scan

KEYS = [b"key%d" % number for number in range(12)] * 4 + [b"", b"k" * 4097]
VALUES = [b"", b"0", b"-17", b"9223372036854775807", b"text", bytes(1024), bytes(1025)]
TTLS = [0, 0, 0, 3_600_000, 3_600_000, 2**63]


class Run:
    """Plays the sequence to one server, and takes out of the results what must differ."""

    def __init__(self, client, seed):
        self._client = client
        self._random = random.Random(seed)
        self._version_ranks = {}

    def step(self):
        try:
            return self._normalise("", self._call())
        except grpc.RpcError as error:
            return error.code(), error.details()

    def _call(self):
        cache, choose = self._client.cache, self._random.choice
        several = range(self._random.randrange(6))
        match choose(["one"] * 8 + ["get", "set", "delete", "pipeline", "scan", "rare"]):
            case "one":
                ((name, request),) = self._operation().items()
                return getattr(cache, name.title())(**request)
            case "get":
                return cache.BatchGet(keys=[choose(KEYS) for _ in several])
            case "set":
                return cache.BatchSet(items=[self._item() for _ in several])
            case "delete":
                return cache.BatchDelete(keys=[choose(KEYS) for _ in several])
            case "pipeline":
                stream = cache.Pipeline()
                stream.send(operations=[self._operation() for _ in several])
                stream.end()
                return list(stream.responses)
            case "scan":
                return scan(cache, prefix=choose([b"", b"key1"]), limit=choose([0, 2]))
        if self._random.random() < 0.2:
            return self._client.admin.Flush()
        stats = self._client.admin.Stats()
        return [stats.items, stats.hits, stats.misses, stats.sets, stats.deletes]

    def _item(self):
        choose = self._random.choice
        return {"key": choose(KEYS), "value": choose(VALUES), "ttl_ms": choose(TTLS),
                "flags": choose([0, 7])}

    def _operation(self):
        choose = self._random.choice
        key = {"key": choose(KEYS)}
        recent_version = {"if_version": choose([0, *list(self._version_ranks)[-4:]])}
        option = choose([{}, {"keep_ttl": True}, {"if_absent": True}, {"if_present": True},
                         recent_version])
        return choose([
            {"get": key},
            {"set": self._item() | option},
            {"delete": key | choose([{}, recent_version])},
            {"touch": key | {"ttl_ms": choose(TTLS)}},
            {"increment": key | {"delta": choose([1, -5, 2**62]), "ttl_ms": choose(TTLS)}}])

    def _normalise(self, name, value):
        if isinstance(value, Message):
            return {name: self._normalise(name, inner) for name, inner in fields(value).items()}
        if not isinstance(value, (int, bytes, str)):
            return [self._normalise(name, element) for element in value]
        if name in ("version", "versions"):
            return self._version_ranks.setdefault(value, len(self._version_ranks))
        return round(value / 3_600_000) if name == "ttl_ms" else value


@pytest.mark.parametrize("seed", [1, 2])
def test_engines_agree(start_server, connect, seed):
    asio, grpcpp = (
        Run(connect(start_server("--grpc-engine", engine, "--max-value-size", 1024)), seed)
        for engine in ["asio", "grpcpp"])
    codes = set()
    for step in range(1000):
        result = asio.step()
        assert result == grpcpp.step(), f"at step {step}"
        codes.add(result[0].name if isinstance(result, tuple) else "OK")
    assert {"OK", "INVALID_ARGUMENT", "RESOURCE_EXHAUSTED", "FAILED_PRECONDITION"} <= codes
    assert not codes & {"UNAVAILABLE", "DEADLINE_EXCEEDED", "INTERNAL", "UNKNOWN"}
