"""bench/race at a toy size. Nothing here judges a timing."""

import json
import subprocess

import pytest

from harness import BUILD, SOURCE

QUICK = ["--keys", "2k", "--rounds", "1", "--fills", "1", "--seconds", "0.005"]


def race(*args):
    return subprocess.run([SOURCE / "bench" / "race", *args], capture_output=True, text=True,
                          timeout=200, cwd=BUILD)


def saved_row(name, samples, **others):
    return {"row": {"name": name, "label": "L", **others}, "keys": 1000, "samples": samples}


def reported(results):
    return [[cell.strip() for cell in line.split("|")[1:-1]]
            for line in race("report", results).stdout.splitlines() if line.startswith("|")]


def test_every_row_runs_and_results_accumulate(tmp_path):
    # memtier_benchmark is not in Debian, and the other shapes differ only by a flag.
    names = [line.split()[0] for line in race("--list").stdout.splitlines()]
    names = [n for n in names
             if not n.startswith("memtier") and not n.endswith(("hex", "urls", "words", "digests"))]
    names = [n for n in names if not n.startswith("sets/") or n.startswith("sets/129/65/")]
    flags = [*QUICK, "--build", BUILD, "--save", tmp_path / "r.json", "-s", "ordis", "-s", "redis"]
    for chosen in (names[1:], names[:2]):
        done = race(*flags, *chosen)
        assert done.returncode == 0, done.stderr
    rows = {r["row"]["name"]: r["samples"]
            for r in json.loads((tmp_path / "r.json").read_text())["rows"]}
    assert sorted(rows) == sorted(names)
    assert all(len(samples["ordis"]) == len(samples["redis"]) == 1 for samples in rows.values())
    assert rows["ordered/get/ids"]["floor"][0] > 0

    assert race("plot", tmp_path / "r.json", tmp_path / "plot.svg").returncode == 0
    assert "against ZRANK" in (tmp_path / "plot.svg").read_text()


def test_no_word_is_the_name_of_the_peers_sorted_set():
    done = race(*QUICK, "--keys", "350k", "--build", BUILD, "-s", "redis",
                "ordered/get/words", "ordered/rank/words")
    assert done.returncode == 0, done.stderr


def test_the_ratio_is_of_medians_against_the_better_peer(tmp_path):
    samples = {"ordis": [100, 900, 110], "a": [550, 500, 600], "b": [440, 440, 1], "floor": [5]}
    (tmp_path / "r.json").write_text(json.dumps({
        "kinds": {"ordis": "ordis", "a": "peer", "b": "peer", "floor": "floor"},
        "rows": [saved_row("s/one", samples)]}))
    assert reported(tmp_path / "r.json")[2:] == [["one", "L", "110", "550", "440", "5.00", "4.00"]]


def test_results_saved_with_goals_are_reported_without_them(tmp_path):
    samples = {"ordis": [110], "a": [440]}
    (tmp_path / "r.json").write_text(json.dumps({
        "kinds": {"ordis": "ordis", "a": "peer"},
        "rows": [saved_row("s/one", samples, ratio=5, limit=None),
                 saved_row("s/two", samples, ratio=None, limit=109)]}))
    head, _, *rows = reported(tmp_path / "r.json")
    assert head == ["Row", "What", "ordis", "a", "Ratio"]
    assert rows == [[name, "L", "110", "440", "4.00"] for name in ("one", "two")]


def test_bytes_a_set_agree_with_the_layout_of_redis(tmp_path):
    done = race(*QUICK, "--keys", "200k", "--build", BUILD, "--save", tmp_path / "r.json",
                "-s", "redis", "sets/128/int8/ascending", "sets/1024/506/random")
    assert done.returncode == 0, done.stderr
    packed, large = (r["samples"]["redis"][0]
                     for r in json.loads((tmp_path / "r.json").read_text())["rows"])
    # A listpack takes 8 bytes for such a member and its score, and a skiplist about 85 for a node.
    assert 128 * 8 < packed < 128 * 12 and 1024 * (512 + 60) < large < 1024 * (512 + 120)


@pytest.mark.parametrize("row, command, stand_in, message", [
    ("collections/hget", "HGET", "HSTRLEN", "had 5 bytes each, not 39"),
    ("collections/hgetall/hot", "HGETALL", "HKEYS", "bytes each, not 310"),
    ("collections/sismember/present", "SISMEMBER", "SREM", "not the integer 1"),
    ("collections/queue/10", "RPOP", "EXISTS", "LLEN gave"),
    ("scripts/unlock/own", "DEL", "EXISTS", "DBSIZE gave 2000, not 0"),
    ("scripts/limit/window", "INCR", "DECR", "EVALSHA gave 1, not 0"),
    ("memory/list/rpush/8", "RPUSH", "RPUSHX", "LLEN gave 0, not 2000"),
])
def test_a_server_that_does_other_work_stops_the_race(row, command, stand_in, message):
    peer = f"redis --rename-command {command} '' --rename-command {stand_in} {command}"
    done = race(*QUICK, "--build", BUILD, "-s", peer, row)
    assert done.returncode == 1 and message in done.stderr


def test_a_long_table_names_its_worst_rows(tmp_path):
    (tmp_path / "r.json").write_text(json.dumps({
        "kinds": {"ordis": "ordis", "a": "peer"},
        "rows": [saved_row(f"s/{n}", {"ordis": [n], "a": [20]}) for n in range(1, 26)]}))
    assert ("A peer does better in 5 of 25 rows. Lowest ratios: 0.80 (s/25), 0.83 (s/24), "
            "0.87 (s/23).") in race("report", tmp_path / "r.json").stdout


@pytest.mark.parametrize("args, message", [
    (["ordered/nope"], "no row matches 'ordered/nope'"),
    (["-s", "nonesuch"], "no server 'nonesuch' on PATH"),
    (["-s", "ordis --tree shrub", "zset"], "shrub"),
    (["-s", "redis --rename-command ZRANK ''", "zset/zrank"], "unknown command 'ZRANK'"),
    (["--build", "/nonexistent"], "no ordis-bench in /nonexistent"),
])
def test_a_failure_names_its_cause(args, message):
    done = race(*QUICK, "--build", BUILD, *args)
    assert done.returncode == 1 and message in done.stderr and "Traceback" not in done.stderr
