"""How long a command waits while 200 connections set keys that expire after 100 ms."""

import signal
import subprocess
import time
from contextlib import ExitStack, suppress

from racing.load import Load, Report, bench_command, read_report, started
from racing.race import Race, Suite, topic
from racing.results import Row
from racing.servers import Server

UNIT = "wait in ms"
PATIENCE = 20  # seconds; a command that waits longer is taken to be waiting for the load to stop
EXPIRING = Load("SET {key} v PX 100", flags="--connections 200 --keys 1000M --seconds 3600")
LASTING = 1000  # keys for the probes to find
FILLS = [Load("SET lasting:{index} v"), Load("SET lasting:{index} v", "ZADD z:1 0 lasting:{index}")]
PROBES = {
    "get": ("GET", Load("GET lasting:{index}")),
    "rank": ("RANK; against ZRANK", Load("RANK lasting:{index}", "ZRANK z:1 lasting:{index}")),
    "dbsize": ("DBSIZE", Load("DBSIZE")),
    "range": ("RANGE of 10 keys; against ZRANGEBYLEX",
              Load("RANGE - + LIMIT 0 10 KEYSONLY", "ZRANGEBYLEX z:1 - + LIMIT 0 10")),
    "scan": ("SCAN", Load("SCAN 0")),
}
MEASURES = {Row(f"expiry/{name}/{quantile}", f"{label}: {word}", UNIT): f"{quantile}_us"
            for quantile, word in (("p50", "median"), ("max", "longest"))
            for name, (label, _) in PROBES.items()}


def probe_all(race: Race, server: Server) -> dict[str, Report]:
    """All at once, so that they meet the same load."""
    def start(load: Load, *flags: object) -> subprocess.Popen[str]:
        command = bench_command(race.build, server, load, flags)
        return stack.enter_context(started(command, race.load_core))

    for fill in FILLS:
        race.sweep(server, fill, "--keys", LASTING)
    with ExitStack() as stack:
        load, seconds = start(EXPIRING), 10 * race.seconds
        while load.poll() is None and server.info()["expired_keys"] == "0":
            time.sleep(0.01)
        time.sleep(2 * race.seconds)
        probes = {name: start(probe, "--connections", 1, "--pipeline", 1, "--keys", LASTING,
                              "--seconds", seconds) for name, (_, probe) in PROBES.items()}
        deadline = time.monotonic() + seconds + PATIENCE
        with suppress(subprocess.TimeoutExpired):
            for process in probes.values():
                process.wait(deadline - time.monotonic())
        load.send_signal(signal.SIGINT)
        read_report(load)
        # A peer's SCAN may find that all of its page has expired.
        reports = {name: read_report(process, may_miss=name == "scan")
                   for name, process in probes.items()}
    return reports


def run(race: Race, chosen: list[Row]) -> None:
    for server in race.in_turn(race.fills):
        reports = probe_all(race, server)
        for row in chosen:
            race.record(row, server, reports[topic(row)][MEASURES[row]] / 1000)


SUITE = Suite(list(MEASURES), run)
