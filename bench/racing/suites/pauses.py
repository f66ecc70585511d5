"""The longest that one client waits for a PING while another deletes everything."""

import signal
import time
from collections.abc import Callable
from dataclasses import dataclass

from racing.load import PUT, PUT_IN_ORDER, Load, bench_command, read_report, started
from racing.race import Race, Suite
from racing.results import Row
from racing.servers import Server

UNIT = "longest wait in ms"
PROBE = Load("PING", flags="--connections 1 --pipeline 1 --seconds 3600")
ONE_SET = Load("ZADD z:1 {score} {key}")


@dataclass(frozen=True)
class Case:
    fill: Load
    ours: str
    theirs: str = ""
    keys_left: int = 0


CASES = {
    Row("pauses/none", "Nothing deleted: the machine's own noise", UNIT):
        Case(Load("SET k v", flags="--requests 1"), "PING", keys_left=1),
    Row("pauses/delrange", "DELRANGE; against ZREMRANGEBYLEX", UNIT):
        Case(PUT_IN_ORDER, "DELRANGE [key: (key;", "ZREMRANGEBYLEX z:1 [key: (key;"),
    Row("pauses/flushall", "FLUSHALL", UNIT): Case(PUT, "FLUSHALL"),
    Row("pauses/flushall-async", "FLUSHALL ASYNC", UNIT): Case(PUT, "FLUSHALL ASYNC"),
    Row("pauses/del", "DEL of one sorted set", UNIT): Case(ONE_SET, "DEL z:1"),
    Row("pauses/zremrange", "ZREMRANGEBYRANK of all but 1,000 members", UNIT):
        Case(ONE_SET, "ZREMRANGEBYRANK z:1 0 -1001", keys_left=1),
    Row("pauses/unlink", "UNLINK of one sorted set", UNIT): Case(ONE_SET, "UNLINK z:1"),
}
LARGE_WAIT = Row("pauses/flushall-1kb/wait", "FLUSHALL of 1 kB values", UNIT)
LARGE_RESIDENT = Row("pauses/flushall-1kb/resident", "After FLUSHALL of 1 kB values, under PINGs",
                     "resident MB")


def commands_served(server: Server) -> int:
    return int(server.info()["total_commands_processed"])


def wait_until_freed(server: Server, patience: float) -> None:
    """The reply may come long before the work is done."""
    def held() -> int:
        return int(server.info()["used_memory"]) + server.resident()

    while True:
        before = held()
        time.sleep(patience)
        if held() > before * 0.995:
            return


def longest_wait(race: Race, server: Server, action: Callable[[], None]) -> float:
    with started(bench_command(race.build, server, PROBE, []), race.load_core) as probe:
        while probe.poll() is None:
            before = commands_served(server)
            time.sleep(0.01)
            if commands_served(server) > before + 10:
                break
        action()
        probe.send_signal(signal.SIGINT)
        return read_report(probe)["max_us"] / 1000


def run_case(race: Race, server: Server, row: Row) -> None:
    def delete() -> None:
        server.call(*(case.ours if server.is_ordis else case.theirs or case.ours).split())
        wait_until_freed(server, race.seconds)

    case = CASES[row]
    race.sweep(server, case.fill)
    race.record(row, server, longest_wait(race, server, delete))
    server.expect(case.keys_left, "DBSIZE")


def run_large(race: Race, server: Server, chosen: list[Row]) -> None:
    def flush() -> None:
        server.expect(b"OK", "FLUSHALL")
        time.sleep(60 * race.seconds)  # jemalloc takes ten seconds to return what was freed
        figures[LARGE_RESIDENT] = server.resident() / 1e6

    figures: dict[Row, float] = {}
    race.sweep(server, PUT, "--value-size", 1000)
    figures[LARGE_WAIT] = longest_wait(race, server, flush)
    for row in chosen:
        race.record(row, server, figures[row])


def run(race: Race, chosen: list[Row]) -> None:
    for row in chosen:
        for server in race.in_turn(race.fills if row in CASES else 0):
            run_case(race, server, row)
    if large := [row for row in chosen if row not in CASES]:
        for server in race.in_turn(race.fills):
            run_large(race, server, large)


SUITE = Suite([*CASES, LARGE_WAIT, LARGE_RESIDENT], run)
