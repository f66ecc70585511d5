"""Copying, following and resuming."""

import functools
import math
import random

import pytest

from durable.relay import Relay
from durable.support import (DATABASES, FAR, SEVERAL, Writer, ballast, differences, dump,
                             expect_identical, following, frozen, wait_for_link, wait_until_level)
from harness import Client, Error, Ordis, trees, wait_until

MB = 1 << 20


def copies_and_resumptions(primary):
    stats = primary.info("stats")
    return stats["sync_full"], stats["sync_partial_ok"]


def write_megabytes(db, count):
    for _ in range(count):
        assert db.pipeline([("SET", "filler", bytes(MB // 16))] * 16) == ["OK"] * 16


@pytest.mark.parametrize("databases", [1, DATABASES])
def test_a_copy_under_writes_of_every_kind(start, stack, tmp_path, databases):
    start = functools.partial(start, "--databases", databases)
    primary = start()
    for prefix in ("a:", "b:"):
        primary.db.pipeline(ballast(prefix, databases=databases))
    # More than sockets hold, between the two writers' keys, so that the walk has to wait there.
    primary.db.pipeline(("SET", f"a:~{i}", bytes(MB)) for i in range(10))
    relay = stack.enter_context(Relay(primary.port, allowance=0))
    with Writer(primary.port, 1, "a:", databases=databases) as a, \
            Writer(primary.port, 1, "b:", databases=databases) as b:
        slow = start(*following(relay.port), "--dir", tmp_path, "--tree", "avl")
        quick = [start(*following(primary.port), "--tree", tree).db for tree in trees()[:3]]
        while slow.db.info("replication")["master_link_status"] == "down":
            relay.allowance = MB
            a.wait_for_more(10)
        b.wait_for_more(100)
        relay.allowance = math.inf
    expect_identical(primary.db, slow.db, *quick)
    assert copies_and_resumptions(primary.db) == (4, 0)
    slow.kill()
    assert not differences(dump(primary.db), dump(start("--dir", tmp_path).db))


def test_a_link_cut_at_random_points(start, stack, tmp_path):
    r, start = random.Random(1), functools.partial(start, *SEVERAL)
    primary = start()
    primary.db.pipeline(ballast("", databases=DATABASES))
    in_the_copy = [r.randrange(1, 50), r.randrange(50, 500_000), r.randrange(50, 500_000)]
    later = [3 * MB // 2, *(r.randrange(60, 30_000) for _ in range(20)), math.inf]
    relay = stack.enter_context(Relay(primary.port, in_the_copy[0], in_the_copy[1:] + later))
    replica = start(*following(relay.port), "--dir", tmp_path)
    wait_until(lambda: relay.broken == 3)
    wait_for_link(replica.db)
    with Writer(primary.port, 2, "", databases=DATABASES):
        wait_until(lambda: relay.broken == 24, "every cut")
    expect_identical(primary.db, replica.db)
    assert copies_and_resumptions(primary.db) == (4, 21)
    replica.kill()
    assert not differences(dump(primary.db), dump(start("--dir", tmp_path).db))


def test_a_damaged_frame_is_asked_for_again(start, stack):
    primary = start()
    relay = stack.enter_context(Relay(primary.port))
    replica = start(*following(relay.port))
    wait_for_link(replica.db)
    relay.alter = lambda data: data.replace(b"sound", b"wrong")
    assert primary.db("SET", "k", "sound") == "OK"
    wait_until(lambda: "it sent a damaged frame" in replica.log())
    assert replica.db("GET", "k") is None
    relay.alter = lambda data: data
    expect_identical(primary.db, replica.db)


@pytest.mark.parametrize("ending", ["restart", "promotion"])
def test_half_a_copy_is_never_served_offered_or_kept(start, stack, tmp_path, ending):
    primary, replica = start(), start("--dir", tmp_path)
    primary.db.pipeline(ballast(""))
    assert replica.db("SET", "own", 1) == "OK"
    own = dump(replica.db)
    relay = stack.enter_context(Relay(primary.port, allowance=400_000))
    assert replica.db("REPLICAOF", "127.0.0.1", relay.port) == "OK"
    rewrite = tmp_path / "ordis.log.new"
    wait_until(lambda: rewrite.exists() and rewrite.stat().st_size > 200_000)

    info = replica.db.info("replication")
    assert (info["master_sync_in_progress"], info["slave_priority"]) == (1, 0)
    assert dump(replica.db) == own and primary.db("WAIT", 1, 20) == 0
    if ending == "restart":
        replica.kill()
        replica = start("--dir", tmp_path)
        assert replica.db.info("replication")["slave_priority"] == 0
    else:
        assert replica.db("REPLICAOF", "NO", "ONE") == "OK" and not rewrite.exists()
    assert dump(replica.db) == own


def test_an_empty_replica_says_loading_until_its_copy_is_whole(start, stack, tmp_path):
    primary = start()
    primary.db.pipeline(ballast(""))
    relay = stack.enter_context(Relay(primary.port, allowance=400_000))
    db = start(*following(relay.port), "--dir", tmp_path).db
    wait_until(lambda: relay.allowance == 0)
    wait_until(lambda: isinstance(db("DBSIZE"), Error))
    assert db("GET", "k1").startswith("LOADING") and db("ROLE")[3] == b"sync"
    relay.allowance = math.inf
    expect_identical(primary.db, db)
    assert db.info("replication")["slave_priority"] == 100
    assert db.info("persistence")["rdb_changes_since_last_save"] == 0


def test_a_replica_answers_ordered_commands_and_refuses_writes(start):
    primary = start()
    db = start(*following(primary.port), "--tree", "scapegoat").db
    wait_for_link(db)
    primary.db("MSET", "a", 1, "b", 2, "c", 3)
    assert primary.db("WAIT", 1, 0) == 1
    assert db.pipeline([("RANK", "b"), ("SELECT", 3), ("NTH", -3), ("COUNT", "(a", "+"),
                        ("RANGE", 1, 2, "BYRANK", "REV", "KEYSONLY")]) == \
        [2, [b"c", b"3"], [b"a", b"1"], 2, [b"c", b"b"]]
    for write in (("PUT", "d", 4), ("DELRANGE", "-", "+"), ("FLUSHALL",), ("BZPOPMIN", "z", 1),
                  ("BLPOP", "l", 1), ("SPOP", "s"), ("DELRANGE", "-", "+", "IN", "h")):
        assert db(*write).startswith("READONLY")
    assert primary.db.pipeline([("FLUSHALL",), ("WAIT", 1, 0)]) == ["OK", 1] and db("DBSIZE") == 0


def test_a_chain_follows_a_new_history(start):
    start = functools.partial(start, *SEVERAL)
    first, second = start(), start()
    middle = start(*following(first.port))
    last = start(*following(middle.port))
    first.db.pipeline(ballast("", databases=DATABASES))
    expect_identical(first.db, middle.db, last.db)
    with Writer(second.port, 3, "", databases=DATABASES) as writer:
        assert middle.db("REPLICAOF", "127.0.0.1", second.port) == "OK"
        wait_for_link(middle.db)
        writer.wait_for_more(20)
    expect_identical(second.db, middle.db, last.db)


# ---- When one side stops ----

def test_a_frozen_primary_is_given_up_and_then_resumed(start):
    primary = start("--repl-timeout", 2)
    replica = start(*following(primary.port), "--repl-timeout", 2)
    with Writer(primary.port, 4, "") as writer:
        wait_for_link(replica.db)
        writer.wait_for_more(50)
        with frozen(primary):
            wait_for_link(replica.db, "down")
            assert "repl-timeout" in replica.log() and replica.db("DBSIZE") > 0
        writer.wait_for_more(50)
    expect_identical(primary.db, replica.db)
    assert copies_and_resumptions(primary.db)[0] == 1


def test_a_replica_that_lags_catches_up_from_the_backlog(start):
    primary = start("--repl-backlog-size", "16kb")
    replica = start(*following(primary.port))
    wait_until_level(primary.db, replica.db)
    with frozen(replica):
        write_megabytes(primary.db, 16)
        with Writer(primary.port, 5, "") as writer:
            writer.wait_for_more(500)
    expect_identical(primary.db, replica.db)
    assert copies_and_resumptions(primary.db) == (1, 0)
    wait_until(lambda: primary.db.info("replication")["repl_backlog_histlen"] < MB, "a trim")


@pytest.mark.parametrize("when", ["in the copy", "after it"])
def test_a_replica_that_stops_costs_bounded_memory(start, stack, when):
    primary = start("--repl-backlog-size", "1mb", "--max-output-buffer", "4mb")
    primary.db.pipeline(("SET", i, bytes(MB)) for i in range(12))
    relay = stack.enter_context(Relay(primary.port, MB if when == "in the copy" else 13 * MB))
    replica = start(*following(relay.port))
    wait_until(lambda: relay.allowance <= MB and copies_and_resumptions(primary.db)[0])
    before = primary.db.info("memory")["used_memory"]
    with frozen(replica):
        for _ in range(24):
            write_megabytes(primary.db, 1)
            assert primary.db.info("memory")["used_memory"] < before + 8 * MB
        assert "fallen too far behind" in primary.log()
        assert primary.db.info("replication")["connected_slaves"] == 0
        relay.allowance = math.inf
    expect_identical(primary.db, replica.db)
    assert copies_and_resumptions(primary.db) == (2, 0)


def test_a_transaction_larger_than_every_limit_gets_through(start):
    primary = start("--repl-backlog-size", "16kb", "--max-output-buffer", "1mb")
    replica = start(*following(primary.port))
    wait_for_link(replica.db)
    assert primary.db("SET", "k", bytes(8 * MB)) == "OK" and primary.db("WAIT", 1, 0) == 1
    assert replica.db("STRLEN", "k") == 8 * MB and copies_and_resumptions(primary.db) == (1, 0)


def test_a_clean_stop_waits_for_replicas(start):
    with Ordis() as primary:
        replica = start(*following(primary.port))
        db = primary.client()
        assert db("WAIT", 1, 0) == 1
        with frozen(replica):
            write_megabytes(db, 12)
            assert db("SET", "last", 1) == "OK"
            primary.process.terminate()
            wait_until(lambda: "received SIGTERM" in primary.log())
        assert primary.process.wait() == 0
    assert replica.db("GET", "last") == b"1"


# ---- Expiry ----

def test_expired_keys_are_uncounted_until_the_primary_decides(start, stack):
    primary = start()
    relay = stack.enter_context(Relay(primary.port))
    db = start(*following(relay.port)).db
    wait_for_link(db)
    primary.db.pipeline([("MSET", "a", 1, "b", 2, "c", 3), ("ZADD", "bz", 1, "m"),
                         *(("PEXPIRE", key, 1500) for key in ("a", "b", "bz")), ("WAIT", 1, 0)])
    relay.hold()
    assert primary.db.pipeline([("PERSIST", "b"), ("PEXPIREAT", "bz", FAR)]) == [1, 1]

    wait_until(lambda: db("GET", "bz") is None, "the keys to expire")
    assert db.pipeline([("DBSIZE",), ("COUNT", "-", "+"), ("RANK", "c"), ("KEYS", "*")]) == \
        [1, 1, 1, [b"c"]]
    relay.allowance = math.inf
    expect_identical(primary.db, db)
    assert db("RANGE", "-", "+", "KEYSONLY") == [b"b", b"bz", b"c"]


def test_a_promoted_replica_deletes_what_it_hid(start):
    primary = start()
    heir = start(*following(primary.port))
    wait_for_link(heir.db)
    other = start(*following(heir.port))
    primary.db.pipeline([("SET", "k", "old", "PX", 500), ("WAIT", 1, 0)])
    wait_until_level(primary.db, other.db)
    primary.kill()
    wait_until(lambda: heir.db("DBSIZE") == other.db("DBSIZE") == 0)
    assert heir.db.pipeline([("REPLICAOF", "NO", "ONE"), ("APPEND", "k", "new")]) == ["OK", 3]
    expect_identical(heir.db, other.db)


# ---- Confirming writes ----

def test_wait_counts_the_replicas_that_have_the_write(start):
    primary = start()
    db, (a, b) = primary.db, [start(*following(primary.port)) for _ in range(2)]
    assert db.pipeline([("SET", "k", 1), ("WAIT", 2, 0)]) == ["OK", 2]
    assert a.db("GET", "k") == b.db("GET", "k") == b"1"
    with frozen(b):
        assert db.pipeline([("SET", "k", 2), ("WAIT", 1, 0), ("WAIT", 2, 50)]) == ["OK", 1, 1]
        db.pipeline([("MULTI",), ("SET", "k", 3), ("WAIT", 2, 0)])
        assert db("EXEC") == ["OK", 0]
        db.send("WAIT", 2, 0)
        assert primary.client()("PING") == "PONG"
    assert db.read() == 2 and b.db("GET", "k") == b"3"
    assert "replica" in a.db("WAIT", 1, 1) and db("WAIT", 1, -1) == "ERR timeout is negative"

    db.send("WAIT", 3, 0)
    other = primary.client()
    wait_until(lambda: other.info("clients")["blocked_clients"] == 1)
    assert other("REPLICAOF", "127.0.0.1", a.port) == "OK" and db.read().startswith("UNBLOCKED")


def test_min_replicas_to_write(start):
    primary = start("--min-replicas-to-write", 1, "--min-replicas-max-lag", 1)
    db = primary.db
    assert db("SET", "k", 1).startswith("NOREPLICAS") and db("GET", "k") is None
    replica = start(*following(primary.port))
    wait_until(lambda: db("SET", "k", 1) == "OK")
    with frozen(replica):
        wait_until(lambda: db("SET", "k", 1).startswith("NOREPLICAS"))
    wait_until(lambda: db("SET", "k", 1) == "OK")
    replica.kill()
    wait_until(lambda: db("SET", "k", 1).startswith("NOREPLICAS"), patience=1)
    assert db("CONFIG", "SET", "min-replicas-to-write", 0) == db("SET", "k", 2) == "OK"


def test_a_false_acknowledgement_is_not_believed(start):
    primary = start()
    with Client(primary.port) as db:
        assert "version 1 or 2" in db("REPLSTREAM", 3) and "only a replica" in db("REPLACK", 0)
        assert db("REPLSTREAM", 1, "?", 0, 1).startswith("COPY")
        db.send("REPLACK", 99)
        wait_until(lambda: "never sent" in primary.log())
    assert primary.db("WAIT", 1, 1) == 0


def test_a_replica_that_comes_again_is_counted_once(start):
    primary = start()
    for db in (primary.client(), primary.client()):
        assert db("REPLSTREAM", 2, "?", 0, 1, "RUN", "a" * 40).startswith("COPY")
    wait_until(lambda: primary.db.info("replication")["connected_slaves"] == 1)
