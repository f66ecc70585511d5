"""One state of health decides whether a server takes writes, answers PING and may be promoted."""

import math

from durable.nodes import (HOUR, MB, Node, Sentinel, field, let_ticks_pass, set_keys, start_group,
                           wait_for_field)
from durable.relay import Relay
from durable.support import differences, dump, expect_identical, following, wait_for_link
from harness import wait_until


def is_unwell(db):
    return all(reply.startswith("MISCONF") for reply in db.pipeline([("PING",), ("SET", "k", 0)]))


def wait_until_well(db):
    wait_until(lambda: db("PING") == "PONG", "recovery")


def test_a_full_disk_fails_ping_and_writes_until_there_is_room(stack):
    node = Node(stack)
    assert node.db("SET", "k", 1) == "OK"
    node.exhaust_disk()
    assert is_unwell(node.db) and node.db("GET", "k") == b"1"
    node.empty_disk()
    wait_until_well(node.db)
    assert node.db("SET", "k", 2) == "OK"


def test_writes_are_refused_before_they_run_so_no_read_is_undone(stack):
    node = Node(stack)
    assert node.db("SET", "k", 1) == "OK"
    node.fill_disk()
    for kept in range(2000):
        written, read = node.db.pipeline([("APPEND", "trail", bytes(4096)), ("STRLEN", "trail")])
        if written != read:
            break
        assert read == 4096 * (kept + 1)
    assert written.startswith("MISCONF") and read == 4096 * kept > MB
    node.restart()
    assert node.db("STRLEN", "trail") == read


def test_a_write_larger_than_the_reserve_is_undone(stack):
    node = Node(stack)
    assert node.db("SET", "k", 1) == "OK"
    node.fill_disk()
    assert node.db("SET", "k", bytes(6 * MB)).startswith("MISCONF")
    assert node.db("GET", "k") == b"1"
    node.restart()
    assert node.db("GET", "k") == b"1"


def test_after_a_mass_expiry_a_little_room_is_enough(stack):
    node, count = Node(stack), 8000
    set_keys(node.db, "x" * 1000, count, "EX", HOUR)
    node.exhaust_disk()
    node.set_clock(2 * HOUR)
    wait_until(lambda: node.db("COUNT", "x", "y") == 0, "the keys to expire")
    node.fill_disk(free=5 * MB)
    wait_until(lambda: node.db("SET", "k", 1) == "OK", "a write to be accepted")
    wait_until(lambda: field(node.db, "used_memory_dataset") < MB, "the keys to be deleted")
    let_ticks_pass(node.db)
    assert node.db("SET", "k", 2) == "OK" and node.server.log().count("works again") == 1

    data = dump(node.db)
    node.halt("killed")
    node.set_clock(0)
    node.boot()
    assert not differences(data, dump(node.db))


def test_a_replica_has_priority_0_from_a_full_disk_until_it_has_caught_up(stack):
    primary = Node(stack)
    relay = stack.enter_context(Relay(primary.port))
    replica = Node(stack, *following(relay.port))
    wait_for_field(replica.db, "slave_priority", 100)
    replica.exhaust_disk(primary)
    assert field(replica.db, "slave_priority") == 0 and replica.db("PING").startswith("MISCONF")

    wait_for_field(primary.db, "connected_slaves", 0)
    relay.hold()
    replica.empty_disk()
    wait_until_well(replica.db)
    assert field(replica.db, "slave_priority") == 0
    relay.allowance = 1000  # the greeting, and little of what it missed
    wait_for_link(replica.db)
    assert field(replica.db, "slave_priority") == 0
    relay.allowance = math.inf
    expect_identical(primary.db, replica.db)
    wait_for_field(replica.db, "slave_priority", 100)


def test_a_demotion_takes_effect_on_a_full_disk_and_is_written_later(stack):
    old, heir = start_group(stack, 1)
    assert heir.db.pipeline([("REPLICAOF", "NO", "ONE"), ("SET", "k", 1)]) == ["OK", "OK"]
    old.fill_disk()
    assert old.db("REPLICAOF", "127.0.0.1", heir.port) == "OK"
    assert old.db("ROLE")[0] == b"slave" and field(old.db, "slave_priority") == 0
    assert old.db("PING").startswith("MISCONF") and old.db("SET", "k", 2) != "OK"

    old.empty_disk()
    wait_until_well(old.db)
    wait_for_field(old.db, "slave_priority", 100)
    old.restart()
    assert old.db("ROLE")[:3] == [b"slave", b"127.0.0.1", heir.port]
    expect_identical(heir.db, old.db)


# ---- With Sentinel ----

def test_a_primary_with_a_full_disk_is_failed_over_and_demoted(stack):
    old, replica = start_group(stack, 1)
    sentinel = stack.enter_context(Sentinel(old, replica))
    set_keys(old.db, "k", 1000)
    assert old.db("WAIT", 1, 0) == 1
    old.exhaust_disk()
    heir = sentinel.wait_for_successor()
    sentinel.wait_until_following(heir, old)

    old.empty_disk()
    wait_until_well(old.db)
    assert old.db("SET", "lost", 1).startswith("READONLY") and heir.db("SET", "new", 1) == "OK"
    expect_identical(heir.db, old.db)
    assert old.db("COUNT", "k", "l") == 1000


def test_a_replica_with_a_full_disk_is_not_promoted(stack):
    primary, full, healthy = start_group(stack, 2)
    assert full.db("CONFIG", "SET", "replica-priority", 1) == "OK"
    full.exhaust_disk(primary, free=8192)  # enough for role.conf
    set_keys(primary.db, "k", 1000)
    assert primary.db("WAIT", 1, 0) == 1
    primary.halt("killed")
    sentinel = stack.enter_context(Sentinel(primary, full, healthy))
    assert sentinel.wait_for_successor() is healthy and healthy.db("COUNT", "k", "l") == 1000


def test_deleting_scattered_keys_after_a_mass_expiry_leaves_room_for_writes(stack):
    node, names = Node(stack), [f"{i:x>1000}" for i in range(8000)]
    node.db.pipeline(c for n in names for c in [("SET", n, 1, "EX", HOUR), ("SET", n + ".", 1)])
    node.exhaust_disk()
    node.set_clock(2 * HOUR)
    wait_until(lambda: node.db("COUNT", "x", "y") == len(names), "the keys to expire")
    node.fill_disk(free=5 * MB)
    wait_until_well(node.db)
    let_ticks_pass(node.db)
    assert node.db("APPEND", names[-1], "new") == 3 and node.server.log().count("works again") == 1
    assert field(node.db, "expired_keys") < len(names)
    node.empty_disk()
    wait_for_field(node.db, "expired_keys", len(names))
    node.restart()
    assert node.db("GET", names[-1]) == b"new"


def test_a_replica_waits_for_room_for_all_of_a_large_write(stack):
    primary, replica = start_group(stack, 1)
    replica.fill_disk(free=6 * MB)
    assert primary.db("SET", "large", bytes(14 * MB)) == "OK"
    wait_until(lambda: replica.db("PING").startswith("MISCONF"), "the log to fail")
    assert primary.db("WAIT", 1, 1200) == 0 and "works again" not in replica.server.log()
    replica.empty_disk()
    expect_identical(primary.db, replica.db)
