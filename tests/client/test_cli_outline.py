"""ordis-cli outline."""

import re

import pytest
from client.cli_support import cli
from harness import SOURCE


def store(db, keys):
    db("MSET", *(word for key in keys for word in (key, 1)))


def rows(db, *args):
    """(keys, indented name) of each row under the first."""
    lines = cli(db, "outline", *args).out.splitlines()[2:]
    found = [re.fullmatch(r" *([\d,]+) +[\d.]+%  [# ]{20}    (.*)", line) for line in lines]
    return [(int(row[1].replace(",", "")), row[2]) for row in found]


def test_the_picture_in_the_manual(db):
    store(db, [*(f"user:{i}:{part}" for i in range(3000) for part in ("name", "mail")),
               *(f"temp:oslo:{i}" for i in range(2500)), *(f"temp:rome:{i}" for i in range(1000)),
               *(f"job:{i}" for i in range(499)), "version"])
    manual = (SOURCE / "docs" / "cli.md").read_text()
    shown = re.search(r"^\$ ordis-cli outline --depth 2\n(.*?)^```", manual, re.M | re.S)[1]
    assert cli(db, "outline", "--depth", 2).out == shown


def test_a_large_folder_is_found_among_many_small_ones(db):
    store(db, [*(f"{i:05}/x" for i in range(9000)), *(f"07000z/{i}" for i in range(100))])
    found = rows(db, "--depth", 1)
    assert found[0] == (100, "07000z/") and found[-1] == (9100 - 102, "(many more names)")


def test_each_key_has_its_own_separator(db):
    store(db, [*(f"file/{i}" for i in range(3000)), *(f"user:{i}" for i in range(7000)),
               *(f"job_{i}" for i in range(5)), "tmp-1"])
    assert rows(db, "--depth", 1) == [(7000, "user:"), (3000, "file/"), (5, "job_"), (1, "tmp-1")]
    assert len(rows(db, "--top", 50, "user:")) == 51


def test_a_folder_that_holds_only_another_is_passed_over(db):
    store(db, ["https://a.org/x:1", "https://a.org/x:2", "https://a.org/y:1", "https://b.org/z"])
    assert rows(db, "--depth", 2) == [(3, "https://a."), (2, "  https://a.org/x:"),
                                      (1, "  https://a.org/y:1"), (1, "https://b.org/z")]
    assert rows(db, "--separator", ".org", "--depth", 1, "--top", 1) == [
        (3, "https://a.org"), (1, "(1 more name)")]
    assert rows(db, "https://a.org/x") == [(1, "https://a.org/x:1"), (1, "https://a.org/x:2")]


def test_any_bytes_are_shown_as_data(db):
    store(db, [b"", b"\x1b[2J:\n", b"(all)", b"  \xff", b"a\0b:c", b"z" * 100_000 + b"end"])
    assert [name for _, name in rows(db)] == [
        '""', '"\\x1b[2J:\\n"', '"  \\xff"', '"(all)"', '"a\\x00b:c"',
        "(...) " + "z" * 57 + "end"]


def test_it_asks_little_of_a_large_server(db):
    db("EVAL", "for i = 1, 100000 do redis.call('SET', (i % 5) .. ':' .. i .. ':x', 1) end", 0)
    before = db.info()["total_commands_processed"]
    assert [keys for keys, name in rows(db) if len(name) == 2] == [20000] * 5
    assert db.info()["total_commands_processed"] - before < 5000


def test_an_empty_server(db):
    assert cli(db, "outline").out == "(no keys)\n"


@pytest.mark.parametrize("args, message", [
    (["--separator", ""], "one byte or more"), (["--depth", 0], "--depth takes"),
    (["a", "b"], "one prefix at most")])
def test_a_wrong_command_line(db, args, message):
    assert message in cli(db, "outline", *args, status=2).err
