"""What the tests of ordis-cli share."""

import os
import subprocess

import pytest

from harness import BUILD, Client, Ordis

PROGRAM = BUILD / "ordis-cli"
ENVIRONMENT = {**os.environ, "LC_ALL": "C.UTF-8", "ORDIS_HISTORY": "", "REDISCLI_AUTH": ""}


@pytest.fixture(scope="module")
def server():
    with Ordis() as ordis:
        yield ordis


def emptied(server):
    """The body of a fixture: a client of that server, which has no keys."""
    with Client(server.port) as client:
        client("FLUSHALL")
        client.port = server.port
        yield client


@pytest.fixture
def db(server):
    yield from emptied(server)


def cli(where, *args, input=b"", status=0, env={}, **run):
    """Runs ordis-cli against a server. The result's `out` and `err` are text."""
    done = subprocess.run([PROGRAM, "-p", str(where.port), *map(str, args)], input=input,
                          env={**ENVIRONMENT, **env}, timeout=60,
                          **{"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, **run})
    done.out, done.err = (done.stdout or b"").decode(errors="replace"), done.stderr.decode()
    assert done.returncode == status and "Sanitizer" not in done.err, done.err
    return done


def contents(client):
    """Every key's value and deadline. A sorted set is a dict of scores."""
    def value(key):
        kind = client("TYPE", key)
        if kind == "string":
            return client("GET", key)
        if kind == "list":
            return kind, client("LRANGE", key, 0, -1)
        if kind == "set":
            return kind, set(client("SMEMBERS", key))
        if kind == "hash":
            flat = client("HGETALL", key)
            return kind, dict(zip(flat[::2], flat[1::2]))
        flat = client("ZRANGE", key, 0, -1, "WITHSCORES")
        return {member: float(score).hex() for member, score in zip(flat[::2], flat[1::2])}

    return {key: (value(key), client("PEXPIRETIME", key)) for key in client("KEYS", "*")}


def load(db, data, *flags, **run):
    return cli(db, "import", "-", *flags, input=data if isinstance(data, bytes) else data.encode(),
               **run)


def pairs(flat):
    return {a.decode(): b.decode() for a, b in zip(flat[::2], flat[1::2])}


def strings(db):
    return pairs(db("RANGE", "-", "+"))


def scores(db):
    return {m: float(s) for m, s in pairs(db("ZRANGE", "z", 0, -1, "WITHSCORES")).items()}
