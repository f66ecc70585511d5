"""Commands on the order, while keys expire as fast as 200 connections can set them."""

import pytest
from durable.support import following, wait_for_link
from harness import PLAIN_BUILD, Error, encode, wait_until
from load.pressure import Load

CONNECTIONS, PIPELINE = 200, 128
ROUND = CONNECTIONS * PIPELINE  # the writes that a GET may have to wait for
ORDERED = [("DBSIZE",), ("RANK", "stays"), ("RANGE", "-", "+", "LIMIT", 0, 10), ("SCAN", 0)]


def field(info, name):
    return int(info.partition(b"\n%s:" % name.encode())[2].split()[0])


def progress_while_waiting(probes, counter):
    """How far the counter moves while each command waits. The server reads it on both sides."""
    for probe, command in zip(probes, ORDERED):
        probe.socket.sendall(encode("INFO") + encode(*command) + encode("INFO"))
    for probe, command in zip(probes, ORDERED):
        before, reply, after = (probe.read() for _ in range(3))
        assert reply and not isinstance(reply, Error), command
        yield command[0], field(after, counter) - field(before, counter)


@pytest.mark.parametrize("role, counter, most", [
    ("primary", "total_commands_processed", 10 * ROUND),
    ("replica", "master_repl_offset", 10 * ROUND * 64),  # bytes to set a key and to delete it
], ids=["primary", "replica"])
def test_they_are_answered_while_the_load_goes_on(start, role, counter, most):
    asked = primary = start(build=PLAIN_BUILD)
    primary.db("SET", "stays", 1)
    if role == "replica":
        asked = start(*following(primary.port), build=PLAIN_BUILD)
        wait_for_link(asked.db)
    probes = [asked.client() for _ in ORDERED]

    with Load(primary, "-c", CONNECTIONS, "-P", PIPELINE, "--keys", "1000M", "SET {key} v PX 100",
              seconds=20) as load:
        for rounds in range(4, 24, 2):
            wait_until(lambda: primary.db.info("stats")["expired_keys"] > rounds * ROUND,
                       "keys to expire")
            waits = dict(progress_while_waiting(probes, counter))
            assert max(waits.values()) < most, waits
        assert load.is_running()
    wait_until(lambda: asked.db("DBSIZE") == 1, "the rest to expire")


def test_those_inside_a_key_do_not_wait_for_other_keys_to_go(start):
    keys = 100_000
    db = start(build=PLAIN_BUILD).db
    db("HSET", "h", "f", "v")
    db.pipeline([("SET", i, "v", "PX", 10**8) for i in range(keys)])
    db.pipeline([("MULTI",), *(("PEXPIRE", i, 1) for i in range(keys)), ("EXEC",)])
    before, rank, after = db.pipeline([("INFO",), ("RANK", "f", "IN", "h"), ("INFO",)])
    assert rank == 1 and field(after, "expired_keys") - field(before, "expired_keys") < keys / 10
