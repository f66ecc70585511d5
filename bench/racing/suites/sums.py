"""Summing a span of numbers, against a script that adds them up."""

from racing import RaceError
from racing.load import Load
from racing.race import Race, Suite
from racing.results import Row
from racing.servers import Reply, Server
from racing.suites.pauses import UNIT, longest_wait

# A peer keeps each key and its number as one member of a sorted set.
FILL = Load("PUT {key} {index%9973}.25", "ZADD z:1 0 {key}={index%9973}.25")
SCRIPT = """
local sum, from = 0, ARGV[1]
repeat
    local page = redis.call('ZRANGEBYLEX', 'z:1', from, ARGV[2], 'LIMIT', 0, 1000)
    for _, member in ipairs(page) do
        sum = sum + tonumber(string.sub(member, 18))
    end
    from = '(' .. (page[#page] or '')
until #page < 1000
return string.format('%.2f', sum)
"""
PEER_REQUESTS = 4  # a round, as each may take seconds

FIRST = Row("sums/first", "The first sum of all keys; against a script", UNIT)
RANGE = Row("sums/range", "RANGE of 100 keys and values; against ZRANGEBYLEX")
RANDOM = Row("sums/random", "AGGREGATE of a random span; against a script")
WRITTEN = Row("sums/written", "The same, and a PUT of a random key before each")


def sum_all(race: Race, server: Server) -> None:
    total: Reply = None
    if not server.is_ordis:
        total = server.call("EVAL", SCRIPT, 0, "-", "+")
    elif isinstance(figures := server.call("AGGREGATE", "-", "+"), list):
        total = figures[5]
    expected = sum(i % 9973 for i in range(race.keys % 9973)) + race.keys / 4
    expected += race.keys // 9973 * sum(range(9973))
    if not isinstance(total, bytes) or float(total) != expected:
        raise RaceError(f"{server.contender.name}: the sum was {total!r}, not {expected}")


def sum_spans(race: Race, server: Server, row: Row) -> None:
    if server.is_ordis:
        commands = ["PUT {key} {score%9973}.75", "AGGREGATE [{key} [{later}"]
        flags = ["--pipeline", 16, "--seconds", race.seconds]
    else:
        digest = server.call("SCRIPT", "LOAD", SCRIPT)
        assert isinstance(digest, bytes)
        commands = ["ZADD z:2 0 {key}", f"EVALSHA {digest.decode()} 0 [{{key}} [{{later}}~"]
        flags = ["--pipeline", 1, "--connections", 1, "--requests", PEER_REQUESTS]
    commands = commands if row == WRITTEN else commands[1:]
    report = race.bench(server, Load(" | ".join(commands), flags="--in-turn"), *flags)
    race.record(row, server, report["server_cpu_ns"] * len(commands))


def run(race: Race, chosen: list[Row]) -> None:
    page = Load("RANGE [{key} + LIMIT 0 100", "ZRANGEBYLEX z:1 [{key} + LIMIT 0 100")
    with race.start_all() as servers:
        for server in servers:
            if not server.is_ordis:  # or the PING would get BUSY
                server.expect(b"OK", "CONFIG", "SET", "lua-time-limit", 3600000)
            race.sweep(server, FILL)
            wait = longest_wait(race, server, lambda: sum_all(race, server))
            if FIRST in chosen:
                race.record(FIRST, server, wait)
        if RANGE in chosen:
            race.interleave(servers, {RANGE: page}, "--pipeline", 16)
        for row in (row for row in (RANDOM, WRITTEN) if row in chosen):
            for server in servers * race.rounds:
                sum_spans(race, server, row)


SUITE = Suite([FIRST, RANGE, RANDOM, WRITTEN], run)
