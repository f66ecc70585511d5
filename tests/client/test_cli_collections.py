"""Hashes, sets and lists through export, import and the copy from a server."""

import json
import random
import subprocess

import pytest

from client.cli_support import ENVIRONMENT, PROGRAM, cli, contents
from harness import Ordis, Redis

LATER = 4102444800123
ODD = [b"", b"\xff\x00", 'é"\\\n\x1b', b"7"]


def fill(client):
    r = random.Random(2)
    many = [r.randbytes(5) for _ in range(2500)]
    client.pipeline([
        ("HSET", "hash", *ODD, *reversed(ODD)), ("SADD", b"set\xfe", *ODD),
        ("RPUSH", "list", *ODD, *ODD), ("SADD", "numbers", 10, 9, -1),
        ("HSET", "large hash", *many, *many[1:], "last"), ("SADD", "large set", *many),
        ("RPUSH", "large list", *many, *many[:7]), ("RPUSH", "one part", *many[:1000]),
        ("SET", "string", "v"), ("ZADD", "zset", 1, "m"),
        *(("PEXPIREAT", key, LATER) for key in ("hash", "large set", "large list"))])


def records(done):
    return [json.loads(line) for line in done.stdout.splitlines()]


def test_the_form_of_each_type(db):
    db.pipeline([("HSET", "h", "b", b"\xff", "a", "1"), ("RPUSH", "l", "b", "a", "b"),
                 ("SADD", "s", "y", "x"), ("PEXPIREAT", "s", LATER), ("SET", "v", "1"),
                 ("ZADD", "z", 1.5, "m")])
    done = cli(db, "export")
    assert done.out.splitlines() == [
        '{"key":"h","hash":[["a","1"],["b",{"hex":"ff"}]]}', '{"key":"l","list":["b","a","b"]}',
        '{"key":"s","set":["x","y"],"expires_at":4102444800123}', '{"key":"v","value":"1"}',
        '{"key":"z","members":[["m",1.5]]}']
    assert done.err == ("ordis-cli: exported 1 string, 1 sorted set of 1 member, 1 hash of 2 "
                        "fields, 1 set of 2 members and 1 list of 3 elements (1 deadline)\n")


def test_a_sorted_set_has_a_thousand_members_a_line_whatever_their_size(db):
    db("ZADD", "z", *(word for i in range(2001) for word in (i, f"{i:02000}")))
    assert [len(r["members"]) for r in records(cli(db, "export"))] == [1000, 1000, 1]


def test_import_restores_and_replaces(db):
    fill(db)
    before, exported = contents(db), cli(db, "export")
    assert "2 hashes of 2,504 fields" in exported.err and "changed" not in exported.err
    assert [len(r["list"]) for r in records(exported) if r["key"] == "large list"] == [
        1000, 1000, 507]
    db.pipeline([("HSET", "hash", "stale", 1), ("SADD", "large set", "stale"),
                 ("LPUSH", "large list", "stale"), ("EXPIRE", "list", 999), ("DEL", "numbers"),
                 ("SET", "large hash", "v"), ("RPUSH", "numbers", 1)])
    for _ in range(2):
        assert "repeat" not in cli(db, "import", "-", input=exported.stdout).err
        assert contents(db) == before


def test_a_collection_whose_deadline_has_passed_leaves_nothing(db):
    data = (b'{"key":"l","list":["a"],"expires_at":1}\n'
            b'{"key":"l","list":["b"],"continued":true,"expires_at":1}\n')
    assert "1 key had expired" in cli(db, "import", "-", input=data).err
    assert db("DBSIZE") == 0


def test_large_entries_make_short_parts(db):
    for i in range(80):
        entry = f"{i:020000}"
        db.pipeline([("HSET", "h", i, entry), ("SADD", "s", entry), ("RPUSH", "l", entry)])
    before, exported = contents(db), cli(db, "export")
    assert max(map(len, exported.stdout.splitlines())) < 1.2 * 2**20
    db("FLUSHALL")
    cli(db, "import", "-", input=exported.stdout)
    assert contents(db) == before


def test_a_part_that_the_server_finds_too_large_is_asked_for_in_pieces():
    with Ordis("--max-reply-size", 2**20) as server:
        client = server.client()
        wanted = ["x"] * 5000 + ["y" * 300000] * 5 + ["z"]
        client("RPUSH", "l", *wanted)
        assert "LIMIT" in client("LRANGE", "l", 5000, -1)
        assert [e for r in records(cli(server, "export")) for e in r["list"]] == wanted
        client("RPUSH", "l", "y" * 2**21)
        assert 'would not give "l": ERR' in cli(server, "export", status=1).err


@pytest.mark.parametrize("change, lost", [(("RPUSH", "l", "new"), 0), (("LPOP", "l"), 1)])
def test_a_list_that_changes_between_parts_is_named(db, change, lost):
    elements = [f"{i:0500}" for i in range(2500)]
    db("RPUSH", "l", *elements)
    with subprocess.Popen([PROGRAM, "-p", str(db.port), "export"], env=ENVIRONMENT, bufsize=0,
                          stdout=subprocess.PIPE, stderr=subprocess.PIPE) as export:
        start = export.stdout.read(1)  # the first line is more than a pipe holds, so export waits
        db(*change)
        rest, said = export.communicate(timeout=60)
    assert export.returncode == 0 and b'the list "l" changed while it was read' in said
    got = [e for line in (start + rest).splitlines() for e in json.loads(line)["list"]]
    assert got == elements[:1000] + elements[1000 + lost:]


def test_csv_says_what_it_leaves_out(db):
    fill(db)
    done = cli(db, "export", "--csv")
    assert done.out == 'key,value\n"string","v"\n'
    for kind in ("2 hashes", "3 sets", "3 lists"):
        assert f"left out {kind}, which only JSON Lines keeps" in done.err


def test_bad_collections_are_named(db):
    bad = {'{"key":"a","hash":{"f":"v"}}': '"hash" must be a list of [field, value]',
           '{"key":"a","hash":[["f",1]]}': "both strings", '{"key":"a","hash":["f","v"]}': "list",
           '{"key":"a","set":[]}': "not an empty one", '{"key":"a","set":[["m"]]}': "of strings",
           '{"key":"a","list":["x",null]}': '"list" must be a list of strings',
           '{"key":"a","list":["x"],"continued":true}': "straight after its earlier lines",
           '{"key":"a","list":["x"],"set":["x"]}': "either",
           '{"key":"a","set":["x"],"continued":1}': "true or false",
           '{"key":"a","hashes":[]}': 'no field "hashes"',
           '{"db":-1,"key":"a","value":""}': '"db" must be',
           '{"db":4294967296,"key":"a","value":""}': '"db" must be',
           '{"db":"1","key":"a","value":""}': "integer"}
    db("RPUSH", "a", "kept")
    data = "\n".join([*bad, '{"key":"b","list":["x"]}', '{"key":"a","list":["x"],"continued":true}',
                      '{"db":1,"key":"b","list":["x"],"continued":true}']).encode()
    said = cli(db, "import", "--skip-bad", "-", input=data).err.splitlines()[1:]
    for number, cause in enumerate(bad.values(), 1):
        assert cause in said[number - 1].split(f"line {number}: ")[1]
    assert "skipped 15 bad rows" in said[-1]
    assert contents(db) == {b"a": (("list", [b"kept"]), -1), b"b": (("list", [b"x"]), -1)}


@pytest.mark.parametrize("start, flags", [
    (Redis, []), (Redis, ["--rename-command", "MEMORY", ""]), (Ordis, [])])
def test_a_copy_has_every_type(db, start, flags):
    db.pipeline([("RPUSH", "large list", "stale"), ("HSET", "hash", "stale", 1)])
    with start(*flags) as source:
        fill(source.client())
        assert cli(db, "import", f"redis://127.0.0.1:{source.port}").err == ""
        assert contents(db) == contents(source.client())
