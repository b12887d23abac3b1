"""A server whose limits are quick to reach, and the errors that name them."""

import re

import pytest

# With these, a value has at most 1 MiB, a request or a reply 4 MiB, an atomic write 2 MiB and a
# collection 4 MiB.
SMALL = pytest.mark.flags("--memory", "8MiB", "--buffer-memory", "16MiB",
                          "--max-value-size", "1MiB")


def exceeds(what, limit):
    return re.compile(rf"ERR {what} exceeds maximum allowed size \(.*\b{limit} bytes")
