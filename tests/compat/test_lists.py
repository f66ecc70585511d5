"""What the differential test cannot compare of lists: waiting."""

import time

import pytest

from harness import wait_until

WRONGTYPE = "WRONGTYPE Operation against a key holding the wrong kind of value"


def waiting(db):
    return db.info()["blocked_clients"]


def test_waiters_are_served_in_order(db, block):
    waiters = [block("BLPOP", "other", "l", "l", 0), block("BRPOP", "l", 0),
               block("BLMOVE", "l", "to", "LEFT", "RIGHT", 0), block("BRPOPLPUSH", "l", "to", 0),
               block("BLMPOP", 0, 1, "l", "RIGHT", "COUNT", 5), block("BLPOP", "l", 0)]
    assert db.pipeline([["RPUSH", "l", *"abcdef"], ["EXISTS", "l"]]) == [6, 0]
    assert [w.read() for w in waiters[:5]] == [
        [b"l", b"a"], [b"l", b"f"], b"b", b"e", [b"l", [b"d", b"c"]]]
    assert db("LRANGE", "to", 0, -1) == [b"e", b"b"] and waiting(db) == 1


def test_a_waiter_that_comes_back_goes_last(db, block):
    eager, patient = block("BLPOP", "l", 0), block("BLPOP", "l", 0)
    eager.send("BLPOP", "l", 0)
    db("RPUSH", "l", "a")
    assert eager.read() == [b"l", b"a"]
    wait_until(lambda: waiting(db) == 2)
    db("RPUSH", "l", "b", "c")
    assert [patient.read(), eager.read()] == [[b"l", b"b"], [b"l", b"c"]]


@pytest.mark.parametrize("lists_first", [False, True])
def test_waiters_for_lists_and_for_sorted_sets_share_a_key(db, block, lists_first):
    kinds = [("BZPOPMIN", ["ZADD", "k", 1, "a", 2, "b"]), ("BLPOP", ["RPUSH", "k", "a", "b"])]
    waiters = {pop: [] for pop, _ in kinds}
    for pop, _ in kinds * 2:
        waiters[pop].append(block(pop, "k", 0))
    for left, (pop, push) in zip([2, 0], kinds[::-1] if lists_first else kinds):
        assert db(*push) == 2
        assert [w.read()[1] for w in waiters[pop]] == [b"a", b"b"] and waiting(db) == left


@pytest.mark.parametrize("backwards", [False, True])
def test_an_element_goes_down_a_chain_of_moves_before_the_next_command(db, block, backwards):
    links = [("BLMOVE", i, i + 1, "LEFT", "RIGHT", 0) for i in range(30)]
    movers = [block(*link) for link in (links[::-1] if backwards else links)]
    assert db.pipeline([["RPUSH", 0, "e"], ["KEYS", "*"]]) == [1, [b"30"]]
    assert [mover.read() for mover in movers] == [b"e"] * 30


def test_a_ring_of_moves_goes_round_once(db, block):
    movers = [block("BRPOPLPUSH", *ends, 0) for ends in ["ab", "bb", "ba"]]
    assert db.pipeline([["RPUSH", "a", "e"], ["KEYS", "*"]]) == [1, [b"a"]]
    assert [mover.read() for mover in movers] == [b"e"] * 3


def test_a_move_to_the_wrong_type_fails_and_leaves_the_element_to_the_next(db, block):
    mover, popper = block("BLMOVE", "l", "to", "LEFT", "LEFT", 0), block("BLPOP", "l", 0)
    db.pipeline([["SET", "to", 1], ["RPUSH", "l", "e"]])
    assert [mover.read(), popper.read(), db("GET", "to")] == [WRONGTYPE, [b"l", b"e"], b"1"]


def test_the_wrong_type_is_an_error_at_first_and_is_passed_over_later(db, block):
    waiter = block("BLPOP", "k", 0)
    for write in ["SET", "k", 1], ["HSET", "k", "f", 1], ["SADD", "k", 1], ["ZADD", "k", 1, 1]:
        assert db.pipeline([write, ["BLPOP", "absent", "k", 0], ["DEL", "k"]])[1] == WRONGTYPE
    db("RPUSH", "k", "e")
    assert waiter.read() == [b"k", b"e"]


@pytest.mark.parametrize("command", [
    ["RENAME", "y", "l"], ["RENAMENX", "y", "l"], ["COPY", "y", "l"], ["LPUSH", "l", 0],
    ["LMOVE", "y", "l", "LEFT", "LEFT"]], ids=lambda c: c[0])
@pytest.mark.parametrize("size", [1, 200])
def test_any_way_of_making_a_list_wakes(db, block, command, size):
    waiter = block("BLPOP", "l", 0)
    waiter.send("PING")
    db.pipeline([["FLUSHALL"], ["RPUSH", "y", *range(size)], command])
    assert [waiter.read(), waiter.read()] == [[b"l", b"0"], "PONG"]
    assert db("LLEN", "l") == (0 if command[0].startswith("L") else size - 1)


def test_waiters_see_only_the_end_of_a_transaction(db, block):
    waiter = block("BLPOP", "l", 0)
    assert db.pipeline([["MULTI"], ["BLPOP", "l", 0], ["BLMOVE", "l", "m", "LEFT", "LEFT", 0],
                        ["RPUSH", "l", "gone"], ["DEL", "l"], ["EXEC"]])[-1] == [None, None, 1, 1]
    db.pipeline([["MULTI"], ["LPUSH", "l", "b"], ["LPUSH", "l", "a"], ["EXEC"]])
    assert waiter.read() == [b"l", b"a"]


def test_a_served_move_spoils_a_watch_on_its_destination(server, db, block):
    block("BRPOPLPUSH", "l", "to", 0)
    db("WATCH", "to")
    server.client()("RPUSH", "l", "e")
    assert db.pipeline([["MULTI"], ["PING"], ["EXEC"]])[-1] is None


@pytest.mark.parametrize("command", [
    ["BLPOP", "l", 0.02], ["BRPOP", "l", 0.02], ["BLMOVE", "l", "m", "LEFT", "LEFT", 0.02],
    ["BRPOPLPUSH", "l", "m", 0.02], ["BLMPOP", 0.02, 1, "l", "LEFT"]], ids=lambda c: c[0])
def test_a_wait_times_out_no_sooner_than_asked(db, command):
    began = time.monotonic()
    db.send(*command)
    assert db.file.readline() == b"*-1\r\n" and time.monotonic() - began >= 0.02
    assert db.pipeline([["RPUSH", "l", "e"], ["KEYS", "*"]]) == [1, [b"l"]]


def test_a_waiter_that_has_gone_takes_nothing(db, block):
    left, unblocked = (block("BLMOVE", "l", "to", "LEFT", "LEFT", 100) for _ in range(2))
    left.close()
    assert db("CLIENT", "UNBLOCK", unblocked.id) == 1 and unblocked.read() is None
    wait_until(lambda: waiting(db) == 0)
    assert db.pipeline([["RPUSH", "l", "e"], ["KEYS", "*"]]) == [1, [b"l"]]
