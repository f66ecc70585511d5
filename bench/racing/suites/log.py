"""What keeping the data costs: the log against Redis's append-only file, and its RDB file."""

import signal
import tempfile
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager

from racing import RaceError
from racing.load import PUT, Report, bench_command, read_report, started
from racing.race import Race, Suite
from racing.results import Row
from racing.servers import Contender, Server

CLOCK, WAIT = "ns a request, by the clock", "longest wait in ms"
MEMORY_ONLY = Row("log/memory-only", "PUT with no log", CLOCK)
EVERYSEC = Row("log/everysec/put", "PUT, fsync everysec", CLOCK)
LOSS = Row("log/everysec/loss", "The memory-only rate that everysec gives up", "percent")
ALWAYS = {
    Row("log/always/pipelined", "PUT, fsync always", CLOCK): (),
    Row("log/always/single", "The same from 50 clients, no pipeline", CLOCK):
        ("--connections", 50, "--pipeline", 1),
}
GROWTH = Row("log/compact/memory", "Memory added by compacting under writes", "percent")
PAUSE = Row("log/compact/pause", "A writer, during and just after a compaction", WAIT)
NOISE = Row("log/compact/noise", "The same writer before the compaction", WAIT)
TAIL = Row("log/compact/p99.9", "That writer's 99.9th percentile, during and just after", "ms")
DURATION = Row("log/compact/time", "A compaction under writes", "seconds")
LOAD = Row("log/load", "A restart after SAVE; against an RDB file", "seconds")
ROWS = [MEMORY_ONLY, EVERYSEC, LOSS, *ALWAYS, GROWTH, PAUSE, NOISE, TAIL, DURATION, LOAD]


def start_logging(race: Race, who: Contender, policy: str) -> AbstractContextManager[Server]:
    log = ["--dir", "."] if who.kind == "ordis" else ["--appendonly", "yes"]
    return race.start(who, [*log, "--appendfsync", policy])


def is_compacting(server: Server) -> bool:
    info = server.info()
    if info["aof_last_bgrewrite_status"] != "ok":
        raise RaceError(f"{server.contender.name} failed to compact its log")
    return info["aof_rewrite_in_progress"] == "1"


def settle(server: Server) -> None:
    """So that one server's compaction does not fall into another's round."""
    while is_compacting(server):
        time.sleep(0.01)


def put_time(race: Race, server: Server, *flags: object) -> float:
    # Long enough, by default, to take in syncs and compactions.
    rate = race.bench(server, PUT, "--seconds", 10 * race.seconds, *flags)["per_second"]
    settle(server)
    return 1e9 / rate


def race_everysec(race: Race, chosen: list[Row]) -> None:
    with ExitStack() as stack:
        pairs = [(stack.enter_context(race.start(who)),
                  stack.enter_context(start_logging(race, who, "everysec")))
                 for who in race.contenders]
        for server in (server for pair in pairs for server in pair):
            race.sweep(server, PUT)
            settle(server)
        for bare, logging in pairs * race.rounds:
            figures = {MEMORY_ONLY: put_time(race, bare), EVERYSEC: put_time(race, logging)}
            figures[LOSS] = 100 - 100 * figures[MEMORY_ONLY] / figures[EVERYSEC]
            for row in chosen:
                race.record(row, logging, figures[row], None if row == LOSS else 1e9 / figures[row])


def race_always(race: Race, chosen: list[Row]) -> None:
    with ExitStack() as stack:
        servers = [stack.enter_context(start_logging(race, who, "always"))
                   for who in race.contenders]
        for server in servers:
            race.sweep(server, PUT)
            settle(server)
        for row in chosen:
            for server in servers * race.rounds:
                nanoseconds = put_time(race, server, *ALWAYS[row])
                race.record(row, server, nanoseconds, 1e9 / nanoseconds)


@contextmanager
def writing(race: Race, server: Server) -> Iterator[Report]:
    """Overwrites keys throughout the block. The report is filled in when that ends."""
    def served() -> int:
        return int(server.info()["total_commands_processed"])

    report: Report = {}
    flags = ["--keys", race.keys, "--pipeline", 16, "--seconds", 3600]
    with started(bench_command(race.build, server, PUT, flags), race.load_core) as load:
        before = served()
        while load.poll() is None and served() < (before := before + 1) + 256:
            time.sleep(0.001)
        yield report
        load.send_signal(signal.SIGINT)
        report |= read_report(load)


def compact(race: Race, server: Server) -> dict[Row, float]:
    with writing(race, server) as calm:
        time.sleep(10 * race.seconds)
    with writing(race, server) as report:
        peak = before = server.resident()
        start = time.monotonic()
        server.call("BGREWRITEAOF")
        while is_compacting(server):
            peak = max(peak, server.resident())
            time.sleep(0.02)
        seconds = time.monotonic() - start
        time.sleep(4 * race.seconds)  # the old file has yet to be freed
    copied = int(server.info().get("aof_last_cow_size", 0))  # what a peer's child process held
    return {GROWTH: 100 * (peak + copied - before) / before, DURATION: seconds,
            PAUSE: report["max_us"] / 1000, NOISE: calm["max_us"] / 1000,
            TAIL: report["p99.9_us"] / 1000}


def race_compaction(race: Race, chosen: list[Row]) -> None:
    for who in race.contenders:
        with start_logging(race, who, "everysec") as server:
            server.call("CONFIG", "SET", "auto-aof-rewrite-percentage", 0)
            race.sweep(server, PUT)
            for _ in range(race.fills):
                figures = compact(race, server)
                for row in chosen:
                    race.record(row, server, figures[row])


def race_load(race: Race, chosen: list[Row]) -> None:
    with ExitStack() as stack:
        saved = [(who, ["--dir", stack.enter_context(tempfile.TemporaryDirectory(prefix="race-"))])
                 for who in race.contenders]
        for who, flags in saved:
            with race.start(who, flags) as server:
                race.sweep(server, PUT)
                server.expect(b"OK", "SAVE")
        for who, flags in saved * race.fills:
            start = time.monotonic()
            with race.start(who, flags) as server:
                while server.info()["loading"] == "1":
                    time.sleep(0.005)
                seconds = time.monotonic() - start
                server.expect(race.keys, "DBSIZE")
                race.record(chosen[0], server, seconds)


def run(race: Race, chosen: list[Row]) -> None:
    parts = {race_everysec: [MEMORY_ONLY, EVERYSEC, LOSS], race_always: list(ALWAYS),
             race_compaction: [GROWTH, PAUSE, NOISE, TAIL, DURATION], race_load: [LOAD]}
    for part, rows in parts.items():
        if wanted := [row for row in rows if row in chosen]:
            part(race, wanted)


SUITE = Suite(ROWS, run)
