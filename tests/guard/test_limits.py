"""Each limit: the most that it allows, and what happens beyond."""

import pytest
from guard.capped import MB, Capped, last_words, say
from harness import encode, sanitized, wait_until

OOM = "OOM command not allowed when used memory > 'maxmemory'."


def test_a_key_or_member(server):
    db, longest = server.client(), "k" * MB
    assert db("SET", longest, 1) == "OK" and db("ZADD", "z", 1, longest) == 1
    for command in ["SET", longest + "k", 1], ["MSET", "a", 1, longest + "k", 1], \
            ["RENAME", "z", longest + "k"], ["ZADD", "z", 1, "a", 2, longest + "k"]:
        assert db(*command).endswith(f" is too long: the limit is {MB} bytes")
    assert (db("DBSIZE"), db("ZCARD", "z")) == (2, 1)


def test_a_field_or_a_member_of_a_set(server):
    db, longest = server.client(), "k" * MB
    assert db("HSET", "h", longest, 1) == db("SADD", "s", longest) == 1
    for command in (["HSET", "h", "a", 1], ["HMSET", "h", "a", 1], ["HSETNX", "new"],
                    ["HINCRBY", "new"], ["HINCRBYFLOAT", "h"], ["SADD", "s", "a"]):
        what = "member" if command[0] == "SADD" else "field"
        assert db(*command, longest + "k", 1) == f"ERR {what} is too long: the limit is {MB} bytes"
    assert db.pipeline([["DBSIZE"], ["HLEN", "h"], ["SCARD", "s"]]) == [2, 1, 1]


def test_a_bit_beyond_the_longest_value():
    with Capped("--proto-max-bulk-len", "1kb") as server:
        db = server.client()
        assert db("SETBIT", "k", 8 * 1024 - 1, 1) == 0
        assert db("SETBIT", "k", 8 * 1024, 1) == "ERR bit offset is not an integer or out of range"
        assert db("STRLEN", "k") == 1024


@pytest.mark.parametrize("count", [-2**63, -2**63 + 1, -2**40])
def test_a_sample_with_repeats(server, count):
    db = server.client()
    db.pipeline([["HSET", "h", "f", 1], ["SADD", "s", "m"], ["ZADD", "z", 1, "m"]])
    refusal = db("ZRANDMEMBER", "z", count)
    assert refusal.startswith("ERR")
    assert db("HRANDFIELD", "h", count) == db("SRANDMEMBER", "s", count) == refusal


def test_a_value():
    with Capped("--proto-max-bulk-len", "1kb") as server:
        db = server.client()
        assert db("SET", "k", "v" * 1024) == "OK"
        assert "proto-max-bulk-len" in db("APPEND", "k", "v")
        assert "proto-max-bulk-len" in db("SETRANGE", "k", 2**63 - 1, "v")
        say(db, encode("SET", "k", "v" * 1025))
        assert last_words(db).endswith("invalid bulk length (the limit is 1024 bytes)")


@pytest.mark.parametrize("request_, error", [
    (b"*1\r\n$536870913\r\n", "invalid bulk length (the limit is 536870912 bytes)"),
    (b"*67108865\r\n", "invalid multibulk length (the limit is 67108864 arguments)"),
    (b"*" + b"9" * 30, "invalid multibulk length"),
    (b"x" * 65537, "too big inline request"),
], ids=["bulk", "arguments", "digits", "inline"])
def test_a_request_is_refused_before_it_is_whole(server, request_, error):
    db = server.client()
    say(db, b"PING\r\n" + request_)
    assert db.read() == "PONG"
    assert last_words(db) == "ERR Protocol error: " + error


@pytest.mark.parametrize("input_limit, most", [("8mb", 1048576), ("20mb", 20 * MB // 16)])
def test_the_limit_on_arguments_follows_the_one_on_input(input_limit, most):
    with Capped("--client-query-buffer-limit", input_limit) as server:
        db = server.client()
        say(db, b"*%d\r\n$6\r\nEXISTS\r\n" % most + b"$1\r\nk\r\n" * (most - 1))
        assert db.read() == 0
        say(db, b"*%d\r\n" % (most + 1))
        assert last_words(db).endswith(f"invalid multibulk length (the limit is {most} arguments)")


def test_the_largest_inline_request_is_served(server):
    db = server.client()
    say(db, b"ECHO " + b"x" * 65531 + b"\n")
    assert db.read() == b"x" * 65531


def test_a_declared_length_reserves_nothing(server):
    db, promise = server.client(), b"*67108864\r\n$536870912\r\nabc"
    before, addresses = db.info(), server.memory("VmSize")
    for _ in range(50):
        say(server.client(), promise)
    wait_until(lambda: db("CLIENT", "LIST").count(b" qbuf=%d " % len(promise)) == 50)
    assert db.info()["used_memory"] < before["used_memory"] + 50 * 2048 + 65536
    assert server.memory("VmSize") < addresses + 32 * MB


@pytest.mark.parametrize("flood", [
    b"*1000000\r\n" + b"$1\r\nk\r\n" * 300_000,
    encode("BZPOPMIN", "z", 0) + b"PING\r\n" * 300_000], ids=["one request", "behind a wait"])
def test_unread_input(flood):
    with Capped("--client-query-buffer-limit", "1mb") as server:
        db = server.client()
        say(db, flood)
        assert last_words(db).endswith("are waiting (client-query-buffer-limit)")


def test_a_transaction():
    with Capped("--max-transaction-size", "64kb") as server:
        db = server.client()
        replies = db.pipeline([["MULTI"], *[["SET", i, "v" * 1000] for i in range(100)], ["EXEC"]])
        assert replies[1:50] == ["QUEUED"] * 49
        assert sum("max-transaction-size" in reply for reply in replies) == 1
        assert replies[-1].startswith("EXECABORT") and db("DBSIZE") == 0


def test_one_reply():
    with Capped("--max-reply-size", "16kb") as server:
        db, names = server.client(), [f"{i:0200}" for i in range(200)]
        db.pipeline([c for n in names for c in (["SET", n, n], ["ZADD", "z", 1, n])])
        db("SET", "long", "v" * 20_000)
        for command in (["RANGE", "-", "+"], ["KEYS", "*"], ["SCAN", 0, "COUNT", 1000],
                        ["MGET", *names], ["GETDEL", "long"], ["ZRANGE", "z", 0, -1],
                        ["ZPOPMIN", "z", 200], ["ZRANDMEMBER", "z", -1000], ["ZUNION", 1, "z"],
                        ["ECHO", "v" * 20_000]):
            error = db(*command)
            assert "max-reply-size" in error and "LIMIT" in error, command[0]
        assert len(db("RANGE", "-", "+", "LIMIT", 0, 30)) == 60
        assert (db("STRLEN", "long"), db("ZCARD", "z")) == (20_000, 200)
        for command in ["MGET", *names[:30]], ["CONFIG", "GET", "*"]:
            replies = db.pipeline([["MULTI"], *[command] * 30, ["EXEC"]])[-1]
            assert isinstance(replies[0], list) and "max-reply-size" in replies[-1]


def test_maxclients():
    with Capped("--maxclients", 2) as server:
        first, second, third = server.client(), server.client(), server.client()
        assert last_words(third) == "ERR max number of clients reached"
        second.close()
        wait_until(lambda: first.info()["connected_clients"] == 1)
        assert server.client()("PING") == "PONG"


def test_all_clients_together():
    with Capped("--maxmemory-clients", "8mb") as server:
        db, modest, greedy = server.client(), server.client(), server.client()
        request = encode("SET", "k", "v" * MB)
        say(modest, request[:-2])
        say(greedy, encode("SET", "k", "v" * 16 * MB))
        assert greedy.is_closed() and db.info()["evicted_clients"] == 1
        say(modest, request[-2:])
        assert modest.read() == "OK"


def test_one_message_to_many():
    with Capped("--maxmemory-clients", "16mb") as server:
        db, before = server.client(), server.memory("VmHWM")
        for _ in range(60):
            server.client()("SUBSCRIBE", "news")
        db("PUBLISH", "news", "v" * 2 * MB)
        assert db.info()["evicted_clients"] > 50
        assert server.memory("VmHWM") < before + 64 * MB


def test_an_idle_connection_costs_under_2_kib(server):
    db, count = server.client(), 200
    db("SET", "k", "v" * 50_000)
    before = db.info()["used_memory"]
    for _ in range(count):
        assert len(server.client()("GET", "k")) == 50_000
    wait_until(lambda: db.info()["used_memory"] < before + count * 2048, "buffers to be freed")


# ---- Memory ----

def fill(db, value):
    """Adds keys until the server refuses, and returns how many it took."""
    for start in range(0, 10**6, 1000):
        replies = db.pipeline([["SET", f"key:{i:08}", value] for i in range(start, start + 1000)])
        if replies[-1] != "OK":
            assert set(replies) <= {"OK", OOM}
            return start + replies.count("OK")
    pytest.fail("maxmemory was never reached")


def test_above_maxmemory_only_growth_is_refused():
    with Capped("--maxmemory", "2mb") as server:
        db = server.client()
        db.pipeline([["ZADD", "z", 1, "a", 2, "b", 3, "c"], ["SET", "s", 1]])
        count = fill(db, "v" * 100)
        assert 2 * MB < db.info()["used_memory_dataset"] < 2.1 * MB
        for command in (["SET", "new", 1], ["MSET", "a", 1, "b", 2], ["APPEND", "s", 1],
                        ["INCR", "s"], ["ZADD", "z", 1, "d"], ["COPY", "z", "y"],
                        ["ZUNIONSTORE", "y", 1, "z"], ["SETRANGE", "s", 100, 1],
                        ["RENAME", "s", "longer"]):
            assert db(*command) == OOM, command
        assert db.pipeline([["MULTI"], ["SET", "new", 1], ["EXEC"]])[2].startswith("EXECABORT")
        assert db.pipeline([["GET", "s"], ["COUNT", "-", "+"], ["ZREM", "z", "a"], ["DEL", "s"]]) \
            == [b"1", count + 2, 1, 1]
        assert db.pipeline([["DELRANGE", 1, 1000, "BYRANK"], ["SET", "new", 1]]) == [1000, "OK"]


@pytest.mark.parametrize("size", [10, 300], ids=["packed", "large"])
def test_so_it_is_with_collections_and_the_limit_is_on_all_databases_together(size):
    with Capped("--maxmemory", "2mb", "--databases", 2) as server:
        db = server.client()
        db.pipeline([["HSET", "h", *range(2 * size)], ["SADD", "s", *range(size)],
                     ["RPUSH", "l", *range(size)], ["SELECT", 1]])
        fill(db, "v" * 100)
        db.pipeline([["SELECT", 0], ["CONFIG", "SET", "maxmemory", "1mb"]])
        before = db("RANGE", "-", "+", "EXPAND")
        for line in ["HSET h f 1", "HSETNX h f 1", "HINCRBY h f 1", "HINCRBYFLOAT h f 1",
                     "SADD s m", "SUNIONSTORE new s", "LPUSH l e", "RPUSHX l e", "LSET l 0 longer",
                     "LINSERT l AFTER 1 e", "LMOVE l new LEFT LEFT", "SETBIT new 9 1",
                     "BITOP NOT new absent", "COPY h h DB 1"]:
            assert db(*line.split()) == OOM, line
        assert db("RANGE", "-", "+", "EXPAND") == before
        assert db.pipeline(line.split() for line in [
            "HDEL h 0", "DELRANGE 1 2 BYRANK IN h", "SREM s 0", "SPOP s 0", "LPOP l", "BLPOP l 0",
            "LREM l 0 5", "LTRIM l 0 1"]) == [1, 2, 1, [], b"0", [b"l", b"1"], 1, "OK"]


@pytest.mark.parametrize("add", ["HSET", "SADD", "RPUSH"])
def test_a_collection_cannot_leap_past_maxmemory(add):
    with Capped("--maxmemory", "2mb") as server:
        db = server.client()
        assert db(add, "k", *(f"{i:400}" for i in range(10_000))) == OOM and db("DBSIZE") == 0
        assert db(add, "k", *(f"{i:400}" for i in range(4500))) > 0
        assert db("COPY", "k", "copy") == OOM and db("DBSIZE") == 1


def test_one_command_cannot_leap_past_maxmemory():
    with Capped("--maxmemory", "2mb") as server:
        db = server.client()
        assert db("SETRANGE", "k", 500 * MB, "v") == OOM
        assert db("SETBIT", "k", 8 * 500 * MB, 1) == OOM
        assert db("MSET", *[word for i in range(10_000) for word in (i, "v" * 400)]) == OOM
        assert db("DBSIZE") == 0


@pytest.mark.parametrize("length", [400, 4000])
def test_used_memory_tracks_what_is_resident(length):
    with Capped("--maxmemory", "32mb") as server:
        db = server.client()
        used, resident = db.info()["used_memory"], server.memory()
        fill(db, "v" * length)
        ratio = (server.memory() - resident) / (db.info()["used_memory"] - used)
        assert 0.9 < ratio < (2 if sanitized() else 1.2)
        db("FLUSHALL", "SYNC")
        wait_until(lambda: db.info()["used_memory"] < used + MB, "the memory to be freed")


def test_when_the_system_has_no_more():
    refusal = "allocator_may_return_null=1:max_allocation_size_mb=200"
    with Capped(megabytes=200, asan=refusal) as server:
        db = server.client()
        db("SET", "k", "v" * 1000)
        assert db("SETRANGE", "k", 400 * MB, "v").startswith("OOM the system has no memory")
        assert db("GET", "k") == b"v" * 1000
