"""A folder from the outside: restarts, other trees, compaction, backups, damage and repair."""

import os
import stat
import time

import pytest

from durable.support import (DATABASES, FAR, SEVERAL, Writer, ballast, differences, dump,
                             run_server, serving, transaction)
from harness import Error, Ordis, trees, wait_until

MB = 1 << 20


def fill(db, seed=1, count=200):
    db.pipeline([*ballast("", 200), *(c for n in range(count) for c in transaction(seed, "", n))])


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_without_a_folder_it_says_so(start):
    server = start()
    assert "memory only" in server.log() and server.db.info("persistence")["aof_enabled"] == 0


def test_each_tree_opens_what_the_others_wrote(tmp_path):
    data = {}
    for seed, tree in enumerate([*trees(), trees()[0]]):
        with Ordis("--dir", tmp_path, "--tree", tree, *SEVERAL) as server:
            db = server.client()
            assert not differences(dump(db), data) and db("TREE", "CHECK") == "OK", tree
            fill(db, seed, 20)
            assert db("SAVE") == "OK"
            db.pipeline(c for n in range(20, 50) for c in transaction(seed, "", n, DATABASES))
            data = dump(db)


def test_whatever_a_command_accepts_the_log_can_load(start, tmp_path):
    longest, too_long = b"k" * MB, b"k" * (MB + 1)
    server = start("--dir", tmp_path)
    replies = server.db.pipeline([
        ("SET", "", ""), ("SET", longest, 1), ("APPEND", "empty", ""), ("ZADD", "z", 1, longest),
        ("SET", "last", 1, "PXAT", 2**63 - 1), ("SET", "first", 1, "PXAT", 1),
        ("ZADD", "inf", "inf", "m", "-0", ""), ("ZADD", "-inf", "-inf", "m"),
        ("ZUNIONSTORE", "sum", 2, "inf", "-inf"), ("ZINTERSTORE", "times", 1, "inf", "WEIGHTS", 0),
        ("HSET", "h", longest, longest, "", ""), ("SADD", "members", longest, ""),
        ("RPUSH", "l", too_long, ""), ("SETBIT", "bits", 0, 0),
        ("SET", "gone", 1), ("PEXPIREAT", "gone", -5), ("SET", "then", 1), ("PEXPIREAT", "then", 0),
        ("SET", longest[1:] + b"j", 1), ("DELRANGE", longest[1:] + b"j", b"(" + longest)])
    assert not any(isinstance(reply, Error) for reply in replies)
    for refused in [("SET", too_long, 1), ("MSET", "a", 1, too_long, 1), ("ZADD", "z", 1, too_long),
                    ("ZINCRBY", "z", 1, too_long), ("RENAME", "z", too_long),
                    ("COPY", "z", too_long), ("ZUNIONSTORE", too_long, 1, "z"),
                    ("ZRANGESTORE", too_long, "z", 0, -1), ("ZINCRBY", "inf", "-inf", "m"),
                    ("HSET", too_long, "f", 1), ("HINCRBY", "h", too_long, 1),
                    ("SADD", too_long, 1), ("SMOVE", "members", too_long, ""),
                    ("SUNIONSTORE", too_long, "members"), ("LPUSH", too_long, 1),
                    ("LMOVE", "l", too_long, "LEFT", "LEFT"), ("SETBIT", too_long, 0, 1),
                    ("BITOP", "NOT", too_long, "bits"),
                    ("SETRANGE", "s", 512 * MB, "x"), ("SET", "s", 1, "PX", 2**63 - 1)]:
        assert isinstance(server.db(*refused), Error), refused[0]
    data = dump(server.db)
    for _ in ("as changes", "as a snapshot"):
        server.kill()
        server = start("--dir", tmp_path)
        assert not differences(dump(server.db), data) and server.db("SAVE") == "OK"


def test_deadlines_pass_while_it_is_down_but_not_while_it_loads(start, tmp_path):
    server = start("--dir", tmp_path)
    server.db.pipeline([("SET", "brief", 1, "PX", 200), ("SET", "renewed", "a", "PX", 200),
                        ("APPEND", "renewed", "b"), ("PEXPIREAT", "renewed", FAR)])
    deadline = server.db("PEXPIRETIME", "brief")
    server.kill()
    wait_until(lambda: time.time() * 1000 > deadline)
    server = start("--dir", tmp_path)
    assert dump(server.db) == {b"renewed": (b"ab", FAR)} and server.db("APPEND", "brief", "x") == 1
    server.kill()
    assert dump(start("--dir", tmp_path).db)[b"brief"] == (b"x", -1)


def test_files_are_private_and_the_folder_is_locked(start, tmp_path):
    folder = tmp_path / "new" / "data"
    with Ordis("--dir", folder, umask=0) as server:
        db = server.client()
        assert db("SAVE") == db("REPLICAOF", "NO", "ONE") == "OK"
        assert {path.name: stat.S_IMODE(path.stat().st_mode) for path in tmp_path.rglob("*")} == \
            {"new": 0o700, "data": 0o700, "ordis.log": 0o600, "role.conf": 0o600}
        second = run_server("--dir", folder)
        assert second.returncode == 1 and "another server has the folder" in second.stderr
        assert "Not a directory" in run_server("--dir", folder / "ordis.log").stderr


# ---- Compaction ----

@pytest.mark.parametrize("command", ["SAVE", "BGSAVE", "BGREWRITEAOF"])
def test_compaction_on_request(start, tmp_path, command):
    log = tmp_path / "ordis.log"
    with Ordis("--dir", tmp_path) as server:
        server.client().pipeline([("SET", "k", bytes(1000))] * 100)
    os.utime(log, (1000, 1000))
    db = start("--dir", tmp_path).db
    assert db("LASTSAVE") == 1000 and db("SET", "other", 1) == "OK"
    assert db.info("persistence")["rdb_changes_since_last_save"] == 1
    assert not isinstance(db(command), Error)
    wait_until(lambda: not db.info("persistence")["aof_rewrite_in_progress"])
    info = db.info("persistence")
    assert info["aof_current_size"] == info["aof_base_size"] == log.stat().st_size < 1200
    assert (info["aof_rewrites"], info["rdb_changes_since_last_save"]) == (1, 0)
    assert abs(db("LASTSAVE") - time.time()) < 60


def test_compaction_starts_by_itself(start, tmp_path):
    db = start("--dir", tmp_path, "--auto-aof-rewrite-min-size", "1mb",
               "--auto-aof-rewrite-percentage", 0).db
    db.pipeline([("SET", "k", bytes(100_000))] * 20)
    assert db("WAIT", 1, 250) == 0 and db.info("persistence")["aof_rewrites"] == 0
    assert db("CONFIG", "SET", "auto-aof-rewrite-percentage", 100) == "OK"
    wait_until(lambda: (tmp_path / "ordis.log").stat().st_size < 101_000, "a compaction")


def test_a_copy_of_a_running_log_is_a_backup(start, tmp_path):
    server, model = start("--dir", tmp_path), start().db
    backups, done = [], 0
    for db in (server.db, model):
        db.pipeline(ballast(""))
    with Writer(server.port, 7, "") as writer:
        for _ in range(4):
            least = writer.acknowledged
            with open(tmp_path / "ordis.log", "rb", buffering=0) as log:
                half = log.read(400_000)
                assert len(backups) % 2 or server.db("SAVE") == "OK"  # it loses its name half-way
                backups.append((least, half + log.read()))
            writer.wait_for_more(20)
    for least, backup in backups:
        with serving(backup) as db:
            count = int(db("GET", "done") or 0)
            model.pipeline(c for n in range(done, count) for c in transaction(7, "", n + 1))
            assert count >= max(least, done) and not differences(dump(db), dump(model))
            done = count


# ---- Damage ----

@pytest.fixture
def folder(tmp_path):
    """Three writes, a frame each, and a clean stop."""
    with Ordis("--dir", tmp_path / "data") as server:
        db = server.client()
        assert [db("SET", key, f"value of {key}") for key in "abc"] == ["OK"] * 3
        assert db("REPLICAOF", "NO", "ONE") == "OK"
    return tmp_path / "data"


def test_a_torn_tail_is_cut_and_reported(start, tmp_path):
    folder, log = tmp_path, tmp_path / "ordis.log"
    server = start("--dir", folder)
    assert [server.db("SET", key, f"value of {key}") for key in "abc"] == ["OK"] * 3
    server.kill()
    os.truncate(log, log.read_bytes().index(b"value of c"))
    checked = run_server("--dir", folder, "--check")
    assert checked.returncode == 0 and "torn" in checked.stdout and "will open" in checked.stdout
    server = start("--dir", folder)
    assert f"{log}, at offset 118: the last write is torn; cut a tail of 28 bytes" in server.log()
    assert server.db("SET", "d", 1) == "OK"
    server.kill()
    assert list(dump(start("--dir", folder).db)) == [b"a", b"b", b"d"]


@pytest.mark.parametrize("key, offset", [(b"b", 79), (b"c", 118)])
def test_damage_stops_the_start_and_is_repaired_elsewhere(start, folder, key, offset):
    log, new = folder / "ordis.log", folder.parent / "new"
    log.write_bytes(log.read_bytes().replace(b"value of " + key, b"value of x"))
    (folder / "ordis.log.new").write_text("left by a crash")
    before = contents(folder)
    for flags in ([], ["--check"]):
        done = run_server("--dir", folder, *flags)
        assert done.returncode == 1 and "--repair" in done.stderr
        assert f"{log}, at offset {offset}: a frame is damaged" in done.stdout + done.stderr

    assert "exists already" in run_server("--dir", folder, "--repair", folder).stderr
    repaired = run_server("--dir", folder, "--repair", new)
    assert repaired.returncode == 0 and "39 bytes are lost" in repaired.stdout
    assert contents(folder) == before and contents(new)["role.conf"] == before["role.conf"]
    assert set(dump(start("--dir", new).db)) == {b"a", b"b", b"c"} - {key}


def test_a_folder_without_a_log_cannot_be_checked(tmp_path):
    done = run_server("--dir", tmp_path, "--check")
    assert done.returncode == 1 and "No such file" in done.stderr and not contents(tmp_path)


def test_a_role_that_cannot_be_read_stops_the_start(folder):
    (folder / "role.conf").write_text("replicaof\n")
    done = run_server("--dir", folder)
    assert done.returncode == 1 and "role.conf, line 1" in done.stderr


def test_more_signals_do_not_spoil_a_clean_stop(start, tmp_path):
    server = start("--dir", tmp_path, "--tree", "avl")
    assert server.db("MSET", *range(200_000)) == "OK"
    while server.process.poll() is None:
        server.process.terminate()
        time.sleep(0.001)
    assert server.process.returncode == 0 and "stopped" in server.log()


def test_whole_frames_that_are_missing_after_a_clean_stop_are_counted(folder):
    os.truncate(folder / "ordis.log", 118)
    checked = run_server("--dir", folder, "--check")
    assert checked.returncode == 1 and "; 39 bytes are lost" in checked.stdout
