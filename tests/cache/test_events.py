"""Keyspace notifications."""

import pytest
from cache.support import MB, events, heard, listener, named, write
from compat.comparing import COUNT, SEED, compare, fresh_pair
from compat.random_collections import DATABASES, Collections
from compat.random_commands import Commands
from harness import Error, Redis, wait_until


def comparable(messages):
    """We tell of new keys ahead of all of a command's other events, and Redis among them."""
    new = [m for m in messages if m[1] == b"new" or m[0].endswith(b":new")]
    return sorted(new), [message for message in messages if message not in new]


@pytest.mark.parametrize("source", [Commands, Collections])
def test_they_are_those_of_redis(start, stack, source):
    flags = ["--notify-keyspace-events", "KEg$lshzn", "--databases", DATABASES]
    servers = start(*flags), stack.enter_context(Redis(*flags))
    pair, commands = fresh_pair(*servers, 2), source(SEED)
    ours, theirs = (listener(server, "__key*") for server in servers)
    kinds, sent = set(), 0
    while sent < 4 * COUNT:
        compare(*pair, batch := commands.batch())
        got = heard(ours)
        assert comparable(got) == comparable(heard(theirs)), \
            [repr(command)[:100] for command in batch]
        kinds |= {text for channel, text in got if channel.startswith(b"__keyspace")}
        sent += len(batch)
    assert len(kinds) > 15


@pytest.mark.parametrize("letters", ["", "KA", "EA", "g$lshzxetd", "gKE", "$lshzxeKE", "mnKE"])
def test_the_setting_reads_back_as_in_redis(start, stack, letters):
    replies = [db.pipeline([("CONFIG", "SET", "notify-keyspace-events", letters),
                            ("CONFIG", "SET", "notify-keyspace-events", "Kq"),
                            ("CONFIG", "GET", "notify-keyspace-events")])
               for db in (start().db, stack.enter_context(Redis()).client())]
    assert replies[0] == replies[1] and isinstance(replies[0][1], Error)


def test_only_the_chosen_classes_and_channels_are_published(start):
    server = start()
    client = listener(server, "*")
    for letters, expected in [("A", []), ("KE", []), ("Kl", [(b"__keyspace@0__:l", b"lpush")]),
                              ("Em", [(b"__keyevent@0__:keymiss", b"none")])]:
        server.db.pipeline([("CONFIG", "SET", "notify-keyspace-events", letters), ("SET", "s", 1),
                            ("LPUSH", "l", 1), ("GET", "s"), ("GET", "none")])
        assert heard(client) == expected


def test_a_key_expires_once_whoever_finds_it(start):
    server = start("--notify-keyspace-events", "Ex")
    client, keys = listener(server), named("k", 3000)
    write(server.db, keys, "PX", 5)
    server.db.pipeline(("GET", key) for key in keys[::3])
    wait_until(lambda: server.db.info()["expired_keys"] == len(keys), "keys to expire unasked")
    assert sorted(events(client)) == [f"expired {key}" for key in keys]


def test_a_key_expires_before_it_is_written_over(start):
    server = start("--notify-keyspace-events", "Ex$")
    keys = named("k", 20000)
    write(server.db, keys)
    client = listener(server)
    server.db.pipeline([("MULTI",), *(("PEXPIRE", key, 1) for key in keys), ("EXEC",)])
    server.db.pipeline([("WAIT", 1, 2), ("SET", keys[-1], 1)])
    last = keys[-1]
    assert [e for e in events(client) if last in e] == [f"expired {last}", f"set {last}"]


def test_each_evicted_key_is_named(start):
    server = start("--notify-keyspace-events", "Ee", "--maxmemory", MB,
                   "--maxmemory-policy", "allkeys-random")
    client, keys = listener(server), named("k", 20000)
    write(server.db, keys)
    left = {key.decode() for key in server.db("KEYS", "*")}
    assert 0 < len(left) < len(keys)
    assert sorted(events(client)) == [f"evicted {key}" for key in keys if key not in left]


def test_a_delrange_is_one_event(start):
    server = start("--notify-keyspace-events", "KEA")
    write(server.db, ["a", "b 1", *named("c", 5000), "d 2", "e"])
    server.db("HSET", "h", "f", 1, "g", 2)
    client = listener(server, "*")
    assert server.db.pipeline([("DELRANGE", "b", "(e"), ("DELRANGE", "b", "(e")]) == [5002, 0]
    assert heard(client) == [(b"__keyspace@0__:b 1", b"delrange"),
                             (b"__keyevent@0__:delrange", b"3 b 1 d 2")]
    client = listener(server)
    assert server.db("DELRANGE", "-", "+", "IN", "h") == 2
    assert events(client) == ["hdel h", "del h"]


def test_a_waiter_that_is_served_makes_its_own_events(start):
    server = start("--notify-keyspace-events", "EA")
    client, waiter = listener(server), server.client()
    waiter.send("BLMOVE", "a", "b", "LEFT", "RIGHT", 0)
    wait_until(lambda: server.db.info()["blocked_clients"] == 1, "the client to wait")
    assert server.db("RPUSH", "a", "x") == 1 and waiter.read() == b"x"
    assert events(client) == ["rpush a", "rpush b", "lpop a", "del a"]


def test_they_keep_their_place_among_a_scripts_messages(start):
    server = start("--notify-keyspace-events", "E$")
    client = listener(server, "*")
    server.db("EVAL", "redis.call('SET', 'a', 1) redis.call('PUBLISH', 'x:news', 'b') "
                      "redis.call('SET', 'c', 1)", 0)
    assert events(client) == ["set a", "news b", "set c"]


def test_a_client_hears_of_its_own_command_after_the_whole_reply(start):
    db = start("--notify-keyspace-events", "Em").db
    db("HELLO", 3)
    db("SUBSCRIBE", "__keyevent@0__:keymiss")
    for commands in ([("MGET", "a", "b")], [("MULTI",), ("MGET", "a", "b"), ("EXEC",)]):
        assert db.pipeline(commands)[-1] in ([None, None], [[None, None]])
        assert [db.read()[2], db.read()[2]] == [b"a", b"b"]
