"""Server CPU a request on hashes, sets and lists, with the same commands for every server."""

from dataclasses import dataclass, replace

from racing import fills
from racing.load import Load
from racing.race import Race, Suite
from racing.results import Row
from racing.servers import Server, encode

VALUE = "v" * 32  # as long as a {value}
VALUE_REPLY = len(f"${len(VALUE)}\r\n{VALUE}\r\n")
RECORD_REPLY = len(encode(*fills.FIELDS, *["v" * fills.TEXT_BYTES] * len(fills.FIELDS)))


@dataclass(frozen=True)
class Group:
    """Loads that work on the same data, and leave its size as it was."""

    fill: fills.Fill
    loads: dict[Row, Load]
    filling: Row | None = None  # the cost of the fill itself

    def rows(self) -> list[Row]:
        return [*([self.filling] if self.filling else []), *self.loads]


def row(name: str, label: str) -> Row:
    return Row(f"collections/{name}", label)


LONG_LIST = fills.one_list("LPUSH", len(VALUE))
HGETALL = Load("HGETALL {key}", reply_bytes=RECORD_REPLY)
GROUPS = [
    Group(fills.HASH, {
        row("hset/existing", "HSET over a field"): replace(fills.HASH.load, flags="--expect 0"),
        row("hget", "HGET"): Load("HGET hash {key}", reply_bytes=VALUE_REPLY),
    }, filling=row("hset/new", "HSET of new fields")),
    Group(fills.SET, {
        row("sadd/existing", "SADD of members that are there"):
            replace(fills.SET.load, flags="--expect 0"),
        row("sismember/present", "SISMEMBER of a member"):
            Load("SISMEMBER set {key}", flags="--expect 1"),
        row("sismember/absent", "SISMEMBER of what lies between two members"):
            Load("SISMEMBER set {key}x", flags="--expect 0"),
    }, filling=row("sadd/new", "SADD of new members")),
    Group(fills.TEXT_RECORDS, {
        row("hgetall/random", "HGETALL of ten fields, from any of the hashes"): HGETALL,
        row("hgetall/hot", "The same, from a hundred of them"):
            replace(HGETALL, flags="--keys 100"),
    }),
    Group(LONG_LIST, {
        row("lindex", "LINDEX at random"): Load("LINDEX list {index}", reply_bytes=VALUE_REPLY),
    }),
]

LPUSH = row("lpush", "LPUSH onto a long list")
RPOP = row("rpop", "RPOP from a long list")
QUEUES = {row(f"queue/{length}", f"LPUSH and RPOP in turn, on a list of {length:,}"): length
          for length in (0, 10, 100, 1000)}


def run_group(race: Race, group: Group, chosen: list[Row]) -> None:
    for lap in range(race.fills if group.filling in chosen else 1):
        with race.start_all() as servers:
            for server in servers:
                report = group.fill.run(race, server)
                if group.filling and group.filling in chosen:
                    race.record_cpu(group.filling, server, report)
            if lap == 0:
                race.interleave(servers, {r: group.loads[r] for r in chosen if r in group.loads})


def push_then_pop(race: Race, server: Server, chosen: list[Row]) -> None:
    """Pops as many as it pushed, so that each round finds a list of the same length."""
    pushes = race.bench(server, LONG_LIST.load, "--seconds", race.seconds)
    pops = race.bench(server, Load("RPOP list", reply_bytes=VALUE_REPLY),
                      "--requests", pushes["requests"])
    server.expect(race.keys, "LLEN", "list")
    for measured, report in ((LPUSH, pushes), (RPOP, pops)):
        if measured in chosen:
            race.record_cpu(measured, server, report)


def run_long_list(race: Race, chosen: list[Row]) -> None:
    with race.start_all() as servers:
        for server in servers:
            LONG_LIST.run(race, server)
        for _ in range(race.rounds):
            for server in servers:
                push_then_pop(race, server, chosen)


def run_queues(race: Race, chosen: list[Row]) -> None:
    with race.start_all() as servers:
        for queue in chosen:
            length = QUEUES[queue]
            key = f"queue:{length}"
            for server in servers if length else []:
                server.expect(length, "LPUSH", key, *[VALUE] * length)
            load = Load(f"LPUSH {key} {{value}} | RPOP {key}", flags="--in-turn")
            race.interleave(servers, {queue: load})
            for server in servers:
                server.expect(length, "LLEN", key)


def run(race: Race, chosen: list[Row]) -> None:
    for group in GROUPS:
        if any(r in chosen for r in group.rows()):
            run_group(race, group, chosen)
    if LPUSH in chosen or RPOP in chosen:
        run_long_list(race, chosen)
    if queues := [r for r in chosen if r in QUEUES]:
        run_queues(race, queues)


SUITE = Suite([*(r for group in GROUPS for r in group.rows()), LPUSH, RPOP, *QUEUES], run)
