"""Bytes a sorted set: the growth of used_memory over many equal sets, on a grid of shapes."""

import random
import re
import string
import time
from dataclasses import dataclass

from racing import RaceError
from racing.race import Race, Suite
from racing.results import Row
from racing.servers import Server, encode

UNIT = "bytes of used_memory a set"
# Redis packs up to 128 members of up to 64 bytes. Beyond that, a power of two fills its hash table.
SIZES = (1, 4, 16, 64, 128, 129, 256, 1024, 10000)
# With Redis's header, 14, 30, 44, 76, 252 and 506 bytes each fill a size class of jemalloc.
LENGTHS = (8, 14, 30, 44, 64, 65, 76, 252, 506, 1000)
DIGITS = (8, 18)  # Redis packs a decimal integer as a number
KEY = "set:########"
BATCH = 10000  # requests


@dataclass(frozen=True)
class Shape:
    size: int
    length: int
    decimal: bool
    order: str

    def row(self) -> Row:
        kind, unit = ("int", "digits") if self.decimal else ("", "bytes")
        return Row(f"sets/{self.size}/{kind}{self.length}/{self.order}",
                   f"{self.size:,} of {self.length:,} {unit}", UNIT)

    def requests(self) -> bytes:
        """One ZADD for each member. The scores are small integers, which suit Redis best."""
        draw = random.Random(1)
        alphabet = "123456789" if self.decimal else string.ascii_letters
        distinct: set[str] = set()
        while len(distinct) < self.size:
            distinct.add("".join(draw.choices(alphabet, k=self.length)))
        members, scores = sorted(distinct), list(range(self.size))
        if self.order == "random":
            draw.shuffle(members)
            draw.shuffle(scores)
        return b"".join(encode("ZADD", KEY, *pair) for pair in zip(scores, members))


KINDS = [*((length, False) for length in LENGTHS), *((digits, True) for digits in DIGITS)]
SHAPES = {shape.row(): shape for shape in (
    Shape(size, length, decimal, order)
    for size in SIZES for length, decimal in KINDS for order in ("ascending", "random"))}


def add_sets(server: Server, requests: bytes, size: int, numbers: range) -> None:
    step = max(1, BATCH // size)
    for first in range(0, len(numbers), step):
        batch = numbers[first:first + step]
        server.call.socket.sendall(
            b"".join(requests.replace(KEY.encode(), b"set:%08d" % n) for n in batch))
        expected = b":1\r\n" * size * len(batch)
        if server.call.file.read(len(expected)) != expected:
            raise RaceError(f"{server.contender.name}: a ZADD did not add its member")


def held(server: Server) -> int:
    """used_memory less the clients' buffers, once two readings agree."""
    def reading() -> int:
        buffers = re.findall(r"tot-mem=(\d+)", repr(server.call("CLIENT", "LIST")))
        return int(server.info()["used_memory"]) - sum(map(int, buffers))

    last = reading()
    while True:
        time.sleep(0.01)
        if abs((now := reading()) - last) < 1000:
            return now
        last = now


def run(race: Race, chosen: list[Row]) -> None:
    for row in chosen:
        size, requests = SHAPES[row].size, SHAPES[row].requests()
        count = max(4, race.keys // 10 // max(size, 5))
        for server in race.in_turn(1):
            add_sets(server, requests, size, range(1))  # a first use may allocate for its own ends
            before = held(server)
            add_sets(server, requests, size, range(1, 1 + count))
            race.record(row, server, (held(server) - before) / count)


SUITE = Suite(list(SHAPES), run)
