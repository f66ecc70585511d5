"""A replica whose clock is wrong for a while hides keys, and loses none."""

import pytest

from durable.nodes import HOUR, Node, copies, set_keys, start_group
from durable.support import expect_identical, following, wait_for_link
from harness import wait_until

KEYS = 1000


@pytest.fixture
def pair(stack):
    """The replica's clock is two hours ahead, and every key has an hour to live."""
    primary, replica = start_group(stack, 1)
    set_keys(primary.db, "k", KEYS - 1, "EX", HOUR)
    assert primary.db.pipeline([("ZADD", "z", 1, "m"), ("EXPIRE", "z", HOUR),
                                ("WAIT", 1, 0)]) == [1, 1, 1]
    replica.set_clock(2 * HOUR)
    wait_for_keys(replica.db, 0)
    return primary, replica


def wait_for_keys(db, count):
    wait_until(lambda: db("DBSIZE") == count, f"{count} keys")


def test_hidden_keys_come_back_with_the_clock(pair):
    primary, replica = pair
    replica.set_clock(0)
    wait_for_keys(replica.db, KEYS)
    expect_identical(primary.db, replica.db)
    assert copies(primary.db) == 1


def test_they_come_back_with_the_changes_made_meanwhile(pair):
    primary, replica = pair
    assert primary.db.pipeline([("APPEND", "k1", "x"), ("ZADD", "z", 2, "n"), ("DEL", "k2"),
                                ("RENAME", "k3", "moved"), ("DELRANGE", "k998", "k998"),
                                ("WAIT", 1, 0)]) == [2, 1, 1, "OK", 1, 1]
    replica.set_clock(0)
    wait_for_keys(replica.db, KEYS - 2)
    expect_identical(primary.db, replica.db)


def test_a_switchover_after_the_jump_keeps_every_key(pair):
    old, heir = pair
    heir.set_clock(0)
    assert heir.db.pipeline([("REPLICAOF", "NO", "ONE"), ("DBSIZE",)]) == ["OK", KEYS]
    assert old.db("REPLICAOF", "127.0.0.1", heir.port) == "OK"
    expect_identical(heir.db, old.db)
    assert old.db("DBSIZE") == KEYS


def test_promotion_judges_each_key_by_its_deadline(pair):
    old, heir = pair
    set_keys(old.db, "brief", 100, "EX", HOUR // 4)
    assert old.db("WAIT", 1, 0) == 1
    heir.set_clock(HOUR // 2)
    assert heir.db.pipeline([("REPLICAOF", "NO", "ONE"), ("DBSIZE",)]) == ["OK", KEYS]
    assert old.db("REPLICAOF", "127.0.0.1", heir.port) == "OK"
    wait_for_keys(old.db, KEYS)
    assert old.db("KEYS", "brief*") == []


@pytest.mark.parametrize("compacted", [False, True])
def test_hidden_keys_outlast_a_restart(pair, compacted):
    primary, replica = pair
    assert not compacted or replica.db("SAVE") == "OK"
    replica.restart()
    wait_for_link(replica.db)
    wait_for_keys(replica.db, 0)
    replica.set_clock(0)
    wait_for_keys(replica.db, KEYS)
    expect_identical(primary.db, replica.db)


def test_a_copy_from_that_replica_has_the_hidden_keys(pair, stack):
    primary, replica = pair
    expect_identical(primary.db, Node(stack, *following(replica.port)).db)
