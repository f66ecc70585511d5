"""What the differential test cannot compare: waiting, chance and TIES."""

import time
from collections import Counter

import pytest

from harness import wait_until


def test_waiters_are_served_in_order(db, block):
    waiters = [block("BZPOPMIN", "other", "z", "z", 0), block("BZPOPMAX", "z", 0),
               block("BZMPOP", 0, 1, "z", "MIN", "COUNT", 5), block("BZPOPMIN", "z", 0)]
    assert db.pipeline([["ZADD", "z", 1, "a", 2, "b", 3, "c", 4, "d"], ["EXISTS", "z"]]) == [4, 0]
    assert [w.read() for w in waiters[:3]] == [
        [b"z", b"a", b"1"], [b"z", b"d", b"4"], [b"z", [[b"b", b"2"], [b"c", b"3"]]]]
    assert db.info()["blocked_clients"] == 1


@pytest.mark.parametrize("command", [
    ["RENAME", "y", "z"], ["COPY", "y", "z"], ["ZUNIONSTORE", "z", 1, "y"],
    ["ZRANGESTORE", "z", "y", 0, -1], ["ZINCRBY", "z", 0, "m0"]], ids=lambda c: c[0])
@pytest.mark.parametrize("size", [1, 200])
def test_any_way_of_making_a_set_wakes(db, block, command, size):
    waiter = block("BZPOPMIN", "z", 0)
    waiter.send("PING")
    db.pipeline([["SET", "z", "no set"], ["FLUSHALL"],
                 *(["ZADD", "y", i, f"m{i}"] for i in range(size)), command])
    assert [waiter.read(), waiter.read()] == [[b"z", b"m0", b"0"], "PONG"]
    assert db("ZCARD", "y") == (0 if command[0] == "RENAME" else size)


def test_a_wait_times_out_no_sooner_than_asked(db):
    began = time.monotonic()
    assert db.pipeline([["BZPOPMIN", "z", 0.05], ["BZMPOP", 0.0001, 1, "z", "MIN"]]) == [None] * 2
    assert time.monotonic() - began >= 0.05


def test_waiters_see_only_the_end_of_a_transaction(db, block):
    waiter = block("BZPOPMIN", "z", 0)
    assert db.pipeline([["MULTI"], ["BZPOPMIN", "z", 0], ["ZADD", "z", 1, "gone"], ["DEL", "z"],
                        ["EXEC"]])[-1] == [None, 1, 1]
    db.pipeline([["MULTI"], ["ZADD", "z", 2, "b"], ["ZADD", "z", 1, "a"], ["EXEC"]])
    assert waiter.read() == [b"z", b"a", b"1"]


def test_a_waiter_that_has_gone_takes_nothing(db, block):
    left, killed, timed_out, failed = (block("BZPOPMIN", "z", 100) for _ in range(4))
    left.close()
    assert db.pipeline([["CLIENT", "UNBLOCK", timed_out.id], ["CLIENT", "UNBLOCK", timed_out.id],
                        ["CLIENT", "UNBLOCK", failed.id, "ERROR"]]) == [1, 0, 1]
    assert timed_out.read() is None and failed.read().startswith("UNBLOCKED")
    wait_until(lambda: db.info()["blocked_clients"] == 1)
    assert db.pipeline([["CLIENT", "KILL", "ID", killed.id], ["ZADD", "z", 1, "a"],
                        ["ZCARD", "z"]]) == [1, 1, 1]


@pytest.mark.parametrize("size", [20, 300])
def test_ties_share_a_rank(db, size):
    values = ["-inf", "-0", "0", "1.5", "1.5", "7", "inf"]
    scores = {f"m{i}": values[i % len(values)] for i in range(size)}
    db.pipeline(["ZADD", "z", score, member] for member, score in scores.items())
    for member, score in scores.items():
        below = sum(float(other) < float(score) for other in scores.values())
        above = sum(float(other) > float(score) for other in scores.values())
        assert db("ZRANK", "z", member, "TIES") == below
        assert db("ZREVRANK", "z", member, "ties", "WITHSCORE") == [above, score.encode()]
    assert db("ZRANK", "z", "absent", "TIES") is None
    assert db("ZRANK", "z", "m0", "TIES", "TIES") == "ERR syntax error"


@pytest.mark.parametrize("size", [10, 200])
def test_random_members_are_members_and_all_turn_up(db, size):
    members = {b"m%d" % i: b"%d" % i for i in range(size)}
    db.pipeline(["ZADD", "z", score, member] for member, score in members.items())
    assert Counter(db("ZRANDMEMBER", "z", -50 * size)).keys() == members.keys()
    seen = {}
    for flat in db.pipeline([["ZRANDMEMBER", "z", size // 2, "WITHSCORES"]] * 50):
        assert len({*flat[::2]}) == size // 2
        seen.update(zip(flat[::2], flat[1::2]))
    assert seen == members
