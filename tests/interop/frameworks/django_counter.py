"""Usage: django_counter.py PORT"""

import json
import sys
from concurrent.futures import ThreadPoolExecutor

from django.conf import settings
from django.core.cache import cache

settings.configure(CACHES={"default": {"BACKEND": "django_redis.cache.RedisCache",
                                       "LOCATION": f"redis://127.0.0.1:{sys.argv[1]}"}})
cache.set("visits", 0)
with ThreadPoolExecutor(8) as threads:
    counts = set(threads.map(lambda _: cache.incr("visits"), range(400)))
with cache.lock("job"):
    held = "job" in cache
print(json.dumps({"distinct": len(counts), "total": cache.get("visits"),
                  "locked": [held, "job" in cache]}))
