"""SCAN while keys come and go, expiry in bulk, and WATCH.

ORDIS_EXPIRING=1000000 is the long form.
"""

import os
import random

import pytest

from harness import Error, wait_until

EXPIRING = int(os.environ.get("ORDIS_EXPIRING", 100_000))


def now(db):
    seconds, microseconds = map(int, db("TIME"))
    return seconds * 1000 + microseconds // 1000


def pages(db, *command):
    cursor = 0
    while cursor != b"0":
        cursor, page = db(*command, cursor, "COUNT", 7)
        assert int(cursor) < 2**53
        yield page


@pytest.mark.parametrize("scan, add, remove, stride", [
    (["SCAN"], lambda name: ["SET", name, 1], ["DEL"], 1),
    (["ZSCAN", "z"], lambda name: ["ZADD", "z", hash(name) % 99, name], ["ZREM", "z"], 2),
], ids=["keys", "members"])
class TestScanning:
    names = [b"%04d" % i for i in range(2000)]

    def test_what_stays_is_seen_once_under_churn(self, db, scan, add, remove, stride):
        staying, chance, seen = self.names[::4], random.Random(1), []
        others = sorted({*self.names} - {*staying})
        db.pipeline(map(add, self.names))
        for page in pages(db, *scan):
            seen += page[::stride]
            db.pipeline([[*remove, *chance.sample(others, 30)], add(chance.choice(staying)),
                         *map(add, chance.sample(others, 10))])
        assert seen == sorted({*seen}) and {*staying} <= {*seen}

    def test_deleting_each_page_deletes_all(self, db, scan, add, remove, stride):
        db.pipeline(map(add, self.names))
        assert sum(db(*remove, *page[::stride]) for page in pages(db, *scan)) == len(self.names)
        assert db("DBSIZE") == 0


def test_a_scan_ends_even_if_its_cursor_has_no_room_for_gaps(db):
    last = b"z" * 10_000
    db.pipeline([["SET", last, 1], *(["SET", b"%06d" % i, 1] for i in range(100))])
    for oldest, page in zip(range(0, 1000, 10), pages(db, "SCAN")):
        db.pipeline(c for i in range(oldest, oldest + 10)
                    for c in (["DEL", b"%06d" % i], ["SET", b"%06d" % (i + 100), 1]))
    assert page[-1] == last


def test_a_set_that_gets_small_during_a_scan_repeats_nothing(db):
    members = [b"m%03d" % i for i in range(200)]
    db.pipeline(["ZADD", "z", -i, member] for i, member in enumerate(members))
    cursor, first = db("ZSCAN", "z", 0)
    assert db("ZREM", "z", *members[20:]) == 180
    cursor, rest = db("ZSCAN", "z", cursor)
    assert cursor == b"0" and sorted(first[::2] + rest[::2]) == members[:20]


def test_a_cursor_can_be_repeated_from_another_connection(server, db):
    db("MSET", "a", 1, "b", 2, "c", 3)
    cursor, _ = db("SCAN", 0, "COUNT", 1)
    assert db("SCAN", cursor) == server.client()("SCAN", cursor) == [b"0", [b"b", b"c"]]


def test_a_cursor_that_is_not_known_is_an_error(db):
    db("MSET", "a", 1, "b" * 100_000, 2)
    db("ZADD", "z", *(word for i in range(200) for word in (i, i)))
    of_members, _ = db("ZSCAN", "z", 0)
    assert db("SCAN", of_members).startswith("ERR invalid cursor")
    assert db("SCAN", 12345).startswith("ERR invalid cursor")

    before = db.info()["used_memory"]
    cursors = [cursor for cursor, _ in db.pipeline([["SCAN", 0, "COUNT", 1]] * 600)]
    assert db.info()["used_memory"] - before < 20 << 20
    assert "evicted; start again from 0" in db("SCAN", cursors[0])
    assert db("SCAN", cursors[-1]) == [b"0", [b"b" * 100_000, b"z"]]


def test_a_cursor_outlasts_many_that_were_abandoned(db):
    db.pipeline(["SET", "session:" + random.Random(i).randbytes(16).hex(), 1] for i in range(5000))
    cursor, _ = db("SCAN", 0)
    db.pipeline([["SCAN", 0, "COUNT", 1]] * 40_000)
    assert db("SCAN", cursor)[1] == db("RANGE", 11, 20, "BYRANK", "KEYSONLY")


def test_a_prefix_is_sought_not_searched_for(db):
    db.pipeline(["SET", f"{prefix}:{i}", i] for prefix in "az" for i in range(500))
    db("MSET", "m:1", 1, "m:2", 2)
    assert db("SCAN", 0, "MATCH", "m:*", "COUNT", 2) == [b"0", [b"m:1", b"m:2"]]


def test_keys_that_expire_together_are_never_counted_and_others_are_served(server, db):
    def store_until(deadline):
        for start in range(0, EXPIRING, 5000):
            assert {*db.pipeline(["SET", b"k%07d" % i, 1, "PXAT", deadline]
                                 for i in range(start, start + 5000))} == {"OK"}

    # The deadline must come after the last key is stored, so learn how long storing takes.
    db("MSET", "a", 1, "k0000500+", 2, "z", 3)
    deadline, lead = 0, 0
    while now(db) + 100 > deadline:
        began = now(db)
        store_until(deadline := began + lead)
        lead = 2 * (now(db) - began) + 200
        db("CONFIG", "RESETSTAT")  # of the keys that an earlier try let expire

    counter, reaped = server.client(), set()
    wait_until(lambda: now(db) >= deadline, "the deadline", patience=600)
    counter.send("COUNT", "-", "+")
    while EXPIRING not in reaped:
        assert db("MGET", "a", b"k%07d" % (EXPIRING - 1)) == [b"1", None]
        reaped.add(db.info("stats")["expired_keys"])
        assert now(db) < deadline + 60_000
    assert len(reaped) > 3, "nobody was served while the keys were reaped"
    assert counter.read() == 3
    assert counter.pipeline([["RANK", "z"], ["NTH", 2]]) == [3, [b"k0000500+", b"2"]]


@pytest.mark.parametrize("command, reply", [
    (["RANK", "z"], 1), (["COUNT", "-", "+"], 1), (["NTH", 1], [b"z", b"1"]), (["DBSIZE"], 1),
    (["RANGE", "-", "+"], [b"z", b"1"]), (["KEYS", "*"], [b"z"]), (["RANDOMKEY"], b"z"),
    (["SCAN", 0], [b"0", [b"z"]]), (["DELRANGE", "-", "+"], 1), (["EXISTS", "k9999"], 0),
], ids=str)
@pytest.mark.parametrize("in_transaction", [False, True])
def test_the_first_reply_after_a_deadline_is_exact(db, command, reply, in_transaction):
    db.pipeline([["SET", "z", 1], ["MULTI"], *(["PSETEX", f"k{i}", 1, i] for i in range(10_000))])
    asking = [["MULTI"], command, ["EXEC"]] if in_transaction else [command]
    # Storing them takes longer than they live.
    assert db.pipeline([["EXEC"], *asking])[-1] == ([reply] if in_transaction else reply)


@pytest.mark.parametrize("change, spoils", [
    (["DELRANGE", "a", "c"], True), (["DELRANGE", 2, 2, "BYRANK"], True),
    (["DELRANGE", "-", "+", "PREFIX", "b"], True), (["DELRANGE", "a", "(b"], False),
    (["DELRANGE", "(b", "+"], False), (["FLUSHALL"], True), (["RENAME", "a", "absent"], True),
    (["ZINCRBY", "b", 1, "m"], True), (["ZADD", "b", 1, "m"], False), (["EXPIRE", "b", 99], True),
], ids=str)
def test_watch_sees_only_real_changes(server, db, change, spoils):
    db.pipeline([["MSET", "a", 1, "c", 3, "d", 4], ["ZADD", "b", 1, "m"],
                 ["WATCH", "b", "absent", "cc"]])
    assert not isinstance(server.client()(*change), Error)
    assert db.pipeline([["MULTI"], ["PING"], ["EXEC"]])[-1] == (None if spoils else ["PONG"])


def test_a_watched_key_that_expires_has_changed(db):
    assert db.pipeline([["PSETEX", "k", 200, 1], ["WATCH", "k"], ["EXISTS", "k"]])[-1] == 1
    wait_until(lambda: db.info()["expired_keys"])
    assert db.pipeline([["MULTI"], ["PING"], ["EXEC"]])[-1] is None
