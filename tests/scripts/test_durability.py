"""What a script does is one unit, in the log and on replicas."""

import random

import pytest

from durable.nodes import Node, start_chain, start_group
from durable.support import SEVERAL, differences, dump, expect_identical, serving
from durable.test_undoing import next_write_undone
from scripts.support import call

STEP = """
local n = redis.call('INCR', 'n')
redis.call('SET', 'filler', ('x'):rep(ARGV[1]))
redis.call('HSET', 'hash', 'n', n)
redis.call('RPUSH', 'list', n)
return n
"""


def steps_taken(db):
    n = int(db("GET", "n") or 0)
    assert int(db("HGET", "hash", "n") or 0) == n == db("LLEN", "list")
    return n


def test_a_log_cut_anywhere_has_all_of_a_script_or_none(stack):
    node = Node(stack)
    assert node.db("EVAL", STEP, 0, 10) == 1
    start = node.db.info()["aof_current_size"]
    assert node.db("EVAL", STEP, 0, 10) == 2
    end = node.db.info()["aof_current_size"]
    log = node.log_file.read_bytes()[:end]
    assert b"redis.call" not in log
    for length in (*range(start, end, 9), end - 1, end):
        with serving(log[:length]) as db:
            assert steps_taken(db) == (2 if length == end else 1)


def test_kills_lose_no_acknowledged_script_and_leave_no_half(stack):
    r, (primary, replica) = random.Random(1), start_group(stack, 1)
    for _ in range(6):
        for _ in range(40):
            primary.db.send("EVAL", STEP, 0, r.choice([1, 300_000]))
        acknowledged = [primary.db.read() for _ in range(r.randint(1, 5))][-1]
        primary.restart("killed")
        assert steps_taken(primary.db) >= acknowledged
        n, length = replica.db.pipeline([("MULTI",), ("GET", "n"), ("LLEN", "list"), ("EXEC",)])[-1]
        assert int(n or 0) == length
    expect_identical(primary.db, replica.db)


def test_replicas_and_restarts_get_the_effects_and_need_no_interpreter(stack):
    primary, *replicas = start_chain(stack, *SEVERAL)
    listener = replicas[-1].server.client()
    assert listener("SUBSCRIBE", "news") == [b"subscribe", b"news", 1]
    assert "late" in primary.db("EVAL", """
        redis.call('SET', 'chance', math.random(), 'EX', 1000)
        redis.call('SELECT', 2)
        for i = 1, 200 do redis.call('SADD', 'set', i) end
        redis.call('RPUSH', 'drawn', redis.call('TIME')[2], unpack(redis.call('SPOP', 'set', 50)))
        redis.call('PUBLISH', 'news', 'drawn')
        error('late')""", 0)
    assert listener.read() == [b"message", b"news", b"drawn"]
    expect_identical(primary.db, *(node.db for node in replicas))
    data = dump(primary.db)
    assert data.keys() == {b"chance", (2, b"set"), (2, b"drawn")}
    primary.restart()
    assert not differences(data, dump(primary.db))
    assert [node.db.info()["used_memory_lua"] for node in (primary, *replicas)] == [0] * 3


def test_a_replica_runs_the_scripts_that_only_read(stack):
    primary, replica = start_group(stack, 1)
    assert call(primary.db, "SET", "k", 1) == "OK" and primary.db("WAIT", 1, 0) == 1
    db = replica.db
    assert call(db, "GET", "k") == b"1" == call(db, "GET", "k", name="EVAL_RO")
    assert call(db, "RANK", "k", shebang="#!lua flags=no-writes") == 1
    assert call(db, "GET", "k", shebang="#!lua").startswith("READONLY")
    assert db("EVAL", "redis.pcall('DEL', 'k') redis.call('DEL', 'k')", 0).startswith("READONLY")
    expect_identical(primary.db, db)


@pytest.mark.parametrize("ending", ["return 1", "error('late')"])
@pytest.mark.parametrize("in_transaction", [False, True])
def test_a_script_that_the_log_refuses_leaves_no_change_and_no_message(stack, ending,
                                                                       in_transaction):
    primary, replica = start_group(stack, 1, *SEVERAL)
    listeners = [node.server.client() for node in (primary, replica)]
    assert [db("SUBSCRIBE", "news") for db in listeners] == [[b"subscribe", b"news", 1]] * 2
    request = "EVAL", f"""
        redis.call('PUBLISH', 'news', 'before')
        redis.call('LTRIM', 'lbig', 1, 2)
        redis.call('MOVE', 'hbig', 1)
        redis.call('SELECT', 2)
        redis.call('SET', 'new', 1)
        redis.call('PUBLISH', 'news', 'after')
        {ending}""", 0
    with next_write_undone(primary):
        data = dump(primary.db)
        requests = [("MULTI",), request, ("EXEC",)] if in_transaction else [request]
        assert primary.db.pipeline(requests)[-1].startswith("MISCONF")
        assert not differences(data, dump(primary.db))
    assert call(primary.db, "PUBLISH", "news", "true") == 1
    assert [db.read() for db in listeners] == [[b"message", b"news", b"true"]] * 2
    expect_identical(primary.db, replica.db)


def test_with_a_full_disk_scripts_read_but_do_not_write(stack):
    node = Node(stack)
    assert node.db("SET", "k", 1) == "OK"
    node.exhaust_disk()
    assert call(node.db, "SET", "k", 2).startswith("MISCONF") and call(node.db, "GET", "k") == b"1"
