"""ordis-cli export, and the copy from Redis."""

import csv
import io
import json
import random
import re
import struct

import pytest

from client.cli_support import cli, contents
from harness import Ordis, Redis

LATER = 4102444800123


def fill(client):
    r = random.Random(1)
    doubles = [d for d in struct.unpack("2500d", r.randbytes(20000)) if d == d]
    client.pipeline([
        *(("SET", r.randbytes(r.randrange(9)), r.randbytes(r.randrange(9))) for _ in range(450)),
        ("SET", "", ""), ("SET", "é\0\"\\", "\x1b\u2028\x7f"), ("SET", "large", b"\xff" * 300000),
        ("SET", "dated", "v", "PXAT", LATER), ("SET", "far", "v", "PXAT", 2**53 + 1),
        ("ZADD", "small", "inf", "a", "-inf", b"\xfe", "5e-324", "", "1e17", "c", "0.1", "d"),
        *(("ZADD", "board", repr(d), r.randbytes(6)) for d in doubles),
        ("PEXPIREAT", "board", LATER)])


def keys_of(done):
    return [json.loads(line)["key"] for line in done.out.splitlines()]


def test_import_restores_an_export_exactly(db):
    fill(db)
    db("ZADD", "small", "-0", "zero")
    before, exported = contents(db), cli(db, "export")
    assert "2 sorted sets of 2," in exported.err and "(3 deadlines)" in exported.err
    assert all(json.loads(line) for line in exported.out.splitlines())
    assert not re.search("[\0-\t\v-\x1f\x7f-\x9f]", exported.out)
    db("FLUSHALL")
    db.pipeline([("ZADD", "small", 1, "stale"), ("EXPIRE", "small", 999), ("SET", "board", "v"),
                 ("ZADD", "dated", 1, "m"), ("SET", "large", "v", "EX", 999)])
    assert "repeat" not in cli(db, "import", "-", input=exported.stdout).err
    assert contents(db) == before


@pytest.mark.parametrize("span, wanted", [
    ("", range(600)), ("(a001 a003", [2, 3]), ("--prefix a1", range(100, 200)),
    ("a150 + prefix a1", range(150, 200)), ("2 450 BYRANK", range(1, 450)),
    ("--prefix a2 -- -2 -1 BYRANK", [298, 299]), ("b a", []), ("700 800 BYRANK", []),
    ("- + PREFIX byrank", [])])
def test_a_span(db, span, wanted):
    db.pipeline(("SET", f"a{i:03}", i) for i in range(600))
    assert keys_of(cli(db, "export", *span.split())) == [f"a{i:03}" for i in wanted]


@pytest.mark.parametrize("args, status, message", [
    ("out.jsonl", 2, "export writes to standard output"), ("a b LIMIT 0 1", 1, "refused COUNT"),
    ("--bom", 2, "needs --csv"), ("--zset none", 1, 'no sorted set "none"')])
def test_a_refusal_names_its_cause(db, args, status, message):
    done = cli(db, "export", *args.split(), status=status)
    assert message in done.err and done.out == ""


def test_csv_keeps_formulas_as_text(db):
    formulas = ["=1+1", "+1", "-1+1", "@SUM(A1)", "\t=1", " =1", "'=1", "＝1"]
    harmless = ["-5.5", "007", "'tis", 'a "b",\r\nc', " x ", ""]
    db.pipeline(("SET", f"={i:02}", v) for i, v in enumerate(formulas + harmless))
    before = contents(db)
    db("ZADD", "z", "-inf", "=m", -1.5, "n")
    done = cli(db, "export", "--csv", "--bom")
    assert "left out 1 sorted set" in done.err
    rows = list(csv.reader(io.StringIO(done.out, newline="")))
    assert rows[0] == ["\ufeffkey", "value"] and rows[1][0] == "'=00"
    assert [row[1] for row in rows[1:]] == ["'" + v for v in formulas] + harmless

    members = cli(db, "export", "--csv", "--zset", "z")
    assert sorted(members.out.splitlines()) == ["\"'=m\",'-inf", '"n",-1.5', "member,score"]
    before[b"z"] = contents(db)[b"z"]
    db("FLUSHALL")
    assert "--unguard drops" in cli(db, "import", "--dry-run", "-", input=done.stdout).err
    cli(db, "import", "--unguard", "-", input=done.stdout)
    cli(db, "import", "--unguard", "--zset", "z", "-", input=members.stdout)
    assert contents(db) == before


def test_bad_json_lines_are_named(db):
    bad = {'{"key":"a"': "not a line of JSON", '["a"]': "one object", '{"key":"a"}': "either",
           '{"key":"a","value":[]}': "must each be a string", '{"value":"v"}': "key",
           '{"key":{"hex":"f"},"value":""}': "hex", '{"key":"a","value":"","ttl":5}': "ttl",
           '{"key":"a","members":[]}': "list of", '{"key":"a","members":[["m","nan"]]}': "list of",
           '{"key":"a","value":"","expires_at":0}': "above 0",
           '{"key":"a","key":"b","value":""}': "duplicate"}
    data = "\n".join([*bad, " ", '{"key":"ok","value":"v"}',
                      '{"key":"old","members":[["m",1]],"expires_at":1}']).encode()
    said = cli(db, "import", "-", input=data, status=1).err.splitlines()[1:]
    for number, cause in enumerate(bad.values(), 1):
        assert cause in said[number - 1].split(f"line {number}: ")[1]
    assert db("DBSIZE") == 0
    assert "1 key had expired" in cli(db, "import", "--skip-bad", "-", input=data).err
    assert db("KEYS", "*") == [b"ok"]


def test_a_copy_from_redis(db):
    with Redis("--requirepass", "secret") as redis:
        source = redis.client()
        source("AUTH", "secret")
        fill(source)
        wanted = contents(source)
        source.pipeline([("XADD", "stream", "*", "f", "v"),
                         ("SET", "k" * (2**20 + 1), "v"), ("SELECT", 3), ("SET", "three", "3")])
        url = f"redis://127.0.0.1:{redis.port}"
        assert "NOAUTH" in cli(db, "import", url, status=1).err
        said = cli(db, "import", url + "/0", env={"ORDIS_SOURCE_AUTH": "secret"}).err
        assert contents(db) == wanted
        for report in ('skipped 1 key (stream), such as "stream"',
                       "skipped 1 key (name over 1 MiB)", "leaving out database 3 and its 1 key"):
            assert report in said
        done = cli(db, "import", f"redis://:secret@127.0.0.1:{redis.port}/3")
        assert db("GET", "three") == b"3" and "secret" not in done.err + done.out


def test_a_copy_from_a_redis_that_lacks_pexpiretime(db):
    with Redis("--rename-command", "PEXPIRETIME", "") as redis:
        redis.client().pipeline([("SET", "dated", "v", "PXAT", LATER), ("SET", "plain", "v")])
        cli(db, "import", f"redis://127.0.0.1:{redis.port}")
    assert db("PEXPIRETIME", "dated") == pytest.approx(LATER, abs=30000)
    assert db("PEXPIRETIME", "plain") == -1


def test_a_copy_from_ordis_but_not_onto_itself(db):
    fill(db)
    url = f"redis://127.0.0.1:{db.port}"
    assert "are the same server" in cli(db, "import", url, status=1).err
    with Ordis() as other:
        cli(other, "import", url)
        assert contents(other.client()) == contents(db)
