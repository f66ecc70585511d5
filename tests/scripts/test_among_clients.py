"""Scripts beside transactions, waiters, pauses, monitors, databases and deadlines."""

import select

import pytest

from durable.support import SEVERAL
from harness import wait_until
from scripts.support import call


def test_in_a_transaction_a_failed_script_stops_nothing_else(db):
    *_, replies = db.pipeline([
        ("MULTI",), ("SCRIPT", "LOAD", "return 1"), ("EVAL", "return redis.call('INCR', 'n')", 0),
        ("EVAL", "redis.call('INCR', 'n') return redis.error_reply('LATE failure')", 0),
        ("SCRIPT", "FLUSH"), ("EVAL", "return redis.call('INCR', 'n')", 0), ("INCR", "n"),
        ("EXEC",)])
    assert replies[1:] == [1, "LATE failure", "OK", 3, 4]


@pytest.mark.parametrize("command, outcome", [
    (("GET", "k"), []), (("SET", "other", 1), []), (("SET", "k", 2), None),
    (("DELRANGE", "-", "+"), None)])
def test_watch_sees_what_a_script_writes_and_not_what_it_declares(server, db, command, outcome):
    assert db.pipeline([("SET", "k", 1), ("WATCH", "k")]) == ["OK"] * 2
    assert server.client()("EVAL", "return redis.call(unpack(ARGV))", 1, "k", *command)
    assert db.pipeline([("MULTI",), ("EXEC",)]) == ["OK", outcome]


def test_a_waiter_is_served_only_after_the_script(db, block):
    waiter = block("BLPOP", "queue", 0)
    push = "redis.call('LPUSH', 'queue', ARGV[1]) "
    assert db("EVAL", push + "return redis.call('LPOP', 'queue')", 0, "brief") == b"brief"
    assert "late" in db("EVAL", push + "redis.call('LPUSH', 'queue', 'first') error('late')", 0,
                        "second")
    assert waiter.read() == [b"queue", b"first"] and db("LRANGE", "queue", 0, -1) == [b"second"]


def test_a_script_never_blocks_nor_touches_its_connection_or_the_server(db):
    assert call(db, "BLMPOP", 0, 1, "absent", "LEFT") is None
    assert call(db, "BZMPOP", 0, 1, "absent", "MIN") is None
    for command in ("BLPOP k 0, BRPOP k 0, BLMOVE a b LEFT LEFT 0, BRPOPLPUSH a b 0, BZPOPMIN k 0, "
                    "BZPOPMAX k 0, WAIT 1 0, ROLE, AUTH x, HELLO 3, RESET, QUIT, MONITOR, EXEC, "
                    "CLIENT ID, CLIENT PAUSE 1, PSUBSCRIBE *, SSUBSCRIBE a, CONFIG RESETSTAT, "
                    "SAVE, BGSAVE, SHUTDOWN, REPLICAOF NO ONE, SCRIPT FLUSH").split(", "):
        assert call(db, *command.split()) == "ERR This Redis command is not allowed from script"


def test_its_messages_to_its_own_client_come_before_its_reply(db):
    assert db("HELLO", 3) and db("SUBSCRIBE", "news") == [b"subscribe", b"news", 1]
    assert db("EVAL", "redis.call('PUBLISH', 'news', 1) error('late')", 0) == [
        b"message", b"news", b"1"]
    assert "late" in db.read()
    assert call(db, "PUBLISH", "news", 2) == [b"message", b"news", b"2"] and db.read() == 1


def test_a_pause_of_writes_holds_the_scripts_that_may_write(server, db):
    writers = [server.client() for _ in range(3)]
    digest = db("SCRIPT", "LOAD", "return redis.call('INCR', 'n')")
    reader = db("SCRIPT", "LOAD", "#!lua flags=no-writes\nreturn redis.call('EXISTS', 'n')")
    assert db("CLIENT", "PAUSE", 600_000, "WRITE") == "OK"
    writers[0].send("EVAL", "return redis.call('INCR', 'n')", 0)
    writers[1].send("EVAL", "#!lua\nreturn redis.call('INCR', 'n')", 0)
    writers[2].send("EVALSHA", digest, 0)
    assert call(db, "EXISTS", "n", name="EVAL_RO") == 0 == db("EVALSHA", reader, 0)
    assert call(db, "EXISTS", "n", shebang="#!lua flags=no-writes") == 0
    assert not select.select([writer.socket for writer in writers], [], [], 0)[0]
    assert db("CLIENT", "UNPAUSE") == "OK"
    assert sorted(writer.read() for writer in writers) == [1, 2, 3]


def test_monitor_shows_the_script_and_then_its_commands(start):
    server = start(*SEVERAL)
    monitor = server.client()
    assert monitor("MONITOR") == "OK"
    script = "redis.call('SELECT', 2) redis.call('SET', KEYS[1], 1.5)"
    assert server.db.pipeline([("EVAL", script, 1, "a\r\n"), ("PING",)]) == [None, "PONG"]
    own = "[0 {}:{}]".format(*server.db.socket.getsockname())
    lines = [monitor.read().split(" ", 1)[1] for _ in range(4)]
    assert lines[0] == f'{own} "EVAL" "{script}" "1" "a\\r\\n"'
    assert lines[1].endswith(' lua] "SELECT" "2"')
    assert lines[2:] == ['[2 lua] "SET" "a\\r\\n" "1.5"', f'{own} "PING"']


def test_a_script_begins_in_its_client_s_database_and_does_not_move_the_client(start):
    db = start(*SEVERAL).db
    assert db("SELECT", 1) == "OK"
    assert db("EVAL", "redis.call('SET', 'k', 1) redis.call('SELECT', 2) "
              "return redis.call('SET', 'k', 2)", 0) == "OK"
    assert db("GET", "k") == b"1" == call(db, "GET", "k")
    assert db.pipeline([("SELECT", 2), ("GET", "k"), ("SELECT", 0), ("GET", "k")]) == [
        "OK", b"2", "OK", None]


def test_a_client_that_took_select_for_a_database_cannot_flush_by_a_script(server, db):
    assert db("SET", "k", 1) == "OK"
    mistaken = server.client()
    mistaken("SELECT", 1)
    refusal = mistaken("FLUSHDB")
    assert refusal.startswith("ERR") and call(mistaken, "FLUSHDB") == refusal
    assert db("DBSIZE") == 1 and call(db, "FLUSHDB") == "OK" and db("DBSIZE") == 0


@pytest.mark.parametrize("database", [0, 1])
def test_the_order_in_a_script_never_counts_an_expired_key(start, database):
    """They are more than a turn removes, and expire within the request before the script's."""
    db = start(*SEVERAL).db
    fill = ("redis.call('SELECT', ARGV[1]) redis.call('SET', 'z', 'last') "
            "for i = 1, 20000 do redis.call('SET', i, '', 'PX', 1) end for i = 1, 1e6 do end")
    look = ("redis.call('SELECT', ARGV[1]) return {redis.call('COUNT', '-', '+'), "
            "redis.call('RANK', 'z'), redis.call('NTH', 1), redis.call('RANGE', '-', '+')}")
    for rounds in (1, 2):  # the second time, the script is known to use the order
        assert db("EVAL", fill, 0, database) is None
        assert db("EVAL", look, 0, database) == [1, 1, [b"z", b"last"], [b"z", b"last"]]
        wait_until(lambda: db.info()["expired_keys"] == 20000 * rounds, "each to be counted")
