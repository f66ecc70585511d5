"""What the tests of the log and of replication share: writes of every kind, and comparing data."""

import os
import random
import signal
import subprocess
import tempfile
import threading
from contextlib import contextmanager, suppress
from pathlib import Path

from harness import BUILD, Client, Error, Ordis, encode, wait_until

FAR = 4_000_000_000_000  # a deadline that no test lives to see


def dump(db):
    """Every key with its value and deadline."""
    flat = db("RANGE", "-", "+")
    assert isinstance(flat, list), flat
    keys, values = flat[::2], flat[1::2]
    deadlines = db.pipeline(("PEXPIRETIME", key) for key in keys)
    return {key: (db("ZRANGE", key, 0, -1, "WITHSCORES") if value is None else value, deadline)
            for key, value, deadline in zip(keys, values, deadlines)}


def differences(a, b):
    """The keys in which two dumps differ. Comparing the dumps themselves would print megabytes."""
    return sorted(key for key in a.keys() | b.keys() if a.get(key) != b.get(key))[:10]


def run_server(*args):
    """For a server that is to end by itself."""
    return subprocess.run([BUILD / "ordis-server", "--port", "0", *args], capture_output=True,
                          text=True, timeout=30)


@contextmanager
def serving(log):
    """A client of a server that has loaded these bytes."""
    with tempfile.TemporaryDirectory(prefix="ordis-") as folder:
        (Path(folder) / "ordis.log").write_bytes(log)
        with Ordis("--dir", folder) as server:
            yield server.client()
            server.kill()


@contextmanager
def frozen(server):
    server.process.send_signal(signal.SIGSTOP)
    os.waitpid(server.process.pid, os.WUNTRACED)
    try:
        yield
    finally:
        server.process.send_signal(signal.SIGCONT)


# ---- Writes ----

def ballast(prefix, count=600):
    """Keys, a sorted set and a string that each take several slices of a walk."""
    yield "MSET", *(word for i in range(count) for word in (f"{prefix}k{i}", f"{i:>400}"))
    yield "ZADD", prefix + "zbig", *(word for i in range(count) for word in (i, f"{i:>400}"))
    yield "SET", prefix + "long", b"0123456789" * 50 * count


def any_write(r, prefix):
    """A command whose outcome depends only on the keys with that prefix. It may be an error."""
    def key():
        return f"{prefix}k{r.randrange(r.choice([8, 600]))}"

    def zset():
        return r.choice([prefix + "zbig", key(), *(f"{prefix}z{i}" for i in range(3))])

    def member():
        return r.choice([f"m{r.randrange(200)}", f"{r.randrange(600):>400}"])

    def score():
        return r.choice([r.randrange(600), r.random(), "-0", "inf", "-inf"])

    value = r.randbytes(r.choice([0, 3, 40, 501, 3000]))
    small, start = f"{prefix}z{r.randrange(3)}", r.randrange(100, 600)
    return r.choice([
        ("SET", key(), value), ("SET", key(), value, "PXAT", FAR + start),
        ("SET", key(), start, "KEEPTTL"), ("MSET", key(), value, key(), start),
        ("MSETNX", key(), value, key(), start), ("GETSET", key(), value), ("GETDEL", key()),
        ("APPEND", r.choice([key(), prefix + "long"]), value), ("SETRANGE", key(), start, value),
        ("SETRANGE", prefix + "long", r.randrange(300_000), value),
        ("INCRBY", key(), start), ("INCRBYFLOAT", key(), 0.1), ("DEL", key(), key()),
        ("PEXPIREAT", zset(), FAR + start), ("PEXPIREAT", key(), 1), ("PERSIST", zset()),
        ("GETEX", key(), "PXAT", FAR), ("RENAME", r.choice([key(), small]), key()),
        ("COPY", r.choice([key(), small]), key(), "REPLACE"),
        ("DELRANGE", f"{prefix}k{start}", f"{prefix}k{start + 2}"),
        ("ZADD", zset(), score(), member(), score(), member()),
        ("ZADD", small, *(word for i in range(start // 4) for word in (i, f"m{i}"))),
        ("ZINCRBY", zset(), 1.5, member()), ("ZREM", zset(), member(), member()),
        ("ZPOPMIN", zset(), 2), ("ZMPOP", 2, key(), zset(), "MAX"),
        ("ZREMRANGEBYRANK", zset(), 1, 3), ("ZREMRANGEBYSCORE", small, 0, start),
        ("ZRANGESTORE", small, zset(), 0, 20), ("ZUNIONSTORE", key(), 2, small, key()),
    ])


def transaction(seed, prefix, number):
    """A few writes, and the mark that they were made."""
    r = random.Random(f"{seed} {prefix} {number}")
    mark = (prefix + "done", number)
    if r.random() < 0.1:
        return [("MSET", f"{prefix}k1", number, *mark, f"{prefix}k2", number)]
    return [("MULTI",), *(any_write(r, prefix) for _ in range(r.randint(1, 3))), ("SET", *mark),
            ("EXEC",)]


class Writer(threading.Thread):
    """Sends numbered transactions, a few at a time, until it is stopped or the server has gone."""

    def __init__(self, port, seed, prefix, done=0):
        super().__init__()
        self.db, self.seed, self.prefix = Client(port), seed, prefix
        self.sent = self.acknowledged = done
        self.refusals = []
        self.stopping = False
        self.start()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.stopping = True
        self.join()
        self.db.close()
        assert not self.refusals

    def run(self):
        with suppress(EOFError, ConnectionError):
            while not self.stopping and not self.refusals:
                batch = [transaction(self.seed, self.prefix, self.sent + 1 + i)
                         for i in range(1 + self.sent % 4)]
                self.sent += len(batch)
                self.db.socket.sendall(b"".join(encode(*c) for commands in batch for c in commands))
                for commands in batch:
                    reply = [self.db.read() for _ in commands][-1]
                    self.refusals += [reply] * isinstance(reply, Error)
                    self.acknowledged += 1

    def wait_for_more(self, count):
        goal = self.acknowledged + count
        wait_until(lambda: self.acknowledged >= goal or self.refusals, "more writes")


# ---- Replicas ----

def following(port):
    return "--replicaof", "127.0.0.1", port


def wait_for_link(replica, status="up"):
    wait_until(lambda: replica.info("replication").get("master_link_status") == status,
               f"the link to be {status}")


def wait_until_level(primary, *replicas):
    def place(db):
        info = db.info("replication")
        return info["master_replid"], info["master_repl_offset"]

    wait_until(lambda: all(place(db) == place(primary) for db in replicas), "replicas to catch up")


def expect_identical(primary, *replicas):
    wait_until_level(primary, *replicas)
    data = dump(primary)
    assert data
    for db in replicas:
        assert not differences(data, dump(db))
        assert db("TREE", "CHECK") == "OK"
