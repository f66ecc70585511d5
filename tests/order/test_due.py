"""BZPOPDUE: who wakes, and when."""

import time
from concurrent.futures import ThreadPoolExecutor

import pytest
from durable.nodes import HOUR, Node, wait_for_field
from harness import Client


def now():
    return int(time.time() * 1000)


def waiters(server, db, *timeouts):
    clients = []
    for timeout in timeouts:
        clients.append(server.client())
        clients[-1].send("BZPOPDUE", "q", timeout)
        wait_for_field(db, "blocked_clients", len(clients))
    return clients


def test_a_member_is_given_when_it_falls_due_and_not_before(start):
    db, due = start().db, now() + 150
    db("ZADD", "q", due, "job", "inf", "never")
    assert db("BZPOPDUE", "q", 0) == [b"job", b"%d" % due] and now() >= due - 1
    assert db("BZPOPDUE", "q", 0.05) is None


def test_an_earlier_member_wakes_the_first_in_line(start):
    server = start()
    server.db("ZADD", "q", now() + HOUR * 1000, "late")
    first, second, third = waiters(server, server.db, 0, 0, 0)
    server.db("ZADD", "q", 1, "past", now() + 50, "soon")
    assert (first.read()[0], second.read()[0]) == (b"past", b"soon")
    server.db.pipeline([("ZADD", "new", 5, "moved"), ("RENAME", "new", "q")])
    assert third.read() == [b"moved", b"5"]


@pytest.mark.parametrize("how", ["times out", "hangs up", "is killed"])
def test_the_next_in_line_watches_the_clock_once_the_first_has_left(start, how):
    server = start()
    first, second = waiters(server, server.db, 0.5 if how == "times out" else 0, 0)
    server.db("ZADD", "q", now() + 700, "job")
    if how == "hangs up":
        first.close()
    elif how == "is killed":
        assert server.db("CLIENT", "KILL", "%s:%d" % first.socket.getsockname()) == "OK"
    assert second.read()[0] == b"job"


def test_one_that_waits_for_the_clock_holds_up_no_plain_pop(start):
    server = start()
    waiters(server, server.db, 0)
    (plain := server.client()).send("BZPOPMIN", "q", 0)
    wait_for_field(server.db, "blocked_clients", 2)
    server.db("ZADD", "q", "inf", "job")
    assert plain.read() == [b"q", b"job", b"inf"]


def test_each_member_goes_to_one_worker(start):
    server = start()

    def work(count):
        with Client(server.port) as db:
            return [job for reply in iter(lambda: db("BZPOPDUE", "q", 0.5, "COUNT", count), None)
                    for job in reply[::2]]

    server.db("ZADD", "q", *(word for i in range(600) for word in (now() + i // 2, i)))
    with ThreadPoolExecutor(4) as pool:
        jobs = [int(job) for taken in pool.map(work, [1, 1, 3, 50]) for job in taken]
    assert sorted(jobs) == list(range(600))


def test_it_follows_a_clock_that_jumps_and_its_pop_is_logged(stack):
    node = Node(stack)
    node.db("ZADD", "q", now() + HOUR * 1000, "job", "inf", "never")
    waiter, = waiters(node.server, node.db, 0)
    node.set_clock(2 * HOUR)
    assert waiter.read()[0] == b"job"
    node.restart()
    assert node.db("ZRANGE", "q", 0, -1) == [b"never"]


def test_nothing_is_taken_during_a_pause(start):
    server = start()
    waiter, = waiters(server, server.db, 0)
    server.db.pipeline([("MULTI",), ("ZADD", "q", now() + 50, "job"),
                        ("CLIENT", "PAUSE", 100000, "WRITE"), ("EXEC",), ("WAIT", 1, 150)])
    assert server.db.pipeline([("ZCARD", "q"), ("CLIENT", "UNPAUSE")]) == [1, "OK"]
    assert waiter.read()[0] == b"job"


def test_a_transaction_or_a_script_does_not_wait(start):
    db = start().db
    db("ZADD", "q", 1, "past", "inf", "never")
    pop = "BZPOPDUE", "q", 0
    assert db.pipeline([("MULTI",), pop, pop, ("EXEC",)])[-1] == [[b"past", b"1"], None]
    assert db("EVAL", "return redis.call('BZPOPDUE', 'q', 0)", 0) is None


def test_nothing_is_taken_while_writes_are_refused(start):
    server = start()
    waiter, = waiters(server, server.db, 0)
    server.db.pipeline([("ZADD", "q", now() + 200, "job"),
                        ("CONFIG", "SET", "min-replicas-to-write", 1), ("WAIT", 1, 300)])
    assert server.db("ZCARD", "q") == 1
    server.db("CONFIG", "SET", "min-replicas-to-write", 0)
    assert waiter.read()[0] == b"job"


def test_a_newcomer_does_not_overtake(start):
    server = start()
    waiter, = waiters(server, server.db, 0)
    spin = "local t = 0 for i = 1, 3e6 do t = t + i end"  # time passes, but no timer can fire
    replies = server.db.pipeline([("ZADD", "q", now() + 5, "job"), ("EVAL", spin, 0),
                                  ("BZPOPDUE", "q", 0.05)])
    assert replies[-1] is None and waiter.read()[0] == b"job"
