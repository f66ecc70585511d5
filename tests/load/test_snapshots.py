"""A compaction and a full copy end, though the data keeps growing just ahead of their walk."""

import itertools
import math

import pytest
from durable.relay import Relay
from durable.support import expect_identical, following
from guard.capped import MB
from harness import PLAIN_BUILD, Error, wait_until
from load.pressure import Load, digest

SHAPES = ["a queue", "a queue before zzz", "three queues", "a growing set", "a growing string",
          "a growing hash", "a list that grows at its tail", "a list that grows at its head"]

# ---- Compaction ----


def queues(*names):
    """Each delete leaves the newest 100,000 keys of its queue."""
    return [command for name in names for command in (
        f"10000:SET {name}:{{index+1000000000}} {{value}}",
        f"1:DELRANGE [{name}: [{name}:{{index+999900000}}")]


@pytest.mark.parametrize("commands, last", [
    (queues("q"), None), (queues("q"), "zzz"), (queues("p", "q", "r"), "zzz"),
    (["ZADD set {index} {key}{value}"], "zzz"), (["APPEND string {value}"], "zzz"),
    (["HSET hash {key} {value}"], "zzz"), (["RPUSH list {value}"], "zzz"),
    (["LPUSH list {value}"], "zzz"),
    (["10000:RPUSH list {value}", "1:LTRIM list -100000 -1"], None),
], ids=[*SHAPES, "a list as a queue"])
def test_a_compaction_ends(start, tmp_path, commands, last):
    flags = "--dir", tmp_path, "--fsync", "no", "--auto-aof-rewrite-percentage", 0
    server = start(*flags, build=PLAIN_BUILD)
    db = server.db
    if last:
        db("SET", last, 1)

    def log(field):
        return db.info("persistence")[field]

    with Load(server, "-c", 64, "-P", 1000, "-d", 48, "--order", "ascending", "--keys", "10M",
              *commands):
        wait_until(lambda: log("aof_current_size") > 8 * MB, "the load to begin")
        assert not isinstance(db("BGREWRITEAOF"), Error)
        most = 4 * log("aof_current_size") + 32 * MB
        wait_until(lambda: log("aof_rewrites") or log("aof_current_size") > 1.5 * most)
    wait_until(lambda: log("aof_rewrites"), "the compaction to end")
    # The size of the new log when the walk ended, which does not depend on how soon the disk syncs.
    assert log("aof_base_size") < most

    everything = ("RANGE", "-", "+", "EXPAND")
    before = digest(db, everything)
    server.stop()
    db = start(*flags, build=PLAIN_BUILD).db
    wait_until(lambda: not log("loading"), "the log to be loaded")
    assert digest(db, everything) == before
    (tmp_path / "ordis.log").unlink()


# ---- A full copy ----

ITEM, ITEMS = 2000, 4500  # more than the sockets hold
LINK, WRITES = 1_000_000, 400  # what the link carries in a round, and the items written in one


def item(number):
    return b"%08d" % number * (ITEM // 8)


def queue_of(*names):
    def key(number):
        return f"{names[number % len(names)]}:{number:08}"

    return lambda i: [("SET", key(i), item(i)), *[("DEL", key(i - ITEMS))] * (i >= ITEMS)]


@pytest.mark.parametrize("write, last", [
    (queue_of("q"), None), (queue_of("q"), "zzz"), (queue_of("p", "q", "r"), "zzz"),
    (lambda i: [("ZADD", "set", i, item(i))], "zzz"),
    (lambda i: [("APPEND", "string", item(i))], "zzz"),
    (lambda i: [("HSET", "hash", f"{i:08}", item(i))], "zzz"),
    (lambda i: [("RPUSH", "list", item(i))], "zzz"),
    (lambda i: [("LPUSH", "list", item(i))], "zzz"),
    (lambda i: [("RPUSH", "list", item(i)), *[("LPOP", "list")] * (i >= ITEMS)], None),
], ids=[*SHAPES, "a list as a queue"])
def test_a_full_copy_ends_over_a_link_that_the_writes_nearly_fill(start, write, last):
    primary, numbers = start(), itertools.count()
    if last:
        primary.db("SET", last, 1)

    def add(count):
        replies = primary.db.pipeline(c for _ in range(count) for c in write(next(numbers)))
        assert not any(isinstance(reply, Error) for reply in replies)

    add(ITEMS)
    with Relay(primary.port, allowance=0) as relay:
        replica = start(*following(relay.port))
        wait_until(lambda: primary.db.info()["sync_full"], "the copy to begin")

        def is_copied():
            return replica.db.info("replication")["master_link_status"] == "up"

        enough = ITEMS * ITEM // (LINK - WRITES * ITEM)  # rounds, with what the writes leave over
        for _ in range(3 * enough):
            add(WRITES)
            with relay.lock:
                relay.allowance += LINK
            wait_until(lambda: relay.allowance <= 0 or is_copied(), "the link to carry its share")
            if is_copied():
                break
        assert is_copied(), f"the copy had not ended after {3 * enough} rounds"
        with relay.lock:
            relay.allowance = math.inf
        expect_identical(primary.db, replica.db)
        assert primary.db.info()["sync_full"] == 1
