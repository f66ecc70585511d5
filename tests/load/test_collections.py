"""Large hashes, sets and lists are freed and walked a slice at a time."""

from contextlib import suppress

import pytest
from guard.capped import MB
from harness import PLAIN_BUILD, wait_until
from load.pressure import fill

SIZE = 400_000
FILL = {"hash": "HSET big {key} {value}", "set": "SADD big {key}{value}",
        "list": "RPUSH big {value}"}


def used(db):
    return db.info("memory")["used_memory_dataset"]


@pytest.mark.parametrize("kind, removal", [
    *((kind, ("DEL", "big")) for kind in FILL), ("hash", ("SET", "big", 1)),
    ("hash", ("DELRANGE", 2, -200, "BYRANK", "IN", "big")),
    ("set", ("DELRANGE", 2, -2, "BYRANK", "IN", "big")), ("set", ("PEXPIREAT", "big", 1)),
    ("list", ("LTRIM", "big", 1000, 2000)), ("list", ("LTRIM", "big", 0, 0))], ids=str)
def test_what_is_removed_in_bulk_is_freed_after_the_reply(start, kind, removal):
    server = start(build=PLAIN_BUILD)
    db = server.db
    fill(server, SIZE, "-d", 40, FILL[kind])
    full = used(db)
    assert full > 40 * SIZE and 0.8 * full < db("MEMORY", "USAGE", "big") < 1.2 * full
    _, info = db.pipeline([("MULTI",), removal, ("INFO", "memory"), ("EXEC",)])[-1]
    assert int(info.split(b"used_memory_dataset:")[1].split()[0]) > full / 2
    wait_until(lambda: used(db) < MB, "the memory to be freed")
    assert db("TREE", "CHECK") == "OK"


@pytest.mark.parametrize("kind", FILL)
def test_others_are_served_while_one_large_collection_is_compacted(start, tmp_path, kind):
    server = start("--dir", tmp_path, "--fsync", "no", "--auto-aof-rewrite-percentage", 0,
                   build=PLAIN_BUILD)
    db, sizes = server.db, set()
    fill(server, SIZE, "-d", 40, FILL[kind])

    def has_ended():
        with suppress(FileNotFoundError):
            sizes.add((tmp_path / "ordis.log.new").stat().st_size)
        return db.info("persistence")["aof_rewrites"]

    # A size is noted between two replies. One walk without a pause would leave two at most.
    db("BGREWRITEAOF")
    while not has_ended():
        assert db("PING") == "PONG"
    assert len(sizes) > 4
    (tmp_path / "ordis.log").unlink()


@pytest.mark.parametrize("add, trim", [
    ("HSET", ("DELRANGE", 2, -1, "BYRANK", "IN", "k")), ("HSET", ("HDEL", "k", *range(2, 2000))),
    ("SADD", ("SPOP", "k", 1999)), ("SADD", ("SREM", "k", *range(1, 2000))),
    ("RPUSH", ("LTRIM", "k", 7, 7)), ("RPUSH", ("LPOP", "k", 1999))],
    ids=["DELRANGE", "HDEL", "SPOP", "SREM", "LTRIM", "LPOP"])
def test_a_large_collection_trimmed_to_one_entry_is_packed_again(start, add, trim):
    db = start().db
    db(add, "k", *range(2000))
    assert db("MEMORY", "USAGE", "k") > 8000
    db(*trim)
    assert 0 < db("MEMORY", "USAGE", "k") < 100
