"""What a command adds to the log and the stream: a set's key once, and for RENAME only names."""

import itertools
import math
import random

import pytest

from durable.nodes import MB, Node, copies, field, start_group
from durable.relay import Relay
from durable.support import FAR, SEVERAL, differences, dump, expect_identical, following
from harness import Error, wait_until

LONG_KEY = "k" * 10_000
SMALL = 200  # bytes, with the frame's header


def cost(db, *command):
    """The bytes that it adds to the log or to the stream, whichever is more."""
    before = db.info()
    assert not isinstance(db(*command), Error)
    after = db.info()
    return max(after[name] - before[name] for name in ("aof_current_size", "master_repl_offset"))


def zadd(key, count, width=1):
    return "ZADD", key, *(word for i in range(count) for word in (i, f"{i:>{width}}"))


def text(size):
    return random.Random(size).randbytes(size)


def expect_same_after_a_restart(node):
    data = dump(node.db)
    node.restart()
    assert not differences(data, dump(node.db))


# ---- Members ----

def test_members_do_not_repeat_their_key(stack):
    primary, replica = start_group(stack, 1)
    for command in [zadd(LONG_KEY, 2000), ("COPY", LONG_KEY, LONG_KEY + "copy"),
                    ("ZUNIONSTORE", LONG_KEY + "union", 1, LONG_KEY),
                    ("ZRANGESTORE", LONG_KEY + "range", LONG_KEY, 0, -1),
                    ("ZREM", LONG_KEY, *range(0, 1000, 2)), ("ZPOPMIN", LONG_KEY, 500),
                    ("ZREMRANGEBYRANK", LONG_KEY, 100, 600)]:
        assert cost(primary.db, *command) < 100_000, command[0]
    expect_identical(primary.db, replica.db)
    expect_same_after_a_restart(primary)


def test_nor_do_they_in_a_snapshot(stack):
    primary = Node(stack)
    assert primary.db(*zadd(LONG_KEY, 2000)) == 2000 and primary.db("SAVE") == "OK"
    replica = Node(stack, *following(primary.port))
    expect_identical(primary.db, replica.db)
    for node in (primary, replica):
        assert field(node.db, "aof_current_size") < 200_000
        expect_same_after_a_restart(node)


def collection(kind, key, count):
    entries = [word for i in range(count) for word in [f"{i:05}", "v"][:1 + (kind == "hash")]]
    return {"hash": "HSET", "set": "SADD", "list": "RPUSH"}[kind], key, *entries


@pytest.mark.parametrize("kind, removal", [
    ("hash", ("HDEL", LONG_KEY, *(f"{i:05}" for i in range(0, 1000, 2)))),
    ("set", ("SPOP", LONG_KEY, 500)), ("list", ("LPOP", LONG_KEY, 500))],
    ids=["hash", "set", "list"])
def test_nor_do_fields_or_elements(stack, kind, removal):
    primary, replica = start_group(stack, 1, *SEVERAL)
    for command in [collection(kind, LONG_KEY, 2000), ("COPY", LONG_KEY, LONG_KEY, "DB", 1),
                    removal, ("MOVE", LONG_KEY, 2)]:
        assert cost(primary.db, *command) < 100_000, command[0]
    expect_identical(primary.db, replica.db)
    assert primary.db("SAVE") == "OK" and field(primary.db, "aof_current_size") < 200_000
    expect_same_after_a_restart(primary)


@pytest.mark.parametrize("kind, command", [
    ("hash", ("DELRANGE", 100, -100, "BYRANK", "IN", "k")), ("hash", ("HSET", "k", "00007", "w")),
    ("set", ("DELRANGE", "00100", "09000", "IN", "k")), ("set", ("RENAME", "k", "other")),
    ("list", ("LTRIM", "k", 4000, 5000)), ("list", ("LTRIM", "k", 4000, 4002)),
    ("list", ("LSET", "k", 5000, "w")), ("list", ("LINSERT", "k", "AFTER", "05000", "w")),
    ("list", ("LREM", "k", 1, "05000")), ("list", ("RENAME", "k", "other"))], ids=str)
def test_a_span_or_one_entry_of_a_large_collection_costs_little(stack, kind, command):
    primary, replica = start_group(stack, 1)
    primary.db(*collection(kind, "k", 10_000))
    assert 0 < cost(primary.db, *command) < SMALL
    expect_identical(primary.db, replica.db)
    expect_same_after_a_restart(primary)


# ---- LINSERT ----

# Given how many were inserted before: the side, and the pivot. Element n is inserted as str(n).
PLACES = {
    "after one element": lambda n: ("AFTER", "first"),
    "before one element": lambda n: ("BEFORE", "last"),
    "after the newest": lambda n: ("AFTER", n - 1 if n else "first"),
    "before the newest": lambda n: ("BEFORE", n - 1 if n else "last"),
    "between the two newest": lambda n: (["AFTER", "BEFORE"][n % 2], n - 1 if n else "first"),
}


@pytest.mark.parametrize("place", PLACES.values(), ids=PLACES)
def test_inserting_at_one_place_costs_a_bounded_amount_an_element(stack, place):
    primary, replica = start_group(stack, 1)
    db, model, costs, batch = primary.db, [b"first", b"last"], [], 1000
    db("RPUSH", "k", *model)
    for start in range(0, 4 * batch, batch):
        inserts = [(*place(n), n) for n in range(start, start + batch)]
        before = field(db, "master_repl_offset")
        assert db.pipeline(("LINSERT", "k", *words) for words in inserts)[-1] == start + batch + 2
        costs.append((field(db, "master_repl_offset") - before) / batch)
        for side, pivot, n in inserts:
            model.insert(model.index(str(pivot).encode()) + (side == "AFTER"), b"%d" % n)
    assert db("LRANGE", "k", 0, -1) == model
    assert max(costs) < 500 and costs[-1] < 2 * costs[0], costs
    assert db("MEMORY", "USAGE", "k") < 64 * len(model)
    expect_identical(db, replica.db)
    expect_same_after_a_restart(primary)


# ---- RENAME ----

@pytest.mark.parametrize("kind", ["set", "string"])
def test_rename_costs_the_same_whatever_the_size(stack, kind):
    primary, replica = start_group(stack, 1)
    primary.db.pipeline([zadd("draft", 10_000) if kind == "set" else ("SET", "draft", text(MB)),
                         ("PEXPIREAT", "draft", FAR), zadd("board", 1000)])
    value = dump(primary.db)[b"draft"]
    assert cost(primary.db, "RENAME", "draft", "board") < SMALL
    assert cost(primary.db, "RENAMENX", "board", "final") < SMALL
    expect_identical(primary.db, replica.db)
    for node in (replica, primary):
        node.restart()
        assert not differences(dump(node.db), {b"final": value})


def begin_a_slow_copy(stack, primary):
    """The walk is held up about a megabyte in, plus what sockets hold."""
    relay = stack.enter_context(Relay(primary.port, allowance=MB))
    replica = Node(stack, *following(relay.port))
    wait_until(lambda: relay.allowance == 0, "the copy to begin")
    return relay, replica


def test_renames_on_either_side_of_a_copy_that_is_held_up(stack):
    primary = Node(stack)
    moves = [(f"{source}{kind}{i}", f"{target}{kind}{i}+") for kind in ("set", "text")
             for i, (source, target) in enumerate(itertools.product("az", repeat=2))]
    for source, target in moves:
        primary.db.pipeline([zadd(source, 2000) if "set" in source else ("SET", source, text(9999)),
                             ("PEXPIREAT", source, FAR), ("ZADD", target, 1, "replaced")])
    primary.db.pipeline(("SET", f"m{i}", bytes(MB)) for i in range(10))
    relay, replica = begin_a_slow_copy(stack, primary)
    for source, target in moves:
        assert cost(primary.db, "RENAME", source, target) < SMALL
    assert field(replica.db, "master_sync_in_progress") == 1
    relay.allowance = math.inf
    expect_identical(primary.db, replica.db)
    expect_same_after_a_restart(replica)
    assert copies(primary.db) == 1


class Shuffler:
    """Keeps renaming a set and a string, from before the other keys to after them and back."""

    SIZE = 14 * MB

    def __init__(self, db):
        self.db, self.random, self.names = db, random.Random(1), {"set": "m set", "text": "m text"}
        db.pipeline([zadd("m set", 1500, 4000), ("SET", "m text", text(6 * MB)),
                     *(("SET", f"{side}{i}", bytes(MB // 8)) for side in "gt" for i in range(8))])

    def step(self):
        for kind, name in self.names.items():
            self.names[kind] = f"{self.random.choice('amz'.replace(name[0], ''))} {kind}"
            assert self.db("RENAME", name, self.names[kind]) == "OK"
        n = self.random.randrange(1500)
        replies = self.db.pipeline([("ZADD", self.names["set"], -n, n),
                                    ("ZREM", self.names["set"], f"{n:>4000}"),
                                    ("SETRANGE", self.names["text"], n * 4000, n)])
        assert not any(isinstance(reply, Error) for reply in replies)


def test_a_copy_ends_and_is_right_though_renames_never_stop(stack):
    primary = Node(stack)
    shuffler = Shuffler(primary.db)
    relay, replica = begin_a_slow_copy(stack, primary)

    def copying():
        return field(replica.db, "master_sync_in_progress")

    for _ in range(0, 4 * shuffler.SIZE, MB // 2):
        shuffler.step()
        relay.allowance = MB // 2
        wait_until(lambda: relay.allowance <= 0 or not copying(), "the relay")
        if not copying():
            break
    assert not copying()
    relay.allowance = math.inf
    expect_identical(primary.db, replica.db)
    expect_same_after_a_restart(replica)
    assert copies(primary.db) == 1


def test_a_compaction_ends_and_is_right_though_renames_never_stop(stack):
    node = Node(stack)
    shuffler = Shuffler(node.db)
    node.db("BGSAVE")
    wait_until(lambda: shuffler.step() or field(node.db, "aof_rewrites"), "the compaction to end")
    assert field(node.db, "aof_current_size") < 3 * shuffler.SIZE
    expect_same_after_a_restart(node)
