"""django_counter.py URL ACTION: what a Django site does with its cache, through django-redis."""

import sys

from django.conf import settings
from django.core.cache import cache


def prepare():
    cache.set("page", {"title": "Pears"}, timeout=1000)
    assert cache.get("page") == {"title": "Pears"} and 900 < cache.ttl("page") <= 1000
    assert not cache.add("page", "other")
    cache.set_many({"user:1": "ann", "user:2": "bob"})
    assert cache.get_many(["user:1", "user:3"]) == {"user:1": "ann"}
    assert cache.delete_pattern("user:*") == 2
    with cache.lock("rebuild", timeout=1000):
        assert not cache.lock("rebuild").acquire(blocking=False)
    assert cache.lock("rebuild").acquire(blocking=False)
    try:
        cache.incr("hits")
    except ValueError:
        cache.set("hits", 0, timeout=None)


def count():
    print("ready", flush=True)
    sys.stdin.readline()
    print(*(cache.incr("hits") for _ in range(500)))


if __name__ == "__main__":
    settings.configure(
        CACHES={"default": {"BACKEND": "django_redis.cache.RedisCache", "LOCATION": sys.argv[1]}})
    {"prepare": prepare, "count": count}[sys.argv[2]]()
