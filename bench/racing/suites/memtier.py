"""A cross-check of the ordered suite, driven by a load generator that is not ours."""

import math

from racing import RaceError
from racing.load import Load, finish, started
from racing.race import Race, Suite
from racing.results import Row
from racing.servers import Server

PROGRAM = "memtier_benchmark"
# memtier's keys are a prefix and a number, so a bracket has to be part of the prefix.
LOADS = {
    Row("memtier/get", "GET"): Load("GET __key__"),
    Row("memtier/put", "PUT; against SET"): Load("PUT __key__ __data__", "SET __key__ __data__"),
    Row("memtier/rank", "RANK; against ZRANK"): Load("RANK __key__", "ZRANK z:1 __key__"),
    Row("memtier/range", "RANGE of 100 keys; against ZRANGEBYLEX"):
        Load("RANGE __key__ + LIMIT 0 100 KEYSONLY", "ZRANGEBYLEX z:1 __key__ + LIMIT 0 100",
             "--pipeline=16 --key-prefix=[memtier-"),
}


def measure(race: Race, server: Server, row: Row) -> None:
    *flags, command = LOADS[row].arguments(server)
    seconds = math.ceil(race.seconds)
    served, cpu = int(server.info()["total_commands_processed"]), server.cpu_seconds()
    with started([PROGRAM, "--server=127.0.0.1", f"--port={server.port}", "--threads=1",
                  "--clients=16", "--pipeline=128", "--data-size=32", "--key-minimum=1",
                  f"--key-maximum={race.keys}", "--distinct-client-seed", "--randomize",
                  f"--test-time={seconds}", "--hide-histogram", *flags, f"--command={command}"],
                 race.load_core) as process:
        said = finish(process)[1]
    # memtier logs an error reply, and then counts it as a request served.
    if "error response" in said:
        raise RaceError(f"{server.contender.name} refused memtier's {command}")
    cpu = server.cpu_seconds() - cpu
    served = int(server.info()["total_commands_processed"]) - served
    race.record(row, server, cpu * 1e9 / served, served / seconds)


def run(race: Race, chosen: list[Row]) -> None:
    with race.start_all() as servers:
        for server in servers:
            race.sweep(server, Load("SET memtier-{rank} {value}"))
            if not server.is_ordis:
                race.sweep(server, Load("ZADD z:1 0 memtier-{rank}"))
        for row in chosen:
            for server in servers * race.fills:
                measure(race, server, row)


SUITE = Suite(list(LOADS), run, needs=PROGRAM)
