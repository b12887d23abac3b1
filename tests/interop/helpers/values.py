"""Values that compress as an application's do, and values that do not compress."""

import functools
import json
import random

WORDS = ("account basket blue checkout coupon delivery express garden green invoice kitchen large "
         "member monthly office order parcel pending refund return shipped small store").split()


@functools.cache
def incompressible(size):
    """For a test that needs a value to take up its whole size in a cache that is filling.

    It has too many different bytes for the server to try it. Else a dictionary could learn it.
    """
    return random.Random(size).randbytes(size)


def document(number, lines):
    """An order as JSON, of about 200 bytes and 100 more for each line."""
    rng = random.Random(number)
    return json.dumps({
        "order_id": number,
        "status": rng.choice(["pending", "paid", "shipped"]),
        "created_at": f"2024-{rng.randint(1, 12):02}-{rng.randint(1, 28):02}T09:00:00Z",
        "customer": {"email": f"{rng.choice(WORDS)}{rng.randrange(1000)}@example.com",
                     "city": rng.choice(["Zürich", "Kraków", "Leeds"]), "newsletter": False},
        "lines": [{"sku": f"SKU-{rng.randrange(10**4):04}", "title": " ".join(rng.sample(WORDS, 3)),
                   "quantity": rng.randint(1, 5), "price_cents": rng.randrange(10**4)}
                  for _ in range(lines)]}, ensure_ascii=False).encode()
