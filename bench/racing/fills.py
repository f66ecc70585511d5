"""The hashes, sets and lists that suites measure, and how each is built."""

from dataclasses import dataclass

from racing.load import Load, Report
from racing.race import Race
from racing.servers import Server

FIELDS = ("name", "email", "city", "country", "plan", "status", "created", "updated", "visits",
          "score")
TEXT_BYTES = 12


@dataclass(frozen=True)
class Fill:
    """One request for each of --keys entries, in random order."""

    load: Load
    count: str  # the command that counts them

    def run(self, race: Race, server: Server) -> Report:
        report = race.sweep(server, self.load)
        server.expect(race.keys, *self.count.split())
        return report


def records(values: list[str]) -> Fill:
    pairs = " ".join(f"{field} {value}" for field, value in zip(FIELDS, values, strict=True))
    flags = f"--expect {len(FIELDS)} --value-size {TEXT_BYTES}"
    return Fill(Load(f"HSET {{key}} {pairs}", flags=flags), "DBSIZE")


def one_list(push: str, size: int) -> Fill:
    return Fill(Load(f"{push} list {{value}}", flags=f"--value-size {size}"), "LLEN list")


HASH = Fill(Load("HSET hash {key} {value}", flags="--expect 1"), "HLEN hash")
SET = Fill(Load("SADD set {key}", flags="--expect 1"), "SCARD set")
TEXT_RECORDS = records(["{value}"] * len(FIELDS))
NUMBER_RECORDS = records([f"{{score%{10**digits}}}" for digits in (2, 2, 3, 3, 4, 4, 6, 6, 9, 9)])
