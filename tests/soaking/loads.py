"""Loads that do not let up, at full speed, on a server with a log and a replica."""

import itertools
import statistics
import tempfile
import time

from durable.support import following, wait_for_link, wait_until_level
from guard.capped import MB, Capped
from harness import PATIENCE, PLAIN_BUILD, wait_until
from load.pressure import Load, digest, zadd

LAP = 10_000_000  # requests in one run of ordis-bench
COMPACTIONS = 3  # at least, however short the run
CYCLES = 8  # with fewer, one slow sync sets the size of the log for a whole quarter
MEMBER = "m" * 65


def fresh(lap, back=0):
    """A number that ascends from lap to lap, in a fixed number of digits."""
    return f"{{index+{10**12 + lap * LAP - back}}}"


# The arguments of ordis-bench for a lap. No load has more than about 20 MB of live data.
LOADS = {
    "a queue of ascending keys": lambda lap: [
        "-c", 64, "-P", 1000, f"10000:SET queue:{fresh(lap)} {{value}}",
        f"DELRANGE [queue: [queue:{fresh(lap, back=100_000)}"],
    "short deadlines": lambda lap: ["-c", 200, f"SET brief:{fresh(lap)} v PX 100"],
    "short-lived sets": lambda lap: [
        "-c", 50, "-P", 1000, f"200:ZADD set:{{index%100}} {{score}} {MEMBER}",
        "200:ZPOPMIN set:{index%100}", "200:ZUNION 1 set:{index%100}",
        "COPY set:tree set:copy", "ZUNIONSTORE set:copy 1 set:tree", "DEL set:copy"],
    "lists and hashes as queues": lambda lap: [
        "-c", 64, "-P", 1000, "5000:RPUSH jobs {value}", "LTRIM jobs -100000 -1",
        f"5000:HSET records {fresh(lap)} {{value}}",
        f"DELRANGE - [{fresh(lap, back=100_000)} IN records"],
    "large values": lambda lap: [
        "-c", 8, "-P", 4, "-d", "1000-100000", "4:SET large:{score%300} {value}",
        "DEL large:{score%300}"],
}

# For each figure, in MiB: what it may never reach, and how far it may drift. Resident memory
# includes the backlog. The log also grows while its successor is synced, which is up to the disk.
BACKLOG = 32
BOUNDS = {"data": (128, 16), "resident": (384, 64 + BACKLOG), "replica": (384, 96),
          "snapshot": (128, 48), "log": (2048, 512)}


def measure(primary, replica, info):
    figures = {"data": info["used_memory_dataset"], "resident": primary.memory(),
               "replica": replica.memory(), "snapshot": info["aof_base_size"],
               "log": info["aof_current_size"]}
    for name, figure in figures.items():
        assert figure < BOUNDS[name][0] * MB, f"{name} grew to {figure // MB} MiB"
    return figures


def run(primary, replica, arguments, seconds):
    """Yields figures until the time is up, and enough compactions have finished under the load."""
    db, end = primary.client(), time.monotonic() + seconds
    compactions, compacted_at = 0, time.monotonic()
    for lap in itertools.count():
        with Load(primary, "--order", "ascending", "--keys", LAP, "-n", LAP, *arguments(lap),
                  seconds=seconds + 3 * PATIENCE) as load:
            while load.is_running():
                info, now = db.info(), time.monotonic()
                yield measure(primary, replica, info)
                if info["aof_rewrites"] > compactions:
                    compactions, compacted_at = info["aof_rewrites"], now
                assert now < compacted_at + PATIENCE, "compactions do not finish"
                if now > end and compactions >= COMPACTIONS:
                    return
                time.sleep(0.01)


def expect_level(samples, compactions):
    quarter = len(samples) // 4
    for name, (_, drift) in BOUNDS.items():
        early, late = (statistics.median(figures[name] for figures in part)
                       for part in (samples[quarter:2 * quarter + 1], samples[3 * quarter:]))
        print(f"  {name}: {early / MB:.0f} MiB in the second quarter, {late / MB:.0f} in the last, "
              f"{max(figures[name] for figures in samples) / MB:.0f} at most", flush=True)
        if name == "log" and compactions < CYCLES:
            continue
        assert late < 1.25 * early + drift * MB, f"{name} did not stay level"


def contents(db):
    assert db("TREE", "CHECK") == "OK"
    return digest(db, ("RANGE", "-", "+", "EXPAND"))


def soak(name, seconds, tree):
    def start(*args):
        return Capped("--tree", tree, *args, build=PLAIN_BUILD, megabytes=2048,
                      seconds=2 * int(seconds) + 120)

    print(name, flush=True)
    with tempfile.TemporaryDirectory(prefix="ordis-") as folder, \
            start("--dir", folder, "--auto-aof-rewrite-min-size", "16mb",
                  "--max-output-buffer", BACKLOG * MB) as primary, \
            start(*following(primary.port)) as replica:
        db, copy = primary.client(), replica.client()
        db.pipeline([zadd("set:tree", (f"{i:065}" for i in range(200))), ("SET", "zzz", 1)])
        wait_for_link(copy)
        samples = list(run(primary, replica, LOADS[name], seconds))
        expect_level(samples, db.info()["aof_rewrites"])

        wait_until(lambda: db("COUNT", "[brief:", "(brief;") == 0, "the last keys to expire")
        wait_for_link(copy)
        wait_until_level(db, copy)
        assert contents(db) == contents(copy), "the replica differs"
        info = db.info()
        print(f"  {info['total_commands_processed']} requests, {info['aof_rewrites']} compactions, "
              f"{info['sync_full']} full copies", flush=True)
