"""Past a limit, a script gets an error, INFO counts it, and the server goes on."""

import hashlib

import pytest

from durable.nodes import start_group
from harness import Error, wait_until
from scripts.support import call

MB = 1 << 20
COUNTERS = ("evicted_scripts", "rejected_scripts", "busy_scripts", "script_memory_errors",
            "script_recursion_errors", "script_reply_depth_errors")
NO_MEMORY = "OOM the script needs more than max-script-memory"
OVER_MAXMEMORY = "OOM command not allowed"


def counted(db):
    info = db.info()
    return {name: info[name] for name in COUNTERS if info[name]}


def nested(depth):
    return f"local t = 7 for i = 1, {depth} do t = {{t}} end return t"


def test_there_is_no_interpreter_without_a_script(db):
    def memory():
        info = db.info()
        return tuple(info[name] for name in ("used_memory_lua", "used_memory_scripts",
                                             "number_of_cached_scripts"))

    db.pipeline([("SET", "k", 1), ("SCRIPT", "EXISTS", "0" * 40), ("EVALSHA", "0" * 40, 0),
                 ("SCRIPT", "KILL"), ("SCRIPT", "FLUSH", "ASYNC"), ("EVAL", "return 1", -1)])
    assert memory() == (0, 0, 0)
    assert db("EVAL", "return 1", 0) == 1 and min(memory()) == 1
    assert db("SCRIPT", "FLUSH") == "OK" and memory() == (0, 0, 0)
    assert db("EVAL", "return 2", 0) == 2


@pytest.mark.parametrize("script, error, counter", [
    ("local t = {} for i = 1, 1e9 do t[i] = {} end", NO_MEMORY, "script_memory_errors"),
    ("local s = 'x' while true do s = s .. s end", NO_MEMORY, "script_memory_errors"),
    ("redis.call('SETRANGE', 'k', 5e6, 'x') return #redis.call('GET', 'k')", NO_MEMORY,
     "script_memory_errors"),
    ("coroutine.wrap(function() local s = 'x' while true do s = s .. s end end)()", NO_MEMORY,
     "script_memory_errors"),
    ("local function f() return 1 + f() end f()", "stack overflow", "script_recursion_errors"),
    ("local function f() string.gsub('a', 'a', f) end f()", "stack overflow",
     "script_recursion_errors"),
    ("return setmetatable({}, {__index = function(t, k) return t[k] end}).x", "stack overflow",
     "script_recursion_errors"),
    (nested(1001), "ERR reached lua stack limit", "script_reply_depth_errors"),
    ("local t = {} t[1] = t return t", "ERR reached lua stack limit", "script_reply_depth_errors"),
    ("local t = {} t.map = {[t] = t} return t", "ERR reached lua stack limit",
     "script_reply_depth_errors")], ids=lambda text: text[:30])
def test_a_limit_is_counted(db, script, error, counter):
    assert db("CONFIG", "SET", "max-script-memory", "4mb") == "OK"
    reply, after = db.pipeline([("EVAL", script, 0), ("EVAL", "return #('x'):rep(2^20)", 0)])
    assert isinstance(reply, Error) and error in reply and after == MB
    assert counted(db) == {counter: 1}
    assert db("CONFIG", "RESETSTAT") == "OK" and counted(db) == {}


def test_a_reply_may_nest_a_thousand_deep(db):
    db.send("EVAL", nested(1000), 0)
    assert db.file.read(4004) == b"*1\r\n" * 1000 + b":7\r\n"


def test_a_reply_that_shares_its_parts_meets_the_limit_on_replies(db):
    assert db("CONFIG", "SET", "max-reply-size", "1mb") == "OK"
    script = "local t = {} for i = 1, 60 do t = {t, t} end return t"
    assert "max-reply-size" in db("EVAL", script, 0) and db("PING") == "PONG"


def test_the_limit_on_memory_is_for_each_run_and_an_idle_server_gives_it_back(db):
    hoard = "local t = {} for i = 1, 30 do t[i] = ('x'):rep(1e5) .. i end return gcinfo()"
    assert db("CONFIG", "SET", "max-script-memory", "2mb") == "OK"
    assert db("EVAL", hoard, 0).startswith(NO_MEMORY)
    assert db("CONFIG", "SET", "max-script-memory", "16mb") == "OK"
    assert all(kilobytes > 2900 for kilobytes in db.pipeline([("EVAL", hoard, 0)] * 10))
    wait_until(lambda: db.info()["used_memory_lua"] < 2 * MB, "the garbage to go")


# ---- The cache ----

def bulky(number):
    return f"return {number}, '{number:x>20000}'"


def is_cached(db, *numbers):
    return db("SCRIPT", "EXISTS", *(hashlib.sha1(bulky(n).encode()).hexdigest() for n in numbers))


def test_the_cache_evicts_the_least_recently_used_but_nothing_loaded(db):
    assert db("CONFIG", "SET", "max-script-cache", "1mb") == "OK"
    loaded = db("SCRIPT", "LOAD", bulky(0))
    assert db("EVAL", bulky(1), 0) == 1 and db("SCRIPT", "LOAD", bulky(1))
    for n in range(3, 200):
        assert db.pipeline([("EVAL", bulky(2), 0), ("EVAL", bulky(n), 0)]) == [2, n]
    info, kept = db.info(), is_cached(db, *range(3, 200))
    assert is_cached(db, 0, 1, 2) == [1, 1, 1] and kept == sorted(kept)
    assert counted(db) == {"evicted_scripts": kept.count(0)}
    assert info["number_of_cached_scripts"] == 3 + sum(kept)
    assert MB // 2 < info["used_memory_scripts"] <= MB
    assert db("EVALSHA", loaded, 0) == 0 and db("EVAL", bulky(3), 0) == 3
    wait_until(lambda: db.info()["used_memory_lua"] < 3.5 * MB, "evicted scripts to be freed")


@pytest.mark.parametrize("how", ["SYNC", "ASYNC"])
def test_a_cache_full_of_loaded_scripts_refuses_more(db, how):
    assert db("CONFIG", "SET", "max-script-cache", "1mb") == "OK"
    replies = db.pipeline(("SCRIPT", "LOAD", bulky(n)) for n in range(60))
    replies.append(db("EVAL", bulky(60), 0))
    refusals = [reply for reply in replies if isinstance(reply, Error)]
    assert 1 < len(refusals) < 30 and all("max-script-cache" in reply for reply in refusals)
    assert counted(db) == {"rejected_scripts": len(refusals)}
    assert db("EVALSHA", replies[0], 0) == 0 == db("EVAL", bulky(0), 0)
    assert db("SCRIPT", "FLUSH", how) == "OK" and db("EVAL", bulky(60), 0) == 60
    wait_until(lambda: db.info()["used_memory_lua"] < MB // 2, "the scripts to be freed")


def test_a_script_larger_than_the_cache_evicts_nothing(db):
    assert db("CONFIG", "SET", "max-script-cache", "1mb") == "OK" and db("EVAL", bulky(1), 0) == 1
    for script in (f"return '{'x' * MB}'", "local f " + "f = function() end " * 20_000):
        assert "max-script-cache" in db("EVAL", script, 0)
    assert is_cached(db, 1) == [1] and counted(db) == {"rejected_scripts": 2}


# ---- Limits on the data ----

def test_over_maxmemory_only_a_script_that_has_written_or_is_allowed_may_add(db):
    assert db("SET", "k", bytes(MB)) == "OK" == db("CONFIG", "SET", "maxmemory", 1000)
    assert call(db, "SET", "a", 1).startswith(OVER_MAXMEMORY)
    assert call(db, "STRLEN", "k") == MB == call(db, "STRLEN", "k", shebang="#!lua flags=no-writes")
    assert call(db, "STRLEN", "k", shebang="#!lua").startswith(OVER_MAXMEMORY)
    assert call(db, "SET", "a", 1, shebang="#!lua flags=allow-oom") == "OK"
    assert db("EVAL", "redis.call('DEL', 'a') return redis.call('SET', 'b', 1)", 0) == "OK"


def test_a_script_takes_the_data_only_so_far_past_maxmemory(db):
    assert db("CONFIG", "SET", "maxmemory", "2mb", "max-script-memory", "4mb") == "OK"
    reply = db("EVAL", "for i = 1, 1000 do redis.call('SETRANGE', i, 1e5, 'x') end", 0)
    assert reply.startswith("OOM ") and 4 * MB < db("DBSIZE") * 100_000 <= 6 * MB


@pytest.mark.parametrize("command", ["SET", "PUBLISH"])
def test_what_it_sends_to_replicas_is_limited_as_a_transaction_is(stack, command):
    server, _ = start_group(stack, 1, "--max-transaction-size", "1mb")
    script = f"for i = 1, ARGV[1] do redis.call('{command}', 'k', ARGV[2]) end"
    assert "max-transaction-size" in server.db("EVAL", script, 0, 200, bytes(10_000))
    assert server.db.pipeline([("EVAL", script, 0, 60, bytes(10_000))] * 3) == [None] * 3


@pytest.mark.parametrize("make, resume", [("create", "coroutine.resume(all[i], unpack(many))"),
                                          ("wrap", "all[i](unpack(many))")])
def test_a_coroutine_may_have_no_room_for_its_arguments(db, make, resume):
    assert db("CONFIG", "SET", "max-script-memory", "4mb") == "OK"
    script = ("local all, many = {}, {} for i = 1, 7000 do many[i] = i end "
              f"for i = 1, 200 do all[i] = coroutine.{make}(function() coroutine.yield() end) end "
              f"for i = 1, 200 do {resume} end")
    assert db("EVAL", script, 0).startswith(NO_MEMORY)
    echo = "coroutine.wrap(function(...) return ... end)"
    assert db("EVAL", f"return select(2, {echo}(1, 2))", 0) == 2


def test_runs_in_a_row_do_not_build_on_each_others_garbage(db):
    assert db("CONFIG", "SET", "max-script-memory", "4mb") == "OK"
    hoard = "local t = {} pcall(function() for i = 1, 1e9 do t[i] = {} end end)"
    replies = db.pipeline([("MULTI",), *[("EVAL", hoard, 0)] * 12, ("INFO", "memory"), ("EXEC",)])
    assert int(replies[-1][-1].split(b"used_memory_lua:")[1].split()[0]) < 7 * MB


def test_a_large_cache_leaves_a_run_its_memory(db):
    assert db("CONFIG", "SET", "max-script-memory", "2mb") == "OK"
    db.pipeline([("SCRIPT", "LOAD", f"return '{i}{'x' * 20_000}'") for i in range(500)])
    litter = "for i = 1, 3e5 do local t = {i} end return 1"
    assert db.pipeline([("EVAL", litter, 0)] * 3) == [1] * 3


def test_scripts_in_a_row_share_the_room_above_maxmemory(db):
    assert db("CONFIG", "SET", "maxmemory", "1mb", "max-script-memory", "2mb") == "OK"
    grow = "#!lua flags=allow-oom\nreturn redis.call('SETRANGE', KEYS[1], 500000, 'x')"
    replies = db.pipeline([("EVAL", grow, 1, f"k{i}") for i in range(20)])
    assert replies[0] == 500001 and replies[-1].startswith(OVER_MAXMEMORY)
    assert db("DBSIZE") <= 6
