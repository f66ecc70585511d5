"""What has been deleted must not pile up, count against a write, or stay resident."""

import pytest
from guard.capped import MB
from harness import PLAIN_BUILD, wait_until
from load.pressure import apply, fill, zadd

LONG = "m" * 65
IN_REDIS = 992  # bytes for a set of one such member


def members(count, length=65):
    return [f"{i:0{length}}" for i in range(count)]


@pytest.mark.parametrize("size, requests, commands", [
    (1, 300_000, ["ZUNION 1 z"]),
    (1, 600_000, [f"ZADD queue 1 {LONG}", "ZPOPMIN queue"]),
    (200, 10_000, ["4:COPY z copy REPLACE", "DEL copy"]),
    (200, 8_000, ["ZUNIONSTORE copy 1 z"]),
], ids=["ZUNION", "ZADD and ZPOPMIN", "COPY and DEL of trees", "ZUNIONSTORE of trees"])
def test_short_lived_sets_do_not_pile_up(start, size, requests, commands):
    server = start(build=PLAIN_BUILD)
    assert server.db(*zadd("z", members(size))) == size
    before = server.memory()
    apply(server, "-c", 100, "-P", min(1000, requests // 100), "-n", requests, *commands)
    assert server.db.info()["total_commands_processed"] >= requests
    assert server.memory("VmHWM") - before < 32 * MB


@pytest.mark.parametrize("size", ["1000", "100-8000"])
def test_memory_goes_back_to_the_system_while_requests_keep_coming(start, size):
    server = start(build=PLAIN_BUILD)
    empty = server.memory()
    fill(server, 200_000 if size == "1000" else 50_000, "-d", size, "SET {key} {value}")
    assert server.memory() - empty > 180 * MB
    assert server.db("FLUSHALL") == "OK"

    def has_shrunk():
        assert server.db.pipeline([["PING"]] * 200) == ["PONG"] * 200
        return server.memory() - empty < 32 * MB

    wait_until(has_shrunk, "resident memory to fall", patience=15)


@pytest.mark.parametrize("delete", [("DEL", "b"), ("DELRANGE", "b", "b")], ids=lambda c: c[0])
@pytest.mark.parametrize("write", [("COPY", "a", "b"), ("ZUNIONSTORE", "b", 1, "a"),
                                   ("SETRANGE", "b", 3 * MB, "v")], ids=lambda c: c[0])
def test_what_was_just_deleted_makes_room(start, delete, write):
    db = start().db
    db.pipeline([zadd("a", members(5000, 400)), ("COPY", "a", "b")])
    limit = db.info()["used_memory_dataset"] + MB
    assert db("CONFIG", "SET", "maxmemory", limit) == "OK"
    assert db("COPY", "a", "c").startswith("OOM")
    deleted, written = db.pipeline([delete, write])
    assert deleted == 1 and isinstance(written, int), written


def bytes_a_set(db, *commands):
    """By MEMORY USAGE and by used_memory, when many keys get the commands, which lack the key."""
    count, before = 200, db.info()["used_memory_dataset"]
    for key in range(count):
        db.pipeline((name, key, *args) for name, *args in commands)
    assert db.pipeline(("ZCARD", key) for key in range(count)) == [1] * count
    wait_until(lambda: not db.info()["lazyfree_pending_objects"], "garbage to be freed")
    return db("MEMORY", "USAGE", 0), (db.info()["used_memory_dataset"] - before) / count


def test_one_long_member(start):
    assert max(bytes_a_set(start().db, ("ZADD", 1, LONG))) < IN_REDIS


@pytest.mark.parametrize("trim", [
    ("ZREMRANGEBYRANK", 1, -1), ("ZREMRANGEBYSCORE", 1, "inf"), ("ZPOPMIN", 199),
    ("ZREM", *members(199))], ids=lambda c: c[0])
def test_a_large_set_trimmed_to_one_member(start, trim):
    name, _, *pairs = zadd("", members(200))
    assert max(bytes_a_set(start().db, (name, *pairs), trim)) < IN_REDIS
