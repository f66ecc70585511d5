"""A user who is confined to a prefix learns nothing of the other keys, and changes none of them."""

import ctypes
import random
import re

import pytest

from durable.support import dump
from durable.released import XXH3
from harness import Client, Error
from secure.support import is_denied, user

TENANT = ["+@all", "-@admin", "~t42:*", "&t42:*"]
WHOLE_SERVER = {"dbsize", "info"}
NEED_ALL_KEYS = {"flushall", "flushdb", "tree|check", "tree|draw", "tree|stats"}
# No two servers give these the same reply, so it is only searched for the neighbours' bytes.
BY_CHANCE = {"randomkey", "time", "hello", "client|id", "client|info", "acl|genpass"}
IN_SCRIPT = "return redis.pcall(unpack(ARGV))"
TRIES = 12

NAMES = ["string", "number", "hash", "set", "list", "zset", "absent"]
OURS = [f"t42:{name}" for name in NAMES]
THEIRS = [prefix + name for prefix in ("t41:", "t42", "t42;", "t43:") for name in NAMES]
BOUNDS = ["-", "+", "-", "+", "0", "1", "-1", "[t42:hash", "(t42:set", "[t41:", "(t43:list", "t42"]
VALUES = {"min": BOUNDS, "max": BOUNDS, "rank": ["0", "1", "-1", "9"], "timeout": ["0.001"],
          "prefix": ["t42:", "t42:", "t42:", "t42:s", "t42", "t4", "", "t41:"], "separator": [":"],
          "pattern": ["*", "t4*", "t42:*", "t41:*", "t42:s*", "t43:set"], "cursor": ["0", "$"],
          "numreplicas": ["0"], "index": ["0", "1"], "type": ["string", "hash"],
          "script": ["return redis.call('EXISTS', KEYS[1])"], "seconds": ["1000"],
          "protover": ["2"], "numkeys": ["1"], "command": ["GET"], "name": ["t41:set", "t42:h"]}


def fill(prefix, value):
    """Each collection has one entry, so that a random choice is no choice."""
    return [("SET", f"{prefix}string", value), ("SET", f"{prefix}number", len(value)),
            ("HSET", f"{prefix}hash", 1, value), ("SADD", f"{prefix}set", value),
            ("RPUSH", f"{prefix}list", value), ("ZADD", f"{prefix}zset", 1, value)]


def refill(server):
    server.db.pipeline([("DELRANGE", "-", "+", "PREFIX", "t42:"), *fill("t42:", "ours")])


def invent(r, argument):
    """Words for an argument of COMMAND DOCS."""
    name, kind, flags = argument[b"name"].decode(), argument[b"type"], argument.get(b"flags", [])
    token, parts = argument.get(b"token", b""), argument.get(b"arguments", [])
    if "optional" in flags and r.random() < (0.2 if token == b"PREFIX" else 0.7):
        return []
    if kind in (b"oneof", b"block"):
        words = [w for part in ([r.choice(parts)] if kind == b"oneof" else parts)
                 for w in invent(r, part)]
    elif re.search("key$|source|destination|channel", name):
        words = [r.choice(OURS if r.random() < 0.75 else THEIRS)]
    else:
        words = [r.choice(VALUES.get(name, ["1"]))]
    return [token] * bool(token) + words * (kind != b"pure-token")


def command_table(db):
    db("HELLO", 3)
    for name, doc in db("COMMAND", "DOCS").items():
        for name, doc in doc.get(b"subcommands", {name: doc}).items():
            yield name.decode(), doc.get(b"arguments", [])


def without_cursor(name, reply):
    return reply[1] if name in ("scan", "changes") and isinstance(reply, list) else reply


def ask(server, name, request, writes):
    """Its reply on a new connection: plain, in a transaction and in a script."""
    replies = []
    for commands in [request], [["MULTI"], request, ["EXEC"]], [["EVAL", IN_SCRIPT, 0, *request]]:
        ends_transaction = len(commands) == 3 and name in ("quit", "reset", "exec")
        if ends_transaction or ("subscribe" in name and replies):
            continue
        if writes:
            refill(server)
        with Client(server.port) as tenant:
            reply = tenant.pipeline([["AUTH", "tenant", "secret"], *commands])[-1]
        reply = reply[0] if len(commands) == 3 and isinstance(reply, list) and reply else reply
        replies.append(without_cursor(name, reply))
    return replies


def walk(start, rules, only=None):
    """Returns the commands that told two servers apart, and those that were never allowed."""
    alone, crowded = servers = start(), start()
    for server in servers:
        user(server, "tenant", *rules)
        server.db.pipeline(fill("t42:", "ours"))
    for prefix in "", "t41:", "t42", "t42;", "t43:":
        crowded.db.pipeline(fill(prefix, "a neighbour's"))
    before = dump(crowded.db)
    writes = {name.decode() for name in alone.db("ACL", "CAT", "write")}
    r, telling, never_allowed = random.Random(1), set(), set()
    for name, arguments in command_table(alone.client()):
        if only and name not in only:
            continue
        requests = [[*name.split("|"), *(w for a in arguments for w in invent(r, a))]
                    for _ in range(TRIES if arguments else 1)]
        never_allowed.add(name)
        for request in requests:
            a, b = (ask(server, name, request, name in writes) for server in servers)
            if re.search("neighbour|'t4[13]|'t42[^:]", str(b)) and name in BY_CHANCE:
                telling.add(name)
            if a != b and name not in BY_CHANCE:
                telling.add(name)
                print(request, a, b)
            if not is_denied(a[0]):
                never_allowed.discard(name)
        if name in writes:
            for server in servers:
                refill(server)
    if dump(crowded.db) != before or alone.db("DBSIZE") != len(fill("", "")):
        telling.add("a write")
    return telling, never_allowed - {name.decode() for name in alone.db("ACL", "CAT", "admin")}


def test_no_command_tells_of_the_neighbours_or_changes_them(start):
    assert walk(start, TENANT) == (WHOLE_SERVER, NEED_ALL_KEYS)


def test_the_walk_does_notice_a_user_who_is_not_confined(start):
    chosen = {"rank", "nth", "count", "aggregate", "children", "keys", "scan", "get", "getdel"}
    assert walk(start, [*TENANT, "allkeys"], chosen)[0] == chosen | {"a write"}


@pytest.fixture
def server(start):
    server = start()
    server.db.pipeline(("SET", f"t{t}:{n}", n) for t in (41, 42, 43) for n in range(10))
    return server


def test_a_tenant_ranks_counts_sums_and_follows_its_own_keys(server):
    tenant, own = user(server, "tenant", *TENANT), ("PREFIX", "t42:")
    assert tenant("RANK", "t42:3", *own) == 4 and tenant("NTH", -1, *own) == [b"t42:9", b"9"]
    assert tenant("COUNT", "-", "+", *own) == 10 and tenant("AGGREGATE", "-", "+", *own)[5] == b"45"
    cursor = tenant("CHANGES", "$", *own)[0]
    server.db.pipeline([("MSET", "t41:x", 1, "t42:x", 2), ("DELRANGE", "[t41:5", "[t43:5")])
    put, cut = tenant("CHANGES", cursor, *own)[1]
    assert put == [b"put", b"t42:x", b"2"] and cut == [b"delrange", b"t42:", b"t42;"]
    assert "give a PREFIX" in tenant("RANK", "t42:3")


@pytest.mark.parametrize("pattern, prefix, is_allowed", [
    ("t42:*", "t42:a", True), ("t42:*", "t42", False), ("t4?:*", "t42:", False),
    ("t42:*x", "t42:", False), ("t42:", "t42:", False), ("t\\**", "t*", True),
    ("t\\*", "t", False)])
def test_a_prefix_must_lie_within_a_pattern(server, pattern, prefix, is_allowed):
    tenant = user(server, "tenant", "+@all", f"~{pattern}")
    assert is_denied(tenant("COUNT", "-", "+", "PREFIX", prefix)) != is_allowed


def test_spans_are_read_and_written_by_those_rights(server):
    tenant = user(server, "tenant", "+@all", "%R~t41:*", "%W~t42:*", "~t43:*")
    assert {name: [not is_denied(tenant(name, "-", "+", "PREFIX", f"t{t}:")) for t in (41, 42, 43)]
            for name in ("RANGE", "POPRANGE", "DELRANGE", "WATCHRANGE")} == {
        "RANGE": [True, False, True], "POPRANGE": [False, False, True],
        "DELRANGE": [False, True, True], "WATCHRANGE": [True, False, True]}


def test_select_is_no_way_round_a_ban_on_nth(server):
    tenant = user(server, "tenant", "+@connection", "~*")
    assert tenant("SELECT", 0) == "OK" and is_denied(tenant("SELECT", 1))


def test_listings_have_only_what_may_be_read(server):
    tenant = user(server, "tenant", "+@all", "~t43:*", "%R~t41:[12]", "%W~t42:*")
    shown = [b"t41:1", b"t41:2", *(b"t43:%d" % n for n in range(10))]
    cursor, scanned = 0, []
    while cursor != b"0":
        cursor, page = tenant("SCAN", cursor, "COUNT", 3)
        scanned += page
    assert tenant("KEYS", "*") == scanned == shown
    assert set(tenant.pipeline([("RANDOMKEY",)] * 1000)) == set(shown)


def test_notifications_have_only_what_may_be_read(server):
    server.db("CONFIG", "SET", "notify-keyspace-events", "KEA")
    tenant = user(server, "tenant", "+@all", "~t42:*", "allchannels")
    assert not isinstance(tenant("PSUBSCRIBE", "*"), Error)
    server.db.pipeline([("DEL", "t41:1", "t42:1"), ("DELRANGE", "[t41:5", "[t42:5"),
                        ("PUBLISH", "end", "")])
    heard = list(iter(lambda: tenant.read()[2:], [b"end", b""]))
    assert heard == [[b"__keyspace@0__:t42:1", b"del"], [b"__keyevent@0__:del", b"t42:1"]]


def test_a_made_up_cursor_shows_nothing_of_the_neighbours(server):
    tenant = user(server, "tenant", *TENANT)
    first = tenant("CHANGES", "$", "PREFIX", "t42:")[0]
    # The value reads as the start of a change whose own value is the change that follows it.
    following = b"\x00" + b"\x01\x05t41:a\x06secret"  # after its own lack of a deadline
    server.db.pipeline([["MULTI"], ["SET", "t42:a", b"\x01\x05t42:z%c" % len(following)],
                        ["SET", "t41:a", "secret"], ["EXEC"]])
    last = tenant("CHANGES", "$", "PREFIX", "t42:")[0]
    replies = []
    for offset in range(int(first[16:32], 16), int(last[16:32], 16)):
        place = b"%s%016x" % (first[:16], offset)
        check = XXH3(place, ctypes.c_size_t(len(place))) & 0xffffffff
        replies.append(tenant("CHANGES", b"%s%08x" % (place, check), "PREFIX", "t42:"))
    assert "secret" not in str(replies)
    assert [len(reply[1]) for reply in replies if not isinstance(reply, Error)] == [1, 0]


def test_randomkey_does_not_search_without_end(server):
    tenant = user(server, "tenant", "+@all", "~t*:x")
    assert tenant("RANDOMKEY") is None
    server.db("MSET", *(word for n in range(40000) for word in (f"t:{n}", "")))
    assert "use SCAN" in tenant("RANDOMKEY")
