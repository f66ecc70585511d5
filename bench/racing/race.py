"""What a suite works with: the contenders, the settings, and somewhere to put figures."""

import os
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from racing.load import Load, Report, bench_command, read_report, started
from racing.results import Result, Results, Row, figure
from racing.servers import Contender, Server, running


@dataclass
class Race:
    build: Path
    contenders: list[Contender]
    keys: int
    rounds: int  # of a load that can be repeated
    fills: int  # of one that needs a new server each time
    seconds: float  # of one round
    results: Results = field(default_factory=Results)
    seed: int = 0

    def __post_init__(self) -> None:
        cores = sorted(os.sched_getaffinity(0))
        self.server_core, self.load_core = cores[-1], cores[-2:][0]

    def start(self, who: Contender, flags: Sequence[str] = ()) -> AbstractContextManager[Server]:
        return running(who, self.server_core, flags)

    @contextmanager
    def start_all(self, *others: Contender) -> Iterator[list[Server]]:
        with ExitStack() as stack:
            yield [stack.enter_context(self.start(who)) for who in (*self.contenders, *others)]

    def in_turn(self, rounds: int) -> Iterator[Server]:
        """A new server of each contender, one at a time, round after round."""
        for _ in range(rounds):
            for who in self.contenders:
                with self.start(who) as server:
                    yield server

    def bench(self, server: Server, load: Load, *flags: object) -> Report:
        # A new seed each time, or a second ZADD would find every score already in place.
        self.seed += 1
        common = ["--keys", self.keys, "--seed", self.seed, *flags]
        with started(bench_command(self.build, server, load, common), self.load_core) as process:
            report = read_report(process, load.may_miss)
        load.check(server, report)
        return report

    def sweep(self, server: Server, load: Load, *flags: object) -> Report:
        """One request for each key, shuffled unless the flags say otherwise."""
        return self.bench(server, load, "--order", "shuffled", *flags)

    def interleave(self, servers: Sequence[Server], loads: Mapping[Row, Load], *flags: object,
                   measure: str = "server_cpu_ns") -> None:
        """The servers take turns at each load, so that a noisy minute falls on all alike."""
        for row, load in loads.items():
            for _ in range(self.rounds):
                for server in servers:
                    report = self.bench(server, load, "--seconds", self.seconds, *flags)
                    self.record(row, server, report[measure], report["per_second"])

    def record_cpu(self, row: Row, server: Server, report: Report) -> None:
        self.record(row, server, report["server_cpu_ns"], report["per_second"])

    def record(self, row: Row, server: Server, value: float, rate: float | None = None) -> None:
        results, name = self.results, server.contender.name
        if name not in results.kinds:
            results.kinds[name] = server.contender.kind
            info = server.info()
            known = [f"{n}_version" for n in ("ordis", "valkey", "redis") if f"{n}_version" in info]
            if known:
                results.versions[name] = info[known[0]]
        result = next((r for r in results.rows if r.row == row), None)
        if not result:
            results.rows.append(result := Result(row, self.keys))
        result.samples.setdefault(name, []).append(round(value, 3))
        if rate is not None:
            result.per_second.setdefault(name, []).append(round(rate))
        if sys.stderr.isatty():
            print(f"\r\x1b[K{row.name}: {name} {figure(value)}", end="", file=sys.stderr)


@dataclass(frozen=True)
class Suite:
    rows: list[Row]  # all that it can measure
    run: Callable[[Race, list[Row]], None]  # measures those of them that were chosen
    needs: str = ""  # a program that must be on PATH


def topic(row: Row) -> str:
    """The middle of suite/row/shape."""
    return row.name.split("/")[1]
