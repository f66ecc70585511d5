"""Finding the primary: names with two addresses or none, one's own address, and chains."""

import pytest

from durable.nodes import Node, copies, field, start_chain, start_group, wait_for_field
from durable.relay import Relay
from durable.support import expect_identical, following, wait_for_link
from harness import Client, Ordis, free_port, wait_until


def serve_at(stack, host, port):
    server = stack.enter_context(Ordis("--bind", host, "--port", port))
    server.db = stack.enter_context(Client((host, port)))
    assert server.db("SET", "host", host) == "OK"
    return server


@pytest.mark.parametrize("first, second", [("127.0.0.1", "127.0.0.2"), ("127.0.0.2", "127.0.0.1")])
def test_a_replica_keeps_to_an_address_until_it_cannot_connect(stack, first, second):
    port = free_port()
    chosen = serve_at(stack, first, port)
    replica = Node(stack, "--replicaof", "twice.test", port)
    expect_identical(chosen.db, replica.db)
    other = serve_at(stack, second, port)
    for resumptions in (1, 2, 3):
        assert replica.db("CLIENT", "KILL", "TYPE", "master") == 1
        wait_for_link(replica.db)
        assert (field(chosen.db, "sync_partial_ok"), copies(other.db)) == (resumptions, 0)
    chosen.kill()
    expect_identical(other.db, replica.db)


@pytest.mark.parametrize("host", ["127.0.0.1", "localhost"])
def test_replicaof_its_own_address_is_refused(stack, host):
    primary, replica = start_group(stack, 1)
    for node in (primary, replica):
        assert "itself" in node.db("REPLICAOF", host, node.port)
    assert replica.db("ROLE")[:4] == [b"slave", b"127.0.0.1", primary.port, b"connected"]
    assert primary.db.pipeline([("SET", "k", 1), ("WAIT", 1, 0)]) == ["OK", 1]


@pytest.mark.parametrize("disguise", ["a relay", "a name"])
def test_a_primary_that_meets_itself_is_a_primary_again(stack, disguise):
    node = Node(stack)
    relay = stack.enter_context(Relay(node.port))
    address = ("127.0.0.1", relay.port) if disguise == "a relay" else ("twice.test", node.port)
    assert node.db("SET", "k", 1) == node.db("REPLICAOF", *address) == "OK"
    wait_for_field(node.db, "role", "master")
    assert "itself" in node.server.log() and node.db("INCR", "k") == 2
    node.restart()
    assert node.db("INCR", "k") == 3


def test_a_replica_that_meets_itself_does_not_become_a_second_primary(stack):
    _, replica = start_group(stack, 1)
    assert replica.db("REPLICAOF", "twice.test", replica.port) == "OK"
    wait_until(lambda: "itself" in replica.server.log(), "the replica to know itself")
    assert replica.db("SET", "k", 1).startswith("READONLY")
    assert field(replica.db, "connected_slaves") == 0


def test_a_hung_look_up_does_not_hold_up_replicaof(stack):
    primary, node = Node(stack), Node(stack, "--replicaof", "hung.test", 1)
    assert primary.db("SET", "k", 1) == "OK"
    for host in ("127.0.0.1", "localhost"):
        assert node.db("REPLICAOF", "hung.test", primary.port).startswith("OK")
        assert node.db("REPLICAOF", host, primary.port) == "OK"
        wait_for_link(node.db)
    expect_identical(primary.db, node.db)


def test_a_hung_look_up_does_not_hold_up_a_stop(stack):
    node = Node(stack)
    assert node.db("REPLICAOF", "hung.test", 1) == "OK" and node.db("PING") == "PONG"
    node.halt("stopped")


def test_a_chained_replica_is_down_while_its_parent_is_cut_off(stack):
    first, middle, last = start_chain(stack, "--repl-timeout", 2)
    first.halt("killed")
    wait_for_link(last.db, "down")
    wait_until(lambda: (field(last.db, "master_link_down_since_seconds") or 0) > 0, "a second")
    first.boot()
    assert first.db("SET", "k", 1) == "OK"
    wait_for_link(last.db)
    expect_identical(first.db, middle.db, last.db)


def test_a_replica_is_listed_under_the_address_that_it_announces(start):
    primary = start()
    replica = start(*following(primary.port), "--replica-announce-ip", "127.0.0.2",
                    "--replica-announce-port", 7001)

    def expect_listed(host, port):
        wait_until(lambda: [entry[:2] for entry in primary.db("ROLE")[2]] ==
                   [[host.encode(), b"%d" % port]], f"{host}:{port} to be listed")
        assert field(primary.db, "slave0").startswith(f"ip={host},port={port},")

    expect_listed("127.0.0.2", 7001)
    for host, port in (("replica.test", 7002), ("", 0)):
        assert replica.db("CONFIG", "SET", "replica-announce-ip", host,
                          "replica-announce-port", port) == "OK"
        replica.db("CLIENT", "KILL", "TYPE", "master")
        expect_listed(host or "127.0.0.1", port or replica.port)
