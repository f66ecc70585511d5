"""SIGKILL at random moments of writing and compaction. ORDIS_ROUNDS and ORDIS_SEED ask for more."""

import os
import random
import time
from contextlib import ExitStack

from durable.support import DATABASES, SEVERAL, Writer, ballast, differences, dump, transaction
from harness import Ordis, trees

ROUNDS = int(os.environ.get("ORDIS_ROUNDS", 24))
SEED = int(os.environ.get("ORDIS_SEED", 1))
PREFIXES = ["a:", "b:"]


def write_until_killed(server, r, done):
    with ExitStack() as stack:
        writers = [stack.enter_context(Writer(server.port, SEED, p, done[p], DATABASES))
                   for p in PREFIXES]
        try:
            db = server.client()
            for _ in range(r.randrange(1, 8)):
                if r.random() < 0.4:
                    assert db("BGSAVE", "SCHEDULE").startswith("Background saving")
                time.sleep(r.uniform(0, 0.012))
        finally:
            server.kill()
    return writers


def test_every_acknowledged_write_survives_and_no_half_transaction(tmp_path, start):
    r, kinds = random.Random(SEED), trees()
    model = start(*SEVERAL).db  # has no log, and is given just the transactions that survived
    with Ordis("--dir", tmp_path, *SEVERAL) as server:
        for db in (server.client(), model):
            for prefix in PREFIXES:
                db.pipeline(ballast(prefix, databases=DATABASES))

    done, writers, rewrites, compacted = dict.fromkeys(PREFIXES, 0), [], 0, 0
    for number in range(ROUNDS + 1):
        policy = r.choice(["always", "everysec", "no"])
        with Ordis("--dir", tmp_path, "--fsync", policy, "--tree", r.choice(kinds),
                   *SEVERAL) as server:
            db, where = server.client(), f"seed {SEED}, round {number}"
            for w in writers:
                survived = int(db("GET", w.prefix + "done") or 0)
                assert w.acknowledged <= survived <= w.sent, where
                for n in range(done[w.prefix], survived):
                    model.pipeline(transaction(SEED, w.prefix, n + 1, DATABASES))
                done[w.prefix] = survived
            assert not differences(dump(db), dump(model)), where
            assert [name for name in os.listdir(tmp_path) if ".cut-" not in name] == ["ordis.log"]

            if number % 20 == 19:  # the writes wear it away
                fresh = list(ballast(r.choice(PREFIXES), databases=DATABASES))
                assert db.pipeline(fresh) == model.pipeline(fresh)
            writers = write_until_killed(server, r, done)
            rewrites += (tmp_path / "ordis.log.new").exists()
            compacted += "rewrote the log" in server.log()

    print(f"{sum(done.values())} transactions; {rewrites} kills during a compaction, "
          f"{compacted} after one")
    assert min(done.values()) > 0 and rewrites > 0
