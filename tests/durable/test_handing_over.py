"""FAILOVER and pauses, when the replica or a client stops at the worst moment."""

import os
import signal
import socket

from durable.nodes import field, let_ticks_pass, set_keys, start_group, wait_for_field
from durable.support import expect_identical, frozen, wait_for_link
from harness import wait_until


def ask_frozen_target(primary, target):
    """The target has acknowledged everything, and will not read the request to take over."""
    assert primary.db("WAIT", 1, 0) == 1
    target.server.process.send_signal(signal.SIGSTOP)
    os.waitpid(target.server.process.pid, os.WUNTRACED)
    assert primary.db("FAILOVER", "TO", "127.0.0.1", target.port) == "OK"
    wait_until(lambda: primary.db("ROLE")[3:4] == [b"handshake"], "the request")


def test_a_target_that_has_lost_what_it_acknowledged_refuses(stack):
    primary, target = start_group(stack, 1)
    synced = target.log_file.stat().st_size
    set_keys(primary.db, "k", 100)
    ask_frozen_target(primary, target)
    target.halt("killed")
    os.truncate(target.log_file, synced)
    target.boot()
    wait_for_field(primary.db, "master_failover_state", "no-failover")
    assert "lost writes" in primary.server.log() and primary.db("ROLE")[0] == b"master"
    assert primary.db("DBSIZE") == 100
    expect_identical(primary.db, target.db)


def test_a_request_that_is_read_after_an_abort_makes_no_second_primary(stack):
    primary, target = start_group(stack, 1)
    ask_frozen_target(primary, target)
    assert primary.db("FAILOVER", "ABORT") == primary.db("SET", "k", 1) == "OK"
    target.server.process.send_signal(signal.SIGCONT)
    expect_identical(primary.db, target.db)
    assert "now a primary" not in target.server.log()


def test_a_replicas_connection_cannot_write_meanwhile(stack):
    primary, target = start_group(stack, 1)
    other = primary.server.client()
    assert other("REPLSTREAM", 2, "?", 0, 1).startswith("COPY")
    assert primary.db("SET", "k", 1) == "OK"
    ask_frozen_target(primary, target)
    other.send("SET", "ghost", 1)
    wait_for_field(primary.db, "blocked_clients", 1)
    target.server.process.send_signal(signal.SIGCONT)
    wait_for_link(primary.db)
    expect_identical(target.db, primary.db)


def test_a_wait_that_the_target_satisfies_gets_its_count(stack):
    primary, target = start_group(stack, 1)
    writer = primary.server.client()
    with frozen(target.server):
        assert writer("SET", "k", 1) == "OK"
        writer.send("WAIT", 1, 0)
        wait_for_field(primary.db, "blocked_clients", 1)
        assert primary.db("FAILOVER") == "OK"
    assert writer.read() == 1


def test_a_paused_client_that_hangs_up_is_forgotten(start):
    server = start()
    assert server.db("CLIENT", "PAUSE", 60000, "WRITE") == "OK"
    with socket.create_connection(("127.0.0.1", server.port)) as impatient:
        impatient.sendall(b"INCR n\r\n")
        wait_for_field(server.db, "blocked_clients", 1)
    wait_for_field(server.db, "connected_clients", 1)
    assert server.db("CLIENT", "UNPAUSE") == "OK" and field(server.db, "blocked_clients") == 0
    assert server.db("GET", "n") is None


def test_a_paused_replica_applies_nothing_even_when_it_reconnects(stack):
    primary, replica = start_group(stack, 1)
    assert replica.db("CLIENT", "PAUSE", 60000, "WRITE") == primary.db("SET", "k", 1) == "OK"
    assert replica.db("CLIENT", "KILL", "TYPE", "master") == 1
    wait_for_link(replica.db)
    let_ticks_pass(primary.db)
    assert replica.db("GET", "k") is None and replica.db("CLIENT", "UNPAUSE") == "OK"
    expect_identical(primary.db, replica.db)
