"""How lately and how often keys are used."""

import subprocess

import pytest
from cache.support import named, used, write
from harness import Error, Redis, tool, wait_until


def counting(start):
    """Each use adds one to a key's frequency."""
    return start("--maxmemory-policy", "allkeys-lfu", "--lfu-log-factor", 0, "--lfu-decay-time", 0)


@pytest.mark.parametrize("make, command, uses", [
    *(("SET k 1", command, 1) for command in (
        "GET k", "MGET k", "TOUCH k", "SET k 22", "SET k 2 EX 100", "SET k 2 KEEPTTL", "INCR k",
        "MSET k 22 other 1", "APPEND k 1", "EXPIRE k 100", "SET k 2 NX GET", "SETNX k 2",
        "MSETNX k 2")),
    *(("SET k 1", command, 0) for command in (
        "EXISTS k", "TYPE k", "TTL k", "OBJECT ENCODING k", "MEMORY USAGE k", "SCAN 0", "RANK k",
        "RANGE - +", "WATCH k")),
    ("SET k 1", "GETSET k 2", 2), ("HSET k f v", "HSET k g w", 1),
    ("HSET k f v g w", "HDEL k f", 1), ("HSET k f v", "COUNT - + IN k", 1),
    ("ZADD k 1 a", "ZADD k 2 b", 1),
    ("RPUSH k a b", "LPOP k", 1), ("RPUSH k a b", "BLPOP k 0", 1),
])
def test_what_counts_as_a_use(start, make, command, uses):
    db = counting(start).db
    _, before, reply, after = db.pipeline(
        line.split() for line in (make, "OBJECT FREQ k", command, "OBJECT FREQ k"))
    assert (before, after) == (5, 5 + uses) and not isinstance(reply, Error)


def test_a_renamed_key_keeps_its_count_and_its_deadline(start):
    db = counting(start).db
    db.pipeline([("SET", "k", 1, "PXAT", 2**60), *[("GET", "k")] * 300, ("RENAME", "k", "new")])
    assert db.pipeline([("OBJECT", "FREQ", "new"), ("PEXPIRETIME", "new")]) == [255, 2**60]


def test_idle_time_grows_until_the_key_is_used(start):
    db = start("--maxmemory-policy", "volatile-lru").db
    db("SET", "k", 1)
    wait_until(lambda: db("OBJECT", "IDLETIME", "k") == 1, "a second to pass")
    assert db.pipeline([("GET", "k"), ("OBJECT", "IDLETIME", "k")]) == [b"1", 0]
    assert db("OBJECT", "IDLETIME", "none") is None


@pytest.mark.parametrize("policy, question, words", [
    ("noeviction", "IDLETIME", "only under maxmemory-policy allkeys-lru"),
    ("allkeys-lfu", "IDLETIME", "idle time not tracked"),
    ("allkeys-lru", "FREQ", "access frequency not tracked"),
])
def test_what_is_not_tracked_is_not_made_up(start, policy, question, words):
    db = start("--maxmemory-policy", policy).db
    assert words in db.pipeline([("SET", "k", 1), ("OBJECT", question, "k")])[1]


def test_keys_pay_only_while_the_policy_needs_it(start):
    def extra_bytes():
        return {size - plain for size, plain in zip(sizes(), before)}

    def sizes():
        return db.pipeline(("MEMORY", "USAGE", key) for key in keys[::97])

    db, keys = start().db, named("k", 30000)
    write(db, keys, size=20)
    before, total = sizes(), used(db)
    for policy, extra in [("allkeys-lru", 4), ("allkeys-lfu", 4), ("volatile-ttl", 0)]:
        assert db("CONFIG", "SET", "maxmemory-policy", policy) == "OK"
        wait_until(lambda: extra_bytes() == {extra}, "the keys to follow the policy")
    wait_until(lambda: used(db) < 1.2 * total, "the memory to come back")
    assert db("TREE", "CHECK") == "OK" and set(db("MGET", *keys)) == {bytes(20)}


def test_redis_cli_finds_the_hot_keys(start):
    server = counting(start)
    write(server.db, named("k", 500))
    server.db.pipeline([("GET", "k000123")] * 40)
    report = subprocess.check_output([tool("redis-cli"), "-p", str(server.port), "--hotkeys"],
                                     text=True)
    assert 'counter: 45\tkeyname: "k000123"' in report.partition("summary")[2].splitlines()[3]


@pytest.mark.parametrize("command", [
    "GETEX {} EX 10", "GETDEL {}", "GETSET {} 1", "SET {} 1 GET", "COPY {} new", "BITOP NOT new {}",
    "SUNIONSTORE new s{}", "ZUNIONSTORE new 1 z{}", "ZRANGESTORE new z{} 0 -1",
    "SET {} 1", "INCR {}"])
def test_writes_that_fetch_count_hits_and_misses_as_in_redis(start, stack, command):
    counts = []
    for db in start().db, stack.enter_context(Redis()).client():
        db.pipeline([("SET", "k", 1), ("SADD", "sk", 1), ("ZADD", "zk", 1, 1)])
        db.pipeline(command.format(key).split() for key in ("k", "absent"))
        counts.append([db.info()[f"keyspace_{name}"] for name in ("hits", "misses")])
    assert counts[0] == counts[1]
