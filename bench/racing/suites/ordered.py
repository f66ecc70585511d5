"""Server CPU a request for the ordered commands, on each shape of key."""

from dataclasses import dataclass, replace

from racing.load import PUT, PUT_IN_ORDER, Load
from racing.race import Race, Suite, topic
from racing.results import Row
from racing.servers import Contender, Server

SHAPES = ("ids", "hex", "urls", "words")


@dataclass(frozen=True)
class Case:
    label: str
    load: Load
    every_shape: bool = False  # or ids only


GET = Load("GET {key}")
RANGE = Load("RANGE [{key} + LIMIT 0 100 KEYSONLY", "ZRANGEBYLEX z:1 [{key} + LIMIT 0 100",
             "--pipeline 16")
MIXED = Load(f"9:GET {{key}} | {PUT.ours}", f"9:GET {{key}} | {PUT.theirs}")
CASES = {
    "get": Case("GET", GET, every_shape=True),
    "put": Case("PUT over a key; against SET", PUT, every_shape=True),
    "insert": Case("PUT of new keys; against ZADD", PUT_IN_ORDER, every_shape=True),
    "rank": Case("RANK; against ZRANK", Load("RANK {key}", "ZRANK z:1 {key}"), every_shape=True),
    "select": Case("SELECT; against ZRANGE i i",
                   Load("SELECT {rank}", "ZRANGE z:1 {index} {index}"), every_shape=True),
    "range": Case("RANGE of 100 keys; against ZRANGEBYLEX", RANGE, every_shape=True),
    "get-single": Case("GET, no pipeline", replace(GET, flags="--pipeline 1"), every_shape=True),
    "insert-plain": Case("PUT of new keys; against SET", PUT),
    "del": Case("DEL", Load("DEL {key}")),
    "range-values": Case("RANGE of 100 keys and values; against keys alone",
                         replace(RANGE, ours="RANGE [{key} + LIMIT 0 100")),
    "mixed": Case("9 GET to 1 PUT", MIXED),
    "zipf": Case("GET, Zipf 0.99", replace(GET, flags="--order zipf")),
    "resize": Case("9 GET to 1 PUT of 8 to 56 bytes", replace(MIXED, flags="--value-size 8-56")),
}
ONE_PASS = {"insert", "insert-plain", "del"}
WITH_FLOOR = {"get", "get-single"}
ROWS = [Row(f"ordered/{name}/{shape}", case.label)
        for shape in SHAPES for name, case in CASES.items() if case.every_shape or shape == "ids"]


def fill(race: Race, server: Server, shape: str, chosen: dict[str, Row]) -> None:
    """A peer needs its keys twice: as strings, and in a sorted set. Ordis needs them once."""
    in_order = {name for name in chosen if " z:1 " in CASES[name].load.theirs}
    passes = [(PUT, {"insert", "insert-plain"})] if server.is_ordis else [
        *([(PUT, {"insert-plain"})] if chosen.keys() - in_order else []),
        *([(PUT_IN_ORDER, {"insert"})] if in_order else [])]
    for load, measures in passes:
        report = race.sweep(server, load, "--shape", shape)
        if load is PUT:
            server.expect(race.keys, "DBSIZE")
        else:
            server.expect(race.keys, "ZCARD", "z:1")
        for name in measures & chosen.keys():
            race.record_cpu(chosen[name], server, report)


def run_repeatable(race: Race, servers: list[Server], shape: str, chosen: dict[str, Row]) -> None:
    with race.start(Contender("floor", "floor", str(race.build / "bench" / "floor"))) as floor:
        for name, row in chosen.items():
            if name not in ONE_PASS:
                race.interleave([*servers, floor] if name in WITH_FLOOR else servers,
                                {row: CASES[name].load}, "--shape", shape)


def run_shape(race: Race, shape: str, chosen: dict[str, Row]) -> None:
    one_pass = {name: row for name, row in chosen.items() if name in ONE_PASS}
    for lap in range(race.fills if one_pass else 1):
        with race.start_all() as servers:
            for server in servers:
                fill(race, server, shape, one_pass if lap else chosen)
            if lap == 0:
                run_repeatable(race, servers, shape, chosen)
            for server in servers if "del" in chosen else []:
                report = race.sweep(server, CASES["del"].load, "--shape", shape)
                server.expect(server.call("EXISTS", "z:1") if not server.is_ordis else 0, "DBSIZE")
                race.record_cpu(chosen["del"], server, report)


def run(race: Race, chosen: list[Row]) -> None:
    for shape in SHAPES:
        if of_shape := {topic(row): row for row in chosen if row.name.endswith("/" + shape)}:
            run_shape(race, shape, of_shape)


SUITE = Suite(ROWS, run)
