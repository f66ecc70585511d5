"""PUBLISH reaches the subscribers of connected replicas, in its place among the writes."""

import math
import select

from durable.nodes import MB, Node, field, start_chain, start_group, wait_for_field
from durable.relay import Relay
from durable.support import expect_identical, following, wait_for_link
from harness import wait_until


def subscriber(node):
    db = node.server.client()
    assert db("SUBSCRIBE", "news") == [b"subscribe", b"news", 1]
    return db


def next_message(db):
    kind, channel, message = db.read()
    assert (kind, channel) == (b"message", b"news")
    return message


def test_messages_go_down_a_chain_once_each_and_in_order(stack):
    first, *_ = nodes = start_chain(stack)
    listeners, messages = [subscriber(node) for node in nodes], [b"", b"\0\r\n", bytes(MB), b"end"]
    assert first.db.pipeline(("PUBLISH", "news", message) for message in messages) == [1] * 4
    for db in listeners:
        assert [next_message(db) for _ in messages] == messages


def test_patterns_match_on_a_replica(stack):
    primary, replica = start_group(stack, 1)
    assert replica.db("PSUBSCRIBE", "n*") == [b"psubscribe", b"n*", 1]
    assert primary.db.pipeline([("PUBLISH", "other", 1), ("PUBLISH", "news", 2)]) == [0, 0]
    assert replica.db.read() == [b"pmessage", b"n*", b"news", b"2"]


def test_messages_do_not_go_up(stack):
    primary, replica = start_group(stack, 1)
    listener = subscriber(primary)
    assert replica.db("PUBLISH", "news", "from below") == 0
    assert primary.db.pipeline([("SET", "k", 1), ("WAIT", 1, 0),
                                ("PUBLISH", "news", "from here")]) == ["OK", 1, 1]
    assert next_message(listener) == b"from here"


def test_messages_add_nothing_to_the_log_or_the_offset(stack):
    def sizes():
        return [field(node.db, name) for node in nodes
                for name in ("aof_current_size", "master_repl_offset")]

    first, _, last = nodes = start_chain(stack)
    listener, before = subscriber(last), sizes()
    assert first.db("PUBLISH", "news", "x") == 0 and next_message(listener) == b"x"
    assert sizes() == before


def test_a_message_never_overtakes_a_write(stack):
    primary = Node(stack)
    relay = stack.enter_context(Relay(primary.port))
    replica = Node(stack, *following(relay.port))
    wait_for_link(replica.db)
    listener = subscriber(replica)
    relay.hold()
    for n in range(1, 11):  # more than sockets hold, so that the last ones wait in the primary
        primary.db.pipeline([("MULTI",), ("SET", "filler", bytes(MB)), ("INCR", "n"), ("EXEC",),
                             ("PUBLISH", "news", n)])
    heard = []
    while replica.db("GET", "n") != b"10":
        relay.allowance = MB // 2
        wait_until(lambda: relay.allowance <= 0 or replica.db("GET", "n") == b"10", "the relay")
        listener.send("PING")
        heard += [reply[2] for reply in iter(listener.read, [b"pong", b""])]
        assert len(heard) <= int(replica.db("GET", "n") or 0)
    relay.allowance = math.inf
    heard += [next_message(listener) for _ in range(10 - len(heard))]
    assert heard == [b"%d" % n for n in range(1, 11)]


def test_a_replica_that_resumes_is_not_sent_old_messages(stack):
    primary, replica = start_group(stack, 1)
    replica.halt("killed")
    wait_for_field(primary.db, "connected_slaves", 0)
    primary.db.pipeline([("SET", "k", 1), ("PUBLISH", "news", "old"), ("SET", "k", 2)])
    with Relay(primary.port, allowance=0) as relay:
        replica.args = following(relay.port)
        replica.boot()
        listener = subscriber(replica)
        relay.allowance = math.inf
        expect_identical(primary.db, replica.db)
        assert primary.db("PUBLISH", "news", "new") == 0 and next_message(listener) == b"new"


def test_a_message_does_not_go_round_a_ring(stack):
    primary, replica = start_group(stack, 1)
    listener = subscriber(replica)
    assert replica.db("CLIENT", "PAUSE", 60000, "WRITE") == "OK"
    assert primary.db("PUBLISH", "news", "once") == 0
    assert primary.db("REPLICAOF", "127.0.0.1", replica.port) == "OK"
    wait_for_link(primary.db)
    assert replica.db("CLIENT", "UNPAUSE") == "OK" and next_message(listener) == b"once"
    assert not select.select([listener.socket], [], [], 0.2)[0]
    assert replica.db("PUBLISH", "news", "end") == 1 and next_message(listener) == b"end"


def test_sharded_messages_go_down_a_chain_and_only_to_sharded_subscribers(stack):
    first, *_ = nodes = start_chain(stack)
    plain, sharded = [subscriber(node) for node in nodes], [node.server.client() for node in nodes]
    assert [db("SSUBSCRIBE", "news") for db in sharded] == [[b"ssubscribe", b"news", 1]] * 3
    assert first.db.pipeline([("SPUBLISH", "news", 1), ("PUBLISH", "news", 2),
                              ("SPUBLISH", "news", 3)]) == [1] * 3
    assert [next_message(db) for db in plain] == [b"2"] * 3
    for db in sharded:
        assert [db.read(), db.read()] == [[b"smessage", b"news", n] for n in (b"1", b"3")]
    assert nodes[-1].db("SPUBLISH", "news", 4) == 1 and sharded[-1].read()[2] == b"4"
