"""Values that compress as real ones do."""

import functools
import random
import string

from helpers.redis_wire import plain

FORMATS = ['{"%s":"%s"},', '<li class="%s">%s</li>', "%s=%s "]


@functools.cache
def _fields_of(kind):
    """For each field, the ways that it can read."""
    rng = random.Random(kind)
    words = ["".join(rng.choices(string.ascii_lowercase, k=10)) for _ in range(56)]
    return [[(FORMATS[kind % len(FORMATS)] % (name, word)).encode() for word in words[24:]]
            for name in words[:24]]


def sample_value(kind, number, fields=20):
    """Each kind has words of its own, so a short value shrinks well only with its dictionary."""
    choices = random.Random(number).randbytes(fields)
    ways = _fields_of(kind)
    return b"".join(ways[i % 24][choice % 32] for i, choice in enumerate(choices)) + b"%d" % number


def compressed_keys(redis, values):
    """The keys of those values that take less than a third of their size."""
    sizes = map(plain, redis.pipeline([["MEMORY", "USAGE", key] for key in values]))
    return [key for key, size in zip(values, sizes) if size and size < len(values[key]) / 3]
