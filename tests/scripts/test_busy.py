"""A script that runs for long: what the other clients get, and how it is ended."""

import select
import signal

import pytest

from durable.nodes import start_group, wait_for_field
from durable.support import expect_identical, wait_for_link
from harness import PATIENCE, wait_until
from scripts.support import FOREVER, IMPATIENT, SPIN, is_busy, make_busy

KILLED = "ERR Script killed by user with SCRIPT KILL"


@pytest.fixture
def server(start):
    """One that a failed test leaves busy would never stop."""
    server = start(*IMPATIENT)
    yield server
    if server.process.poll() is None and is_busy(server.client()("PING")):
        server.kill()


def kill(db, runner):
    assert db("SCRIPT", "KILL") == "OK"
    assert runner.read().startswith(KILLED)


def test_others_are_told_that_it_is_busy_until_it_is_killed(server, db):
    assert db("SCRIPT", "KILL").startswith("NOTBUSY")
    runner = make_busy(server, FOREVER)
    runner.send("ECHO", "next")
    for client in (db, server.client()):
        assert all(map(is_busy, client.pipeline([
            ("GET", "k"), ("SET", "k", 1), ("EVAL", "return 1", 0), ("SCRIPT", "FLUSH"), ("INFO",),
            ("CONFIG", "SET", "maxmemory", 1), ("SUBSCRIBE", "news"), ("SHUTDOWN",)])))
    kill(db, runner)
    assert runner.read() == b"next"
    assert db("EVAL", "return redis.call('EXISTS', 'k')", 0) == 0
    assert db.info()["busy_scripts"] >= 1 and "SCRIPT KILL or SHUTDOWN NOSAVE" in server.log()


@pytest.mark.parametrize("script", [
    "while true do redis.call('GET', 'k') end",
    "while true do redis.pcall('PUBLISH', 'news', 1) for i = 1, 1e5 do end end",
    f"while true do pcall(function() {FOREVER} end) end",
    f"pcall(function() {FOREVER} end) redis.call('SET', 'k', 1)",
    f"return pcall(function() {FOREVER} end)",
    f"xpcall(function() {FOREVER} end, function() {FOREVER} end)",
    f"xpcall(error, function() {FOREVER} end)",
    f"while true do coroutine.resume(coroutine.create(function() {FOREVER} end)) end",
    f"coroutine.resume(coroutine.create(function() {FOREVER} end)) redis.call('SET', 'k', 1)",
    "local function f(n) for i = 1, n > 0 and 9 or 0 do pcall(coroutine.wrap(f), n - 1) end end "
    "f(50)",
    f"table.sort({{1, 2, 3}}, function() {FOREVER} end)",
    f"string.gsub('a', 'a', function() {FOREVER} end)",
    "local function f() return f() end f()",
    f"loadstring('{FOREVER}')()"], ids=lambda script: script[:50])
def test_no_loop_outlives_a_kill(server, db, script):
    kill(db, make_busy(server, script))
    assert db("EVAL", "return redis.call('EXISTS', 'k')", 0) == 0


def test_a_new_connection_must_authenticate_to_kill(start):
    server = start(*IMPATIENT, "--requirepass", "secret")
    runner = server.client()
    assert runner("AUTH", "secret") == "OK" == server.db("AUTH", "secret")
    runner.send("EVAL", FOREVER, 0)
    wait_until(lambda: is_busy(server.db("PING")), "the server to be busy")
    stranger, greeter = server.client(), server.client()
    assert stranger("SCRIPT", "KILL").startswith("NOAUTH")
    assert stranger("SHUTDOWN", "NOSAVE").startswith("NOAUTH")
    assert stranger("AUTH", "guess").startswith("WRONGPASS")
    assert stranger("AUTH", "secret") == "OK" and is_busy(stranger("PING"))
    assert greeter("HELLO", 3, "AUTH", "default", "secret")[b"proto"] == 3
    kill(greeter, runner)
    assert greeter("HGETALL", "absent") == {} and stranger("PING") == "PONG"


def test_connections_come_and_go_meanwhile(server, db):
    leaver, before = server.client(), db.info()["connected_clients"]
    runner = make_busy(server, FOREVER)
    leaver.close()
    for _ in range(5):
        with server.client() as visitor:
            assert visitor.pipeline([("RESET",), ("QUIT",)]) == ["RESET", "OK"]
            assert visitor.is_closed()
    runner.close()
    assert db("SCRIPT", "KILL") == "OK"
    wait_until(lambda: db("PING") == "PONG", "the script to end")
    wait_for_field(db, "connected_clients", before)  # with make_busy's, and without the leaver


def test_a_transaction_that_meets_it_is_aborted(server, db):
    late = server.client()
    assert db.pipeline([("MULTI",), ("SET", "a", 1)]) == ["OK", "QUEUED"]
    runner = make_busy(server, FOREVER)
    assert db("EXEC").startswith("EXECABORT")
    assert late.pipeline([("WATCH", "b"), ("UNWATCH",), ("MULTI",), ("DISCARD",), ("MULTI",)]) == [
        "OK"] * 5
    assert is_busy(late("SET", "b", 1))
    kill(db, runner)
    assert late("EXEC").startswith("EXECABORT") and db("DBSIZE") == 0


def test_a_transaction_goes_on_after_its_script_is_killed(server, db):
    runner = server.client()
    runner.pipeline([("MULTI",), ("INCR", "n"), ("EVAL", FOREVER, 0), ("INCR", "n")])
    runner.send("EXEC")
    wait_until(lambda: is_busy(db("PING")), "the server to be busy")
    assert db("SCRIPT", "KILL") == "OK"
    first, error, last = runner.read()
    assert (first, last) == (1, 2) and error.startswith(KILLED)


def test_a_blocked_client_just_waits(server, db, block):
    waiter = block("BLPOP", "queue", 0)
    runner = make_busy(server, FOREVER)
    waiter.send("PING")
    kill(db, runner)
    assert db("RPUSH", "queue", "job") == 1
    assert [waiter.read(), waiter.read()] == [[b"queue", b"job"], "PONG"]


@pytest.mark.parametrize("fsync", ["always", "no"])
def test_one_that_has_written_ends_only_with_the_server_and_leaves_nothing(stack, fsync):
    primary, replica = start_group(stack, 1, *IMPATIENT, "--fsync", fsync)
    stack.callback(primary.server.kill)
    listener = replica.server.client()
    assert listener("SUBSCRIBE", "news") == [b"subscribe", b"news", 1]
    assert primary.db("SET", "k", "before") == "OK"
    runner = make_busy(primary.server, f"""
        redis.call('SET', 'k', 'half')
        for i = 1, 40 do redis.call('SET', i, ('x'):rep(100000)) end
        redis.call('PUBLISH', 'news', 'half')
        redis.log(redis.LOG_WARNING, 'half way')
        {FOREVER}""")
    wait_until(lambda: "half way" in primary.server.log(), "the script's writes")
    assert primary.db("SCRIPT", "KILL").startswith("UNKILLABLE") and is_busy(primary.db("PING"))
    primary.db.send("SHUTDOWN", "NOSAVE")
    assert primary.server.process.wait(PATIENCE) == 0 and runner.is_closed()

    wait_for_link(replica.db, "down")
    assert replica.db("RANGE", "-", "+") == [b"k", b"before"]
    assert listener("PING") == [b"pong", b""]
    primary.boot()
    assert primary.db("RANGE", "-", "+") == [b"k", b"before"]
    assert primary.db("SET", "k", "after") == "OK"
    expect_identical(primary.db, replica.db)


def test_sigterm_waits_for_it(server, db):
    runner = make_busy(server, FOREVER)
    server.process.send_signal(signal.SIGTERM)
    assert is_busy(db("PING")) and is_busy(db("PING"))
    assert db("SCRIPT", "KILL") == "OK"
    assert server.process.wait(PATIENCE) == 0
    runner.close()


def test_a_replica_applies_nothing_under_a_busy_script(stack):
    primary, replica = start_group(stack, 1, *IMPATIENT)
    stack.callback(replica.server.kill)
    runner = make_busy(replica.server, "while not redis.call('GET', 'k') do end")
    assert primary.db("SET", "k", 1) == "OK"
    assert all(is_busy(replica.db("PING")) for _ in range(3))
    kill(replica.db, runner)
    expect_identical(primary.db, replica.db)


def test_with_no_threshold_it_is_never_busy(server, db):
    assert db("EVAL", SPIN, 0) is None and db.info()["busy_scripts"] == 1
    assert db("CONFIG", "SET", "lua-time-limit", 0) == "OK"
    assert db("CONFIG", "GET", "busy-reply-threshold")[1] == b"0"
    assert db("EVAL", SPIN, 0) is None and db.info()["busy_scripts"] == 1


def test_its_time_stands_still_while_others_are_served(server, db):
    runner = server.client()
    runner.send("EVAL", f"""
        local before = redis.call('TIME')
        redis.call('SET', 'brief', 'alive', 'PX', 1)
        {SPIN}
        return {{before, redis.call('TIME'), redis.call('GET', 'brief'),
                 redis.call('PTTL', 'brief'), redis.call('COUNT', '-', '+')}}""", 0)
    wait_until(lambda: db("PING") and select.select([runner.socket], [], [], 0)[0], "its reply")
    before, after, *rest = runner.read()
    assert before == after and rest == [b"alive", 1, 1] and db.info()["busy_scripts"] == 1
    assert db("GET", "brief") is None


def test_a_blocked_client_sees_nothing_of_a_script_under_way(server, db, block):
    waiter = block("BLPOP", "jobs", 0)
    runner = make_busy(server, "redis.call('RPUSH', 'jobs', 'half') "
                               "for i = 1, 5e7 do end return redis.call('LPOP', 'jobs')")
    assert db("SCRIPT", "KILL").startswith("UNKILLABLE")
    assert runner.read() == b"half"
    assert db("RPUSH", "jobs", "whole") == 1 and waiter.read() == [b"jobs", b"whole"]


def test_a_pause_does_not_hold_the_kill(server, db):
    runner = server.client()
    runner.pipeline([("MULTI",), ("CLIENT", "PAUSE", 100, "ALL"), ("EVAL", FOREVER, 0)])
    runner.send("EXEC")
    wait_until(lambda: "SCRIPT KILL or" in server.log(), "the server to be busy")
    assert db("SCRIPT", "KILL") == "OK"
    assert runner.read()[1].startswith(KILLED)


def test_the_rest_of_a_request_is_read_behind_a_long_pipeline(server, db):
    runner = make_busy(server, FOREVER)
    db.socket.sendall(b"\n" * 300_000 + b"PING\r\n" * 5000 + b"SCRIPT KI")
    assert all(is_busy(db.read()) for _ in range(5000))
    db.socket.sendall(b"LL\r\n")
    assert db.read() == "OK" and runner.read().startswith(KILLED)
