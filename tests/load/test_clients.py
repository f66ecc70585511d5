"""Clients that ask for much at once, or read late, and are served all the same."""

import re
import time

from durable.support import frozen
from guard.capped import MB
from harness import PLAIN_BUILD, encode, wait_until
from load.pressure import zadd

VALUE = b"v" * 100_000
GETS = 200  # their replies are more than the sockets hold
STALL = 3  # seconds for which a client with a full buffer may do nothing


def test_one_zadd_of_600_000_pairs(start):
    db = start(build=PLAIN_BUILD).db
    assert db(*zadd("z", range(600_000))) == 600_000
    assert db("ZRANK", "z", 599_999) == 599_999


def with_a_paused_client(start):
    """A server, and a client whose replies have reached the limit. Its last request sets `done`."""
    server = start("--max-output-buffer", MB)
    db, client = server.db, server.client()
    db("SET", "k", VALUE)
    client.socket.sendall(encode("GET", "k") * GETS + encode("SET", "done", 1))
    wait_until(lambda: max(map(int, re.findall(rb" obl=(\d+)", db("CLIENT", "LIST")))) >= MB,
               "the replies to reach the limit")
    assert db("GET", "done") is None
    return server, client


def expect_replies(client):
    assert sum(client.read() == VALUE for _ in range(GETS)) == GETS
    assert client.read() == "OK"


def test_one_that_is_still_sending_is_not_stalled(start):
    server, client = with_a_paused_client(start)
    more = 10 * (STALL + 1)
    for _ in range(more):
        client.send("GET", "k")
        time.sleep(0.1)
    assert server.db.info()["client_output_buffer_limit_disconnections"] == 0
    expect_replies(client)
    assert sum(client.read() == VALUE for _ in range(more)) == more


def test_nor_is_one_that_waited_through_a_pause_of_the_server(start):
    server, client = with_a_paused_client(start)
    time.sleep(0.3)  # for the sockets to fill
    with frozen(server):
        time.sleep(STALL + 0.2)
    time.sleep(0.3)  # for the server to look its clients over
    assert server.db.info()["client_output_buffer_limit_disconnections"] == 0
    expect_replies(client)


def test_raising_the_limit_lets_a_paused_client_go_on(start):
    server, client = with_a_paused_client(start)
    assert server.db("CONFIG", "SET", "max-output-buffer", 64 * MB) == "OK"
    wait_until(lambda: server.db("GET", "done"), "the rest of its input to run", patience=10)
    expect_replies(client)
