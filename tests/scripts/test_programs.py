"""Libraries that rest on scripts, as Debian and npm ship them."""

import os
import sys
from concurrent.futures import ThreadPoolExecutor
from subprocess import PIPE, Popen

import limits
import pytest
import redis

from compat.test_libraries import output
from harness import PATIENCE, SOURCE, Process, node_modules, tool, wait_until

HERE = SOURCE / "tests" / "scripts"
PYTHON = sys.executable, "-B"


def in_four_threads(work):
    with ThreadPoolExecutor(4) as pool:
        return [future.result() for future in [pool.submit(work) for _ in range(4)]]


def scripts_run(db):
    """How many ended well. A library may hide those that did not."""
    total = 0
    for name in ("cmdstat_eval", "cmdstat_evalsha"):
        if line := db.info("commandstats").get(name):
            stats = dict(field.split("=") for field in line.split(","))
            total += int(stats["calls"]) - int(stats["failed_calls"])
    return total


def test_redis_py_locks_are_extended_and_released_only_by_their_owner(server):
    db = redis.Redis("127.0.0.1", server.port)
    ours, theirs = db.lock("door", timeout=100), db.lock("door", timeout=100)
    assert ours.acquire() and ours.owned() and not theirs.acquire(blocking=False)
    assert ours.extend(900) and 900 < db.ttl("door") <= 1000
    assert ours.reacquire() and 0 < db.ttl("door") <= 100
    assert db.script_flush()  # as after a restart
    ours.release()
    assert not theirs.locked()

    assert ours.acquire() and db.pexpire("door", 1) and theirs.acquire(blocking_timeout=PATIENCE)
    with pytest.raises(redis.exceptions.LockNotOwnedError):
        ours.release()
    assert theirs.owned()


def test_redis_py_locks_exclude(server):
    def count():
        for _ in range(25):
            with db.lock("counter", timeout=100, sleep=0.001, blocking_timeout=PATIENCE):
                db.set("n", int(db.get("n") or 0) + 1)

    db = redis.Redis("127.0.0.1", server.port)
    in_four_threads(count)
    assert db.get("n") == b"100"


@pytest.mark.parametrize("database, flags", [(0, ()), (1, ("--databases", 16))])
def test_django_redis_loses_no_count(start, stack, database, flags):
    server = start(*flags)
    site = *PYTHON, HERE / "django_counter.py", f"redis://127.0.0.1:{server.port}/{database}"
    output(*site, "prepare")
    workers = [stack.enter_context(Popen([*site, "count"], stdin=PIPE, stdout=PIPE, text=True))
               for _ in range(4)]
    for worker in workers:
        stack.callback(worker.kill)
    assert [worker.stdout.readline() for worker in workers] == ["ready\n"] * 4
    for worker in workers:
        worker.stdin.close()
    counts = [int(n) for worker in workers for n in worker.stdout.read().split()]
    assert sorted(counts) == list(range(1, 2001))
    assert list(server.db.info("keyspace")) == [f"db{database}"]
    assert redis.Redis("127.0.0.1", server.port, database).get(":1:hits") == b"2000"


@pytest.mark.parametrize("library, client", [
    ("redlock", "ioredis"), ("rate-limiter-flexible", "ioredis"),
    ("rate-limiter-flexible", "redis")])
def test_node(server, library, client):
    assert output(tool("node"), HERE / "node_libraries.cjs", library, client, server.port,
                  env={**os.environ, "NODE_PATH": str(node_modules())}) == "done\n"


@pytest.mark.parametrize("strategy", sorted(limits.strategies.STRATEGIES))
def test_limits(server, strategy):
    storage = limits.storage.storage_from_string(f"redis://127.0.0.1:{server.port}")
    limiter, rule = limits.strategies.STRATEGIES[strategy](storage), limits.parse("10/hour")
    assert sum(in_four_threads(lambda: sum(limiter.hit(rule, "ann") for _ in range(10)))) == 10
    assert not limiter.test(rule, "ann")
    assert limiter.hit(rule, "bob", cost=3) and limiter.get_window_stats(rule, "bob")[1] == 7
    limiter.clear(rule, "ann")
    assert limiter.hit(rule, "ann")


def test_a_celery_worker_does_its_tasks(server, db):
    url = f"redis://127.0.0.1:{server.port}/0"
    env = {**os.environ, "PYTHONPATH": str(HERE), "CELERY_BROKER_URL": url,
           "CELERY_RESULT_BACKEND": url}
    command = [*PYTHON, "-m", "celery", "-A", "celery_tasks", "worker", "--concurrency", 2,
               "--loglevel", "INFO", "--without-mingle", "--hostname", "worker@localhost"]
    with Process(command, "worker@localhost ready", env=env) as worker:
        assert output(*PYTHON, HERE / "celery_tasks.py", env=env) == "5 12 2 90\nTypeError\n"
        wait_until(lambda: db("EXISTS", "celery", "unacked") == 0, "all to be acknowledged")
        assert scripts_run(db) > 0
        assert "Unrecoverable" not in worker.log()
