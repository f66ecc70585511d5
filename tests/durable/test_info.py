"""In each state of a server, INFO has the fields that docs/info.md gives for it, and no others."""

import errno
import re
import time

from durable.disk import PROGRAM, Disk
from durable.support import wait_for_link
from harness import SOURCE, Client, Ordis, Process, built, wait_until

LOG, FAILING, LOADING = "with a log", "while the log fails", "while the log loads"
REPLICA, DOWN, ERROR = "on a replica", "while the link is down", "while the link has an error"
KEYS, REPLICAS, QUORUM = "with keys", "with replicas", "with `min-replicas-to-write`"


def documented():
    """Each field as (section, name, condition)."""
    for section in (SOURCE / "docs" / "info.md").read_text().split("\n## ")[1:]:
        for names, condition in re.findall(r"^\| (`.*?) \| .+ \|(.*)\|$", section, re.M):
            for name in re.findall(r"`(.*?)`", names):
                yield section.split()[0], name, condition.strip()


def reported(db):
    db("PING")  # so that Commandstats has a line
    for section in db("INFO", "all").decode().split("# ")[1:]:
        title, *lines = section.strip().splitlines()
        for line in lines:
            name = re.sub(r"^slave\d+$", "slave<n>", line.partition(":")[0])
            yield title, re.sub(r"^cmdstat_.*", "cmdstat_<command>", name)


def expect_fields(db, *conditions):
    assert set(reported(db)) == {(section, name) for section, name, condition in documented()
                                 if condition in ("", *conditions)}


def test_each_field_stands_once_under_a_condition_that_is_tested():
    _, names, conditions = zip(*documented())
    assert len(names) == len(set(names))
    assert set(conditions) == {"", LOG, FAILING, LOADING, REPLICA, DOWN, ERROR, KEYS, REPLICAS,
                               QUORUM}


def test_a_primary_and_its_replica(start, tmp_path):
    primary, replica = start("--dir", tmp_path), start().db
    expect_fields(replica)
    expect_fields(primary.db, LOG)

    assert primary.db("SET", "k", 1) == replica("REPLICAOF", "127.0.0.1", primary.port) == "OK"
    wait_for_link(replica)
    expect_fields(replica, KEYS, REPLICA)
    expect_fields(primary.db, LOG, KEYS, REPLICAS)
    assert primary.db("CONFIG", "SET", "min-replicas-to-write", 1) == "OK"
    expect_fields(primary.db, LOG, KEYS, REPLICAS, QUORUM)

    primary.stop()
    wait_for_link(replica, "down")
    expect_fields(replica, KEYS, REPLICA, DOWN, ERROR)


def test_a_log_that_fails():
    with Disk() as disk, disk.start() as server:
        db = server.client()
        disk.before = lambda call: errno.ENOSPC
        db("SET", "k", 1)
        expect_fields(db, LOG, FAILING)
        disk.before = lambda call: 0
        wait_until(lambda: db("SET", "k", 1) == "OK", "the log to recover")
        expect_fields(db, LOG, KEYS)


def test_a_log_that_loads():
    with Disk() as disk:
        with Ordis("--dir", disk.folder) as server:
            db, port = server.client(), server.port
            assert all(db("SET", i, bytes(1 << 19)) == "OK" for i in range(60))
        disk.before_read = lambda: time.sleep(0.1) or 0
        with Process([built(PROGRAM), "--dir", disk.folder, "--port", port], r"loading .*: \d+%",
                     env=disk.environment), Client(port) as db:
            expect_fields(db, LOG, LOADING, KEYS)
