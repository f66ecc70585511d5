"""A cache: what deadlines cost, and how well keys are evicted."""

import re
import time
from pathlib import Path

from racing import RaceError
from racing.load import Load
from racing.race import Race, Suite, topic
from racing.results import Row
from racing.servers import Server
from racing.suites.memory import settled

SHAPES = ("ids", "digests")
MISSES = "misses in a hundred requests"
LEAST_LIMIT = 4 << 20  # a peer counts its own buffers against maxmemory
SET = Load("SET {key} {value}")
SET_EX = Load("SET {key} {value} EX 3600")
REPEATABLE = {"set-ex": SET_EX, "expire": Load("EXPIRE {key} 3600", flags="--expect 1")}
BRIEF = Load("SET {key} {value} PX 100", flags="--keys 1000M")
# What a program does with GET and then, after a miss, SET.
FETCH = Load("SET {key} {value} NX GET", flags="--order zipf", may_miss=True)


def rows(name: str, label: str, *unit: str) -> list[Row]:
    return [Row(f"cache/{name}/{shape}", label, *unit) for shape in SHAPES]


def shape_of(row: Row) -> str:
    return row.name.split("/")[-1]


# ---- Deadlines ----

def renew_deadlines(race: Race, row: Row) -> None:
    with race.start_all() as servers:
        for server in servers:
            race.sweep(server, SET_EX, "--shape", shape_of(row))
        race.interleave(servers, {row: REPEATABLE[topic(row)]}, "--shape", shape_of(row))
        for server in servers:
            server.expect(race.keys, "DBSIZE")


def write_brief_keys(race: Race, row: Row) -> None:
    for server in race.in_turn(race.fills):
        before = server.cpu_seconds()
        report = race.bench(server, BRIEF, "--shape", shape_of(row), "--requests", 2 * race.keys)
        while server.call("DBSIZE") != 0:
            time.sleep(0.05)
        race.record(row, server, 1e9 * (server.cpu_seconds() - before) / report["requests"],
                    report["per_second"])


def bytes_a_key(race: Race, server: Server, load: Load, shape: str) -> float:
    empty = server.resident()
    race.sweep(server, load, "--shape", shape)
    return (settled(server, race.seconds) - empty) / race.keys


def weigh(race: Race, row: Row) -> None:
    for server in race.in_turn(1):
        size = bytes_a_key(race, server, SET_EX, shape_of(row))
        if topic(row) == "deadline":
            with race.start(server.contender) as other:
                size -= bytes_a_key(race, other, SET, shape_of(row))
        race.record(row, server, size)


# ---- Eviction ----

def limit_for(race: Race) -> int:
    return max(100 * race.keys, LEAST_LIMIT)


def set_limit(server: Server, limit: int, policy: str) -> None:
    server.expect(b"OK", "CONFIG", "SET", "maxmemory", limit, "maxmemory-policy", policy)


def key_count(server: Server) -> int:
    return int(re.findall(r"keys=(\d+)", server.info()["db0"])[0])


def count_misses(race: Race, row: Row) -> None:
    """Draws from ten times --keys. The limit is in bytes, or is steered to hold --keys."""
    policy, by = topic(row).split("-")
    flags = ["--shape", shape_of(row), "--keys", 10 * race.keys]
    for server in race.in_turn(1):
        limit = limit_for(race)
        for _ in range(15):
            set_limit(server, limit, f"allkeys-{policy}")
            race.bench(server, FETCH, *flags, "--requests", race.keys)
            if by == "keys":
                info = server.info()
                used = int(info["used_memory_dataset" if server.is_ordis else "used_memory"])
                limit = max(used * race.keys // key_count(server), LEAST_LIMIT)
        report = race.bench(server, FETCH, *flags, "--requests", 5 * race.keys)
        if by == "keys" and limit > LEAST_LIMIT and abs(key_count(server) / race.keys - 1) > 0.03:
            raise RaceError(f"{server.contender.name} came to hold {key_count(server)} keys")
        race.record(row, server, 100 * report["nils"] / report["requests"])


def overfill(race: Race, row: Row) -> None:
    limit = limit_for(race)
    order = "ascending" if shape_of(row) == "ids" else "shuffled"
    for server in race.in_turn(1):
        set_limit(server, limit, "allkeys-lru")
        report = race.bench(server, SET, "--shape", shape_of(row), "--order", order,
                            "--value-size", 100, "--keys", 10 * limit // 100)
        peak = re.findall(r"VmHWM:\s*(\d+)", Path(f"/proc/{server.pid}/status").read_text())[0]
        if topic(row) == "full":
            race.record_cpu(row, server, report)
        else:
            race.record(row, server, 100 * 1024 * int(peak) / limit)


MEASURES = {row: measure for measure, some in [
    (renew_deadlines, rows("set-ex", "SET EX over a key") + rows("expire", "EXPIRE")),
    (write_brief_keys, rows("brief", "Writing a key that lives 100 ms, and its expiry")),
    (weigh, rows("deadline", "What a deadline adds", "resident bytes a key")
     + rows("timed-key", "A key with a deadline", "resident bytes a key")),
    (count_misses, [row for policy in ("lru", "lfu") for row in
                    rows(f"{policy}-keys", f"allkeys-{policy}, with as many keys", MISSES)
                    + rows(f"{policy}-bytes", f"allkeys-{policy}, in as many bytes", MISSES)]),
    (overfill, rows("full", "SET of a new key, which evicts another")
     + rows("peak", "Writing ten times the limit", "peak resident size, in % of maxmemory")),
] for row in some}


def run(race: Race, chosen: list[Row]) -> None:
    for row in chosen:
        MEASURES[row](race, row)


SUITE = Suite(list(MEASURES), run)
