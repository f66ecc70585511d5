"""A disk that fails, fills up, stalls or loses power."""

import errno
import itertools
import os
import resource
import select
import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import pytest

from durable.disk import PROGRAM, Disk
from durable.support import (DATABASES, FAR, SEVERAL, ballast, differences, dump, expect_identical,
                             following, in_database, serving, transaction, wait_for_link)
from harness import Client, Error, Ordis, Process, built, wait_until


@pytest.fixture
def disk(stack):
    return stack.enter_context(Disk())


class Ledger:
    """Numbered transactions, and which of them were acknowledged."""

    def __init__(self, server):
        self.db, self.lock = server.client(), threading.Lock()
        self.numbers, self.kept, self.refusals = itertools.count(), [], []

    def write(self):
        with self.lock:
            n = next(self.numbers)
            replies = self.db.pipeline([("MULTI",), ("APPEND", "trail", f"{n} "),
                                        ("ZADD", "set", n, n), ("EXEC",)])
            errors = [reply for reply in replies if isinstance(reply, Error)]
            self.refusals += errors[:1]
            self.kept += [n] * (not errors)
            return not errors

    def check(self):
        with self.lock:
            assert numbers_in(self.db) == self.kept


def numbers_in(db):
    trail = (db("GET", "trail") or b"").split()
    assert db("ZRANGE", "set", 0, -1) == trail
    return [int(n) for n in trail]


def numbers_in_log(log):
    with serving(log) as db:
        return numbers_in(db)


class Fault:
    """Fails the nth call; if `lasting`, all calls from there on, until it is ended."""

    def __init__(self, nth, lasting=False):
        self.nth, self.lasting = nth, lasting
        self.calls, self.call, self.ended = itertools.count(), None, False

    def __call__(self, call):
        n = next(self.calls)
        if self.ended or n < self.nth or (n > self.nth and not self.lasting):
            return 0
        self.call = self.call or call
        return errno.EIO


def in_turn(trial):
    """Runs trial(0), trial(1)... until one finds no call to fail. Counts the calls that failed."""
    at_once, calls = 8, []  # a trial mostly waits for the server to try again
    with ThreadPoolExecutor(at_once) as pool:
        while None not in calls:
            calls += pool.map(trial, range(len(calls), len(calls) + at_once))
    return Counter(call.name for call in calls if call)


def compact_under_writes(disk, server, ledger, fault=lambda call: 0):
    """Puts a write into every phase: each call that is made off the loop waits for one."""
    def before(call):
        if call.thread == "job":
            ledger.write()
        return fault(call)

    disk.before = before
    reply = server.client()("SAVE")
    disk.before = fault
    return reply


# ---- Each call in turn ----

@pytest.mark.parametrize("policy, lasting", [("always", False), ("always", True), ("no", False)])
def test_each_call_fails_in_turn(policy, lasting):
    def trial(nth):
        with Disk() as disk, disk.start("--fsync", policy) as server:
            ledger = Ledger(server)
            assert ledger.write()
            disk.before = fault = Fault(nth, lasting)
            ledger.write()
            saved = compact_under_writes(disk, server, ledger, fault)
            ledger.write()
            fault.ended = True
            ledger.check()
            assert bool(fault.call) == (saved != "OK" or bool(ledger.refusals)), nth
            for error in ledger.refusals + [saved] * (saved != "OK"):
                assert os.strerror(errno.EIO) in error, nth

            wait_until(ledger.write, "the log to recover")
            ledger.check()
            server.kill()
            logs = disk.after_power_cut() if policy == "always" else set()
            for log in logs | {disk.log.read_bytes()}:
                assert numbers_in_log(log) == ledger.kept, nth
            return fault.call

    failed = in_turn(trial)
    assert failed["write"] >= 9 and failed["sync"] >= 2
    assert failed["rename"] == failed["sync-folder"] == 1


def test_each_call_of_a_first_start_fails_in_turn():
    def trial(nth):
        with Disk() as disk:
            disk.before = fault = Fault(nth)
            try:
                with disk.start():
                    fault.ended = True
                assert not fault.call
            except AssertionError as refusal:
                assert os.strerror(errno.EIO) in str(refusal) and str(disk.folder) in str(refusal)
            with Ordis("--dir", disk.folder) as server:
                assert server.client()("SET", "k", "v") == "OK"
            return fault.call

    assert in_turn(trial).keys() == {"write", "sync", "rename", "sync-folder"}


def test_each_call_of_a_replica_fails_in_turn():
    def trial(nth):
        with Disk() as disk, disk.start("--fsync", "always") as replica, Ordis() as primary:
            source, db, logs = primary.client(), replica.client(), set()
            assert db("SET", "old", 1) == source("MSET", "a", 1, "b", 1) == "OK"
            states = [dump(db), dump(source)]
            disk.after = lambda: logs.update(disk.after_power_cut())
            disk.before = fault = Fault(nth)
            assert db("REPLICAOF", "127.0.0.1", primary.port) == "OK"
            wait_for_link(db)
            assert str(primary.port) in (disk.folder / "role.conf").read_text()
            assert source("MSET", "a", 2, "c", 2) == "OK" and source("WAIT", 1, 0) == 1
            confirmed = disk.after_power_cut()
            fault.ended = True
            expect_identical(source, db)
            states.append(dump(source))
            for log in list(logs):
                with serving(log) as restarted:
                    assert dump(restarted) in (states[-1:] if log in confirmed else states), nth
            return fault.call

    assert in_turn(trial)["rename"] == 2


# ---- Power cuts ----

@pytest.mark.parametrize("policy", ["always", "everysec", "no"])
def test_a_power_cut_at_any_moment(disk, policy):
    promised, owed = [0], {}

    def note():
        with disk.lock:
            owed.update(dict.fromkeys(disk.after_power_cut(), promised[0]))

    def promise(count):
        promised[0] = count
        note()

    with disk.start("--fsync", policy) as server:
        ledger = Ledger(server)
        disk.after = note
        if policy == "always":
            write = ledger.write
            ledger.write = lambda: write() and not promise(len(ledger.kept))
        for _ in range(2):
            assert ledger.write()
            before_save = len(ledger.kept)
            assert compact_under_writes(disk, server, ledger) == "OK"
            promise(max(before_save, promised[0]))
        assert ledger.write()
        if policy == "everysec":
            wait_until(lambda: disk.after_power_cut() == {disk.log.read_bytes()}, "a sync", 5)
            promise(len(ledger.kept))
        assert ledger.write() and not ledger.refusals
    promise(len(ledger.kept))  # a clean stop

    assert len(owed) >= 4
    for log, count in owed.items():
        numbers = numbers_in_log(log)
        assert len(numbers) >= count and numbers == ledger.kept[:len(numbers)]


def test_a_power_cut_after_a_crash_that_left_the_new_name_unsynced(disk):
    def crash(call):
        if call.name != "sync-folder":
            return 0
        server.process.kill()
        return errno.EIO

    with disk.start("--fsync", "always") as server:
        disk.before = crash
        with pytest.raises((EOFError, ConnectionError)):
            server.client()("SAVE")
        server.kill()
    disk.before = lambda call: 0
    with disk.start("--fsync", "always") as server:
        assert Ledger(server).write()
        assert [numbers_in_log(log) for log in disk.after_power_cut()] == [[0]]


def test_a_failed_background_sync_is_healed_by_writing_everything_anew(disk):
    with disk.start() as server:
        ledger, db = Ledger(server), server.client()
        disk.before = lambda call: errno.EIO * (call.name == "sync")
        wait_until(lambda: not ledger.write(), "a refusal")
        assert "cannot sync" in ledger.refusals[0] and "SHUTDOWN FORCE" in db("SHUTDOWN")
        ledger.check()
        disk.before = lambda call: 0
        wait_until(lambda: db.info("persistence")["aof_last_write_status"] == "ok", "recovery")
        assert [numbers_in_log(log) for log in disk.after_power_cut()] == [ledger.kept]


def test_a_stop_that_cannot_sync_fails(disk):
    with disk.start("--fsync", "no") as server:
        assert Ledger(server).write()
        disk.before = lambda call: errno.EIO
        server.process.terminate()
        assert server.process.wait() == 1 and "the latest writes may be lost" in server.log()


# ---- A slow disk ----

def test_no_reply_leaves_before_the_sync_and_one_sync_serves_all(disk):
    syncs, go = [], threading.Semaphore(0)

    def hold(call):
        if call.name == "sync":
            syncs.append(call)
            go.acquire(timeout=30)
        return 0

    def has_reply(db):
        return bool(select.select([db.socket], [], [], 0)[0])

    with disk.start("--fsync", "always") as server:
        first, reader, *writers = clients = [server.client() for _ in range(10)]
        assert all(db("PING") == "PONG" for db in clients)
        disk.before = hold
        first.send("SET", "k", "old")
        wait_until(lambda: syncs)
        for db in writers:
            db.send("SET", "k", "new")
        reader.send("GET", "k")
        assert not has_reply(first)
        go.release()
        assert first.read() == "OK"

        wait_until(lambda: len(syncs) == 2)
        assert not any(map(has_reply, writers))
        early = has_reply(reader)
        go.release(10)
        assert [db.read() for db in writers] == ["OK"] * 8 and len(syncs) == 2
        assert reader.read() == (b"old" if early else b"new")


def test_syncs_that_take_a_second_hold_up_neither_writes_nor_compaction(disk):
    def dawdle(call):
        if call.name == "sync" and (disk.folder / "ordis.log.new").exists():
            assert call.thread == "job" and ledger.write()
            time.sleep(1.05)
        return 0

    with disk.start() as server:
        ledger = Ledger(server)
        assert ledger.write()
        disk.before = dawdle
        assert server.client()("SAVE") == "OK"
        disk.before = lambda call: 0
        assert len(ledger.kept) > 2


def test_a_long_load_shows_its_progress_and_can_be_stopped(disk):
    with Ordis("--dir", disk.folder) as server:
        db, port = server.client(), server.port
        assert all(db("SET", i, bytes(1 << 19)) == "OK" for i in range(40))
    log = disk.log.read_bytes()
    disk.before_read = lambda: time.sleep(0.1) or 0
    with Process([built(PROGRAM), "--dir", disk.folder, "--port", port], r"loading .*: \d+%",
                 env=disk.environment) as server, Client(port) as db:
        info = db.info("persistence")
        assert info["loading"] and 0 < info["loading_loaded_bytes"] < info["loading_total_bytes"]
        assert all(db(*c).startswith("LOADING") for c in (("GET", 1), ("DEL", 1), ("SAVE",)))
    assert disk.log.read_bytes() == log


# ---- A disk that cannot be read ----

def test_a_failed_read_is_not_taken_for_the_end_of_the_log(disk):
    with disk.start() as server:
        assert all(server.client()("SET", i, bytes(1 << 19)) == "OK" for i in range(2))
    log, reads = disk.log.read_bytes(), itertools.count()
    disk.before_read = lambda: errno.EIO * (next(reads) == 2)
    with pytest.raises(AssertionError, match=r"at offset \d+: Input/output error. Nothing was"):
        disk.start()
    assert disk.log.read_bytes() == log


def test_a_write_that_can_be_neither_logged_nor_undone_stops_the_server(disk):
    with disk.start() as server:
        disk.before, disk.before_read = lambda call: errno.EIO, lambda: errno.EIO
        with pytest.raises((EOFError, ConnectionError)):
            server.client()("SET", "k", 1)
        assert server.process.wait() == 1 and "cannot be undone" in server.log()


# ---- A full disk ----

def limit_files(server, size):
    resource.prlimit(server.process.pid, resource.RLIMIT_FSIZE, (size, resource.RLIM_INFINITY))


def test_a_full_disk_refuses_writes_serves_reads_and_recovers(tmp_path, start):
    server = start("--dir", tmp_path)
    db, log = server.db, tmp_path / "ordis.log"
    db.pipeline(ballast(""))
    assert db("SET", "brief", 1, "PX", 300) == "OK"
    limit_files(server, log.stat().st_size + 100)

    replies = db.pipeline([("STRLEN", "k1"), ("SET", "k1", "x" * 200), ("PING",), ("GET", "k1")])
    assert replies[0::2] == [400, "PONG"]
    for reply in replies[1::2]:
        assert reply.startswith("MISCONF") and os.strerror(errno.EFBIG) in reply
    assert db("STRLEN", "k1") == 400 and db("DEL", "k1").startswith("MISCONF")
    assert str(log) in db.info("persistence")["aof_last_write_error"]
    wait_until(lambda: db("COUNT", "brief", "brief") == 0, "the key to expire")

    limit_files(server, resource.RLIM_INFINITY)
    wait_until(lambda: db("SET", "k2", "new") == "OK", "recovery")
    data = dump(db)
    server.kill()
    assert not differences(data, dump(start("--dir", tmp_path).db))


@pytest.mark.parametrize("commands", [[("FLUSHALL", "SYNC")], [("SET", "new", 1), ("WAIT", 1, 0)]])
def test_a_command_that_waits_on_a_refused_write_fails_too(tmp_path, start, commands):
    server = start("--dir", tmp_path)
    server.db.pipeline(ballast(""))
    keys = server.db("DBSIZE")
    limit_files(server, (tmp_path / "ordis.log").stat().st_size)
    assert all(reply.startswith("MISCONF") for reply in server.db.pipeline(commands))
    assert server.db("DBSIZE") == keys


def test_refused_writes_of_every_kind_are_undone():
    def trial(commands):
        with Disk() as disk, disk.start(*SEVERAL) as server, \
                Ordis(*following(server.port), *SEVERAL) as replica:
            db = server.client()
            db.pipeline([*ballast("", 150, DATABASES), ("PEXPIREAT", "zbig", FAR),
                         *(c for n in range(50) for c in transaction(1, "", n, DATABASES))])
            data = dump(db)
            disk.before = lambda call: errno.ENOSPC * (call.name == "write")
            assert os.strerror(errno.ENOSPC) in db.pipeline([("MULTI",), *commands, ("EXEC",)])[-1]
            assert not differences(data, dump(db)) and db("TREE", "CHECK") == "OK"
            disk.before = lambda call: 0
            wait_until(lambda: db("SET", "k", 1) == "OK", "recovery")
            expect_identical(db, replica.client())

    mixed = [c for n in range(400) for c in transaction(2, "", n, DATABASES) if len(c) > 1]
    with ThreadPoolExecutor() as pool:
        list(pool.map(trial, [[c for c in mixed if c[0] != "DELRANGE"], mixed, [("FLUSHALL",)],
                              in_database(DATABASES - 1, [("FLUSHDB",)])]))


def test_a_compaction_that_keeps_failing_is_tried_less_and_less_often(disk):
    tries = []

    def refuse(call):
        tries.extend([time.monotonic()] * (call.name == "rename"))
        return errno.ENOSPC * (call.name == "rename")

    with disk.start("--auto-aof-rewrite-min-size", 1) as server:
        disk.before = refuse
        ledger = Ledger(server)
        assert ledger.write()
        wait_until(lambda: len(tries) == 3)
        assert tries[2] - tries[1] > 1.9 and ledger.write()
        assert ledger.db.info("persistence")["aof_last_bgrewrite_status"] == "err"
        disk.before = lambda call: 0
        assert ledger.db("SAVE") == "OK"
