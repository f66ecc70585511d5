"""Server CPU a request for EVALSHA of the scripts that locks and rate limiters send."""

from racing import RaceError
from racing.load import Load
from racing.race import Race, Suite
from racing.results import Row
from racing.servers import Server

UNLOCK = """
if redis.call('GET', KEYS[1]) == ARGV[1] then
    return redis.call('DEL', KEYS[1])
end
return 0
"""

# A limiter allows ARGV[1] requests in ARGV[2] milliseconds, and replies 1 if it allows this one.
WINDOW = """
local used = redis.call('INCR', KEYS[1])
if used == 1 then
    redis.call('PEXPIRE', KEYS[1], ARGV[2])
end
return used <= tonumber(ARGV[1]) and 1 or 0
"""
BUCKET = """
local limit, period = tonumber(ARGV[1]), tonumber(ARGV[2])
local time = redis.call('TIME')
local now = time[1] * 1000 + math.floor(time[2] / 1000)
local saved = redis.call('HMGET', KEYS[1], 'tokens', 'at')
local earned = (now - (tonumber(saved[2]) or now)) * limit / period
local tokens = math.min(limit, (tonumber(saved[1]) or limit) + earned)
if tokens < 1 then
    return 0
end
redis.call('HSET', KEYS[1], 'tokens', tokens - 1, 'at', now)
redis.call('PEXPIRE', KEYS[1], period)
return 1
"""

OWNER, STRANGER = "a" * 32, "b" * 32  # the tokens of locks
PERIOD = 3600000
UNREACHED_LIMIT = 1000000000

UNLOCK_OWN = Row("scripts/unlock/own", "Compare and delete: the token matches")
UNLOCK_OTHER = Row("scripts/unlock/other", "Compare and delete: it does not")
LIMITERS = {
    Row("scripts/limit/window", "A rate limiter that counts in a fixed window"): WINDOW,
    Row("scripts/limit/bucket", "A token bucket in a hash"): BUCKET,
}


def load_script(servers: list[Server], script: str) -> str:
    """Returns the digest that all of them know it by."""
    digest, *others = (server.call("SCRIPT", "LOAD", script) for server in servers)
    if not isinstance(digest, bytes) or any(other != digest for other in others):
        raise RaceError(f"SCRIPT LOAD gave {[digest, *others]!r}, not one digest")
    return digest.decode()


def evalsha(digest: str, arguments: str, reply: int) -> Load:
    return Load(f"EVALSHA {digest} 1 {{key}} {arguments}", flags=f"--expect {reply}")


def run_locks(race: Race, chosen: list[Row]) -> None:
    for lap in range(race.fills if UNLOCK_OWN in chosen else 1):
        with race.start_all() as servers:
            digest = load_script(servers, UNLOCK)
            for server in servers:
                race.sweep(server, Load(f"SET {{key}} {OWNER} PX {PERIOD}"))
            if lap == 0 and UNLOCK_OTHER in chosen:
                race.interleave(servers, {UNLOCK_OTHER: evalsha(digest, STRANGER, reply=0)})
            for server in servers:
                server.expect(race.keys, "DBSIZE")
                if UNLOCK_OWN in chosen:
                    report = race.sweep(server, evalsha(digest, OWNER, reply=1))
                    server.expect(0, "DBSIZE")
                    race.record_cpu(UNLOCK_OWN, server, report)


def run_limiter(race: Race, row: Row) -> None:
    users = race.keys // 10
    with race.start_all() as servers:
        digest = load_script(servers, LIMITERS[row])
        load = evalsha(digest, f"{UNREACHED_LIMIT} {PERIOD}", reply=1)
        for server in servers:
            race.sweep(server, load, "--keys", users)
            server.expect(users, "DBSIZE")
            for allowed in (1, 1, 0):
                server.expect(allowed, "EVALSHA", digest, 1, "limited", 2, PERIOD)
        race.interleave(servers, {row: load}, "--keys", users)


def run(race: Race, chosen: list[Row]) -> None:
    if UNLOCK_OWN in chosen or UNLOCK_OTHER in chosen:
        run_locks(race, chosen)
    for row in LIMITERS:
        if row in chosen:
            run_limiter(race, row)


SUITE = Suite([UNLOCK_OWN, UNLOCK_OTHER, *LIMITERS], run)
