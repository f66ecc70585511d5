"""What the differential test cannot compare of hashes and sets, and what every type shares."""

import random
from collections import Counter

import pytest

from harness import Error, wait_until

sizes = pytest.mark.parametrize("size", [10, 200], ids=["packed", "large"])


def names(size):
    return [b"%04d" % i for i in range(size)]


def make(db, size):
    """The hash `h`, in which each field is its own value, the set `s` and the list `l`."""
    entries = names(size)
    db.pipeline([["HSET", "h", *sorted(entries * 2)], ["SADD", "s", *entries],
                 ["RPUSH", "l", *entries]])


# ---- Chance ----

@sizes
@pytest.mark.parametrize("command", [("HRANDFIELD", "h"), ("SRANDMEMBER", "s")], ids=lambda c: c[0])
def test_random_entries_are_entries_and_all_turn_up(db, command, size):
    make(db, size)
    everything = {*names(size)}
    assert Counter(db(*command, -50 * size)).keys() == everything
    assert {*db.pipeline([command] * 25 * size)} == everything
    assert sorted(db(*command, size + 1)) == names(size)
    for count in (size // 5, size - 1):
        samples = db.pipeline([[*command, count]] * 120)
        assert {len({*sample}) for sample in samples} == {count}
        assert set().union(*samples) == everything


@sizes
@pytest.mark.parametrize("count", [5, -300])
def test_random_fields_come_with_their_own_values(db, size, count):
    make(db, size)
    flat = db("HRANDFIELD", "h", count, "WITHVALUES")
    assert len(flat) == 2 * abs(count) and flat[::2] == flat[1::2]


@sizes
@pytest.mark.parametrize("count", [[], [3], [90]], ids=str)
def test_spop_removes_what_it_gives(db, size, count):
    make(db, size)
    left = {*names(size)}
    while left:
        popped = db("SPOP", "s", *count) if count else [db("SPOP", "s")]
        assert len({*popped} & left) == len(popped) == min(len(left), *count or [1])
        left -= {*popped}
        assert db("SMEMBERS", "s") == sorted(left)
    assert db("EXISTS", "s") == 0


@sizes
def test_spop_may_give_any_member(db, size):
    make(db, size)
    replies = db.pipeline([["COPY", "s", "t", "REPLACE"], ["SPOP", "t", size // 5]] * 120)
    assert set().union(*replies[1::2]) == {*names(size)}


# ---- Scans ----

@pytest.mark.parametrize("scan, add, remove, stride", [
    ("HSCAN", "HSET", "HDEL", 2), ("SSCAN", "SADD", "SREM", 1)], ids=["hash", "set"])
class TestScanning:
    def test_what_stays_is_seen_once_under_churn(self, db, scan, add, remove, stride):
        everything, chance, seen, cursor = names(2000), random.Random(1), [], 0
        others = sorted({*everything} - {*everything[::4]})
        db(add, "k", *sorted(everything * stride))
        while cursor != b"0":
            cursor, page = db(scan, "k", cursor, "COUNT", 7)
            assert len(page) <= 7 * stride
            seen += page[::stride]
            db.pipeline([[remove, "k", *chance.sample(others, 30)],
                         [add, "k", *sorted(chance.sample(others, 10) * stride)]])
        assert seen == sorted({*seen}) and {*everything[::4]} <= {*seen}

    def test_one_that_gets_small_repeats_nothing(self, db, scan, add, remove, stride):
        db(add, "k", *sorted(names(200) * stride))
        cursor, first = db(scan, "k", 0)
        assert cursor != b"0" and db(remove, "k", *names(200)[20:]) == 180
        cursor, rest = db(scan, "k", cursor)
        assert cursor == b"0" and (first + rest)[::stride] == names(20)

    def test_a_packed_one_comes_whole(self, db, scan, add, remove, stride):
        db(add, "k", *(flat := sorted(names(128) * stride)))
        assert db(scan, "k", 0, "COUNT", 1) == [b"0", flat]


@sizes
def test_scan_tells_the_types_apart(db, size):
    make(db, size)
    db.pipeline([["SET", "t", 1], ["ZADD", "z", 1, 1]])
    for key, kind in zip("hsltz", ["hash", "set", "list", "string", "zset"]):
        assert db("TYPE", key) == kind and db("SCAN", 0, "TYPE", kind) == [b"0", [key.encode()]]


# ---- The packed limit ----

def test_a_hash_is_packed_up_to_the_limit_and_again_at_half_of_it(db):
    def encoding_after(*command):
        return db.pipeline([command, ["OBJECT", "ENCODING", "h"]])[1].decode()

    make(db, 127)
    assert encoding_after("HSET", "h", "last", 1) == "listpack"
    assert encoding_after("HSET", "h", "more", 1) == "hashtable"
    assert encoding_after("HDEL", "h", *names(64)) == "hashtable"
    assert encoding_after("HDEL", "h", "more") == "listpack"
    assert encoding_after("HSET", "h", "last", "v" * 4096) == "hashtable"
    assert encoding_after("HDEL", "h", "last") == "listpack"
    assert encoding_after("HSET", "h", "f" * 255, 1) == "listpack"
    assert encoding_after("HSET", "h", "f" * 256, 1) == "hashtable"


@pytest.mark.parametrize("add", ["HSET", "SADD", "RPUSH"])
@pytest.mark.parametrize("count, width", [(10, 100), (2000, 100), (50, 5000)])
def test_memory_usage_is_near_the_bytes_stored(db, add, count, width):
    db(add, "k", *(name.ljust(width) for name in names(count)))
    assert count * width <= db("MEMORY", "USAGE", "k") < 3 * count * width


# ---- WATCH and expiry ----

SPOILING = [
    "HSET h 0001 x", "HSETNX h new x", "HDEL h 0001", "HINCRBY h n 1", "HINCRBYFLOAT h n 1",
    "SADD s new", "SREM s 0001", "SPOP s", "SMOVE s t 0001", "SINTERSTORE s s absent",
    "LPUSH l x", "RPOP l", "LSET l 1 x", "LINSERT l AFTER 0001 x", "LREM l 0 0001", "LTRIM l 1 -1",
    "LMOVE l l LEFT RIGHT", "DELRANGE 0001 0002 IN h", "DELRANGE - + IN s", "SETBIT absent 0 0"]
HARMLESS = [
    "HSETNX h 0001 x", "HDEL h new", "SADD s 0001", "SREM s new", "SPOP s 0", "SMOVE s t new",
    "SUNIONSTORE t s", "LPOP l 0", "LINSERT l AFTER new x", "LREM l 0 new", "LPUSHX absent x",
    "DELRANGE x y IN h", "TOUCH h s l", "HSET other h s", "SADD other h s l"]


@sizes
def test_watch_sees_only_real_changes(server, db, size):
    other = server.client()
    for change in SPOILING + HARMLESS:
        db("FLUSHALL")
        make(db, size)
        db("WATCH", "h", "s", "l", "absent")
        assert not isinstance(other(*change.split()), Error), change
        outcome = db.pipeline([["MULTI"], ["PING"], ["EXEC"]])[-1]
        assert outcome == (None if change in SPOILING else ["PONG"]), change


def test_a_deadline_lasts_through_growing_and_shrinking_and_goes_with_the_last_entry(db):
    def deadlines():
        return db.pipeline(["EXPIRETIME", key] for key in "hsl")

    make(db, 10)
    db.pipeline(["EXPIREAT", key, 4 * 10**9] for key in "hsl")
    make(db, 200)
    assert deadlines() == [4 * 10**9] * 3
    for kept, deadline in (1, 4 * 10**9), (0, -2):
        db.pipeline([["HDEL", "h", *names(200)[kept:]], ["SREM", "s", *names(200)[kept:]],
                     ["LTRIM", "l", 1, kept]])
        assert deadlines() == [deadline] * 3
    make(db, 1)
    assert deadlines() == [-1] * 3


@sizes
def test_collections_expire_unread(db, size):
    make(db, size)
    db.pipeline(["PEXPIRE", key, 5] for key in "hsl")
    wait_until(lambda: db.info()["expired_keys"] == 3)
    assert db.pipeline([["HLEN", "h"], ["COUNT", "-", "+", "IN", "s"], ["LLEN", "l"]]) == [0] * 3
