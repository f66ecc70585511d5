"""Resident bytes a key: the growth of the process since it started, over what it holds."""

import time
from collections.abc import Callable, Iterator
from functools import partial

from racing import fills
from racing.load import PUT, PUT_IN_ORDER, Load
from racing.race import Race, Suite
from racing.results import Row
from racing.servers import Server

UNIT = "resident bytes a key or member"
RANDOM = Row("memory/random", "16 + 32 bytes, in random order", UNIT)
THINNED = Row("memory/thinned", "After deleting nine in ten at random", UNIT)
REFILLED = Row("memory/refilled", "After replacing those with new keys", UNIT)
ASCENDING = Row("memory/ascending", "16 + 32 bytes, in ascending order", UNIT)
DRIFTED = Row("memory/drifted", "After values went to 64, 128, 8-200 and 32 bytes", UNIT)
IN_ORDER = Row("memory/in-order", "Against strings plus a sorted set of their keys", UNIT)
MEMBER = Row("memory/member", "One sorted set", UNIT)
SMALL_SETS = Row("memory/small-sets", "Sorted sets of five members", UNIT)
COLLECTIONS = {
    Row("memory/hashes/text", "A hash of ten fields, with 12 letters in each", UNIT):
        fills.TEXT_RECORDS,
    Row("memory/hashes/numbers", "A hash of ten fields, with 2 to 9 digits in each", UNIT):
        fills.NUMBER_RECORDS,
    Row("memory/hash", "A field of one hash: 16 + 32 bytes", UNIT): fills.HASH,
    Row("memory/set", "A member of one set: 16 bytes", UNIT): fills.SET,
    **{Row(f"memory/list/{push.lower()}/{size}", f"An element of {size} bytes, by {push}", UNIT):
       fills.one_list(push, size) for push in ("LPUSH", "RPUSH") for size in (8, 16, 32, 100)},
}

# A story works on a server, and stops at each row to say how many keys or members there are.
Story = Iterator[tuple[Row, int]]


def thin_out(race: Race, server: Server) -> Story:
    race.sweep(server, PUT)
    yield RANDOM, race.keys
    deleted = race.keys * 9 // 10
    race.sweep(server, Load("DEL {key}"), "--requests", deleted)
    server.expect(race.keys - deleted, "DBSIZE")
    yield THINNED, race.keys - deleted
    race.sweep(server, PUT, "--first-key", race.keys, "--keys", deleted)
    server.expect(race.keys, "DBSIZE")
    yield REFILLED, race.keys


def ascend(race: Race, server: Server) -> Story:
    race.sweep(server, PUT, "--order", "ascending")
    yield ASCENDING, race.keys


def drift(race: Race, server: Server) -> Story:
    for size in ("32", "64", "128", "8-200", "32"):
        race.sweep(server, PUT, "--value-size", size)
    yield DRIFTED, race.keys


def keep_order(race: Race, server: Server) -> Story:
    race.sweep(server, PUT)
    race.sweep(server, PUT_IN_ORDER)
    yield IN_ORDER, race.keys


def one_set(race: Race, server: Server) -> Story:
    race.sweep(server, Load("ZADD z:1 {score} {key}"))
    server.expect(race.keys, "ZCARD", "z:1")
    yield MEMBER, race.keys


def small_sets(race: Race, server: Server) -> Story:
    sets = race.keys // 10
    race.sweep(server, Load("ZADD set:{index/5} {score} {key}"), "--keys", sets * 5)
    server.expect(sets, "DBSIZE")
    yield SMALL_SETS, sets * 5


def filled(row: Row, race: Race, server: Server) -> Story:
    COLLECTIONS[row].run(race, server)
    yield row, race.keys


STORIES: dict[Callable[[Race, Server], Story], list[Row]] = {
    thin_out: [RANDOM, THINNED, REFILLED], ascend: [ASCENDING], drift: [DRIFTED],
    keep_order: [IN_ORDER], one_set: [MEMBER], small_sets: [SMALL_SETS],
    **{partial(filled, row): [row] for row in COLLECTIONS},
}


def settled(server: Server, patience: float) -> int:
    """Resident bytes, once they have stopped falling."""
    lowest = server.resident()
    while True:
        time.sleep(patience)
        if (now := server.resident()) > lowest * 0.995:
            return now
        lowest = now


def run(race: Race, chosen: list[Row]) -> None:
    for story, rows in STORIES.items():
        wanted = [row for row in rows if row in chosen]
        # Memory hardly varies from run to run, so one round is enough.
        for server in race.in_turn(1 if wanted else 0):
            empty = server.resident()
            for row, count in story(race, server):
                if row in wanted:
                    # Allocators return memory on timers, so wait longer after much was freed.
                    patience = race.seconds * (6 if row in (THINNED, DRIFTED) else 1)
                    race.record(row, server, (settled(server, patience) - empty) / count)
                if row == wanted[-1]:
                    break


SUITE = Suite([row for rows in STORIES.values() for row in rows], run)
