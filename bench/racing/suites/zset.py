"""Server CPU a request on one large sorted set, with the same commands for every server."""

from racing.load import Load
from racing.race import Race, Suite
from racing.results import Row

ZADD = Load("ZADD z:1 {score} {key}")
NEW = Row("zset/zadd", "ZADD of new members")
LOADS = {
    Row("zset/zadd-move", "ZADD of new scores"): ZADD,
    Row("zset/zincrby", "ZINCRBY"): Load("ZINCRBY z:1 {score%1000000} {key}"),
    Row("zset/zrank", "ZRANK"): Load("ZRANK z:1 {key}"),
    Row("zset/zscore", "ZSCORE"): Load("ZSCORE z:1 {key}"),
    Row("zset/page", "ZRANGE of 100 members"): Load("ZRANGE z:1 {index} {index+99}"),
    Row("zset/page-scores", "The same, WITHSCORES"):
        Load("ZRANGE z:1 {index} {index+99} WITHSCORES"),
}


def run(race: Race, chosen: list[Row]) -> None:
    for lap in range(race.fills if NEW in chosen else 1):
        with race.start_all() as servers:
            for server in servers:
                report = race.sweep(server, ZADD)
                server.expect(race.keys, "ZCARD", "z:1")
                if NEW in chosen:
                    race.record_cpu(NEW, server, report)
            if lap == 0:
                race.interleave(servers, {row: LOADS[row] for row in chosen if row != NEW})


SUITE = Suite([NEW, *LOADS], run)
