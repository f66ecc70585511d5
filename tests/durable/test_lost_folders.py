"""A primary that comes back without its folder does not wipe the replicas that have one."""

import shutil

import pytest

from durable.nodes import Node, field, set_keys, start_group
from durable.support import dump, expect_identical, following
from harness import wait_until


@pytest.fixture
def pair(stack):
    primary, replica = start_group(stack, 1)
    set_keys(primary.db, "k", 100)
    assert primary.db("WAIT", 1, 0) == 1
    return primary, replica


def lose_folder(node):
    node.halt("killed")
    shutil.rmtree(node.folder)
    node.boot()
    assert node.db("SET", "new", 1) == "OK"


def expect_refusal(replica, data):
    def why():
        return field(replica.db, "master_link_last_error") or ""

    wait_until(lambda: "shares no history" in why() or dump(replica.db) != data, "a refusal")
    assert dump(replica.db) == data and field(replica.db, "master_link_status") == "down"
    for words in ("shares no history", "REPLICAOF"):
        assert words in why() and words in replica.server.log()


def test_the_replica_keeps_its_data_and_says_why(pair):
    primary, replica = pair
    data = dump(replica.db)
    lose_folder(primary)
    expect_refusal(replica, data)
    assert primary.db("WAIT", 1, 1) == 0
    assert replica.db("REPLICAOF", "NO", "ONE") == "OK" and dump(replica.db) == data


@pytest.mark.parametrize("how", ["stopped", "killed"])
def test_restarts_and_compaction_do_not_wear_the_refusal_down(pair, how):
    primary, replica = pair
    data = dump(replica.db)
    replica.halt(how)
    lose_folder(primary)
    primary.restart(how)
    assert primary.db("SAVE") == "OK"
    primary.restart(how)
    replica.boot()
    expect_refusal(replica, data)


def test_replicaof_overrides_it_once(pair):
    primary, replica = pair
    for _ in range(2):
        data = dump(replica.db)
        lose_folder(primary)
        expect_refusal(replica, data)
        assert replica.db("REPLICAOF", "127.0.0.1", primary.port).startswith("OK")
        assert primary.db("SET", "later", 1) == "OK"
        expect_identical(primary.db, replica.db)


def test_the_replica_resumes_when_the_folder_is_back(pair):
    primary, replica = pair
    data = dump(replica.db)
    kept = shutil.copytree(primary.folder, primary.folder.with_name("volume"))
    lose_folder(primary)
    expect_refusal(replica, data)
    primary.halt("stopped")
    shutil.rmtree(primary.folder)
    kept.rename(primary.folder)
    primary.boot()
    expect_identical(primary.db, replica.db)
    assert dump(replica.db) == data


def test_a_replica_that_has_no_keys_takes_the_copy(pair):
    primary, replica = pair
    assert primary.db.pipeline([("FLUSHALL",), ("WAIT", 1, 0)]) == ["OK", 1]
    lose_folder(primary)
    expect_identical(primary.db, replica.db)


def test_a_replica_that_has_no_folder_takes_the_copy(stack, start):
    primary = Node(stack)
    replica = start(*following(primary.port))
    assert primary.db.pipeline([("SET", "old", 1), ("WAIT", 1, 0)]) == ["OK", 1]
    lose_folder(primary)
    expect_identical(primary.db, replica.db)


def test_a_primary_that_has_no_folder_is_copied(stack, start):
    primary = start()
    replica = Node(stack, *following(primary.port))
    assert primary.db.pipeline([("SET", "old", 1), ("WAIT", 1, 0)]) == ["OK", 1]
    primary.kill()
    primary = start("--port", primary.port)
    assert primary.db("SET", "new", 1) == "OK"
    expect_identical(primary.db, replica.db)


def test_what_a_primary_was_told_to_copy_goes_for_its_replicas_too(stack, pair):
    primary, replica = pair
    source = Node(stack)
    assert source.db("SET", "theirs", 1) == "OK"
    replica.halt("stopped")
    assert primary.db("REPLICAOF", "127.0.0.1", source.port) == "OK"
    expect_identical(source.db, primary.db)
    assert primary.db("REPLICAOF", "NO", "ONE") == "OK"
    replica.boot()
    expect_identical(primary.db, replica.db)


def test_a_replicaof_that_changes_nothing_is_no_consent(pair):
    primary, replica = pair
    data = dump(replica.db)
    primary.halt("killed")
    wait_until(lambda: field(replica.db, "master_link_status") == "down")
    assert replica.db("REPLICAOF", "127.0.0.1", primary.port).startswith("OK Already")
    shutil.rmtree(primary.folder)
    primary.boot()
    expect_refusal(replica, data)
    assert "lost its folder" in primary.server.log()
    assert replica.db("REPLICAOF", "127.0.0.1", primary.port) == "OK"
