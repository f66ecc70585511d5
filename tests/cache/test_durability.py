"""Evictions and events, with a log and with replicas."""

from cache.support import MB, events, listener, named, shrink_to, used, write
from durable.nodes import Node, start_group
from durable.support import dump, expect_identical, following, wait_for_link, wait_until_level
from harness import Error, wait_until

EVICTING = ("--maxmemory", MB, "--maxmemory-policy", "allkeys-lru")


def test_the_log_and_replicas_lose_the_same_keys(stack):
    primary, replica = start_group(stack, 1, *EVICTING)
    write(primary.db, named("k", 30000))
    shrink_to(primary.db, MB)
    expect_identical(primary.db, replica.db)
    assert primary.db.info()["evicted_keys"] > 0 == replica.db.info()["evicted_keys"]
    before = dump(primary.db)
    primary.args = ()
    primary.restart()
    assert dump(primary.db) == before


def test_a_replica_evicts_only_once_it_is_promoted(stack):
    primary, replica = start_group(stack, 1)
    replica.db("CONFIG", "SET", "maxmemory", MB, "maxmemory-policy", "allkeys-lfu")
    write(primary.db, named("k", 20000))
    expect_identical(primary.db, replica.db)
    assert replica.db("DBSIZE") == 20000 and replica.db("REPLICAOF", "NO", "ONE") == "OK"
    wait_until(lambda: used(replica.db) <= MB, "keys to be evicted")


def test_a_log_that_is_larger_than_the_limit_loads_and_is_then_cut_down(stack):
    node = Node(stack)
    write(node.db, named("k", 20000))
    node.args = EVICTING
    node.restart()
    wait_until(lambda: used(node.db) <= MB, "keys to be evicted")
    assert node.db("DBSIZE") + node.db.info()["evicted_keys"] == 20000


def test_with_a_full_disk_nothing_is_evicted_or_announced(stack):
    node = Node(stack, "--maxmemory-policy", "allkeys-lru", "--notify-keyspace-events", "EA")
    write(node.db, named("k", 20000))
    client = listener(node.server)
    node.fill_disk()
    written = 0
    while not isinstance(node.db("SET", "filler", bytes(MB // 16)), Error):
        written += 1
    assert events(client) == ["set filler"] * written
    size = node.db("DBSIZE")
    node.db.pipeline([("CONFIG", "SET", "maxmemory", MB), ("WAIT", 1, 250)])
    assert node.db("DBSIZE") == size and events(client) == []
    node.empty_disk()
    wait_until(lambda: used(node.db) <= MB, "keys to be evicted")


def test_a_replicas_subscribers_hear_the_events_of_its_primary(stack):
    primary, replica = start_group(stack, 1, "--notify-keyspace-events", "EA")
    client = listener(replica.server)
    primary.db("SET", "k", 1, "PX", 20)
    assert [client.read()[2].split(b":")[1] for _ in range(3)] == [b"set", b"expire", b"expired"]
    wait_until_level(primary.db, replica.db)
    assert events(client) == []


def test_a_jump_of_the_clock_makes_no_key_idle(stack):
    node = Node(stack, "--maxmemory-policy", "allkeys-lru")
    node.db("SET", "k", 1)
    now = int(node.db("TIME")[0])
    node.set_clock(86400)
    wait_until(lambda: int(node.db("TIME")[0]) >= now + 86400, "the clock to jump")
    assert node.db("OBJECT", "IDLETIME", "k") < 3600


def test_a_script_cannot_flood_a_replica_with_misses(start):
    primary = start("--notify-keyspace-events", "KEm", "--max-transaction-size", "1mb")
    wait_for_link(start(*following(primary.port)).db)
    reply = primary.db("EVAL_RO", "for i = 1, 9999 do redis.call('GET', ARGV[1]) end", 0, "k" * 999)
    assert "max-transaction-size" in reply
