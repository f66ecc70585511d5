"""Clients that are greedy, deaf, half gone or too many, and what becomes of the others."""

import resource
import socket
import time
from pathlib import Path

import pytest
from guard.capped import MB, Capped, last_words, meanwhile, say
from harness import encode, wait_until

GLOB_ERROR = "ERR the pattern takes too long to match; make it shorter or simpler"


def test_an_endless_pipeline_starves_nobody(server):
    db, hog = server.client(), server.client()
    requests = encode("INCR", "n") * 10_000
    with meanwhile(hog, lambda: say(hog, requests), lambda: hog.socket.recv(MB)):
        seen = set()
        wait_until(lambda: seen.add(db("GET", "n")) or len(seen) > 20, "turns in between")


def test_slow_commands_that_arrived_together_take_turns(server):
    db, hog = server.client(), server.client()
    db("MSET", *range(40_000))
    say(hog, (encode("KEYS", "*x") + encode("INCR", "n")) * 200)
    assert int(wait_until(lambda: db("GET", "n"))) < 200


def test_so_do_blank_lines(server):
    db, hog = server.client(), server.client()
    say(hog, encode("BZPOPMIN", "z", 0) + b"\n" * 8 * MB + encode("SET", "done", 1))
    wait_until(lambda: b" qbuf=%d " % (8 * MB + 30) in db("CLIENT", "LIST"))
    # A wait that is over at once holds the GET back until the hog has had a turn.
    assert db.pipeline([["ZADD", "z", 1, "a"], ["BZPOPMIN", "never", 0.001], ["GET", "done"]]) \
        == [1, None, None]
    assert [hog.read(), hog.read()] == [[b"z", b"a", b"1"], "OK"]


def test_a_million_commands_before_any_reply_is_read(server):
    db, count = server.client(), 1_000_000
    assert say(db, encode("ECHO", "0123456789") * count)
    assert db.file.read(17 * count) == b"$10\r\n0123456789\r\n" * count


def test_a_reader_may_ask_for_more_than_the_output_limit():
    with Capped("--max-output-buffer", "64kb") as server:
        db = server.client()
        db("SET", "k", "v" * 50_000)
        assert db.pipeline([["GET", "k"]] * 1000) == [b"v" * 50_000] * 1000
        assert db.info()["used_memory_peak"] < 2 * MB


def test_those_who_never_read_are_cut_off():
    with Capped("--max-output-buffer", "1mb") as server:
        db, asker, subscriber, monitor = (server.client() for _ in range(4))
        db("SET", "k", "v" * 60_000)
        subscriber("SUBSCRIBE", "news")
        say(asker, encode("GET", "k") * 100_000)
        monitor("MONITOR")
        wait_until(lambda: db("PUBLISH", "news", "v" * 60_000) == 0
                   and db.info()["connected_clients"] == 1)
        assert db.info()["client_output_buffer_limit_disconnections"] == 3
        assert db.info()["used_memory_peak"] < 16 * MB
        assert server.log().count("max-output-buffer") == 3


def test_a_half_closed_client_gets_its_replies():
    with Capped("--max-output-buffer", "64kb") as server:
        db = server.client()
        db("SET", "k", "v" * 50_000)
        say(db, encode("GET", "k") * 300 + encode("BZPOPMIN", "z", 0) + b"PING\r\n*2\r\n$3\r\nDE")
        db.socket.shutdown(socket.SHUT_WR)
        assert [db.read() for _ in range(302)] == [b"v" * 50_000] * 300 + [None, "PONG"]
        assert db.is_closed()


def test_a_glob_may_not_be_quadratic_for_long(server):
    db, subscriber, bystander = server.client(), server.client(), server.client()
    text, pattern = "a" * 500_000, "*" + "a" * 250_000 + "b"
    db("SET", text, 1)
    assert db("KEYS", pattern) == GLOB_ERROR
    subscriber("PSUBSCRIBE", pattern)
    bystander("PSUBSCRIBE", "a*")
    assert db("PUBLISH", text, "news") == 1
    assert subscriber.is_closed() and bystander.read()[3] == b"news"


@pytest.mark.parametrize("spare", [True, False], ids=["some left", "none left"])
def test_out_of_descriptors_it_neither_spins_nor_exits(server, spare):
    db, pid = server.client(), server.process.pid
    assert db("PING") == "PONG"
    limits = resource.prlimit(pid, resource.RLIMIT_NOFILE)
    held = len(list((server.proc / "fd").iterdir()))
    resource.prlimit(pid, resource.RLIMIT_NOFILE, (held if spare else 3, limits[1]))
    late = server.client()
    wait_until(lambda: "cannot accept a client: Too many open files" in server.log())
    if spare:
        assert last_words(late).endswith("out of file descriptors")
    before = server.cpu_seconds()
    time.sleep(0.5)  # long enough for a spin to show
    assert server.cpu_seconds() - before < 0.1 and db("PING") == "PONG"
    resource.prlimit(pid, resource.RLIMIT_NOFILE, limits)
    assert (server.client() if spare else late)("PING") == "PONG"


def test_maxclients_shrinks_to_the_limit_on_files():
    with Capped(files=64) as server:
        db = server.client()
        assert db.info()["maxclients"] == 32 and "ulimit -n" in server.log()
        assert "leaves room for 32 clients" in db("CONFIG", "SET", "maxclients", 100)


def test_only_the_idle_time_out():
    with Capped("--timeout", 1) as server:
        busy, waiter, subscriber = server.client(), server.client(), server.client()
        waiter.send("BZPOPMIN", "z", 0)
        subscriber("SUBSCRIBE", "news")
        began, idle = time.monotonic(), server.client()
        idle("PING")
        wait_until(lambda: busy.info()["connected_clients"] == 3)
        assert time.monotonic() - began >= 1 and idle.is_closed()
        assert busy.pipeline([["ZADD", "z", 1, "a"], ["PUBLISH", "news", 1]]) == [1, 1]
        assert waiter.read() == [b"z", b"a", b"1"]


@pytest.mark.parametrize("seconds", [0, 100])
def test_keepalive(seconds):
    with Capped("--tcp-keepalive", seconds) as server:
        db = server.client()
        db("PING")
        ends = [f"0100007F:{port:04X}" for port in (server.port, db.socket.getsockname()[1])]

        def timer():
            """The kernel's timer for the server's end. 1 is to resend, and 2 for keepalive."""
            rows = map(str.split, Path("/proc/net/tcp").read_text().splitlines())
            kind, left = next(row[5] for row in rows if row[1:3] == ends).split(":")
            return int(kind), int(left, 16) / 100

        wait_until(lambda: timer()[0] == (2 if seconds else 0) and timer()[1] >= seconds - 30)
        assert timer()[1] <= seconds
