"""Short forms of the experiments in bench/trees, run as a user runs them."""

import subprocess
import sys
import time

import pytest

from harness import BUILD, SOURCE, trees

KEYS = 2000


def run(program, *args):
    command = [BUILD / "bench" / "trees" / program, *args]
    return subprocess.run(command, capture_output=True, text=True, timeout=300)


def rows(program, *args):
    done = run(program, *args)
    assert done.returncode == 0, done.stdout + done.stderr
    return [line.split() for line in done.stdout.splitlines() if not line.startswith("#")]


def test_a_short_table_1_is_within_tolerance():
    table = rows("table1", "-n", "19")
    assert len(table) == 20
    for row in table:
        rotations, updates = row[2:4], row[5:7]
        for paper, ours in rotations, updates:
            assert float(ours) == pytest.approx(float(paper), rel=0.01), row
        # The relaxed trees deepen for the whole of a full run, except in a queue.
        if row[0] == "queue" or row[1] in ("red-black", "wavl"):
            assert float(row[9]) == pytest.approx(float(row[8]), rel=0.02), row
            assert float(row[12]) == pytest.approx(float(row[11]), rel=0.05), row


def test_only_textbook_avl_writes_more_in_a_larger_tree():
    writes = {}
    for tree, _keys, rebalancing, _sizes, _queue in rows("writes", "-k", "16"):
        writes.setdefault(tree, []).append(float(rebalancing))
    assert writes == {
        "avl": [10, 15, 20],
        "avl-amortized": [2.25, 2.25, 2.25],
        "avl-top-down": [2.25, 2.25, 2.25],
        "avl-top-down/4": [2.25, 2.20, 2.15],
    }


def timing(mode):
    """The figures of each tree on KEYS keys, and the seconds that the whole run took."""
    began = time.monotonic()
    table = rows("timing", "-n", str(KEYS), "-r", "2", mode)
    return {name: [float(f) for f in figures] for name, *figures in table}, time.monotonic() - began


def test_every_tree_is_timed():
    table, seconds = timing("time")
    assert list(table) == trees()
    timed = 0
    for name, (insert, *others, queue, size, depth) in table.items():
        assert len(others) == 5 and min(insert, *others, queue) >= 0.5, name
        timed += KEYS * (insert + (sum(others) + 2 * queue) / 5) / 1e9
        # A key and its value are 48 bytes. No binary tree of 2,000 has a mean depth below 8.9.
        least, most = (1, 2) if name == "btree" else (8.9, 13)
        assert least <= depth <= most and 40 < size < 128, name
    assert timed < seconds


def test_the_pauses_of_every_tree_are_found():
    table, seconds = timing("pause")
    assert sorted(table) == sorted([*trees(), "ravl/all-at-once"])
    assert all(len(pauses) == 2 and min(pauses) > 0 for pauses in table.values()), table
    assert sum(map(sum, table.values())) / 1e6 < seconds


def test_only_the_trees_named_are_timed():
    table = rows("timing", "-n", "1000", "time", "wavl", "btree")
    assert [row[0] for row in table] == ["wavl", "btree"]


@pytest.mark.parametrize(
    "experiment, command",
    [
        ("time", "timing -n 1000 time btree avl"),
        ("pause", "timing -n 1000 pause btree avl"),
        ("table1", "table1 -n 17 queue"),
        ("writes", "writes -k 12"),
    ],
)
def test_each_experiment_can_be_plotted(experiment, command, tmp_path):
    image = tmp_path / "plot.png"
    plot = [sys.executable, SOURCE / "bench" / "trees" / "plot.py", experiment, image]
    subprocess.run(plot, input=run(*command.split()).stdout, text=True, check=True, timeout=300)
    assert image.read_bytes().startswith(b"\x89PNG")


def test_rounds_are_plotted_only_if_every_tree_ran_in_each(tmp_path):
    plot = [sys.executable, SOURCE / "bench" / "trees" / "plot.py", "time", tmp_path / "plot.png"]
    both, one = (run("timing", "-n", "1000", "time", *names).stdout
                 for names in (["btree", "avl"], ["avl"]))
    for rounds, status in (both + both, 0), (both + one, 2):
        done = subprocess.run(plot, input=rounds, capture_output=True, text=True, timeout=300)
        assert done.returncode == status, done.stderr


@pytest.mark.parametrize(
    "command, complaint",
    [
        ("table1 stack", "usage: table1"),
        ("table1 -n 99", "-n takes a number from 17 to 26"),
        ("writes 8", "usage: writes"),
        ("timing -r none time", "-r takes a number"),
        ("timing", "usage: timing"),
        ("timing time oak", "no tree is named oak"),
    ],
)
def test_a_bad_argument_is_named(command, complaint):
    done = run(*command.split())
    assert done.returncode == 2
    assert complaint in done.stderr
