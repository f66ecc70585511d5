"""ordis-cli import, of files as people save them."""

import csv
import io
import random

import pytest

from client.cli_support import cli, load, scores, strings
from harness import Ordis

CLEAN = 'key,value\n007,Zoë €5\npear,"a, b; c"\nfig,"two\nlines"\nnut,"say ""hi"""\nyam,\n'
WANTED = {"007": "Zoë €5", "pear": "a, b; c", "fig": "two\nlines", "nut": 'say "hi"', "yam": ""}


def table(rows, **dialect):
    text = io.StringIO()
    csv.writer(text, **{"lineterminator": "\n", **dialect}).writerows(rows)
    return text.getvalue()


ROWS = [("key", "value"), *WANTED.items()]
SAVED_AS = {
    "clean": (CLEAN, '2 columns divided by commas, header on line 1, keys in column 1 "key"'),
    "bom": (CLEAN.encode("utf-8-sig"), "UTF-8"),
    "utf-16": (CLEAN.encode("utf-16"), "UTF-16LE"),
    "utf-16 without a mark": (CLEAN.encode("utf-16-be"), "UTF-16BE"),
    "utf-32": (CLEAN.encode("utf-32"), "UTF-32LE"),
    "windows-1252": (CLEAN.encode("cp1252"), '2: not UTF-8, so taken as Windows-1252: "007,Zoë'),
    "crlf": (CLEAN.replace("\n", "\r\n"), ""),
    "crlf between rows only": (table(ROWS, lineterminator="\r\n"), ""),
    "cr": (CLEAN.replace("\n", "\r"), ""),
    "no last line end": (CLEAN[:-1], ""),
    "semicolons": (table(ROWS, delimiter=";"), "semicolons"),
    "unicode text": (table(ROWS, delimiter="\t").encode("utf-16"), "tabs"),
    "bars": (table(ROWS, delimiter="|"), '"|"'),
    "sep line": ("sep=:\n" + table(ROWS, delimiter=":"), '":", header on line 2'),
    "empty rows": (CLEAN.replace("pear", "\n  \n,\npear") + ",\n\n", ""),
    "title": ("Stock\n" + CLEAN, 'line 1: skipping 1 row above the header, from "Stock"'),
    "padded title": ("Stock,\n" + CLEAN, "header on line 2"),
    "details and a gap": ("Stock, May\nBy,me\n\n" + CLEAN, "skipping 2 rows"),
    "capitals and spaces": (CLEAN.replace("key,value", '"KEY ", Value'), "line 1: dropping spaces"),
    "no header": (table(ROWS[1:]), "no header"),
    "reversed": (table(row[::-1] for row in ROWS), "keys in column 2"),
    "another column": (table(("id", *row) for row in ROWS), "3 columns"),
    "separator at each end": (table((*row, "") for row in ROWS[1:]), "2 columns"),
}


@pytest.mark.parametrize("name", SAVED_AS)
def test_the_same_result_however_it_was_saved(db, name):
    data, detected = SAVED_AS[name]
    done = load(db, data)
    assert strings(db) == WANTED and detected in done.err
    assert done.out.startswith("Imported 5 strings in ")
    assert done.out.endswith("The server had 0 keys and now has 5 keys.\n")


@pytest.mark.parametrize("data, message, flags, wanted", [
    ("a,1\nb\nc,3\n", "line 2: 1 field, where the table has 2", "--skip-bad", {"a": "1", "c": "3"}),
    ('key,value\na,"x\ny"\nb,1,5\n', "line 4: 3 fields", "--skip-bad", {"a": "x\ny"}),
    ("a,1\n,2\n", "line 2: the key is empty", "--skip-bad", {"a": "1"}),
    ('a,1\nb,"2\nc,3\n', "line 2: a quote opens", "--no-quotes", {"a": "1", "b": '"2', "c": "3"}),
    ('a\t"Hi" there\n', "line 1: text follows a closing", "--no-quotes", {"a": '"Hi" there'}),
    ("a,x;y\nb,z;w\n", "line 1: commas and semicolons", "--delimiter ;", {"a,x": "y", "b,z": "w"}),
    ("fruit,kg\na,1\n", 'line 1: the row that starts "fruit" may be', "--header", {"a": "1"}),
    ("name,Al\nx,y\n", "line 1: the row", "--no-header", {"name": "Al", "x": "y"}),
    ("Stock\nfruit,colour\na,red\n", "line 2: the row", "--header", {"a": "red"}),
    ("By,me\nkey,value\na,1\n", "line 2: this looks like the header", "--skip 1", {"a": "1"}),
    ("a,b,c\nd,e,f\n", "has 3 columns; choose", "--key 3 --value 1", {"c": "a", "f": "d"}),
    ("id,name,url\n1,a,u\n", '("id", "name", "url")', "--key Name --value url", {"a": "u"}),
    ("a\nb c\n", "has one column", "--keys-only", {"a": "", "b c": ""}),
    ("a,Привет\n".encode("cp1251"), "1: this is neither", "--encoding cp1251", {"a": "Привет"}),
    (b"a,\xc3\xa9\nb,\xe9\n", "line 2: a byte here", "--encoding latin1", {"a": "Ã©", "b": "é"}),
])
def test_doubt_stops_everything_until_a_flag_settles_it(db, data, message, flags, wanted):
    assert message in load(db, data, status=1).err
    assert db("DBSIZE") == 0
    load(db, data, *flags.split())
    assert strings(db) == wanted


@pytest.mark.parametrize("data, flags, status, message", [
    ("", "", 1, "has no rows"),
    ("key,value\n", "", 1, "has no rows of data"),
    (b"PK\3\4....", "", 1, "save the sheet as CSV"),
    ("a,1\nb,2".encode("utf-16")[:-1], "", 1, "line 2: this is not UTF-16LE"),
    (b"\xef\xbb\xbfa,1\nb,\xe9\n", "", 1, "line 2: this is not UTF-8"),
    ("x,y\n1,2\n", "--key z", 1, "no column 'z' among its 2 columns (\"x\", \"y\")"),
    ("x,x\n1,2\n", "--key x", 1, "several columns are named 'x'"),
    ("a,1\n", "--value 3", 1, "no column '3'"),
    ("a,1\n", "--encoding klingon", 2, "unknown encoding 'klingon'"),
    ("a,1\n", "--score 2", 2, "--score needs --zset"),
    ("a,1\n", "--zset z --value 2", 2, "--value is for strings"),
    ("a,1\n", "--delimiter ab", 2, "--delimiter takes one"),
    ('{"key":"a","value":"1"}', "--header", 2, "--header is for CSV"),
    ("member,score\na,1\nb,n/a\nc,nan\n", "--zset z", 1, 'line 4: the score "nan" is not'),
    ("member,score\na,1e999\n", "--zset z", 1, 'line 2: the score "1e999" is not'),
    ("a;1,234\nb;5\n", "--zset z", 1, 'line 1: the score "1,234" may have decimals or thousands'),
    ("a;5\nb;1.234\n", "--zset z", 1, 'line 2: the score "1.234" may have'),
    ("a;1.5\nb;2,5\n", "--zset z", 1, 'line 2: the score "2,5" needs a decimal comma, but "1.5"'),
    ("a;1\nb;12,34\n", "--zset z --decimal point", 1, 'the score "12,34" is not'),
])
def test_a_refusal_names_its_cause(db, data, flags, status, message):
    assert message in load(db, data, *flags.split(), status=status).err
    assert db("DBSIZE") == 0


@pytest.mark.parametrize("data, flags, wanted", [
    ("player,country,points\n007,UK,1.5\nbo,DE,-2E3\n", "", {"007": 1.5, "bo": -2000}),
    ("a;1,5\nb;2,25\n", "", {"a": 1.5, "b": 2.25}),
    ("a;1.234\nb;1.234,5\nc;−1\u202f000,5\n", "", {"a": 1234, "b": 1234.5, "c": -1000.5}),
    ('a,"1,234"\nb,0.5\nc,-inf\nd,+007\n', "", {"a": 1234, "b": 0.5, "c": float("-inf"), "d": 7}),
    ("a,1.234\n", "", {"a": 1.234}),
    ("a;1,234\n", "--decimal comma", {"a": 1.234}),
    ("won,lost,team\n3,1,a\n", "--member team --score lost", {"a": 1}),
])
def test_scores(db, data, flags, wanted):
    db("ZADD", "z", 9, "earlier")
    assert "The set had 1 member" in load(db, data, "--zset", "z", *flags.split()).out
    assert scores(db) == {**wanted, "earlier": 9}


def test_what_is_odd_is_kept_and_mentioned(db):
    said = load(db, "e\u0301,1\nbig,9007199254740993\nTotal,3\n", "--zset", "z").err
    assert scores(db) == {"e\u0301": 1, "big": 2**53, "Total": 3}
    for remark in ("line 1: \"e\u0301\" has an invisible", "line 2: \"9007199254740993\" has more",
                   'line 3: "Total" may be a row of totals'):
        assert remark in said
    db("FLUSHALL")
    load(db, '{a}:1,5" disk\n b , c \n', "--keep-spaces")
    assert strings(db) == {"{a}:1": '5" disk', " b ": " c "}


def test_repeats_are_found_among_more_keys_than_are_held(db, tmp_path):
    # Enough rows to fill the bins and spill them; a dry run keeps the test quick.
    rows = [f"{i},v\n" for i in range(300000)] + [f"{i},w\n" for i in (7, 299999, 7, 1, 2, 3, 4)]
    done = load(db, "".join(rows), "--dry-run", env={"TMPDIR": str(tmp_path)})
    assert [line.split(", ", 1)[1] for line in done.err.splitlines()[1:4]] == [
        'line 300001: "7" repeats line 8', 'line 300002: "299999" repeats line 300000',
        'line 300003: "7" repeats line 300001']
    assert "7 repeated keys in all" in done.err and "Would import 300,007 strings." in done.out
    assert db("DBSIZE") == 0 and not list(tmp_path.iterdir())
    assert 'line 3: "a" repeats line 1' in load(db, "a,1\nb,2\na,3\n").err
    assert strings(db) == {"a": "3", "b": "2"}


@pytest.mark.parametrize("encoding, delimiter, ending", [
    ("utf-8", ",", "\n"), ("utf-16", "\t", "\r\n"), ("utf-8-sig", ";", "\r\n")])
def test_random_text_across_many_blocks(db, tmp_path, encoding, delimiter, ending):
    r = random.Random(encoding)
    wanted = {f"k{i}": "".join(r.choices('ab,;\t"\n \0é日😀', k=r.choice([0, 1, 9, 80])))
              for i in range(6000)} | {"long": "😀x" * 100000}
    rows = [("key", "value"), *wanted.items()]
    text = table(rows, delimiter=delimiter, lineterminator=ending, quoting=csv.QUOTE_ALL)
    (tmp_path / "a b.CSV").write_bytes(text.encode(encoding))
    cli(db, "import", tmp_path / "a b.CSV")
    assert strings(db) == wanted


def test_a_late_fault_is_found_before_anything_is_written(db):
    rows = b"".join(b"%d,v\n" % i for i in range(30000))
    assert "line 30001: 1 field" in load(db, rows + b"cut", status=1).err
    assert db("DBSIZE") == 0
    load(db, rows + b"last,\xe9\n")
    assert db("GET", "last").decode() == "é"


def test_a_refused_write_says_how_far_the_import_came():
    with Ordis("--maxmemory", "2mb") as small:
        said = load(small, "".join(f"{i:06},{'v' * 100}\n" for i in range(1, 50000)), status=1).err
        line = int(said.split("refused a write at line ")[1].split(": OOM")[0])
        client = small.client()
        assert client("COUNT", "-", f"({line:06}") == line - 1 and not client("GET", f"{line:06}")
