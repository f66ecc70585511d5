"""Changing the primary on purpose, and losing nothing: CLIENT PAUSE and FAILOVER."""

import select
import threading
from contextlib import suppress

import pytest

from durable.nodes import (HOUR, Node, Sentinel, copies, field, let_ticks_pass, set_keys,
                           start_group, wait_for_field)
from durable.support import expect_identical, following, frozen
from harness import Error, wait_until


class Counter(threading.Thread):
    """Sends INCR to one server until it refuses or hangs up."""

    def __init__(self, node):
        super().__init__(daemon=True)
        self.db, self.acknowledged = node.server.client(), 0
        self.start()
        wait_until(lambda: self.acknowledged > 100, "writes")

    def run(self):
        with suppress(EOFError, OSError, ValueError):
            while not isinstance(reply := self.db("INCR", "count"), Error):
                self.acknowledged = reply

    def total(self):
        wait_until(lambda: not self.is_alive(), "the old primary to turn its writer away")
        return b"%d" % self.acknowledged


def held(server, *command):
    """A client that has sent the command, and has no reply though the server has moved on."""
    db, other = server.client(), server.client()
    assert db("PING") == "PONG"
    db.send(*command)
    assert other("PING") == other("PING") == "PONG"
    assert not select.select([db.socket], [], [], 0)[0]
    return db


def wait_for_the_end_of_the_failover(node):
    wait_for_field(node.db, "master_failover_state", "no-failover")


# ---- CLIENT PAUSE ----

def test_a_pause_holds_writes_and_serves_reads(start):
    server = start()
    db = server.db
    assert db("SET", "k", 1) == db("CLIENT", "PAUSE", 60_000, "WRITE") == "OK"
    writer, publisher = held(server, "INCR", "k"), held(server, "PUBLISH", "news", "x")
    writer.send("GET", "k")
    assert db("GET", "k") == b"1" and db("PUBLISH", "__sentinel__:hello", "x") == 0
    assert db("CLIENT", "UNPAUSE") == "OK"
    assert (writer.read(), writer.read(), publisher.read()) == (2, b"2", 0)


def test_a_pause_holds_only_the_transactions_that_write(start):
    server = start()
    db, writer = server.db, server.client()
    assert writer.pipeline([("MULTI",), ("INCR", "k")]) == ["OK", "QUEUED"]
    assert db("CLIENT", "PAUSE", 60_000, "WRITE") == "OK"
    writer.send("EXEC")
    let_ticks_pass(db)
    assert db.pipeline([("MULTI",), ("GET", "k"), ("EXEC",)])[-1] == [None]
    assert db("CLIENT", "UNPAUSE") == "OK" and writer.read() == [1]


@pytest.mark.parametrize("mode", [(), ("ALL",)], ids=["default", "all"])
def test_a_pause_of_everything_holds_reads_and_ends_by_itself(start, mode):
    db = start().db
    assert db("SET", "brief", 1, "PX", 100) == db("CLIENT", "PAUSE", 200, *mode) == "OK"
    assert db("GET", "brief") is None


def test_a_shorter_pause_does_not_end_a_longer_one(start):
    server = start()
    for milliseconds in (60_000, 1):
        assert server.db("CLIENT", "PAUSE", milliseconds, "WRITE") == "OK"
    let_ticks_pass(server.db)
    held(server, "SET", "k", 1)


def test_the_write_of_a_client_that_was_killed_in_a_pause_never_runs(start):
    server = start()
    assert server.db("CLIENT", "PAUSE", 60_000, "WRITE") == "OK"
    writer = held(server, "SET", "k", 1)
    assert server.db("CLIENT", "KILL", "TYPE", "normal") == 2 and writer.is_closed()
    assert server.db("CLIENT", "UNPAUSE") == "OK" and server.db("GET", "k") is None


def test_expiry_deletes_nothing_during_a_pause(stack):
    primary, replica = start_group(stack, 1)
    set_keys(primary.db, "k", 10, "EX", 10)
    assert primary.db("CLIENT", "PAUSE", 1000 * HOUR, "WRITE") == "OK"
    before = field(primary.db, "master_repl_offset")
    primary.set_clock(20)
    let_ticks_pass(primary.db)
    assert primary.db.pipeline([("GET", "k1"), ("DBSIZE",), ("KEYS", "*")]) == [None, 0, []]
    assert field(primary.db, "master_repl_offset") == before
    assert primary.db("CLIENT", "UNPAUSE") == "OK"
    wait_until(lambda: replica.db("DBSIZE") == 0, "the deletions")
    assert field(replica.db, "master_repl_offset") > before


def test_what_client_pause_refuses(start):
    db = start().db
    assert db("CLIENT", "PAUSE", 1, "READ") == "ERR CLIENT PAUSE mode must be WRITE or ALL"
    assert db("CLIENT", "PAUSE", -1) == "ERR timeout is negative"
    assert db("CLIENT", "PAUSE", "soon") == "ERR timeout is not an integer or out of range"
    assert db("CLIENT", "UNPAUSE") == db("SET", "k", 1) == "OK"


def test_the_safe_switchover_by_sentinel_keeps_every_write(stack):
    old, *replicas = nodes = start_group(stack, 2)
    sentinel = stack.enter_context(Sentinel(*nodes, down_after=5000))
    counter = Counter(old)
    assert old.db.pipeline([("CLIENT", "PAUSE", 60_000, "WRITE"), ("WAIT", 2, 0)]) == ["OK", 2]
    wait_until(lambda: sentinel.db("SENTINEL", "FAILOVER", "ordis") == "OK", "Sentinel to agree")
    heir = sentinel.wait_for_successor()
    others = [node for node in nodes if node is not heir]
    for node in others:
        sentinel.wait_until_following(heir, node)
    assert old.db("CLIENT", "UNPAUSE") == "OK"
    assert heir in replicas and heir.db("GET", "count") == counter.total()
    expect_identical(heir.db, *(node.db for node in others))
    assert copies(heir.db) == 0


# ---- FAILOVER ----

@pytest.mark.parametrize("named", [False, True])
def test_failover_keeps_every_write(stack, named):
    old, *replicas = start_group(stack, 2)
    counter = Counter(old)
    assert old.db("FAILOVER", *("TO", "127.0.0.1", replicas[1].port) * named) == "OK"
    wait_for_the_end_of_the_failover(old)
    heir, = [node for node in replicas if field(node.db, "role") == "master"]
    assert heir is replicas[1] or not named
    assert counter.total() == heir.db("GET", "count") and heir.db("SET", "k", 1) == "OK"
    expect_identical(heir.db, old.db, *(node.db for node in replicas))
    assert copies(heir.db) == 0

    for node in (old, heir):
        node.restart()
    assert heir.db("ROLE")[0] == b"master"
    assert old.db("ROLE")[:3] == [b"slave", b"127.0.0.1", heir.port]


def test_failover_waits_for_the_replica_and_holds_writes_meanwhile(stack):
    old, heir = start_group(stack, 1)
    with frozen(heir.server):
        assert old.db("SET", "k", 1) == old.db("FAILOVER") == "OK"
        assert field(old.db, "master_failover_state") == "waiting-for-sync"
        assert old.db("FAILOVER") == "ERR FAILOVER already in progress."
        assert old.db("REPLICAOF", "NO", "ONE") == "ERR REPLICAOF not allowed while failing over."
        assert old.db("CLIENT", "UNPAUSE") == "OK"  # which ends only a client's pause
        writer = held(old.server, "SET", "k", 2)
    assert writer.read().startswith("READONLY")
    wait_for_the_end_of_the_failover(old)
    assert heir.db("INCR", "k") == 2


@pytest.mark.parametrize("ending", ["abort", "timeout"])
def test_a_failover_that_is_given_up_changes_nothing(stack, ending):
    primary, replica = start_group(stack, 1)
    with frozen(replica.server):
        assert primary.db("SET", "k", 1) == "OK"
        assert primary.db("FAILOVER", *("TIMEOUT", 100) * (ending == "timeout")) == "OK"
        assert ending == "timeout" or primary.db("FAILOVER", "ABORT") == "OK"
        assert primary.db("INCR", "k") == 2
        assert field(primary.db, "master_failover_state") == "no-failover"
    expect_identical(primary.db, replica.db)
    assert field(replica.db, "role") == "slave"


def test_force_goes_ahead_at_the_timeout(stack):
    old, heir = start_group(stack, 1)
    with frozen(heir.server):
        assert old.db("SET", "k", 1) == "OK"
        assert old.db("FAILOVER", "TO", "127.0.0.1", heir.port, "FORCE", "TIMEOUT", 50) == "OK"
        wait_for_field(old.db, "master_failover_state", "failover-in-progress")
    wait_for_the_end_of_the_failover(old)
    assert heir.db("SET", "new", 1) == "OK"
    expect_identical(heir.db, old.db)


def test_abort_takes_the_role_back_from_a_replica_that_does_not_answer(stack):
    old, heir = start_group(stack, 1)
    with frozen(heir.server):
        assert old.db("FAILOVER", "TO", "127.0.0.1", heir.port, "FORCE", "TIMEOUT", 50) == "OK"
        wait_for_field(old.db, "master_failover_state", "failover-in-progress")
        assert old.db("FAILOVER", "ABORT") == old.db("SET", "k", 1) == "OK"
        heir.halt("killed")
    old.restart()
    assert old.db("INCR", "k") == 2


def test_what_failover_refuses(stack):
    primary = Node(stack)
    assert primary.db("FAILOVER") == "ERR FAILOVER requires connected replicas."
    replica = Node(stack, *following(primary.port))
    assert primary.db("WAIT", 1, 0) == 1
    assert replica.db("FAILOVER") == "ERR FAILOVER is not valid when server is a replica."
    target = "TO", "127.0.0.1", replica.port
    needs_both = "FAILOVER with force option requires both a timeout and target HOST and IP."
    for words, error in [
            (("ABORT",), "No failover in progress."),
            (("TIMEOUT", 0), "FAILOVER timeout must be greater than 0"),
            (("TIMEOUT", "soon"), "value is not an integer or out of range"),
            (("TO", "127.0.0.1", primary.port), "FAILOVER target HOST and PORT is not a replica."),
            ((*target, "FORCE"), needs_both), (("FORCE", "TIMEOUT", 1), needs_both),
            (target[:2], "syntax error"), ((*target, "ABORT"), "syntax error")]:
        assert primary.db("FAILOVER", *words) == "ERR " + error
    assert primary.db("SET", "k", 1) == "OK"
