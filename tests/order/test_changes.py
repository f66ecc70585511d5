"""CHANGES: every change once, in order, or else an error."""

import re
import sys
import textwrap

import pytest
from durable.nodes import MB, Node, copies, set_keys, start_group, wait_for_field
from durable.support import (Writer, content, differences, dump_database, following, frozen,
                             wait_for_link, wait_until_level)
from harness import SOURCE, Error, Process, free_port, trees, wait_until


def now(db):
    cursor, changes = db("CHANGES", "$")
    assert changes == []
    return cursor


def words(changes):
    return [b" ".join(change).decode() for change in changes]


def since(db, cursor, *options):
    return words(db("CHANGES", cursor, *options)[1])


def is_stale(reply):
    return isinstance(reply, Error) and reply.startswith("STALE ")


@pytest.mark.parametrize("tree", trees())
def test_each_kind_of_change(start, tree):
    db = start("--tree", tree).db
    cursor = now(db)
    for command, expected in [
        ("MSET a 1 b 2 c 3", "put a 1, put b 2, put c 3"), ("INCR a", "put a 2"), ("GET a", ""),
        ("APPEND a x", "touch a"), ("EXPIRE a 100", "touch a"), ("DEL a absent", "del a"),
        ("RENAME b d", "put d 2, del b"), ("DELRANGE - +", "delrange c d"),
        ("HSET h a 1 b 2", "touch h"), ("SETRANGE s 999 x", "touch s"),
        ("RENAME s t", "del s, touch t"), ("POPRANGE t t", "del t"), ("FLUSHALL", "flush"),
    ]:
        cursor, changes = db.pipeline([command.split(), ("CHANGES", cursor)])[1]
        assert ", ".join(words(changes)) == expected, command


def test_expiry_and_eviction_are_deletions(start):
    db = start("--maxmemory-policy", "allkeys-random").db
    db.pipeline([("SET", "brief", 1, "PX", 200), ("SET", "large", bytes(MB))])
    cursor, changes = db("CHANGES", "$", "BLOCK", 0)
    assert words(changes) == ["del brief"]
    db("CONFIG", "SET", "maxmemory", MB // 2)
    assert since(db, cursor, "BLOCK", 0) == ["del large"]


def test_only_its_own_prefix_and_database(start):
    db = start("--databases", 2).db
    cursor = now(db)
    db.pipeline([("SELECT", 1), ("MSET", "p:1", 1, "q", 2), ("SELECT", 0),
                 ("MSET", "a", 1, "b", 1, "o", 1, "p:2", 2, "q", 1, "r", 1, "s", 1),
                 ("DELRANGE", "a", "b"), ("DELRANGE", "r", "s"), ("DELRANGE", "o", "q"),
                 ("FLUSHDB",)])
    assert since(db, cursor, "PREFIX", "p:") == ["put p:2 2", "delrange p: p;", "flush"]
    assert db("SELECT", 1) == "OK" and since(db, cursor, "PREFIX", "p:") == ["put p:1 1"]


def test_a_page_ends_at_its_count_unless_that_would_split_a_transaction(start):
    db = start().db
    cursor = now(db)
    db.pipeline([*(("SET", key, 1) for key in "abc"), ("MULTI",), ("SET", "d", 1), ("SET", "e", 1),
                 ("EXEC",), ("EVAL", "for i = 1, 3 do redis.call('SET', i, 1) end", 0)])
    pages = []
    for _ in range(4):
        cursor, changes = db("CHANGES", cursor, "COUNT", 2)
        pages.append(b"".join(change[1] for change in changes))
    assert pages == [b"ab", b"cde", b"123", b""]


@pytest.mark.parametrize("logged", [False, True])
def test_in_a_transaction_now_is_exactly_there(start, tmp_path, logged):
    db = start("--databases", 2, *(("--dir", tmp_path) * logged)).db
    reply = db.pipeline([("SELECT", 1), ("MULTI",), ("SET", "before", 1),
                         ("CHANGES", "$", "BLOCK", 0), ("SET", "after", 1), ("EXEC",)])[-1][1]
    assert reply[1] == [] and since(db, reply[0]) == ["put after 1"]


def test_a_waiter_wakes_for_its_prefix_and_never_grows_stale(start):
    server = start("--repl-backlog-size", "16kb")
    db, follower = server.db, server.client()
    follower.send("CHANGES", old := now(db), "PREFIX", "quiet:", "BLOCK", 0)
    wait_for_field(db, "blocked_clients", 1)
    set_keys(db, "busy:", 20000)
    db.pipeline([("SET", "busy", bytes(MB)), ("SET", "busy", bytes(MB)), ("SET", "quiet:1", "x")])
    assert words(follower.read()[1]) == ["put quiet:1 x"]
    assert is_stale(db("CHANGES", old))


def test_nor_does_one_that_polls_or_times_out(start):
    db = start("--repl-backlog-size", "64kb").db
    cursor = now(db)
    for i in range(40):
        set_keys(db, "busy:", 1000)
        cursor, changes = db("CHANGES", cursor, "PREFIX", "quiet:", *(("BLOCK", 1) * (i % 2)))
        assert changes == []


def test_an_empty_page_means_that_there_is_no_more(start):
    db = start().db
    cursor = now(db)
    db.pipeline([*(("SET", "busy", bytes(100_000)) for _ in range(100)), ("SET", "quiet", 1)])
    assert since(db, cursor, "PREFIX", "q") == ["put quiet 1"]


def test_a_value_too_large_for_a_reply_is_a_touch(start):
    db = start("--max-reply-size", MB).db
    cursor = now(db)
    db.pipeline([("SET", "a", 1), ("SET", "large", bytes(2 * MB)), ("SET", "b", 1)])
    cursor, changes = db("CHANGES", cursor)
    assert words(changes) == ["put a 1"] and since(db, cursor)[0] == "touch large"


def test_a_transaction_too_large_for_any_reply_is_stale(start):
    db = start("--max-reply-size", 2000).db
    cursor = now(db)
    db("MSET", *(word for i in range(500) for word in (i, 1)))
    assert is_stale(db("CHANGES", cursor))


def test_ending_a_wait_splits_no_transaction(start):
    server = start()
    db, waiter, cursor = server.db, server.client(), now(server.db)
    number = waiter("CLIENT", "ID")
    waiter.send("BLPOP", "list", 0)
    wait_for_field(db, "blocked_clients", 1)
    db.pipeline([("MULTI",), ("SET", "a", 1), ("CLIENT", "UNBLOCK", number), ("SET", "b", 1),
                 ("EXEC",)])
    assert since(db, cursor, "COUNT", 1) == ["put a 1", "put b 1"]


def test_following_costs_a_replica_no_full_copy(stack):
    primary, replica = start_group(stack, 1, "--max-output-buffer", MB, "--repl-backlog-size", MB)
    now(primary.db)
    primary.db("SET", "large", bytes(4 * MB))
    wait_until_level(primary.db, replica.db)
    primary.db.pipeline([("SET", "a", 1), ("COPY", "large", "other")])
    wait_until_level(primary.db, replica.db)
    assert copies(primary.db) == 1


@pytest.mark.parametrize("catches_up", [True, False])
def test_a_replica_that_lagged_at_a_failover_knows_where_that_was(stack, catches_up):
    first, second, third = start_group(stack, 2)
    third.db.pipeline([("REPLICAOF", "127.0.0.1", free_port()),
                       ("CLIENT", "PAUSE", 99999, "WRITE")])
    first.db("SET", "missed", 1)
    cursor = now(first.db)
    wait_until_level(first.db, second.db)
    second.db.pipeline([("REPLICAOF", "NO", "ONE"), ("SET", "new", 1)])
    third.db("REPLICAOF", "127.0.0.1", second.port)
    wait_for_link(third.db)
    if catches_up:
        third.db("CLIENT", "UNPAUSE")
        assert since(third.db, cursor, "BLOCK", 0) == ["put new 1"]
    else:
        third.db.pipeline([("REPLICAOF", "NO", "ONE"), ("CLIENT", "UNPAUSE"),
                           ("SET", "k", bytes(99))])
        assert is_stale(third.db("CHANGES", cursor))


def test_a_server_that_is_never_asked_keeps_nothing(start):
    db = start().db
    set_keys(db, "k", 1000)
    assert db.info()["repl_backlog_histlen"] == db.info()["master_repl_offset"] == 0


def test_cursors_that_are_not_its_own(start):
    db, other = start().db, start().db
    cursor = now(db)
    assert is_stale(other("CHANGES", cursor))
    for at in range(len(cursor)):
        typo = cursor[:at] + (b"1" if cursor[at:at + 1] == b"0" else b"0") + cursor[at + 1:]
        assert db("CHANGES", typo).startswith("ERR invalid cursor")
    assert start(*following(free_port())).db("CHANGES", "$").startswith("MASTERDOWN ")


def test_a_change_that_the_log_refuses_is_never_told(stack):
    node = Node(stack)
    follower, cursor = node.server.client(), now(node.db)
    node.fill_disk(0)
    stored = 0
    while node.db("SET", f"k{stored}", bytes(MB // 16)) == "OK":
        stored += 1
    told = []
    while (page := follower("CHANGES", cursor))[1]:
        cursor, told = page[0], told + [change[1] for change in page[1]]
    assert told == [b"k%d" % i for i in range(stored)]


@pytest.mark.parametrize("how", ["stopped", "killed"])
def test_a_cursor_outlasts_a_restart(stack, how):
    node = Node(stack)
    cursor = now(node.db)
    node.db("SET", "before", 1)
    node.restart(how)
    node.db("SET", "after", 1)
    assert since(node.db, cursor) == ["put before 1", "put after 1"]


def test_a_cursor_ahead_of_a_replica_waits_there_and_is_stale_once_that_is_promoted(stack):
    primary, replica = start_group(stack, 1)
    assert replica.db("CLIENT", "PAUSE", 100000, "WRITE") == "OK"
    primary.db("SET", "lost", 1)
    cursor = now(primary.db)
    assert replica.db("CHANGES", cursor) == [cursor, []]
    primary.halt("killed")
    replica.db.pipeline([("REPLICAOF", "NO", "ONE"), ("CLIENT", "UNPAUSE"),
                         ("SET", "new", bytes(99))])
    assert is_stale(replica.db("CHANGES", cursor))


class Mirror:
    def __init__(self, db, prefix):
        self.prefix, self.cursor, self.data = prefix, now(db), {}

    def step(self, db):
        self.cursor, changes = db("CHANGES", self.cursor, "PREFIX", self.prefix, "COUNT", 50)
        for kind, *rest in changes:
            if kind == b"put":
                self.data[rest[0]] = rest[1]
            elif kind == b"touch":
                is_string = not isinstance(value := db("GET", rest[0]), Error)
                self.data[rest[0]] = value if is_string else content(db, rest[0])
            else:
                self.data = {key: value for key, value in self.data.items()
                             if rest and not rest[0] <= key <= rest[-1]}
        return changes


def test_a_mirror_equals_the_data_after_a_failover(stack):
    first, second, third = start_group(stack, 2)
    mirror = Mirror(first.db, "a:")

    def follow_writes(primary, *sources):
        with Writer(primary.port, len(sources), "a:") as ours, Writer(primary.port, 2, "b:"):
            for source in sources * 10:
                ours.wait_for_more(3)
                mirror.step(source.db)

    follow_writes(first, first, third, second)
    wait_until_level(first.db, second.db, third.db)
    first.halt("killed")
    assert second.db("REPLICAOF", "NO", "ONE") == "OK"
    assert third.db("REPLICAOF", *following(second.port)[1:]) == "OK"
    wait_until_level(second.db, third.db)
    follow_writes(second, second, third)
    wait_until(lambda: not mirror.step(second.db), "the mirror to catch up")
    data = {key: value for key, (value, _) in dump_database(second.db).items() if key < b"b"}
    assert data and not differences(data, mirror.data)


def test_the_mirror_in_the_manual(stack):
    source = (SOURCE / "examples" / "mirror.py").read_text()
    recipe = re.search(r"```python\n(.*?)```", (SOURCE / "docs" / "recipes.md").read_text(), re.S)
    assert textwrap.indent(recipe[1], "    ") in source

    node = Node(stack, "--repl-backlog-size", "16kb")
    node.db("MSET", "a:1", 1, "a:2", 2, "a:3", 3, "a:4", 4, "b", 1)
    mirror = stack.enter_context(Process(
        [sys.executable, SOURCE / "examples" / "mirror.py", node.port, "a:"], "a:4"))
    stack.callback(mirror.kill)

    def expect(*commands):
        node.db.pipeline(commands)
        flat = node.db("RANGE", "-", "+", "PREFIX", "a:")
        wait_until(lambda: mirror.log().endswith(f"{list(zip(flat[::2], flat[1::2]))}\n"), commands)

    expect(("APPEND", "a:1", "x"), ("DELRANGE", "a:2", "a:3"), ("DEL", "a:4"), ("SADD", "a:5", 1))
    node.restart()
    expect(("FLUSHALL",), ("SET", "a:6", 6))
    with frozen(mirror):
        node.db("SET", "a:7", 7)
        set_keys(node.db, "b", 9000)
    expect(("SET", "a:8", 8))
