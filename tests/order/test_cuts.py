"""A range is cut out of a large sorted set at once, and its members are cleared away later."""

import random

import pytest
from durable.nodes import MB, Node, field, start_group
from durable.released import ReleasedReplica, data_of
from durable.support import expect_identical, following, wait_for_link
from harness import trees, wait_until


def add(db, key, numbers, width=8):
    numbers = list(numbers)
    for at in range(0, len(numbers), 5000):
        db("ZADD", key, *(word for n in numbers[at:at + 5000] for word in (n, name(n, width))))


def name(n, width=8):
    return f"{n * 7919 % 100003:0{width}}".encode()


@pytest.mark.parametrize("width", [8, 300])
@pytest.mark.parametrize("tree", trees()[:2])
def test_members_are_gone_for_every_command_at_once(start, tree, width):
    db, gone = start("--tree", tree).db, name(3000, width)
    add(db, "z", range(6000), width)
    left = {name(n, width) for n in [*range(200), *range(5800, 6000)]}
    replies = db.pipeline([
        ("MULTI",), ("ZREMRANGEBYRANK", "z", 200, 5799), ("ZCARD", "z"), ("ZSCORE", "z", gone),
        ("ZRANK", "z", gone), ("ZREM", "z", gone), ("ZADD", "z", "XX", 1, gone), ("TREE", "CHECK"),
        ("ZSCAN", "z", 0, "COUNT", 9999), ("ZINTER", 2, "z", "z"), ("ZINCRBY", "z", 3000, gone),
        ("ZADD", "z", 7, name(3001, width)), ("ZCARD", "z"), ("EXEC",)])[-1]
    assert replies[:7] == [5600, 400, None, None, 0, 0, "OK"]
    assert set(replies[7][1][::2]) == set(replies[8]) == left
    assert replies[9:] == [b"3000", 1, 402]
    wait_until(lambda: db("MEMORY", "USAGE", "z") < 402 * (250 + 4 * width), "the purge")
    assert db("ZSCORE", "z", gone) == b"3000" and db("TREE", "CHECK") == "OK"


def test_random_cuts_agree_with_a_dictionary_here_and_on_a_replica(stack):
    primary, replica = start_group(stack, 1)
    db, r, scores = primary.db, random.Random(1), {}
    for step in range(60):
        commands = []
        for _ in range(3):
            new = {name(r.randrange(4000)): r.randrange(50) for _ in range(r.choice([9, 1500]))}
            low, high = sorted(r.sample(range(50), 2))
            scores = {m: s for m, s in (scores | new).items() if not low <= s <= high}
            commands += [("ZADD", "z", *(word for m, s in new.items() for word in (s, m))),
                         ("ZREMRANGEBYSCORE", "z", low, high)]
        commands += [("BGREWRITEAOF",)] * (step % 10 == 0)
        shown = db.pipeline([("MULTI",), *commands, ("ZSCAN", "z", 0, "COUNT", 9999), ("EXEC",)])
        found = shown[-1][-1][1]
        assert dict(zip(found[::2], map(int, found[1::2]))) == scores
    expect_identical(db, replica.db)
    primary.restart()
    expect_identical(primary.db, replica.db)
    assert primary.db("ZCARD", "z") == len(scores)


def test_a_set_may_go_before_its_purge_is_over(start):
    db = start().db
    for end in ("DEL", "z"), ("DELRANGE", "-", "+"), ("ZREMRANGEBYRANK", "z", 0, 995):
        add(db, "z", range(30000))
        db.pipeline([("MULTI",), ("ZREMRANGEBYRANK", "z", 0, 28999), end, ("EXEC",)])
        wait_until(lambda: field(db, "used_memory_dataset") < 20000, "the set to be freed")


def test_what_is_yet_to_be_purged_causes_no_refusal(start):
    db = start().db
    add(db, "z", range(60000))
    cut = [("ZREMRANGEBYRANK", "z", 0, -500), ("CONFIG", "SET", "maxmemory", MB), ("SET", "k", 1)]
    assert db.pipeline(cut)[-1] == "OK"


def test_the_log_gets_only_the_two_ends(stack):
    node = Node(stack)
    add(node.db, "z", range(20000))
    before = field(node.db, "aof_current_size")
    assert node.db("ZREMRANGEBYSCORE", "z", 10, 19000) == 18991
    assert field(node.db, "aof_current_size") - before < 100


def test_a_released_replica_is_told_each_member(start):
    server = start()
    add(server.db, "z", range(3000))
    with ReleasedReplica(server.port) as replica:
        replica.catch_up(server.db)
        assert server.db("ZREMRANGEBYRANK", "z", 100, -200) == 2701
        replica.catch_up(server.db)
        assert replica.copies == 1 and replica.data == data_of(server.db)


def test_a_copy_leaves_out_members_that_are_yet_to_be_purged(start):
    primary, replica = start(), start()
    add(primary.db, "z", range(100000))
    replica.db("REPLICAOF", *following(primary.port)[1:])
    primary.db("ZREMRANGEBYRANK", "z", 500, -500)
    wait_for_link(replica.db)
    expect_identical(primary.db, replica.db)
