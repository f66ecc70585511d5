"""
Nothing quadratic. Each test compares the server's CPU time with that for a like amount of work of
a harmless shape, so that neither the machine's speed nor its other work matters.
"""

import resource

import pytest
from harness import PLAIN_BUILD, encode, wait_until
from load.pressure import fill, zadd

NOISE = 0.02  # seconds


@pytest.fixture(autouse=True)
def many_files():
    most = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
    resource.setrlimit(resource.RLIMIT_NOFILE, (most, most))


def cpu_of(db, work):
    """The seconds that the server spends during work(), and what that returns."""
    def spent():
        info = db.info("cpu")
        return float(info["used_cpu_user"]) + float(info["used_cpu_sys"])

    before, result = spent(), work()
    return spent() - before, result


def calls(db, command):
    stats = db.info("commandstats").get(f"cmdstat_{command.lower()}", "calls=0")
    return int(stats.split(",")[0].removeprefix("calls="))


def test_a_large_set_less_many_small_ones(start):
    db, size, small = start(build=PLAIN_BUILD).db, 40_000, [f"small:{i}" for i in range(365)]
    db(*zadd("large", range(size)))
    db.pipeline(zadd(key, range(100 * i, 100 * i + 100)) for i, key in enumerate(small))

    def difference(keys):
        seconds, left = cpu_of(db, lambda: db("ZDIFFSTORE", "rest", 1 + len(keys), "large", *keys))
        assert left == size - 100 * len(keys)
        return seconds

    assert difference(small) < 10 * difference(small[:1]) + NOISE


def test_a_set_less_many_that_are_nearly_the_same(start):
    db, size, others = start(build=PLAIN_BUILD).db, 10_000, [f"other:{i}" for i in range(200)]
    db(*zadd("first", range(size)))
    db.pipeline(("ZRANGESTORE", key, "first", 1, -1) for key in others)

    def difference(keys):
        seconds, left = cpu_of(db, lambda: db("ZDIFF", 1 + len(keys), "first", *keys))
        assert left == [b"0"]
        return seconds

    assert difference(others) < 10 * difference(others[:1]) + NOISE


def test_deliveries_at_maxmemory_clients(start):
    def deliveries(limited):
        server = start(build=PLAIN_BUILD)
        db, subscribers = server.db, [server.client() for _ in range(4000)]
        for client in subscribers:
            client.send("SUBSCRIBE", "news")
        wait_until(lambda: db("PUBSUB", "NUMSUB", "news")[1] == len(subscribers))
        limit = db.info()["mem_clients_normal"] + 10_000 * len(subscribers)
        assert db("CONFIG", "SET", "maxmemory-clients", limit if limited else 0) == "OK"

        def publish():
            """From a client of its own, which holds the most and so may be the first to go."""
            server.client().socket.sendall(
                encode("MULTI") + encode("PUBLISH", "news", "v" * 1000) * 20 + encode("EXEC"))
            wait_until(lambda: calls(db, "PUBLISH") == 20, "the messages to be published")

        seconds = cpu_of(db, publish)[0]
        assert (db.info()["evicted_clients"] > 0) == limited
        server.stop()
        return seconds

    assert deliveries(limited=True) < 4 * deliveries(limited=False) + NOISE


@pytest.mark.parametrize("command, end", [("BZPOPMIN", [0]), ("SUBSCRIBE", []), ("WATCH", [])],
                         ids=["BZPOPMIN", "SUBSCRIBE", "WATCH"])
def test_joining_a_crowd_on_ten_keys(start, command, end):
    server, keys = start(build=PLAIN_BUILD), [f"jobs:{i}" for i in range(10)]

    def join(count):
        def work():
            for worker in workers:
                worker.send(command, *keys, *end)
            wait_until(lambda: calls(server.db, command) == goal, "the workers to join")

        workers, goal = [server.client() for _ in range(count)], calls(server.db, command) + count
        assert workers[-1]("PING") == "PONG"
        return cpu_of(server.db, work)[0]

    first = join(500)
    join(5000)
    assert join(500) < 5 * first + NOISE


def test_a_write_above_maxmemory_after_a_range_with_deadlines_is_deleted(start):
    server = start(build=PLAIN_BUILD)
    db = server.db
    fill(server, 300_000, "SET {key} v EX 3600")
    assert db("CONFIG", "SET", "maxmemory", "1mb") == "OK"

    def deletes(count):
        commands = [("DELRANGE", 100_001, 100_000 + count, "BYRANK"), ("SET", "k", "v")]
        seconds, replies = cpu_of(db, lambda: db.pipeline(commands * 20))
        assert replies[::2] == [count] * 20 and all(r.startswith("OOM") for r in replies[1::2])
        return seconds

    shorter = deletes(512)
    assert deletes(513) < 10 * shorter + NOISE
