"""ordis-cli with a command or a script."""

import json

import pytest

from client.cli_support import cli
from harness import Ordis, Redis

HOSTILE = b"\x1b[2J\x07\r\xc2\x9b\xe2\x80\xae\x7f"


def test_raw_output_is_the_bytes(db):
    every_byte = bytes(range(256))
    assert cli(db, "-x", "PUT", "k", input=every_byte).out == "OK\n"
    assert cli(db, "GET", "k").stdout == every_byte + b"\n"
    db("MSET", "a", "1", "b", "-p")
    assert cli(db, "MGET", "a", "none", "b").out == "1\n\n-p\n"
    assert cli(db, "SELECT", "-2").out == "b\n-p\n"
    assert cli(db, "RANK", "b").out == "2\n"


def test_json_output(db):
    db("MSET", "a", 'é"\\\n\0', "b", b"\xff\x00", "c", HOSTILE)
    done = cli(db, "--json", input=b"MGET a b c none\nDBSIZE\nPING\nINCR a\n", status=1)
    assert [json.loads(line) for line in done.out.splitlines()] == [
        ['é"\\\n\0', {"hex": "ff00"}, HOSTILE.decode(), None], 3, "PONG",
        {"error": "ERR value is not an integer or out of range"}]
    assert done.out.replace("\n", "").isprintable()


def test_a_range_is_an_aligned_table(db):
    db("MSET", "apple", "1", "日本語", "two words", "", " x", "e\u0301\t", "(nil)")
    db("ZADD", "board", 1.5, "ann", 20, "bartholomew")
    assert cli(db, "--table", "RANGE", "-", "+").out.splitlines() == [
        'key     value',
        '------  ------------',
        '""      " x"',
        'apple   1',
        'board   (sorted set)',
        '"e\u0301\\t"   "(nil)"',
        '日本語  two words',
        '(5 rows)']
    assert cli(db, "--table", "ZRANGE", "board", 0, 0, "REV", "WITHSCORES").out == (
        "member       score\n-----------  -----\nbartholomew  20\n")


def test_a_table_names_the_type_of_a_collection(db):
    db.pipeline([("HSET", "h", "f", "1"), ("RPUSH", "l", "x"), ("SADD", "s", "m"),
                 ("SET", "v", "(set)")])
    assert cli(db, "--table", input=b"RANGE - +\nNTH 2\nPING\n").out.splitlines() == [
        "key  value", "---  -------", "h    (hash)", "l    (list)", "s    (set)", 'v    "(set)"',
        "(4 rows)", "key  value", "---  ------", "l    (list)", "PONG"]
    assert cli(db, "--json", "NTH", 1).out == '["h",null]\n'


@pytest.mark.parametrize("command, row", [
    ("HGETALL keysonly", "f      1"), ("HRANDFIELD keysonly 1 WITHVALUES", "f      1"),
    ("RANGE - + IN keysonly", "f      1"), ("SELECT 1 IN s", "s      (nil)"),
    ("NTH 1 in s", "s      (nil)")])
def test_fields_are_a_table(db, command, row):
    db.pipeline([("HSET", "keysonly", "f", "1"), ("SADD", "s", "s")])
    assert cli(db, "--table", *command.split()).out == f"field  value\n-----  -----\n{row}\n"


def test_expanded_collections_are_nested(db):
    db.pipeline([("SET", "a", "v"), ("HSET", "h", "f", HOSTILE[:4])])
    assert cli(db, "--table", "RANGE", "-", "+", "EXPAND").out.splitlines() == [
        '1) "a"', '2) "v"', '3) "h"', '4) 1) "f"', r'   2) "\x1b[2J"']
    assert json.loads(cli(db, "--json", "NTH", 2, "EXPAND").out) == ["h", ["f", "\x1b[2J"]]


def test_other_replies_are_lists(db):
    db("MSET", "keysonly1", "a", "keysonly2", "b")
    script = (b"RANGE - + keysonly\nRANGE - + PREFIX keysonly LIMIT 0 1\nRANGE b a\n"
              b"MULTI\nMGET keysonly1 none\nDBSIZE\nEXEC\n")
    assert cli(db, "--table", input=script).out.splitlines() == [
        '1) "keysonly1"', '2) "keysonly2"', "key        value", "---------  -----", "keysonly1  a",
        "(empty)", "OK", "QUEUED", "QUEUED", '1) 1) "a"', "   2) (nil)", "2) (integer) 2"]
    assert "\ntree:btree\n" in cli(db, "--table", "INFO").out


def test_stored_bytes_are_escaped_and_can_be_typed_back(db):
    db("SET", HOSTILE + b'"\\\xff', HOSTILE)
    shown = cli(db, "--table", "KEYS", "*").out.removeprefix("1) ").rstrip("\n")
    assert shown.isascii() and shown.isprintable()
    assert cli(db, input=f"GET {shown}".encode()).stdout == HOSTILE + b"\n"
    assert cli(db, "--table", "RANGE", "-", "+").out.replace("\n", "").isprintable()
    assert cli(db, "NOPE", "\x1b[2J", status=1).err.rstrip("\n").isprintable()


def test_a_script_goes_on_after_an_error_and_fails_at_the_end(db):
    done = cli(db, input=b"\xef\xbb\xbfSET a 'x y'\r\n\nINCR a\nGET a", status=1)
    assert done.out == "OK\nx y\n"
    assert done.err == "ordis-cli: line 3: ERR value is not an integer or out of range\n"


@pytest.mark.parametrize("script, message", [
    (b"MULTI\nSET a 1\nSET b 'x\nEXEC\n", "line 3: a quote is not closed"),
    (b"MULTI\nSET a 1\n", "ended inside MULTI"),
    (b"QUIT\nPING\nSET a 1\n", "stopping before line 3"),
    ("SET a 1\n".encode("utf-16"), "line 1 has a zero byte"),
    (b"HELLO 3\n", "RESP2 only"),
    (b"SUNSUBSCRIBE a b\n", "no subscriptions"),
])
def test_a_script_that_cannot_be_followed(db, script, message):
    assert message in cli(db, input=script, status=1).err
    assert db("DBSIZE") == 0


def test_an_error_inside_exec_fails(db):
    assert "not an integer" in cli(db, input=b"MULTI\nSET a x\nINCR a\nEXEC\n", status=1).out


def test_help_comes_from_the_server(db):
    assert cli(db, "help", "rank").out.startswith("RANK key [REV] [PREFIX ")
    assert cli(db, "help", "config", "get").out.count("CONFIG ") == 1
    assert "ZADD key [NX|XX]" in cli(db, "help", "sorted-set").out
    overview = cli(db, "help").out.split()
    assert all(entry[0].decode().upper() in overview for entry in db("COMMAND"))
    assert 'called "nope"' in cli(db, "help", "nope", status=1).err


def test_ways_to_connect(tmp_path):
    with Ordis("--requirepass", "p@ss", "--unixsocket", tmp_path / "s") as s:
        assert "NOAUTH" in cli(s, "DBSIZE", status=1).err
        assert "refused the password" in cli(s, "-a", "no", "DBSIZE", status=1).err
        url = f"redis://:p%40ss@127.0.0.1:{s.port}"
        assert cli(s, "-u", url, "DBSIZE").out == "0\n"
        assert "refused the database" in cli(s, "-u", url + "/3", "DBSIZE", status=1).err
        assert cli(s, "-s", tmp_path / "s", "DBSIZE", env={"REDISCLI_AUTH": "p@ss"}).out == "0\n"
        assert cli(s, "-h", "127.0.0.1", "-a", "p@ss", "SHUTDOWN").err == ""
        assert s.process.wait(30) == 0
        assert f"cannot connect to 127.0.0.1:{s.port}" in cli(s, "PING", status=1).err


def test_a_full_disk_is_a_failure(db):
    db("SET", "k", "v")
    with open("/dev/full", "wb") as full:
        for command in (["GET", "k"], ["export"]):
            assert "No space left" in cli(db, *command, stdout=full, status=1).err


def test_help_explains_bounds(db):
    for topic in "delrange", "range", "watchrange", "ordered":
        text = cli(db, "help", topic).out
        assert text.count("whole keys, also with PREFIX") == 1
        assert all(mark in text for mark in ("[k", "(k", "- and +"))
    assert "whole keys" not in cli(db, "help", "zcount").out


def test_help_from_redis_names_what_is_in_the_way():
    with Redis() as redis:
        done = cli(redis, input=b"help\nhelp get\nping\n", status=1)
        assert "nested more deeply than the hiredis" in done.err and "AUTH" not in done.err
        assert done.out.startswith("GET key\n") and done.out.endswith("PONG\n")
    with Ordis("--requirepass", "secret") as locked:
        assert "gave none: NOAUTH" in cli(locked, "help", status=1).err
