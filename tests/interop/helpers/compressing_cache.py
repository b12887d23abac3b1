"""A cache of JSON documents that starts to compress them when the test says."""

from collections import namedtuple

from helpers.redis_wire import OK
from helpers.support import KIB, MIB, wait_until
from helpers.values import document, incompressible

MEMORY = 16 * MIB
FLAGS = "--memory", MEMORY, "--resp-port", 0, "--memcache-port", 0, "--admin-port", 0
HOUR = 3600
ITEM_FLAGS = 0xfedc_ba98

Item = namedtuple("Item", "key value version")

# Training waits until compression has saved the memory that it takes. These save well over that.
SHORT = [document(number, lines=10) for number in range(2400)]
# Values over 32 KiB are sent by another path.
LONG = [document(number, lines=400) for number in range(3)]
assert all(32 * KIB < len(value) < 64 * KIB for value in LONG)


class CompressingCache:
    """Each document has ITEM_FLAGS and an hour to live."""

    def __init__(self, client, redis):
        self._client, self._redis = client, redis
        self.items = self._store(b"order", SHORT)

    def _store(self, prefix, values):
        keys = [b"%s:%d" % (prefix, number) for number in range(len(values))]
        versions = self._client.cache.BatchSet(items=[
            {"key": key, "value": value, "flags": ITEM_FLAGS, "ttl_ms": 1000 * HOUR}
            for key, value in zip(keys, values)]).versions
        return list(map(Item, keys, values, versions))

    def stats(self):
        return self._client.admin.Stats().compression

    def is_compressed(self, item):
        """Asking does not count as a read."""
        return self._redis("MEMORY", "USAGE", item.key) < len(item.value)

    def fill_half(self):
        """With values that are too long to be compressed, so that it stays over half full."""
        ballast = incompressible(256 * KIB)
        for number in range(MEMORY // 2 // len(ballast)):
            assert self._redis.ask("SET", f"ballast:{number}", ballast) == OK

    def compress(self):
        """Returns once there is a dictionary, and most documents are compressed."""
        def done():
            stats = self.stats()
            return stats.dictionaries > 0 and stats.items > len(self.items) / 2

        self.fill_half()
        wait_until(done, "a dictionary")
        return self

    def pairs(self, count):
        """Stores pairs of a short and a long item, and waits until all of them are compressed.

        Reads make a value hot and so uncompressed. A test therefore takes a pair for each request.
        """
        short = self._store(b"short", SHORT[:count])
        long = self._store(b"long", [LONG[number % len(LONG)] for number in range(count)])
        # The latest writes, a 64th of the memory, are left uncompressed.
        self._store(b"latest", SHORT[:500])
        for item in short + long:
            wait_until(lambda: self.is_compressed(item), f"{item.key} to be compressed")
        return list(zip(short, long))
