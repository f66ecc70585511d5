"""Loads, and ordis-bench to apply them."""

import json
import os
import subprocess
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from racing import RaceError
from racing.servers import Server

Report = dict[str, float]  # what ordis-bench --json prints


@dataclass(frozen=True)
class Load:
    """The same work in each server's words. A mix has ' | ' between its commands."""

    ours: str
    theirs: str = ""  # if they differ
    flags: str = ""
    reply_bytes: int | None = None  # of each reply, if the race is to check that
    may_miss: bool = False

    def arguments(self, server: Server) -> list[str]:
        commands = self.ours if server.is_ordis else self.theirs or self.ours
        return [*self.flags.split(), *commands.split(" | ")]

    def check(self, server: Server, report: Report) -> None:
        size = report["reply_bytes"] / report["requests"]
        if self.reply_bytes not in (None, size):
            raise RaceError(f"{server.contender.name}: the replies to '{self.ours}' had "
                            f"{size:g} bytes each, not {self.reply_bytes}")


PUT = Load("PUT {key} {value}", "SET {key} {value}")
# A peer keeps keys in order as members of a sorted set, all with one score. No shape spells z:1.
PUT_IN_ORDER = Load("PUT {key} {value}", "ZADD z:1 0 {key}")


@contextmanager
def started(command: Sequence[object], core: int) -> Iterator[subprocess.Popen[str]]:
    """A pinned program, which does not outlive the `with` block."""
    with subprocess.Popen([str(word) for word in command], text=True, stdin=subprocess.DEVNULL,
                          stdout=subprocess.PIPE, stderr=subprocess.PIPE,
                          preexec_fn=lambda: os.sched_setaffinity(0, {core})) as process:
        try:
            yield process
        finally:
            process.kill()


def finish(process: subprocess.Popen[str]) -> tuple[str, str]:
    """Waits for success, and returns what the program printed and what it said."""
    output, errors = process.communicate()
    if process.returncode != 0:
        raise RaceError(errors.strip() or f"{process.args!r} ended with {process.returncode}")
    return output, errors


def bench_command(build: Path, server: Server, load: Load, flags: Sequence[object]) -> list[object]:
    return [build / "ordis-bench", "--json", "-p", server.port, *flags, *load.arguments(server)]


def read_report(process: subprocess.Popen[str], may_miss: bool = False) -> Report:
    report: Report = json.loads(finish(process)[0])
    if (report["nils"] or report["empty_arrays"]) and not may_miss:
        raise RaceError(f"this load missed keys that should be there: {process.args!r}")
    return report
