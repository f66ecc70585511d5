"""The log holds the history's id and offset, so a restart costs neither a copy nor a write."""

import pytest

from durable.nodes import MB, Node, Sentinel, copies, field, set_keys, start_chain, start_group
from durable.support import expect_identical, following, frozen

either_way = pytest.mark.parametrize("how", ["stopped", "killed"])


def offset(node):
    return field(node.db, "master_repl_offset")


@either_way
def test_a_restarted_replica_resumes(stack, how):
    primary, replica = start_group(stack, 1)
    for restarts in (1, 2):
        set_keys(primary.db, f"before{restarts}:", 100)
        replica.halt(how)
        set_keys(primary.db, f"during{restarts}:", 100)
        replica.boot()
        expect_identical(primary.db, replica.db)
        assert (copies(primary.db), field(primary.db, "sync_partial_ok")) == (1, restarts)


def test_a_replica_resumes_from_a_log_that_is_only_its_copy(stack):
    primary = Node(stack)
    set_keys(primary.db, "k", 100)
    replica = Node(stack, *following(primary.port))
    expect_identical(primary.db, replica.db)
    replica.restart()
    set_keys(primary.db, "later", 100)
    expect_identical(primary.db, replica.db)
    assert copies(primary.db) == 1


@either_way
def test_a_restarted_primary_goes_on_from_its_offset(stack, how):
    primary, replica = start_group(stack, 1)
    for restarts in range(2):
        set_keys(primary.db, f"{restarts}:", 100)
        before = offset(primary)
        primary.restart(how)
        assert offset(primary) == before and primary.db("SET", "k", restarts) == "OK"
        expect_identical(primary.db, replica.db)
        assert (copies(primary.db), field(primary.db, "sync_partial_ok")) == (0, 1)


@pytest.mark.parametrize("how, restarts", [("killed", 1), ("killed", 3), ("stopped", 3)])
def test_what_a_replica_missed_is_read_back_from_the_log(stack, how, restarts):
    primary, replica = start_group(stack, 1)
    assert primary.db.pipeline([("SET", "k", 1), ("WAIT", 1, 0)]) == ["OK", 1]
    replica.halt(how)
    for i in range(restarts):
        set_keys(primary.db, f"{i}:", 100)
        primary.restart(how)
    replica.boot()
    expect_identical(primary.db, replica.db)
    assert copies(primary.db) == 0


def test_the_history_outlasts_compaction(stack):
    primary, replica = nodes = start_group(stack, 1)
    set_keys(primary.db, "k", 100)
    assert primary.db("WAIT", 1, 0) == 1 and primary.db("SAVE") == replica.db("SAVE") == "OK"
    before = offset(primary)
    replica.halt("killed")
    primary.restart()
    replica.boot()
    assert [offset(node) for node in nodes] == [before] * 2 and primary.db("SET", "k", 1) == "OK"
    expect_identical(primary.db, replica.db)
    assert copies(primary.db) == 0


def test_a_replica_that_missed_what_was_compacted_gets_a_copy(stack):
    primary, replica = start_group(stack, 1)
    assert primary.db.pipeline([("SET", "k", 1), ("WAIT", 1, 0)]) == ["OK", 1]
    replica.halt("stopped")
    assert primary.db.pipeline([("DEL", "k"), ("SAVE",), ("SET", "l", 1)]) == [1, "OK", "OK"]
    primary.restart()
    replica.boot()
    expect_identical(primary.db, replica.db)


def test_the_middle_of_a_chain_restarts(stack):
    first, middle, last = start_chain(stack)
    set_keys(first.db, "before", 100)
    middle.restart()
    set_keys(first.db, "after", 100)
    expect_identical(first.db, middle.db, last.db)
    assert (copies(first.db), copies(middle.db)) == (1, 0)


def test_an_old_primary_resumes_from_its_restarted_heir(stack):
    old, heir = start_group(stack, 1)
    assert old.db.pipeline([("SET", "k", 1), ("WAIT", 1, 0)]) == ["OK", 1]
    old.halt("killed")
    assert heir.db.pipeline([("REPLICAOF", "NO", "ONE"), ("SET", "k", 2)]) == ["OK", "OK"]
    heir.restart()
    old.boot()
    assert old.db("REPLICAOF", "127.0.0.1", heir.port) == "OK"
    expect_identical(heir.db, old.db)
    assert copies(heir.db) == 0


@pytest.mark.parametrize("since, rewritten", [("a write", 0), ("a write", 100), ("a write", 200),
                                              ("a clean stop", 100)])
def test_a_primary_that_lost_its_tail_never_resumes_a_replica_that_has_it(stack, since, rewritten):
    primary, replica = start_group(stack, 1)
    assert primary.db.pipeline([("SET", "k", 1), ("WAIT", 1, 0)]) == ["OK", 1]
    if since == "a clean stop":
        primary.halt("stopped")
    surviving = primary.log_file.read_bytes()
    if since == "a clean stop":
        primary.boot()
    set_keys(primary.db, "lost", 100)
    assert primary.db("WAIT", 1, 0) == 1

    with frozen(replica.server):
        primary.halt("killed")
        primary.log_file.write_bytes(surviving)
        primary.boot()
        set_keys(primary.db, "anew", rewritten)  # 100 of them end at the replica's very offset
    expect_identical(primary.db, replica.db)
    assert (copies(primary.db), field(primary.db, "sync_partial_ok")) == (1, 0)


def test_sentinel_does_not_choose_a_replica_from_before_the_restart(stack):
    primary, stale, fresh = start_group(stack, 2)
    assert primary.db.pipeline([("SET", "old", bytes(MB)), ("WAIT", 2, 0)]) == ["OK", 2]
    with frozen(stale.server):
        primary.restart()
        set_keys(primary.db, "k", 1000)
        assert primary.db("WAIT", 1, 0) == 1
        primary.halt("killed")
    sentinel = stack.enter_context(Sentinel(primary, stale, fresh))
    assert sentinel.wait_for_successor() is fresh
    sentinel.wait_until_following(fresh, stale)
    expect_identical(fresh.db, stale.db)
    assert stale.db("COUNT", "k", "l") == 1000
