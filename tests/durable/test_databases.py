"""Several databases in the log and the stream, and servers that have too few for them."""

import pytest

from durable.nodes import Node, copies, field, start_group
from durable.support import (SEVERAL, differences, dump, expect_identical, following, in_database,
                             run_server)
from harness import Ordis, wait_until

FEWER = "--databases", 2


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def write_folder(folder, *commands):
    """Has `k` in databases 0 and 2 before the commands."""
    with Ordis("--dir", folder, *SEVERAL) as server:
        server.client().pipeline([("SET", "k", 0), *in_database(2, [("RPUSH", "k", 2)]), *commands])


@pytest.mark.parametrize("flags", [(), ("--databases", "2")], ids=["one", "two"])
@pytest.mark.parametrize("last", [("PING",), ("SAVE",)], ids=["as changes", "as a snapshot"])
def test_a_start_with_too_few_databases_is_refused_and_harmless(start, tmp_path, flags, last):
    write_folder(tmp_path, last)
    before = contents(tmp_path)
    done = run_server("--dir", tmp_path, *flags)
    assert done.returncode == 1 and "--databases" in done.stderr
    assert contents(tmp_path) == before
    assert dump(start("--dir", tmp_path, "--databases", 16).db) == {
        b"k": (b"0", -1), (2, b"k"): (("list", [b"2"]), -1)}


def test_checking_and_repairing_need_no_count_of_databases(start, tmp_path):
    write_folder(old := tmp_path / "old")
    assert run_server("--dir", old, "--check").returncode == 0
    assert run_server("--dir", old, "--repair", tmp_path / "new").returncode == 0
    assert dump(start("--dir", tmp_path / "new", *SEVERAL).db).keys() == {b"k", (2, b"k")}


@pytest.mark.parametrize("emptying", [
    in_database(2, [("FLUSHDB",)]), in_database(2, [("LPOP", "k")]),
    in_database(2, [("DELRANGE", "-", "+")]), [("FLUSHALL",), ("SET", "k", 0)]],
    ids=["FLUSHDB", "LPOP", "DELRANGE", "FLUSHALL"])
def test_a_log_whose_higher_databases_were_emptied_opens(tmp_path, emptying):
    write_folder(tmp_path, *emptying)
    for n, flags in enumerate([(), FEWER, SEVERAL]):
        with Ordis("--dir", tmp_path, *flags) as server:
            assert dump(server.client()) == {b"k": (b"%d" % n, -1)}
            assert server.client()("INCR", "k") == n + 1


def test_the_last_of_the_most_databases_is_kept_and_copied(stack):
    primary = Node(stack, "--databases", 1024)
    primary.db.pipeline(in_database(1023, [("HSET", "k", "f", "v")]))
    primary.restart()
    replica = Node(stack, *following(primary.port), "--databases", 1024)
    expect_identical(primary.db, replica.db)
    assert dump(replica.db) == {(1023, b"k"): (("hash", [b"f", b"v"]), -1)}


def test_a_key_expires_only_in_its_own_database_on_a_replica_and_after_a_restart(stack):
    primary, replica = start_group(stack, 1, *SEVERAL)
    primary.db.pipeline([("SADD", "k", 1),
                         *in_database(1, [("SADD", "k", 1), ("PEXPIRE", "k", 5)])])
    wait_until(lambda: field(primary.db, "expired_keys"), "the key to expire")
    expect_identical(primary.db, replica.db)
    for node in (replica, primary):
        node.restart()
        assert dump(node.db).keys() == {b"k"} and field(node.db, "db1") is None


def test_a_replica_resumes_in_the_right_database(stack):
    primary, replica = start_group(stack, 1, *SEVERAL)
    writer = primary.server.client()
    assert writer.pipeline([("SELECT", 2), ("RPUSH", "k", 1), ("WAIT", 1, 0)]) == ["OK", 1, 1]
    replica.halt("stopped")
    assert writer("RPUSH", "k", 2) == 2 and primary.db("SET", "k", 0) == "OK"
    replica.boot()
    expect_identical(primary.db, replica.db)
    assert copies(primary.db) == 1


def wait_for_refusal(replica):
    wait_until(lambda: "--databases" in str(field(replica.db, "master_link_last_error")),
               "the replica to refuse")
    assert field(replica.db, "master_link_status") == "down"


def test_a_replica_with_too_few_databases_refuses_a_copy_and_keeps_its_data(stack):
    primary, replica = Node(stack, *SEVERAL), Node(stack, *FEWER)
    primary.db.pipeline([("SET", "k", 0), *in_database(2, [("SET", "k", 2)])])
    replica.db.pipeline([("SET", "own", 0), *in_database(1, [("SET", "own", 1)])])
    own = dump(replica.db)
    assert replica.db("REPLICAOF", "127.0.0.1", primary.port) == "OK"
    wait_for_refusal(replica)
    assert dump(replica.db) == own
    replica.restart()
    assert dump(replica.db) == own


def test_a_replica_follows_until_it_is_sent_a_database_that_it_lacks(stack):
    primary = Node(stack, *SEVERAL)
    replica = Node(stack, *following(primary.port), *FEWER)
    primary.db.pipeline([("SET", "k", 0), *in_database(1, [("SET", "k", 1)])])
    expect_identical(primary.db, replica.db)
    data = dump(replica.db)
    primary.db.pipeline([("MULTI",), ("SET", "half", 1), ("MOVE", "k", 2), ("EXEC",)])
    wait_for_refusal(replica)
    assert not differences(dump(replica.db), data)

    replica.args = *following(primary.port), *SEVERAL
    replica.restart()
    expect_identical(primary.db, replica.db)


def test_such_a_replica_takes_no_copy_until_that_database_is_empty(stack):
    primary = Node(stack, *SEVERAL)
    replica = Node(stack, *following(primary.port), *FEWER)
    primary.db("SET", "k", 0)
    expect_identical(primary.db, replica.db)
    primary.db.pipeline(in_database(2, [("SET", "k", 2)]))
    wait_until(lambda: "--databases 3" in str(field(replica.db, "master_link_last_error")),
               "the primary to refuse")
    assert copies(primary.db) == 1
    primary.db.pipeline([*in_database(2, [("FLUSHDB",)]), ("SET", "k", 1)])
    wait_until(lambda: replica.db("GET", "k") == b"1", "the replica to follow again")
