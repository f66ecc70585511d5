"""A primary, two replicas and three Sentinels, under writes and faults of every kind.

ORDIS_ROUNDS and ORDIS_SEED ask for more. The seed fixes the faults, but not what they interrupt."""

import itertools
import os
import random
import time
from collections import Counter, namedtuple
from contextlib import ExitStack, contextmanager, suppress

from durable.application import LEASE, Application
from durable.gate import BROKEN, SILENT
from durable.group import GONE, Group
from durable.support import differences, dump
from harness import PATIENCE, trees, wait_until

SEED = int(os.environ.get("ORDIS_SEED", 1))
JUMP = 2 * LEASE
PRIMARY, REPLICA = 0, 1  # a victim of 2 is the other replica


# ---- Faults. Each lasts for a `with` block. ----

@contextmanager
def kill(node, tree, **_):
    node.end(cleanly=False)
    yield
    node.start("--tree", tree)


@contextmanager
def restart(node, tree, **_):
    node.end(cleanly=True)
    yield
    node.start("--tree", tree)


@contextmanager
def freeze(node, **_):
    node.freeze()
    yield
    node.thaw()


@contextmanager
def silent_cut(node, **_):
    node.gate.sever(SILENT)
    yield
    node.gate.mend()


@contextmanager
def broken_cut(node, **_):
    node.gate.sever(BROKEN)
    yield
    node.gate.mend()


@contextmanager
def full_disk(node, primary, **_):
    """The log may have room in hand, so this uses it up, unless another fault is in the way."""
    node.machine.fill_disk()
    with suppress(*GONE), primary.client(patience=0.5) as db:
        while node.info()["aof_last_write_status"] == "ok":
            if db.pipeline([("SET", "filler", bytes(200_000)), ("WAIT", 2, 20)]) != ["OK", 2]:
                break
    yield
    with suppress(*GONE):
        node.counts["logs that failed"] += node.info()["aof_last_write_status"] == "err"
    node.machine.empty_disk()


@contextmanager
def clock_ahead(node, **_):
    node.machine.set_clock(JUMP)
    yield
    node.machine.set_clock(0)


@contextmanager
def clock_behind(node, **_):
    node.machine.set_clock(-JUMP)
    yield
    node.machine.set_clock(0)


# Two faults of one family cannot strike one server at once.
FAMILIES = [{kill, restart, freeze}, {silent_cut, broken_cut}, {clock_ahead, clock_behind},
            {full_disk}]
OUTAGES = [kill, restart, freeze, silent_cut, broken_cut, full_disk]
KINDS = [*OUTAGES, clock_ahead, clock_behind]


# ---- Rounds ----

class Fault(namedtuple("Fault", "kind victim until_failover", defaults=[False])):
    def __str__(self):
        victim = ["the primary", "a replica", "the other replica"][self.victim]
        return f"{self.kind.__name__} of {victim}" + " until a failover" * self.until_failover

    def can_join(self, other):
        return self.victim != other.victim or not any(
            {self.kind, other.kind} <= family for family in FAMILIES)


# Each round opens with the next of these, shuffled.
DECK = [*(Fault(kind, PRIMARY, until_failover=kind in OUTAGES) for kind in KINDS),
        *(Fault(kind, REPLICA) for kind in KINDS), Fault(kill, PRIMARY), Fault(restart, PRIMARY)]
ROUNDS = int(os.environ.get("ORDIS_ROUNDS", len(DECK)))


def rounds(r):
    while True:
        for first in r.sample(DECK, len(DECK)):
            others = [Fault(kind, victim) for kind in KINDS for victim in range(3)]
            second = r.choice([fault for fault in others if fault.can_join(first)])
            yield r.sample([first, second], 2) if r.random() < 0.5 else [first]


def inflict(group, faults, r):
    """The faults begin in order and end in any order. At least one replica is spared."""
    primary = wait_until(group.primary_at_rest, "the Sentinels to come to rest")
    nodes = [primary, *r.sample([node for node in group.nodes if node is not primary], 2)]
    failovers, lasting = group.failovers(), []
    for fault in faults:
        lasting.append(ExitStack())
        lasting[-1].enter_context(
            fault.kind(nodes[fault.victim], primary=primary, tree=r.choice(trees())))
        time.sleep(r.uniform(0, r.choice([0.1, 0.7])))
    if any(fault.until_failover for fault in faults):
        wait_until(lambda: group.failovers() > failovers, "a failover")
    for fault in r.sample(lasting, len(lasting)):
        time.sleep(r.uniform(0, 0.1))
        fault.close()


def wait_until_healed(group, app):
    wait_until(group.is_whole, "both replicas to follow the primary that the Sentinels name")
    before = app.confirmed()
    wait_until(lambda: all(count > before[kind] + 1 for kind, count in app.confirmed().items()),
               "writes of every kind to be confirmed")


def checked_dump(node):
    """None if a Sentinel closed the connection."""
    with suppress(*GONE), node.client(PATIENCE) as db:
        assert db("TREE", "CHECK") == "OK", node.name
        return dump(db)


def expect_nothing_lost(group, app):
    with app.paused():
        wait_until(group.is_level, "the servers to reach one offset of one history")
        copies = [wait_until(lambda: checked_dump(node), "a dump") for node in group.nodes]
        for node, data in zip(group.nodes, copies):
            assert not app.lost(data), f"{node.name} lacks writes that were confirmed"
            assert not differences(copies[0], data), f"{node.name} differs from the first server"


def test_the_copies_agree_and_hold_every_confirmed_write(tmp_path):
    r, struck = random.Random(SEED), Counter()
    with Group(tmp_path) as group, Application() as app:
        group.start()
        app.start(group, SEED)
        wait_until_healed(group, app)
        for number, faults in enumerate(itertools.islice(rounds(r), ROUNDS)):
            print(f"{time.strftime('%T')} seed {SEED}, round {number}:",
                  ", then ".join(map(str, faults)))
            inflict(group, faults, r)
            wait_until_healed(group, app)
            expect_nothing_lost(group, app)
            struck.update(fault.kind.__name__ for fault in faults)
        failovers = group.failovers()

    counts = sum((node.counts for node in group.nodes), Counter(failovers=failovers))
    print(f"{ROUNDS} rounds; faults {dict(struck)}; {dict(counts)}; confirmed {app.confirmed()}")
    assert min(app.confirmed().values()) > ROUNDS
    if ROUNDS >= len(DECK):
        assert len(struck) == len(KINDS) and failovers >= len(OUTAGES)
        assert counts["full copies"] > 2, "only the replicas' first copies were made"
        assert counts["resumptions"] and counts["compactions"] and counts["logs that failed"]
