"""A primary and one replica, neither with a log. The replica shares its core with the load."""

import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from statistics import median

from racing import RaceError
from racing.load import PUT
from racing.race import Race, Suite
from racing.results import Row
from racing.servers import Contender, Server, running
from racing.suites.log import writing

LAG = "microseconds"
COPY = Row("replication/copy/time", "From REPLICAOF until the replica has every key", "seconds")
COPY_CPU = Row("replication/copy/cpu", "The primary's CPU time for that", "seconds")
COPY_PAUSE = Row("replication/copy/pause", "A PING to the primary meanwhile", "longest wait in ms")
ALONE = Row("replication/put/alone", "PUT with no replica")
FOLLOWED = Row("replication/put/followed", "PUT with one replica")
IDLE_LAG = Row("replication/lag/idle", "From a write until the replica shows it: median", LAG)
BUSY_LAG = Row("replication/lag/busy", "The same under full write load: median", LAG)
WORST_LAG = Row("replication/lag/worst", "The same under full write load: maximum", LAG)
COPYING, FOLLOWING = [COPY, COPY_CPU, COPY_PAUSE], [ALONE, FOLLOWED, IDLE_LAG, BUSY_LAG, WORST_LAG]


def flags_for(who: Contender) -> list[str]:
    """A peer copies as Ordis does: at once, through no file, and beside its old data."""
    return [] if who.kind == "ordis" else ["--repl-diskless-sync-delay", "0",
                                           "--repl-diskless-load", "swapdb"]


@contextmanager
def filled(race: Race, who: Contender) -> Iterator[Server]:
    with race.start(who, flags_for(who)) as server:
        race.sweep(server, PUT)
        yield server


def all_cpu_seconds(server: Server) -> float:
    info = server.info()
    return sum(float(info.get(f"used_cpu_{kind}{whose}", 0))
               for kind in ("user", "sys") for whose in ("", "_children"))


@contextmanager
def replica_of(race: Race, primary: Server) -> Iterator[tuple[Server, dict[Row, float]]]:
    with running(primary.contender, race.load_core, flags_for(primary.contender)) as replica:
        cpu, start, pause = all_cpu_seconds(primary), time.monotonic(), 0.0
        replica.call("REPLICAOF", "127.0.0.1", primary.port)
        while replica.info()["master_link_status"] != "up":
            for _ in range(10):
                asked = time.monotonic()
                primary.call("PING")
                pause = max(pause, time.monotonic() - asked)
                time.sleep(0.002)
        seconds = time.monotonic() - start
        replica.expect(primary.call("DBSIZE"), "DBSIZE")
        while primary.info()["rdb_bgsave_in_progress"] == "1":  # a child counts once it has ended
            time.sleep(0.01)
        yield replica, {COPY: seconds, COPY_CPU: all_cpu_seconds(primary) - cpu,
                        COPY_PAUSE: 1000 * pause}


def race_copy(race: Race, chosen: list[Row]) -> None:
    with ExitStack() as stack:
        primaries = [stack.enter_context(filled(race, who)) for who in race.contenders]
        for primary in primaries * race.fills:
            with replica_of(race, primary) as (_, figures):
                for row in chosen:
                    race.record(row, primary, figures[row])


def lag(primary: Server, replica: Server) -> float:
    start = time.monotonic_ns()
    primary.call("SET", "probe", start)
    while replica.call("GET", "probe") != b"%d" % start:
        continue
    return (time.monotonic_ns() - start) / 1000


def lags(race: Race, primary: Server, replica: Server) -> list[float]:
    lag(primary, replica)  # it may have the last load to catch up on
    end, samples = time.monotonic() + 2 * race.seconds, list[float]()
    while not samples or time.monotonic() < end:
        samples.append(lag(primary, replica))
        time.sleep(0.001)
    return samples


def follow(race: Race, alone: Server, primary: Server, replica: Server) -> dict[Row, float]:
    figures = {row: race.bench(server, PUT, "--seconds", 2 * race.seconds)["server_cpu_ns"]
               for row, server in ((ALONE, alone), (FOLLOWED, primary))}
    idle = lags(race, primary, replica)
    with writing(race, primary):
        busy = lags(race, primary, replica)
    if primary.info()["sync_full"] != "1":
        raise RaceError(f"the replica of {primary.contender.name} lost its place")
    return figures | {IDLE_LAG: median(idle), BUSY_LAG: median(busy), WORST_LAG: max(busy)}


def race_following(race: Race, chosen: list[Row]) -> None:
    with ExitStack() as stack:
        groups = []
        for who in race.contenders:
            alone, primary = (stack.enter_context(filled(race, who)) for _ in range(2))
            replica = stack.enter_context(replica_of(race, primary))[0]
            lag(primary, replica)
            groups.append((alone, primary, replica))
        for group in groups * race.rounds:
            figures = follow(race, *group)
            for row in chosen:
                race.record(row, group[1], figures[row])


def run(race: Race, chosen: list[Row]) -> None:
    for part, rows in ((race_copy, COPYING), (race_following, FOLLOWING)):
        if wanted := [row for row in rows if row in chosen]:
            part(race, wanted)


SUITE = Suite(COPYING + FOLLOWING, run)
