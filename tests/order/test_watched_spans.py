"""WATCHRANGE, among several clients."""

from concurrent.futures import ThreadPoolExecutor

import pytest
import redis
from durable.nodes import start_group
from durable.support import wait_until_level
from harness import Client, wait_until


def commits(db):
    return db.pipeline([("MULTI",), ("EXEC",)])[-1] is not None


@pytest.mark.parametrize("change, is_seen", [
    ("SET b 1", True), ("SET d 1", False), ("SET a 1", False), ("SET c\xff 1", True),
    ("DEL b", False), ("DEL c", True), ("EXPIRE c 100", True), ("RENAME c x", True),
    ("RENAME x b", True), ("RENAME large b", True), ("RENAME c2 x", True), ("MOVE c 1", True),
    ("COPY x b DB 1", False), ("DELRANGE a b9", False), ("DELRANGE a c", True), ("FLUSHALL", True),
    ("POPRANGE a +", True), ("POPRANGE d +", False), ("RPUSH b 1", True), ("GET c", False)])
def test_what_it_sees(start, change, is_seen):
    server = start("--databases", 2)
    server.db("MSET", "c", 1, "x", 1, "large", bytes(999), "c2", bytes(999), "a", 1)
    server.db("DEL", "a")
    assert server.db("WATCHRANGE", "b", "(d") == "OK"
    server.client()(*change.split())
    assert commits(server.db) != is_seen
    assert commits(server.db)


def test_a_key_that_expires_meanwhile_is_a_change_and_one_before_is_not(start):
    db = start().db
    db.pipeline([("SET", "k", 1, "PX", 1), ("WAIT", 1, 3), ("WATCHRANGE", "-", "+")])
    assert commits(db)
    db.pipeline([("SET", "k", 1, "PX", 300), ("WATCHRANGE", "-", "+"), ("WAIT", 1, 301)])
    assert not commits(db)


def test_a_prefix_may_end_in_the_highest_byte(start):
    db = start().db
    for prefix, key, is_seen in [(b"a\xff", b"a\xff\xff1", True), (b"a\xff", b"b", False),
                                 (b"\xff", b"\xff\xff", True), (b"\xff", b"\xfe", False)]:
        db.pipeline([("WATCHRANGE", "-", "+", "PREFIX", prefix), ("SET", key, 1)])
        assert commits(db) != is_seen


def test_a_replica_sees_its_primarys_writes(stack):
    primary, replica = start_group(stack, 1)
    assert replica.db("WATCHRANGE", "a", "b") == "OK" and primary.db("SET", "ab", 1) == "OK"
    wait_until_level(primary.db, replica.db)
    assert not commits(replica.db)


def test_no_slot_is_booked_twice(start):
    server = start()

    def book(who):
        with Client(server.port) as db:
            for slot in range(100):
                span = "-", "+", "PREFIX", f"room:{slot:03}:"
                if db.pipeline([("WATCHRANGE", *span), ("COUNT", *span)])[1] == 0:
                    db.pipeline([("MULTI",), ("SET", f"room:{slot:03}:{who}", 1), ("EXEC",)])
                db("UNWATCH")

    with ThreadPoolExecutor(6) as pool:
        list(pool.map(book, range(6)))
    assert server.db("CHILDREN", "room:", ":")[1::2] == [1] * 100


def test_spans_count_towards_a_clients_memory_and_go_with_it(start):
    server = start("--maxmemory-clients", "4mb")
    greedy, before = server.client(), server.db.info()["used_memory"]
    with pytest.raises((EOFError, ConnectionError)):
        for i in range(1000):
            greedy("WATCHRANGE", f"{i}" * 50000, "+")
    wait_until(lambda: server.db.info()["used_memory"] < before + 500_000, "its spans to be freed")


def test_the_way_that_the_manual_gives_for_redis_py(start):
    server = start()
    with redis.Redis(port=server.port).pipeline() as p:
        p.watch("room7")
        p.execute_command("WATCHRANGE", "room7:10:00", "(room7:10:30")
        server.db("SET", "room7:10:15", "bob")
        p.multi()
        with pytest.raises(redis.WatchError):
            p.set("room7:10:15", "ada").execute()
    assert server.db("GET", "room7:10:15") == b"bob"
