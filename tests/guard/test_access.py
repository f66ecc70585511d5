"""Passwords, what a client may do without one, and bytes that try to pass for something else."""

import re

import pytest
from guard.capped import MB, Capped, last_words, say
from harness import encode, wait_until

PASSWORD = "open-sesame"
NOAUTH = "NOAUTH Authentication required."


@pytest.fixture
def locked():
    with Capped("--requirepass", PASSWORD) as running:
        yield running


def insider(server):
    client = server.client()
    assert client("AUTH", PASSWORD) == "OK"
    return client


def test_only_greetings_run_before_auth(locked):
    db, stranger = insider(locked), locked.client()
    names = set(db("COMMAND", "LIST")) - {b"auth", b"hello", b"quit", b"reset"}
    assert len(names) > 100
    for name in names:
        words = name.split(b"|")
        arity = abs(db("COMMAND", "INFO", name)[0][1])
        reply = stranger(*words, *["0"] * (arity - len(words)))
        assert re.search("NOAUTH|unknown subcommand", reply), name
    assert stranger("HELLO", 3).startswith("NOAUTH")
    assert db("DBSIZE") == 0


@pytest.mark.parametrize("guess", ["", PASSWORD[:-1], PASSWORD + "x", PASSWORD + "\0",
                                   PASSWORD.upper(), PASSWORD + "\0" * 2000])
def test_a_near_miss_is_refused(locked, guess):
    db = locked.client()
    assert db("AUTH", guess).startswith("WRONGPASS")
    assert db("HELLO", 3, "AUTH", "default", guess).startswith("WRONGPASS")
    assert db("GET", "k") == NOAUTH


def test_hello_lets_in_and_reset_locks_out(locked):
    db = locked.client()
    assert db("AUTH", "root", PASSWORD).startswith("WRONGPASS")
    assert db("HELLO", 3, "AUTH", "default", PASSWORD)[b"proto"] == 3
    assert db.pipeline([["GET", "k"], ["RESET"], ["GET", "k"]]) == [None, "RESET", NOAUTH]


def test_the_password_may_come_from_a_file(tmp_path):
    (tmp_path / "conf").write_text(f"requirepass {PASSWORD}\n")
    with Capped(tmp_path / "conf") as server:
        assert server.client()("GET", "k") == NOAUTH
        assert insider(server)("GET", "k") is None


@pytest.mark.parametrize("request_, error", [
    (b"*11\r\n", "unauthenticated multibulk length (the limit is 10 arguments)"),
    (b"*1\r\n$4097\r\n", "unauthenticated bulk length (the limit is 4096 bytes)"),
    (b"x" * 4097, "too big inline request"),
    (encode(*["x" * 4096] * 10)[:-1], "8192 bytes of input are waiting (the limit before AUTH)"),
], ids=["arguments", "bulk", "inline", "input"])
def test_a_strangers_request_is_small(locked, request_, error):
    db = locked.client()
    say(db, request_)
    assert last_words(db).endswith(error)


def test_a_large_request_may_follow_auth_at_once(locked):
    replies = locked.client().pipeline([["AUTH", PASSWORD], ["APPEND", "k", "v" * MB]])
    assert replies == ["OK", MB]


def test_a_stranger_cannot_pile_up_replies(locked):
    db = insider(locked)
    before = db.info()["used_memory"]
    say(locked.client(), b"PING\r\n" * 2_000_000)
    wait_until(lambda: db.info()["client_query_buffer_limit_disconnections"] == 1)
    assert db.info()["used_memory_peak"] < before + MB // 2


def test_passwords_are_never_shown(locked):
    db, monitor = insider(locked), insider(locked)
    db("CONFIG", "SET", "slowlog-log-slower-than", 0)
    monitor("MONITOR")
    carriers = [
        ["AUTH", PASSWORD], ["AUTH", "default", PASSWORD], ["AUTH", PASSWORD, "default"],
        ["HELLO", 2, "AUTH", "default", PASSWORD], ["HELLO", 2, "default", PASSWORD],
        ["HELLO", PASSWORD], ["AUHT", PASSWORD], ["CONFIG", "SET", "requirepass", PASSWORD],
        ["CONFIG", "SET", "timeout", 0, "MasterAuth", PASSWORD],
        ["CONFIG", "SET", "requirepas", PASSWORD], ["CONFIG", "SET", "requirepass=" + PASSWORD]]
    db.pipeline(carriers)
    for carrier in carriers:
        db.pipeline([["MULTI"], carrier, ["EXEC"]])
    db("ECHO", "the end")
    lines = [monitor.read()]
    while "the end" not in lines[-1]:
        lines.append(monitor.read())
    for shown in str(lines), str(db("SLOWLOG", "GET", -1)):
        assert "(redacted)" in shown and PASSWORD not in shown
    assert PASSWORD not in locked.log() + str(db.info("everything")) + str(db("CLIENT", "LIST"))


def test_a_replica_does_not_log_a_wrong_password(locked):
    with Capped("--replicaof", "127.0.0.1", locked.port, "--masterauth", "mistaken") as replica:
        wait_until(lambda: "cannot follow the primary" in replica.log())
        assert "mistaken" not in replica.log() + locked.log() + str(replica.client().info())


@pytest.mark.parametrize("head", [
    "POST / HTTP/1.1", "PUT /key HTTP/1.1", "GET /key HTTP/1.0", "OPTIONS * HTTP/1.1",
    "PRI * HTTP/2.0", "CONNECT localhost:1 HTTP/1.1\r\nHost: localhost", "X\r\nhost:localhost"])
def test_http_is_dropped_before_its_body(server, head):
    browser = server.client()
    say(browser, head.encode() + b"\r\n\r\nSET smuggled 1\r\n")
    assert b"+OK" not in browser.file.read()
    assert server.client()("DBSIZE") == 0
    assert "it sent an HTTP request" in server.log()


def test_complaints_cannot_flood_the_log(server):
    for _ in range(200):
        with server.client() as browser:
            say(browser, b"POST / HTTP/1.1\r\n")
            assert browser.is_closed()
    wait_until(lambda: "more such lines" in server.log())
    assert server.log().count("HTTP") < 100


FORGERY = "x\r\n+forged\r\n\x1b[2J%s%n"


def test_a_protocol_error_is_one_line(server):
    db = server.client()
    say(db, b"*1\r\n\n+forged\r\n")
    assert last_words(db) == "ERR Protocol error: expected '$', got ' '"


def test_a_monitor_line_is_one_line_and_has_a_limit(server):
    db, monitor = server.client(), server.client()
    monitor("MONITOR")
    db("ECHO", FORGERY)
    assert monitor.read().endswith(r'"ECHO" "x\r\n+forged\r\n\x1b[2J%s%n"')
    db("EXISTS", *["\0" * 10_000] * 100)
    line = monitor.read()
    assert len(line) < 1.1 * MB and line.endswith('"... (73 more arguments)"')


def test_a_log_line_cannot_be_forged(tmp_path):
    with Capped("--unixsocket", tmp_path / "a\nforged") as server:
        assert server.client()("PING") == "PONG"
        assert "a?forged" in server.log()
        assert all(re.match(r"\d{4}-\d\d-\d\dT", line) for line in server.log().splitlines())
