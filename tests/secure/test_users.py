"""Users and their rights, as in Redis 7."""

import random

import pytest

from harness import Error, Redis, wait_until
from secure.support import is_denied, log_in, user


@pytest.fixture
def server(start):
    return start()


@pytest.fixture
def peer():
    with Redis() as redis:
        redis.db = redis.client()
        yield redis


def categories(db):
    found = {}
    for category in db("ACL", "CAT"):
        for name in db("ACL", "CAT", category):
            found.setdefault(name, set()).add(category)
    return found


def test_a_category_gives_the_commands_that_it_gives_in_redis(server, peer):
    ours, theirs = categories(server.db), categories(peer.db)
    assert len(ours.keys() & theirs.keys()) > 200
    assert {name: ours[name] ^ theirs[name] for name in ours.keys() & theirs.keys()
            if ours[name] != theirs[name]} == {}


RULES = ["+@all", "-@all", "+@read", "+@write", "-@write", "-@slow", "+@fast", "-@dangerous",
         "+@sortedset", "+@pubsub", "+get", "-set", "+object|encoding", "-object", "+ping",
         "~a*", "%R~a*", "%W~a*", "%R~b?", "%W~[bc]1", "allkeys", "resetkeys", "&a*", "&b1",
         "allchannels", "resetchannels", "(+@all ~c*)", "(+@read +copy %R~* %W~b1)",
         "clearselectors"]
REQUESTS = ["GET K", "SET K v", "SET K v GET", "SETEX K 1 v", "SETNX K v", "GETSET K v", "GETDEL K",
            "GETEX K", "MGET K K", "MSET K v K v", "APPEND K v", "INCR K", "STRLEN K", "DEL K K",
            "EXISTS K", "TYPE K", "TTL K", "EXPIRE K 1", "PERSIST K", "RENAME K K", "COPY K K",
            "SETBIT K 1 1", "BITOP OR K K K", "HSET K f v", "HDEL K f", "HINCRBY K f 1", "HLEN K",
            "SADD K m", "SPOP K", "SMOVE K K m", "SISMEMBER K m", "SUNIONSTORE K K K", "LPUSH K e",
            "LPOP K", "LMOVE K K LEFT LEFT", "BLPOP K K 1", "LTRIM K 0 1", "ZADD K 1 m", "ZCARD K",
            "ZINCRBY K 1 m", "ZREM K m", "ZUNIONSTORE K 2 K K", "ZRANGESTORE K K 0 1", "WATCH K",
            "ZMPOP 2 K K MIN", "OBJECT ENCODING K", "MEMORY USAGE K", "EVAL s 2 K K",
            "EVAL_RO s 1 K", "PUBLISH K m", "SUBSCRIBE K K", "PSUBSCRIBE a*", "SPUBLISH K m",
            "PING"]


def test_random_rules_allow_what_they_allow_in_redis(server, peer):
    r, verdicts = random.Random(1), set()
    for _ in range(150):
        rules = ["reset", "+@all", *r.choices(RULES, k=r.randrange(8))]
        requests = [[r.choice(["a1", "a2", "b1", "c1"]) if word == "K" else word
                     for word in request.split()] for request in REQUESTS]
        commands = [("ACL", "SETUSER", "ann", *rules),
                    *(("ACL", "DRYRUN", "ann", *request) for request in requests)]
        ours, theirs = server.db.pipeline(commands), peer.db.pipeline(commands)
        assert list(zip(commands, ours)) == list(zip(commands, theirs)), rules
        verdicts.update(ours)
    assert len(verdicts) > 50


def test_passwords(server):
    ann, other = user(server, "ann", "+@all", ">second"), server.client()
    assert ann("ACL", "WHOAMI") == b"ann" and b" user=ann " in ann("CLIENT", "INFO")
    assert other("HELLO", 2, "AUTH", "ann", "second")[0] == b"server"
    assert b"secret" not in b" ".join(server.db("ACL", "LIST"))
    for rule, name in ("<secret", "ann"), ("off", "ann"), ("on", "nobody"):
        assert server.db("ACL", "SETUSER", "ann", ">secret", rule) == "OK"
        assert other("AUTH", name, "secret").startswith("WRONGPASS")
    assert other("ACL", "WHOAMI") == b"ann"
    assert other("RESET") == "RESET" and other("ACL", "WHOAMI") == b"default"


def test_requirepass_is_the_default_users_password(start):
    server = start("--requirepass", "one")
    assert server.db("PING").startswith("NOAUTH") and server.db("AUTH", "one") == "OK"
    assert server.db("CONFIG", "SET", "requirepass", "two") == "OK"
    assert server.client()("AUTH", "default", "one").startswith("WRONGPASS")
    assert log_in(server, "default", "two")("ACL", "SETUSER", "default", "nopass") == "OK"
    assert server.client()("CONFIG", "GET", "requirepass") == [b"requirepass", b""]
    assert server.db("ACL", "SETUSER", "default", "off") == "OK"
    assert server.client()("PING").startswith("NOAUTH")


def test_a_bad_rule_changes_nothing(server):
    user(server, "ann", "+get")
    before = server.db("ACL", "LIST")
    for rule in "+nothing", "+@nothing", "%X~a", "#abc", "<absent", "(+get", "~a b", "hello":
        for name in "ann", "new":
            assert isinstance(server.db("ACL", "SETUSER", name, "+set", rule), Error), rule
    assert server.db("ACL", "LIST") == before


def test_rights_hold_in_scripts(server):
    ann = user(server, "ann", "+@all", "-del", "~a*")
    assert ann("EVAL", "return redis.call('SET', 'a', 1)", 0) == "OK"
    for call in "'SET', 'b', 1", "'DEL', 'a'", "'FLUSHALL'", "'PUBLISH', 'c', 'm'", "'RANK', 'a'":
        assert "The user executing the script can't" in ann("EVAL", f"redis.call({call})", 0)
        assert ann("EVAL", f"return redis.acl_check_cmd({call})", 0) is None
    assert ann("EVAL", "return redis.acl_check_cmd('GET', 'a')", 0) == 1
    assert server.db("KEYS", "*") == [b"a"]


def test_rights_hold_in_transactions(server):
    ann = user(server, "ann", "+@all", "~a*", "~b*")
    replies = ann.pipeline([("MULTI",), ("SET", "a", 1), ("SET", "c", 1), ("EXEC",)])
    assert is_denied(replies[2]) and replies[3].startswith("EXECABORT")
    ann.pipeline([("MULTI",), ("SET", "a", 1), ("SET", "b", 1)])
    server.db("ACL", "SETUSER", "ann", "resetkeys", "~a*")
    assert [is_denied(reply) for reply in ann("EXEC")] == [False, True]
    assert server.db("KEYS", "*") == [b"a"]


@pytest.mark.parametrize("wait", ["BLPOP a 0", "BLMOVE a b LEFT LEFT 0", "BZPOPMIN a 0",
                                  "BZPOPDUE a 0", "CHANGES $ PREFIX a BLOCK 0"])
def test_a_blocked_client_that_loses_its_right_is_refused(server, wait):
    ann = user(server, "ann", "+@all", "~a*", "~b*")
    ann.send(*wait.split())
    wait_until(lambda: server.db.info()["blocked_clients"] == 1)
    server.db("ACL", "SETUSER", "ann", "~c*")
    assert server.db.info()["blocked_clients"] == 1
    server.db("ACL", "SETUSER", "ann", "resetkeys", "~b*")
    assert is_denied(ann.read()) and ann("PING") == "PONG"


@pytest.mark.parametrize("stream, loss", [("SUBSCRIBE c", "resetchannels"), ("MONITOR", "-monitor"),
                                          ("PSUBSCRIBE c*", "resetchannels"),
                                          ("SSUBSCRIBE c", "resetchannels"),
                                          ("MONITOR", "resetkeys")])
def test_a_stream_that_loses_its_right_is_closed(server, stream, loss):
    ann, idle = user(server, "ann", "+@all", "~*", "&c*"), log_in(server, "ann")
    assert not isinstance(ann(*stream.split()), Error)
    server.db("ACL", "SETUSER", "ann", loss)
    assert ann.is_closed() and idle("PING") == "PONG"


def test_a_deleted_users_connections_close(server):
    ann, waiter = user(server, "ann", "+@all", "~*"), log_in(server, "ann")
    waiter.send("BLPOP", "jobs", 0)
    wait_until(lambda: server.db.info()["blocked_clients"] == 1)
    ann.socket.sendall(b"ACL DELUSER ann nobody\r\nRPUSH jobs late\r\n")
    assert ann.read() == 1 and ann.is_closed() and waiter.is_closed()
    assert server.db("ACL", "USERS") == [b"default"] and server.db("DBSIZE") == 0
    assert "cannot be removed" in server.db("ACL", "DELUSER", "default")


def test_client_kill_by_user(server):
    ann = user(server, "ann")
    assert server.db("CLIENT", "KILL", "USER", "ann") == 1 and ann.is_closed()


def test_the_log_of_refusals(server):
    ann = user(server, "ann", "+get", "+eval")
    ann.pipeline([("GET", "k"), ("GET", "k"), ("EVAL", "redis.call('DEL', 'k')", 0),
                  ("AUTH", "ann", "guess")])
    server.db("HELLO", 3)
    entries = server.db("ACL", "LOG")
    fields = b"count", b"reason", b"context", b"object"
    assert [[e[name] for name in fields] for e in entries] == [
        [1, b"auth", b"toplevel", b"AUTH"], [1, b"command", b"lua", b"del"],
        [2, b"key", b"toplevel", b"k"]]
    assert "guess" not in str(entries)
    server.db("CONFIG", "SET", "acllog-max-len", 2)
    ann.pipeline(("GET", i) for i in range(9))
    assert [e[b"object"] for e in server.db("ACL", "LOG")] == [b"8", b"7"]
    assert server.db("ACL", "LOG", "RESET") == "OK" and server.db("ACL", "LOG") == []


def test_passwords_reach_neither_monitors_nor_the_slow_log(start):
    server = start("--slowlog-log-slower-than", 0)
    monitor = server.client()
    monitor("MONITOR")
    user(server, "ann", "+@all")("PING")
    seen = [str(server.db("SLOWLOG", "GET")), server.log()]
    while "PING" not in (line := monitor.read()):
        seen.append(line)
    assert "SETUSER" in seen[0] and not any("secret" in text for text in seen)


def test_genpass(server):
    passwords = [server.db("ACL", "GENPASS", *bits) for bits in ([], [], [5])]
    assert list(map(len, passwords)) == [64, 64, 2] and passwords[0] != passwords[1]
