"""A turn that the log refuses leaves no trace. The log's reserve cannot foresee RLIMIT_FSIZE."""

import resource
from contextlib import contextmanager

import pytest

from durable.nodes import Node, field, start_group, wait_for_field
from durable.support import SEVERAL, ballast, differences, dump, expect_identical
from harness import wait_until


@contextmanager
def next_write_undone(node):
    def limit(size):
        resource.prlimit(node.server.process.pid, resource.RLIMIT_FSIZE,
                         (size, resource.RLIM_INFINITY))

    node.db.pipeline(ballast("", 50))  # the limit is also on the file that has the server's output
    limit(field(node.db, "aof_current_size"))
    try:
        yield
    finally:
        limit(resource.RLIM_INFINITY)
    wait_until(lambda: node.db("SET", "recovered", 1) == "OK", "recovery")


def test_an_undone_transaction_publishes_nothing(stack):
    primary, replica = start_group(stack, 1)
    listeners = [node.server.client() for node in (primary, replica)]
    assert [db("SUBSCRIBE", "news") for db in listeners] == [[b"subscribe", b"news", 1]] * 2
    with next_write_undone(primary):
        replies = primary.db.pipeline([("MULTI",), ("PUBLISH", "news", "before"), ("SET", "k", 1),
                                       ("PUBLISH", "news", "after"), ("EXEC",)])
        assert replies[-1].startswith("MISCONF")
    assert primary.db("PUBLISH", "news", "true") == 1
    for db in listeners:
        assert db.read() == [b"message", b"news", b"true"]


def test_a_pop_that_blocked_on_an_undone_delete_fails_and_the_member_stays(stack):
    node = Node(stack)
    assert node.db("ZADD", "queue", 1, "job") == 1
    with next_write_undone(node):
        replies = node.db.pipeline([("DEL", "queue"), ("BZPOPMIN", "queue", 0)])
        assert all(reply.startswith("MISCONF") for reply in replies)
    assert node.db("BZPOPMIN", "queue", 0) == [b"queue", b"job", b"1"]


def test_an_undone_rename_leaves_both_keys_as_they_were(stack):
    primary, replica = start_group(stack, 1)
    with next_write_undone(primary):
        assert primary.db("RENAME", "zbig", "long").startswith("MISCONF")
    assert primary.db.pipeline([("ZCARD", "zbig"), ("STRLEN", "long")]) == [50, 25_000]
    expect_identical(primary.db, replica.db)


@pytest.mark.parametrize("write", [
    ("LTRIM", "lbig", 10, 12), ("DELRANGE", "-", "+", "IN", "hbig"), ("SPOP", "sbig", 40),
    ("LMOVE", "lbig", "new", "LEFT", "LEFT"), ("MOVE", "hbig", 1), ("RENAME", "lbig", "sbig"),
    ("COPY", "sbig", "new", "DB", 2)], ids=lambda c: c[0])
def test_an_undone_write_to_a_collection_leaves_every_database_as_it_was(stack, write):
    primary, replica = start_group(stack, 1, *SEVERAL)
    with next_write_undone(primary):
        data = dump(primary.db)
        assert primary.db(*write).startswith("MISCONF")
        assert not differences(data, dump(primary.db))
    expect_identical(primary.db, replica.db)


def test_a_waiter_is_not_given_an_element_whose_push_was_undone(stack):
    node = Node(stack)
    waiter = node.server.client()
    waiter.send("BLMOVE", "queue", "taken", "LEFT", "LEFT", 0)
    wait_for_field(node.db, "blocked_clients", 1)
    with next_write_undone(node):
        assert node.db("RPUSH", "queue", "job").startswith("MISCONF")
        assert waiter.read().startswith("MISCONF")
    assert node.db("EXISTS", "queue", "taken") == 0
