"""ordis-cli and numbered databases."""

import json

from contextlib import contextmanager

import pytest

from client.cli_support import cli, contents, emptied
from harness import Ordis, Redis

NO_INFO = ["--rename-command", "INFO", ""]
NO_CONFIG = ["--rename-command", "CONFIG", ""]
FILE = b'{"key":"k","value":"0"}\n{"db":3,"key":"k","list":["a","b"]}\n'


@pytest.fixture(scope="module")
def server_of_four():
    with Ordis("--databases", 4) as ordis:
        yield ordis


@pytest.fixture
def four(server_of_four):
    yield from emptied(server_of_four)


def fill(client):
    client.pipeline([("SELECT", 3), ("RPUSH", "k", *range(1500)), ("SET", "m", "3", "EX", 9999),
                     ("SELECT", 1), ("HSET", "k", "f", "1"),
                     ("SELECT", 0), ("SET", "a", "0"), ("SET", "k", "0")])


def everything(client):
    """The contents of each of the first four databases that has keys."""
    found = {n: contents(client) for n in (3, 2, 1, 0) if client("SELECT", n) == "OK"}
    return {n: keys for n, keys in found.items() if keys}


def places(done):
    return [(r.get("db"), r["key"]) for r in map(json.loads, done.out.splitlines())
            if "continued" not in r]


def test_n_chooses_the_database(four):
    cli(four, "-n", 2, "SET", "k", "two")
    assert everything(four) == {2: {b"k": (b"two", -1)}}
    assert cli(four, "-n", 2, input=b"GET k\nSELECT 0\nGET k\n").out == "two\nOK\n\n"
    assert cli(four, "-u", f"redis://127.0.0.1:{four.port}/2", "GET", "k").out == "two\n"
    said = cli(four, "-n", 4, "SET", "k", "v", status=1).err
    assert "out of range" in said and "--databases 5 or more" in said
    assert "-n takes a whole number" in cli(four, "-n", "-1", "PING", status=2).err


@pytest.mark.parametrize("command", ["FLUSHALL", "export", "import -"])
@pytest.mark.parametrize("number", [1, 2])  # SELECT gives a key for one, and nil for the other
def test_n_on_a_server_with_one_database(db, number, command):
    db("SET", "k", "v")
    done = cli(db, "-n", number, *command.split(), input=b"k,new\n", status=1)
    assert "database 0 only" in done.err and f"--databases {number + 1} or more" in done.err
    assert done.out == "" and cli(db, "-n", 0, "GET", "k").out == "v\n"


def test_select_is_shown_as_what_it_is(db, four):
    for client in (db, four):
        client("SET", "k", "v")
    table = "key  value\n---  -----\nk    v\n"
    assert cli(db, "--table", "SELECT", 1).out == cli(four, "--table", "NTH", 1).out == table
    assert cli(four, "--table", "SELECT", 1).out == "OK\n"


def test_import_restores_every_database(four):
    fill(four)
    before, exported = everything(four), cli(four, "export")
    assert places(exported) == [(None, "a"), (None, "k"), (1, "k"), (3, "k"), (3, "m")]
    assert "in databases 0 to 3" in exported.err
    four("FLUSHALL")
    done = cli(four, "import", "-", input=exported.stdout)
    assert "repeat" not in done.err and "had 0 keys and now has 5 keys" in done.out
    assert everything(four) == before


def test_a_file_may_go_back_and_forth_between_databases(four):
    data = FILE + b'{"db":0,"key":"z","value":"0"}\n{"db":3,"key":"k","value":"3"}\n'
    assert 'line 4: "k" repeats line 2' in cli(four, "import", "-", input=data).err
    assert everything(four) == {0: {b"k": (b"0", -1), b"z": (b"0", -1)}, 3: {b"k": (b"3", -1)}}


def test_a_span_is_taken_from_each_database(four):
    fill(four)
    assert places(cli(four, "export", "--prefix", "k")) == [(None, "k"), (1, "k"), (3, "k")]
    assert places(cli(four, "export", 2, 2, "BYRANK")) == [(None, "k"), (3, "m")]


def test_one_database_is_exported_without_its_number(four):
    fill(four)
    assert places(cli(four, "export", "-n", 0)) == [(None, "a"), (None, "k")]
    exported = cli(four, "-n", 3, "export")
    assert places(exported) == [(None, "k"), (None, "m")]
    done = cli(four, "import", "-n", 2, "-", input=exported.stdout)
    assert "The database had 0 keys and now has 2 keys" in done.out
    assert everything(four)[2] == everything(four)[3]


def test_csv_is_of_one_database(four):
    fill(four)
    done = cli(four, "export", "--csv")
    assert done.out == 'key,value\n"a","0"\n"k","0"\n'
    assert "leaving out database 3 and its 2 keys; --csv -n 3" in done.err
    cli(four, "import", "-n", 2, "-", input=cli(four, "export", "--csv", "-n", 3).stdout)
    assert everything(four)[2] == {b"m": (b"3", -1)}


def test_a_file_that_needs_more_databases_writes_nothing(db, four):
    said = cli(db, "import", "-", input=FILE, status=1).err
    assert "only 1 database" in said and "--databases 4 or more" in said
    assert "--from-database N" in said
    said = cli(four, "import", "-", input=FILE.replace(b":3", b":4"), status=1).err
    assert "only 4 databases" in said and "--databases 5 or more" in said
    assert "--from-database N" in cli(four, "import", "-n", 1, "-", input=FILE, status=1).err
    assert db("DBSIZE") == 0 and everything(four) == {}
    assert FILE.decode() in cli(db, "import", "--dry-run", "-", input=FILE).out


def test_one_database_is_picked_from_a_file(db, four):
    cli(db, "import", "--from-database", 3, "-", input=FILE)
    assert contents(db) == {b"k": (("list", [b"a", b"b"]), -1)}
    cli(four, "import", "--from-database", 0, "-n", 1, "-", input=FILE)
    assert everything(four) == {1: {b"k": (b"0", -1)}}
    assert "no keys in database 2" in cli(db, "import", "--from-database", 2, "-", input=FILE,
                                          status=1).err
    assert "for JSON Lines" in cli(db, "import", "--from-database", 0, "-", input=b"a,1\n",
                                   status=2).err


@pytest.mark.parametrize("start, flags", [
    (Redis, []), (Redis, NO_INFO), (Redis, NO_INFO + NO_CONFIG), (Ordis, ["--databases", 16])])
def test_a_copy_has_every_database(db, four, start, flags):
    with start(*flags) as source:
        fill(source.client())
        url = f"redis://127.0.0.1:{source.port}"
        with Ordis("--databases", 2) as two, contextmanager(emptied)(two) as small:
            said = cli(small, "import", url, status=1).err
            assert "--databases 4 or more" in said and "end the URL with /N" in said
            assert everything(small) == {}
        assert "end the URL with /N" in cli(four, "import", "-n", 2, url, status=1).err
        assert everything(four) == {}
        said = cli(db, "import", url).err  # with one database, as in 0.1.0
        assert "--databases 4 or more" in said and "leaving out database 3 and its 2 keys" in said
        assert contents(db) == everything(source.client())[0]
        assert cli(four, "import", url).err == ""
        assert everything(four) == everything(source.client())


def test_a_url_picks_one_database(db, four):
    with Redis() as source:
        fill(source.client())
        wanted, url = everything(source.client()), f"redis://127.0.0.1:{source.port}"
        assert "leaving out database 3 and its 2 keys" in cli(db, "import", url + "/0").err
        assert contents(db) == wanted[0]
        assert "leaving out database 0 and its 2 keys" in cli(four, "import", url + "/3").err
        cli(four, "import", "-n", 2, url + "/1")
        assert everything(four) == {0: wanted[3], 2: wanted[1]}
