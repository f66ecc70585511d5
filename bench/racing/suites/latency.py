"""How long a client waits when it sends one request at a time."""

from racing import RaceError
from racing.load import PUT, Load
from racing.race import Race, Suite
from racing.results import Row

UNIT = "microseconds"
PATTERN, MATCHES = "key:00000000*", 10000


def quantiles(name: str, label: str) -> dict[Row, str]:
    return {Row(f"latency/{name}/{q}", f"{label}: {q}", UNIT): f"{q}_us"
            for q in ("p50", "p99", "p99.9")}


KEYS = Row("latency/keys", "KEYS on a prefix of 10,000", UNIT)
# Each load, and the rows that are read off its report.
LOADS = {
    Load("GET {key}", flags="--connections 16"): quantiles("get", "GET, 16 clients"),
    Load("GET {key}", flags="--connections 1"): quantiles("get-alone", "GET, 1 client"),
    PUT: quantiles("put", "PUT, 16 clients"),
    Load(f"KEYS {PATTERN}", flags="--connections 1"): {KEYS: "p50_us"},
}


def run(race: Race, chosen: list[Row]) -> None:
    with race.start_all() as servers:
        for server in servers:
            race.sweep(server, PUT)
            found = server.call("KEYS", PATTERN)
            if not isinstance(found, list) or len(found) != min(MATCHES, race.keys):
                raise RaceError(f"{server.contender.name}: KEYS {PATTERN} found the wrong keys")
        for load, measures in LOADS.items():
            wanted = [row for row in chosen if row in measures]
            for server in servers * race.rounds if wanted else []:
                report = race.bench(server, load, "--pipeline", 1, "--seconds", race.seconds)
                for row in wanted:
                    race.record(row, server, report[measures[row]])


SUITE = Suite([row for measures in LOADS.values() for row in measures], run)
