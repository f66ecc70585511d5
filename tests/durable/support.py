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
DATABASES = 3
SEVERAL = "--databases", DATABASES


def dump_database(db):
    flat = db("RANGE", "-", "+")
    assert isinstance(flat, list), flat
    keys, values = flat[::2], flat[1::2]
    deadlines = db.pipeline(("PEXPIRETIME", key) for key in keys)
    return {key: (content(db, key) if value is None else value, deadline)
            for key, value, deadline in zip(keys, values, deadlines)}


def content(db, key):
    """A sorted set's members and scores; for any other collection, its type and its entries."""
    if (kind := db("TYPE", key)) == "zset":
        return db("ZRANGE", key, 0, -1, "WITHSCORES")
    return kind, db(*{"hash": ("HGETALL", key), "set": ("SMEMBERS", key)}.get(
        kind, ("LRANGE", key, 0, -1)))


def dump(db):
    """Every key with its value and deadline. One outside database 0 is (database, key).

    The client must be in database 0."""
    data, count = dump_database(db), int(db("CONFIG", "GET", "databases")[1])
    for number in range(1, count):
        assert db("SELECT", number) == "OK"
        data |= {(number, key): entry for key, entry in dump_database(db).items()}
    assert count == 1 or db("SELECT", 0) == "OK"
    return data


def differences(a, b):
    """The keys in which two dumps differ. Comparing the dumps themselves would print megabytes."""
    return sorted((key for key in a.keys() | b.keys() if a.get(key) != b.get(key)), key=str)[:10]


def run_server(*args):
    """For a server that is to end by itself."""
    return subprocess.run([BUILD / "ordis-server", "--port", "0", *map(str, args)],
                          capture_output=True, text=True, timeout=30)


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

def in_database(number, commands):
    return [("SELECT", number), *commands, ("SELECT", 0)]


def released_ballast(prefix, count=600):
    """Keys, a sorted set and a string that each take several slices of a walk."""
    yield "MSET", *(word for i in range(count) for word in (f"{prefix}k{i}", f"{i:>400}"))
    yield "ZADD", prefix + "zbig", *(word for i in range(count) for word in (i, f"{i:>400}"))
    yield "SET", prefix + "long", b"0123456789" * 50 * count


def ballast(prefix, count=600, databases=1):
    """The same with a hash, a set and a list, and less of it in the last of several databases."""
    yield from released_ballast(prefix, count)
    entries = [f"{i:>150}" for i in range(count)]
    yield "HSET", prefix + "hbig", *(word for i, name in enumerate(entries) for word in (name, i))
    yield "SADD", prefix + "sbig", *entries
    yield "RPUSH", prefix + "lbig", *entries
    if databases > 1:
        yield from in_database(databases - 1, ballast(prefix, count // 4))


def released_write(r, prefix):
    """A write of what version 1 of the log and the stream can hold."""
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


def collection_write(r, prefix):
    def of(letter):
        return prefix + r.choice([f"{letter}big", f"{letter}big", f"k{r.randrange(8)}",
                                  *(f"{letter}{i}" for i in range(3))])

    def entry():
        return r.choice([f"m{r.randrange(20)}", f"{r.randrange(600):>150}"])

    def end():
        return r.choice(["LEFT", "RIGHT"])

    value, letter = r.randbytes(r.choice([0, 3, 40, 501, 5000])), r.choice("hsl")
    number, start, database = r.randrange(3), r.randrange(1, 200), r.randrange(DATABASES)
    many, small = [f"m{i}" for i in range(start)], f"{prefix}{letter}{number}"
    return r.choice([
        ("HSET", of("h"), entry(), value, entry(), start), ("HSETNX", of("h"), entry(), value),
        ("HSET", f"{prefix}h{number}", *(word for name in many for word in (name, start))),
        ("HINCRBY", of("h"), entry(), start), ("HINCRBYFLOAT", of("h"), entry(), 0.1),
        ("HDEL", of("h"), entry(), *many), ("SADD", of("s"), entry(), entry()),
        ("SADD", f"{prefix}s{number}", *many), ("SREM", of("s"), entry(), *many),
        ("SMOVE", of("s"), of("s"), entry()), ("SPOP", f"{prefix}s{number}", 10_000),
        (r.choice(["SUNIONSTORE", "SINTERSTORE", "SDIFFSTORE"]), f"{prefix}s{number}", of("s"),
         of("s")),
        ("DELRANGE", start, start + 3, "BYRANK", "IN", of(r.choice("hs"))),
        ("DELRANGE", "m1", "m5", "IN", of(r.choice("hs"))),
        ("POPRANGE", "-", "+", "COUNT", 2, "IN", of(r.choice("hs"))),
        ("POPRANGE", f"{prefix}k{start}", "+", "PREFIX", prefix + "k", "COUNT", number),
        ("ZPOPBYSCORE", prefix + "zbig", start, "+inf", "COUNT", 1 + number * 9),
        ("LPUSH", of("l"), value, entry()), ("RPUSH", of("l"), entry(), value),
        (r.choice(["LPUSH", "RPUSH"]), f"{prefix}l{number}", *many),
        ("LPOP", of("l")), ("RPOP", of("l"), 3), ("LMPOP", 2, of("l"), of("l"), end(), "COUNT", 2),
        ("LSET", of("l"), r.choice([0, -1, start]), value), ("LREM", of("l"), number - 1, entry()),
        ("LINSERT", of("l"), r.choice(["BEFORE", "AFTER"]), entry(), entry()),
        ("LTRIM", of("l"), number, -2), ("LTRIM", f"{prefix}l{number}", 1, start),
        ("LMOVE", of("l"), of("l"), end(), end()), ("SETBIT", of("k"), 50 * start, number % 2),
        ("BITOP", "XOR", of("k"), of("k"), of("k")), ("PEXPIREAT", of(letter), FAR + start),
        ("RENAME", small, of(letter)), ("RENAME", of(letter), f"{prefix}{letter}big"),
        ("COPY", of(letter), small, "DB", database, "REPLACE"),
        ("MOVE", r.choice([small, of(letter), f"{prefix}z{number}"]), database),
    ])


def plain_write(r, prefix):
    return r.choice([released_write, collection_write])(r, prefix)


WRITING_SCRIPT = """
local at = 1
while ARGV[at] do
    redis.pcall(unpack(ARGV, at + 1, at + ARGV[at]))
    at = at + ARGV[at] + 1
end
"""


def scripted_write(r, prefix):
    """A few writes, perhaps in another database. An error after them takes none of them back."""
    writes = [plain_write(r, prefix) for _ in range(r.randint(1, 3))]
    if r.random() < 0.3:
        writes.insert(-1, ("SELECT", r.randrange(DATABASES)))
    return ("EVAL", WRITING_SCRIPT + r.choice(["", "", "error('late')"]), 0,
            *(word for write in writes for word in (len(write), *write)))


def any_write(r, prefix):
    """A command whose outcome depends only on the keys with that prefix. It may be an error."""
    return (scripted_write if r.random() < 0.15 else plain_write)(r, prefix)


def transaction(seed, prefix, number, databases=1, write=any_write):
    """A few writes, and the mark that they were made."""
    r = random.Random(f"{seed} {prefix} {number}")
    mark = (prefix + "done", number)
    if r.random() < 0.1:
        return [("MSET", f"{prefix}k1", number, *mark, f"{prefix}k2", number)]
    writes = [write(r, prefix) for _ in range(r.randint(1, 3))]
    if databases > 1 and r.random() < 0.5:
        writes[-2:] = in_database(r.randrange(1, databases), writes[-2:])
    return [("MULTI",), *writes, ("SET", *mark), ("EXEC",)]


class Writer(threading.Thread):
    """Sends numbered transactions, a few at a time, until it is stopped or the server has gone."""

    def __init__(self, port, seed, prefix, done=0, databases=1):
        super().__init__()
        self.db, self.seed, self.prefix = Client(port), seed, prefix
        self.databases = databases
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
                batch = [transaction(self.seed, self.prefix, self.sent + 1 + i, self.databases)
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
