"""A group upgrades one server at a time, so either end of a link may speak only version 1."""

import struct

import pytest

from durable.nodes import Node, field, start_chain, start_group
from durable.released import ReleasedPrimary, ReleasedReplica, data_of, frame
from durable.support import (SEVERAL, differences, expect_identical, following, in_database,
                             released_ballast, released_write, transaction)
from harness import wait_until

HISTORY = "a" * 40
SET_K, ZADD_Z = b"\1\1k\1v\0", b"\7\1z\1m" + struct.pack(">d", 1.5)
DEL_K = b"\4\1k"


def write_everything(db, seed):
    """With all that version 2 has a shorter form or a new frame for."""
    db.pipeline([*released_ballast("", 200), ("RENAME", "zbig", "board"),
                 ("RENAME", "long", "text"), ("SPUBLISH", "news", "x"),
                 ("PUBLISH", "news", "x"), ("ZPOPMIN", "board", 50), ("COPY", "board", "zbig"),
                 *(c for n in range(100) for c in transaction(seed, "", n, write=released_write))])


def expect_level(released, db):
    released.catch_up(db)
    assert not differences(released.data, data_of(db))


# ---- A released primary ----

def test_a_new_replica_follows_a_released_primary_and_resumes_after_a_restart(stack):
    primary = ReleasedPrimary(stack)
    replica = Node(stack, *following(primary.port), "--replica-announce-ip", "127.0.0.2")
    assert primary.accept()[2] == replica.port
    primary.link.sendall(f"+COPY {HISTORY} 1000\r\n".encode() + frame("S", SET_K) + frame("E") +
                         frame("C", ZADD_Z))
    primary.wait_for_acknowledgement(offset := 1000 + len(ZADD_Z))
    assert data_of(replica.db) == {b"k": (b"v", 0), b"z": ({b"m": 1.5}, 0)}

    replica.restart()
    assert primary.accept() == (HISTORY, offset, replica.port)
    primary.link.sendall(f"+RESUME {HISTORY} {offset}\r\n".encode() + frame("C", DEL_K))
    primary.wait_for_acknowledgement(offset + len(DEL_K))
    assert replica.db("KEYS", "*") == [b"z"] and field(replica.db, "slave_priority") == 100


def test_a_released_replica_follows_a_new_one_through_its_promotion(stack):
    primary = ReleasedPrimary(stack)
    heir = Node(stack, *following(primary.port))
    primary.accept()
    primary.link.sendall(f"+COPY {HISTORY} 0\r\n".encode() + frame("E") + frame("C", SET_K))
    primary.wait_for_acknowledgement(len(SET_K))
    released = stack.enter_context(ReleasedReplica(heir.port))
    expect_level(released, heir.db)
    primary.link.sendall(frame("C", ZADD_Z * 2))
    primary.wait_for_acknowledgement(len(SET_K + ZADD_Z * 2))
    expect_level(released, heir.db)

    assert heir.db("REPLICAOF", "NO", "ONE") == "OK"
    expect_level(released, heir.db)
    write_everything(heir.db, 1)
    expect_level(released, heir.db)
    assert released.copies == 1


# ---- A released replica ----

def test_a_released_replica_and_a_new_one_share_a_stream(stack):
    primary, new = start_group(stack, 1)
    write_everything(primary.db, 1)
    released = stack.enter_context(ReleasedReplica(primary.port))
    expect_level(released, primary.db)
    write_everything(primary.db, 2)
    assert primary.db("SAVE") == "OK"
    expect_level(released, primary.db)
    expect_identical(primary.db, new.db)
    assert primary.db("WAIT", 2, 0) == 2 and released.copies == 1


def test_a_released_replica_at_the_end_of_a_chain(stack):
    first, middle, last = start_chain(stack)
    released = stack.enter_context(ReleasedReplica(last.port))

    def keeps_up():
        copies = released.copies
        write_everything(first.db, copies)
        expect_identical(first.db, middle.db, last.db)
        expect_level(released, last.db)
        return released.copies == copies

    wait_until(keeps_up, "the primary to hear of it")  # until then it is dropped, and copies again
    assert keeps_up()


@pytest.mark.parametrize("absence", ["a broken link", "a restart of the primary"])
def test_a_released_replica_that_was_away_is_sent_nothing_that_it_cannot_read(stack, absence):
    primary = Node(stack)
    released = stack.enter_context(ReleasedReplica(primary.port))
    write_everything(primary.db, 1)
    expect_level(released, primary.db)
    released.disconnect()
    if absence == "a restart of the primary":
        primary.restart()
    write_everything(primary.db, 2)
    expect_level(released, primary.db)


# ---- What version 1 cannot hold ----

NEWER = {"a hash": [("HSET", "new", "f", "v")], "a set": [("SADD", "new", "m")],
         "a list": [("RPUSH", "new", "e")], "a database": in_database(1, [("SET", "new", 1)]),
         "a move": [("SET", "new", 1), ("MOVE", "new", 1)]}


def expect_refusal(port):
    with ReleasedReplica(port) as released, pytest.raises(EOFError, match="^ERR .*[Uu]pgrade"):
        released.greet()


@pytest.mark.parametrize("commands", NEWER.values(), ids=NEWER)
def test_a_released_replica_is_cut_off_and_told_to_upgrade(stack, commands):
    primary, new = start_group(stack, 1, *SEVERAL)
    primary.db("SET", "old", 1)
    followers = [stack.enter_context(ReleasedReplica(node.port)) for node in (primary, new)]
    for released, node in zip(followers, (primary, new)):
        expect_level(released, node.db)
    primary.db.pipeline([("MULTI",), *commands, ("EXEC",)])
    for released in followers:
        with pytest.raises((EOFError, ConnectionError)):
            while True:
                released.receive(released.data, "C")
        assert released.data == {b"old": (b"1", 0)}
        expect_refusal(released.port)
    expect_identical(primary.db, new.db)
    for _ in ("as changes", "as a snapshot"):
        primary.restart()
        expect_refusal(primary.port)
        assert primary.db("SAVE") == "OK"


def test_newer_commands_that_store_nothing_newer_keep_a_released_replica(stack):
    primary = Node(stack, *SEVERAL)
    released = stack.enter_context(ReleasedReplica(primary.port))
    expect_level(released, primary.db)
    primary.db.pipeline([("SETBIT", "bits", 9000, 1), ("BITOP", "NOT", "others", "bits"),
                         ("HDEL", "absent", "f"), ("LPUSHX", "absent", 1), ("SADD", "bits", 1),
                         *in_database(1, [("GET", "bits"), ("DEL", "bits")]), ("SET", "k", 1)])
    expect_level(released, primary.db)
    assert released.copies == 1 and len(released.data) == 3
