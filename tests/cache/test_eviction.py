"""What goes when the data is past maxmemory, and how much."""

import random

import pytest
from cache.support import MB, POLICIES, named, shrink_to, used, write
from durable.support import following, wait_for_link, wait_until_level
from harness import Error, trees, wait_until


def count(db, prefix):
    return db("COUNT", "-", "+", "PREFIX", prefix)


def is_refusal(reply):
    return isinstance(reply, Error) and reply.startswith("OOM ")


def cache(start, policy, *args, limit=MB):
    return start("--maxmemory", limit, "--maxmemory-policy", policy, *args).db


@pytest.mark.parametrize("shuffled", [False, True], ids=["ascending", "shuffled"])
@pytest.mark.parametrize("policy", POLICIES)
def test_a_full_server_takes_writes_and_stays_nearly_full(start, policy, shuffled):
    db, keys = cache(start, policy), named("k", 40000)
    if shuffled:
        random.Random(1).shuffle(keys)
    write(db, keys[:20000], "EX", 1000)
    for at in range(20000, len(keys), 2000):
        write(db, keys[at:at + 2000], "EX", 1000)
        assert 0.97 * MB < used(db) < 1.04 * MB
        assert db("DBSIZE") > 0.6 * MB / 125  # leaves that eviction has thinned are packed again
    assert db.info()["evicted_keys"] == len(keys) - db("DBSIZE")
    assert db("TREE", "CHECK") == "OK"
    assert db("CONFIG", "RESETSTAT") == "OK" and db.info()["evicted_keys"] == 0


@pytest.mark.parametrize("tree", trees())
def test_every_tree_evicts_every_type_in_every_database(start, tree):
    db = cache(start, "volatile-lru", "--tree", tree, "--databases", 2, limit=MB // 2)
    members = named("m", 300)
    for i in range(400):
        some = members[:300 if i % 40 < 4 else 20]
        make = [("SADD", i, *some), ("RPUSH", i, *some), ("HSET", i, *some),
                ("ZADD", i, *(word for member in some for word in (1, member)))][i % 4]
        replies = db.pipeline([("SELECT", i % 3 % 2), make, ("EXPIRE", i, 1000),
                               ("SET", f"s{i}", bytes(3000), "EX", 1000)])
        assert not any(isinstance(reply, Error) for reply in replies)
    info = db.info()
    assert info["evicted_keys"] > 300 and "db0" in info and "db1" in info
    assert used(db) < 0.55 * MB and db("TREE", "CHECK") == "OK"


@pytest.mark.parametrize("policy", [policy for policy in POLICIES if "volatile" in policy])
def test_keys_without_deadlines_stay_and_then_writes_are_refused(start, policy):
    db = cache(start, policy)
    write(db, named("stays", 4000))
    write(db, named("goes", 20000), "EX", 1000)
    assert count(db, "stays") == 4000
    replies = db.pipeline(("SET", key, bytes(100)) for key in named("more", 9000))
    assert is_refusal(replies[-1]) and count(db, "goes") == 0 and count(db, "stays") == 4000
    assert db("DEL", "stays000000") == 1


def test_nothing_is_evicted_unless_asked(start):
    db = start("--maxmemory", MB).db
    replies = db.pipeline(("SET", key, bytes(100), "EX", 1000) for key in named("k", 12000))
    assert is_refusal(replies[-1]) and db("DBSIZE") == replies.count("OK")
    assert db.info()["maxmemory_policy"] == "noeviction"
    assert db("CONFIG", "SET", "maxmemory-policy", "allkeys-lfu") == "OK"
    assert db.info()["maxmemory_policy"] == "allkeys-lfu"
    write(db, named("more", 5000))


@pytest.mark.parametrize("policy", [policy for policy in POLICIES if "random" not in policy])
def test_the_keys_that_the_policy_values_are_kept(start, policy):
    db, keys = cache(start, policy, limit=0), named("k", 12000)
    write(db, keys, "EX", 1000)
    valued = keys[::4]
    db("WAIT", 1, 150)  # recency is kept in sixteenths of a second
    db.pipeline(("EXPIRE", key, 5000) if "ttl" in policy else ("GET", key) for key in valued)
    shrink_to(db, used(db) * 2 // 3)
    assert db("DBSIZE") < 0.75 * len(keys) and db("EXISTS", *valued) > 0.98 * len(valued)


def test_expired_keys_go_before_any_is_evicted(start):
    db = cache(start, "allkeys-random", limit=0)
    write(db, named("stays", 5000))
    write(db, keys := named("brief", 30000))
    db.pipeline([("MULTI",), *(("PEXPIRE", key, 1) for key in keys), ("EXEC",), ("WAIT", 1, 2)])
    shrink_to(db, MB)
    assert db.info()["evicted_keys"] == 0 and db("DBSIZE") == 5000


def test_a_value_that_can_never_fit_does_not_empty_the_cache(start):
    db = cache(start, "allkeys-lru", limit=4 * MB)
    write(db, named("k", 50000))
    before = db("DBSIZE")
    assert is_refusal(db("SET", "huge", bytes(6 * MB))) and db("DBSIZE") > 0.99 * before
    assert db("SET", "large", bytes(2 * MB)) == "OK"
    wait_until(lambda: used(db) <= 4 * MB, "room to be made")


def test_nor_does_it_in_a_transaction_or_a_script(start):
    db = cache(start, "allkeys-lru", limit=4 * MB)
    write(db, named("k", 10000))
    assert is_refusal(db.pipeline([("MULTI",), ("SET", "huge", bytes(5 * MB)), ("EXEC",)])[-1][0])
    assert is_refusal(db("EVAL", "return redis.pcall('SETRANGE', 'huge', 5e6, 'x')", 0))
    assert db("DBSIZE") == 10000


@pytest.mark.parametrize("policy", ["allkeys-lru", "volatile-lru"])
def test_many_large_writes_in_one_script_or_transaction_are_bounded(start, policy):
    db = cache(start, policy, "--max-script-memory", 4 * MB, limit=4 * MB)
    db("SET", "timed", 1, "EX", 1000)
    script = "for i = 1, 99 do redis.pcall('SETRANGE', i, 1e6, 'x') end return redis.call('DBSIZE')"
    assert 4 <= db("EVAL", script, 0) <= 10
    db.pipeline([("FLUSHALL", "SYNC"), ("SET", "timed", 1, "EX", 1000)])
    writes = [("SETRANGE", i, MB, "x") for i in range(99)]
    assert 3 <= db.pipeline([("MULTI",), *writes, ("EXEC",)])[-1].count(MB + 1) <= 6


def test_a_byte_more_in_a_large_string_evicts_nothing(start):
    db = cache(start, "allkeys-lru", limit=20 * MB)
    write(db, named("k", 10000))
    assert db("SET", "large", bytes(15 * MB)) == "OK" and db("APPEND", "large", "x") > 0
    assert db("SET", "next", 1) == "OK" and db.info()["evicted_keys"] == 0


def test_holes_are_used_before_keys_are_evicted(start):
    db, keys = cache(start, "allkeys-lru", limit=0), named("k", 30000)
    write(db, keys, size=200)
    assert db("CONFIG", "SET", "maxmemory", used(db)) == "OK" and db("DEL", *keys[::3]) == 10000
    write(db, named("more", 4000), size=200)
    assert db.info()["evicted_keys"] < 400


def test_tracking_uses_takes_little_more_than_its_four_bytes(start):
    db = cache(start, "noeviction", limit=0)
    write(db, named("k", 50000), size=20)
    before = used(db)
    assert db("CONFIG", "SET", "maxmemory-policy", "allkeys-lru") == "OK"
    wait_until(lambda: used(db) > before + 3.9 * 50000, "every key to be tracked")
    db("WAIT", 1, 100)
    assert used(db) < before + 6 * 50000


def test_a_replica_packs_what_its_primary_has_thinned(start):
    settings = "--maxmemory", 2 * MB, "--maxmemory-policy", "allkeys-random"
    primary = start(*settings)
    replica = start(*settings, *following(primary.port))
    wait_for_link(replica.db)
    write(primary.db, named("k", 200000), size=20)
    wait_until_level(primary.db, replica.db)
    assert used(replica.db) < 1.15 * used(primary.db)


def test_writes_wait_for_hidden_keys_to_go_rather_than_fail(start):
    db = cache(start, "allkeys-lru", limit=0)
    write(db, keys := named("k", 30000))
    db.pipeline([("MULTI",), *(("PEXPIRE", key, 100) for key in keys),
                 ("CLIENT", "PAUSE", 100000, "WRITE"), ("CONFIG", "SET", "maxmemory", MB),
                 ("EXEC",)])
    wait_until(lambda: db("DBSIZE") == 0, "the keys to be hidden")
    assert db.pipeline([("CLIENT", "UNPAUSE"), ("SET", "new", 1)]) == ["OK", "OK"]


def test_writes_go_on_while_a_large_value_is_made_up_for(start):
    db = cache(start, "allkeys-random", limit=8 * MB)
    write(db, named("k", 300000), size=20)
    before = db("DBSIZE")
    replies = db.pipeline([("SETRANGE", "large", 6 * MB, "x"), ("SET", "new", 1), ("DBSIZE",)])
    assert replies[1] == "OK" and replies[2] > 0.9 * before


def test_writes_go_on_while_a_lowered_limit_is_reached(start):
    db = cache(start, "allkeys-random", limit=0)
    write(db, named("k", 150000), size=20)
    replies = db.pipeline([("CONFIG", "SET", "maxmemory", MB // 4), ("SET", "new", 1), ("DBSIZE",)])
    assert replies[1] == "OK" and replies[2] > 100000
    wait_until(lambda: used(db) <= MB // 4, "keys to be evicted")


def test_no_key_goes_in_the_middle_of_a_transaction_or_a_script(start):
    db = cache(start, "allkeys-random")
    write(db, named("k", 12000))
    writes = [("SET", key, bytes(100)) for key in named("t", 2000)]
    first, *_, last = db.pipeline([("MULTI",), ("DBSIZE",), *writes, ("DBSIZE",), ("EXEC",)])[-1]
    assert last == first + 2000
    assert db("EVAL", "local before = redis.call('DBSIZE') "
                      "for i = 1, 2000 do redis.call('SET', i, ARGV[1]) end "
                      "return redis.call('DBSIZE') - before", 0, bytes(100)) == 2000
    wait_until(lambda: used(db) <= MB, "room to be made")


def test_an_evicted_key_has_changed_for_its_watcher(start):
    server = start("--maxmemory-policy", "allkeys-random")
    server.db.pipeline([("SET", "k", bytes(MB)), ("WATCH", "k")])
    shrink_to(server.client(), MB // 2)
    assert server.db.pipeline([("MULTI",), ("PING",), ("EXEC",)])[-1] is None


def test_nothing_is_evicted_while_writes_are_paused(start):
    server = start("--maxmemory-policy", "allkeys-random")
    db, writer = server.db, server.client()
    write(db, named("k", 20000))
    db.pipeline([("CLIENT", "PAUSE", 100000, "WRITE"), ("CONFIG", "SET", "maxmemory", MB)])
    writer.send("SET", "new", 1)
    wait_until(lambda: db.info()["blocked_clients"] == 1, "the write to wait")
    assert db("DBSIZE") == 20000 and db("CLIENT", "UNPAUSE") == "OK" and writer.read() == "OK"
    wait_until(lambda: used(db) <= MB, "keys to be evicted")
