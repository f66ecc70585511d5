"""The end of the log: after a clean stop it cannot be torn, and what start-up cuts is kept."""

import pytest

from durable.nodes import Node, field
from durable.support import run_server
from harness import wait_until

BLOCK = 4096


def write_one_by_one(node, count=200):
    assert all(node.db("SET", f"k{i}", "v" * 50) == "OK" for i in range(count))


def tear(node, value=b"t"):
    """Kills the server as if half-way through a write, and returns what there is of that."""
    sound = field(node.db, "aof_current_size")
    assert node.db("SET", "torn", value * 1000) == "OK"
    node.halt("killed")
    torn = node.log_file.read_bytes()[:sound + 500]
    node.log_file.write_bytes(torn)
    return torn[sound:]


def kept_tails(node):
    return sorted(path.read_bytes() for path in node.folder.glob("ordis.log.cut-*"))


@pytest.mark.parametrize("loss", ["zeroed", "cut", "cut between frames"])
def test_a_tail_lost_after_a_clean_stop_is_damage(stack, loss):
    node = Node(stack)
    write_one_by_one(node)
    between = field(node.db, "aof_current_size")
    write_one_by_one(node, 50)
    node.halt("stopped")
    log = node.log_file.read_bytes()
    damaged = {"zeroed": log[:-BLOCK] + bytes(BLOCK), "cut": log[:-BLOCK],
               "cut between frames": log[:between]}[loss]
    node.log_file.write_bytes(damaged)
    for flags in (["--check"], []):
        done = run_server("--dir", node.folder, *flags)
        assert done.returncode == 1 and "--repair" in done.stderr
    assert node.log_file.read_bytes() == damaged

    repaired = node.folder.with_name("repaired")
    assert run_server("--dir", node.folder, "--repair", repaired).returncode == 0
    assert run_server("--dir", repaired, "--check").returncode == 0


def test_a_crash_after_an_earlier_clean_stop_may_tear_the_tail(stack):
    node = Node(stack)
    write_one_by_one(node)
    node.restart("stopped")
    tear(node)
    assert run_server("--dir", node.folder, "--check").returncode == 0
    node.boot()
    assert node.db("DBSIZE") == 200


def test_every_tail_that_is_cut_is_kept(stack):
    node, tails = Node(stack), []
    for value in (b"a", b"b"):
        tails.append(tear(node, value))
        node.boot()
        assert kept_tails(node) == sorted(tails) and "ordis.log.cut-" in node.server.log()
    assert node.db("DBSIZE") == 0
    assert all(path.stat().st_mode & 0o777 == 0o600 for path in node.folder.iterdir())


def test_a_tail_of_zeros_is_not_worth_keeping(stack):
    node = Node(stack)
    write_one_by_one(node)
    node.halt("killed")
    node.log_file.write_bytes(node.log_file.read_bytes() + bytes(BLOCK))
    node.boot()
    assert node.db("DBSIZE") == 200 and not kept_tails(node)


def test_on_a_full_disk_the_tail_stays_until_it_can_be_copied(stack):
    node = Node(stack)
    write_one_by_one(node)
    tail = tear(node)
    node.fill_disk()
    for _ in range(2):
        node.restart()
        assert node.db("DBSIZE") == 200 and node.db("SET", "k", 1).startswith("MISCONF")
        assert node.log_file.read_bytes().endswith(tail)
    node.empty_disk()
    wait_until(lambda: node.db("SET", "k", 1) == "OK", "recovery")
    assert kept_tails(node) == [tail]
    node.restart()
    assert node.db("DBSIZE") == 201
