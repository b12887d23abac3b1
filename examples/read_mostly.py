"""The Python examples of docs/read-mostly.md, which says how to generate the stubs.

Usage: read_mostly.py [HOST:PORT]
"""

import sys
import time
from collections.abc import Callable

import grpc  # type: ignore[import]
from lull.v1 import cache_pb2 as api  # type: ignore[import]
from lull.v1.cache_pb2_grpc import CacheStub  # type: ignore[import]


def get_or_load(cache: CacheStub, key: bytes, ttl_ms: int, loader: Callable[[], bytes]) -> bytes:
    request = api.GetRequest(key=key, lease_ms=10_000, refresh_ms=ttl_ms // 10)
    while (got := cache.Get(request)).lease != api.LEASE_WON:
        if got.found:
            return bytes(got.value)
        time.sleep(0.02)  # another caller is loading it
    try:
        value = loader()
    except Exception:
        cache.ReleaseLease(api.ReleaseLeaseRequest(key=key, lease_token=got.lease_token))
        raise
    cache.Set(api.SetRequest(key=key, value=value, ttl_ms=ttl_ms, if_version=got.lease_token))
    return value


def query_database() -> bytes:
    print("querying the database")
    return b"Ada"


def read_if_changed(cache: CacheStub) -> None:
    mine = cache.Get(api.GetRequest(key=b"user:1"))
    now = cache.Get(api.GetRequest(key=b"user:1", known_version=mine.version))
    print("not modified" if now.not_modified else now.value)


def watch_a_removal(cache: CacheStub) -> None:
    watch = cache.Watch(api.WatchRequest(prefixes=[b"user:"]))
    next(watch)  # from here on, every change is reported
    count = cache.DeletePrefix(api.DeletePrefixRequest(prefix=b"user:")).removed
    for change in (change for response in watch for change in response.changes):
        print("changed:", change.key.decode())
        if change.kind == api.Change.KIND_PREFIX:
            break
    watch.cancel()
    print(count, "removed")


def main() -> None:
    address = sys.argv[1] if len(sys.argv) > 1 else "127.0.0.1:50051"
    with grpc.insecure_channel(address, [("grpc.enable_http_proxy", 0)]) as channel:
        cache = CacheStub(channel)
        for _ in range(2):
            print(get_or_load(cache, b"user:1", 600_000, query_database).decode())
        read_if_changed(cache)
        watch_a_removal(cache)


if __name__ == "__main__":
    main()
