# The Python start of docs/grpc.md, which says how to run it. Usage: start.py HOST:PORT
# mypy: disable-error-code="import"

import sys

import grpc
from lull.v1.cache_pb2 import GetRequest, SetRequest
from lull.v1.cache_pb2_grpc import CacheStub

with grpc.insecure_channel(sys.argv[1]) as channel:
    cache = CacheStub(channel)
    cache.Set(SetRequest(key=b"greeting", value=b"hello", ttl_ms=60_000))
    got = cache.Get(GetRequest(key=b"greeting"))
    print(got.value.decode())

    for value in "first", "second":
        reply = cache.Set(SetRequest(key=b"greeting", value=value.encode(),
                                     if_version=got.version, keep_ttl=True))
        print(value, "stored:", reply.stored)
