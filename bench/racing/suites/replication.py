"""A primary and one replica, which shares its core with the load."""

import os
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from statistics import median

from racing import RaceError
from racing.load import PUT
from racing.race import Race, Suite
from racing.results import Row
from racing.servers import Contender, Server, encode, running
from racing.suites.log import settle, writing
from racing.suites.pauses import ONE_SET, longest_wait

LAG, WAIT = "microseconds", "longest wait in ms"
COPY = Row("replication/copy/time", "From REPLICAOF until the replica has every key", "seconds")
COPY_CPU = Row("replication/copy/cpu", "The primary's CPU time for that", "seconds")
COPY_PAUSE = Row("replication/copy/pause", "A PING to the primary meanwhile", WAIT)
ALONE = Row("replication/put/alone", "PUT with no replica")
FOLLOWED = Row("replication/put/followed", "PUT with one replica")
IDLE_LAG = Row("replication/lag/idle", "From a write until the replica shows it: median", LAG)
BUSY_LAG = Row("replication/lag/busy", "The same under full write load: median", LAG)
WORST_LAG = Row("replication/lag/worst", "The same under full write load: maximum", LAG)
COPYING, FOLLOWING = [COPY, COPY_CPU, COPY_PAUSE], [ALONE, FOLLOWED, IDLE_LAG, BUSY_LAG, WORST_LAG]

KEYS_PER_MISSED_WRITE = 1000
FULL = Row("replication/restart/full", "Sent for a replica's first copy", "bytes")
RESENT = Row("replication/restart/sent", "Sent after its restart, until it is in step", "bytes")
SHARE = Row("replication/restart/share", "Sent after a restart, of a full copy", "percent")
RESTART = Row("replication/restart/time", "From a replica's restart until it is in step", "seconds")
RESTARTING = [FULL, RESENT, SHARE, RESTART]

LOGGED = Row("replication/rename/log", "Logged for RENAME of one large sorted set", "bytes")
PRIMARY_PAUSE = Row("replication/rename/primary", "A PING to the primary during that RENAME", WAIT)
REPLICA_PAUSE = Row("replication/rename/replica", "A PING to the replica during that RENAME", WAIT)
RENAMING = [LOGGED, PRIMARY_PAUSE, REPLICA_PAUSE]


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


def offset(server: Server) -> int:
    return int(server.info()["master_repl_offset"])


def wait_until_at(replica: Server, goal: int) -> None:
    while replica.info()["master_link_status"] != "up" or offset(replica) < goal:
        time.sleep(0.005)


def bytes_sent(primary: Server) -> int:
    return int(primary.info()["total_net_output_bytes"])


@contextmanager
def in_step(race: Race, primary: Server, flags: list[str]) -> Iterator[tuple[Server, int, float]]:
    """A replica that has caught up, with the bytes and the seconds that this took."""
    who = primary.contender
    flags = [*flags_for(who), *flags, "--replicaof", "127.0.0.1", str(primary.port)]
    goal, before, start = offset(primary), bytes_sent(primary), time.monotonic()
    with running(who, race.load_core, flags) as replica:
        wait_until_at(replica, goal)
        seconds, sent = time.monotonic() - start, bytes_sent(primary) - before
        replica.expect(primary.call("DBSIZE"), "DBSIZE")
        yield replica, sent, seconds


def shut_down(server: Server) -> None:
    """A peer keeps its place in the stream in an RDB file, but not in an append-only file."""
    server.call.socket.sendall(encode("SHUTDOWN", *([] if server.is_ordis else ["SAVE"])))
    os.waitid(os.P_PID, server.pid, os.WEXITED | os.WNOWAIT)


def restart(race: Race, primary: Server) -> dict[Row, float]:
    with tempfile.TemporaryDirectory(prefix="race-") as folder:
        with in_step(race, primary, ["--dir", folder]) as (replica, full, _):
            shut_down(replica)
        race.bench(primary, PUT, "--requests", race.keys // KEYS_PER_MISSED_WRITE)
        with in_step(race, primary, ["--dir", folder]) as (_, sent, seconds):
            return {FULL: full, RESENT: sent, SHARE: 100 * sent / full, RESTART: seconds}


def race_restart(race: Race, chosen: list[Row]) -> None:
    with ExitStack() as stack:
        primaries = [stack.enter_context(filled(race, who)) for who in race.contenders]
        for primary in primaries:
            primary.expect(b"OK", "CONFIG", "SET", "repl-backlog-size", "16mb")
        for primary in primaries * race.fills:
            figures = restart(race, primary)
            for row in chosen:
                race.record(row, primary, figures[row])


def rename(race: Race, primary: Server, replica: Server) -> dict[Row, float]:
    """There and back, so that only one of the two is sent PINGs at a time."""
    def move(old: str, new: str) -> None:
        primary.expect(b"OK", "RENAME", old, new)
        while replica.call("ZCARD", new) != race.keys:
            time.sleep(0.005)
        time.sleep(race.seconds)  # for any work that was put off

    before = int(primary.info()["aof_current_size"])
    figures = {PRIMARY_PAUSE: longest_wait(race, primary, lambda: move("z:1", "z:2"))}
    figures[REPLICA_PAUSE] = longest_wait(race, replica, lambda: move("z:2", "z:1"))
    return figures | {LOGGED: (int(primary.info()["aof_current_size"]) - before) / 2}


def race_rename(race: Race, chosen: list[Row]) -> None:
    with ExitStack() as stack:
        pairs = []
        for who in race.contenders:
            log = ["--dir", "."] if who.kind == "ordis" else ["--appendonly", "yes"]
            log += ["--auto-aof-rewrite-percentage", "0"]
            primary = stack.enter_context(race.start(who, [*flags_for(who), *log]))
            race.sweep(primary, ONE_SET)
            replica = stack.enter_context(in_step(race, primary, log))[0]
            settle(replica)
            pairs.append((primary, replica))
        for primary, replica in pairs * race.rounds:
            figures = rename(race, primary, replica)
            for row in chosen:
                race.record(row, primary, figures[row])


def run(race: Race, chosen: list[Row]) -> None:
    parts = {race_copy: COPYING, race_following: FOLLOWING, race_restart: RESTARTING,
             race_rename: RENAMING}
    for part, rows in parts.items():
        if wanted := [row for row in rows if row in chosen]:
            part(race, wanted)


SUITE = Suite(COPYING + FOLLOWING + RESTARTING + RENAMING, run)
