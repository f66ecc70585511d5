"""The command line of bench/race."""

import argparse
import os
import re
import shutil
import signal
import sys
from fnmatch import fnmatch
from pathlib import Path

from racing import RaceError
from racing.race import Race
from racing.results import Results, Row
from racing.servers import PEERS, contender, find_peer
from racing.suites import SUITES

EXAMPLES = """examples:
  bench/race                                 everything, against each peer on PATH
  bench/race --list                          the rows
  bench/race --alone ordered/get/ids         one row, for tuning
  bench/race 'ordered/*/urls' memory         rows by pattern, and a whole suite
  bench/race -s ordis -s 'ordis --tree avl' -s valkey zset
  bench/race --keys 10M --fills 1 --save results.json ordered
  bench/race report results.json             the tables again
  bench/race plot results.json headline.svg
"""


def count(text: str) -> int:
    match = re.fullmatch(r"([1-9]\d*)([km]?)", text.lower())
    if not match:
        raise argparse.ArgumentTypeError(f"'{text}' is not a count such as 5, 20k or 10M")
    return int(match[1]) * {"": 1, "k": 1000, "m": 1000000}[match[2]]


def parse(words: list[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="bench/race", epilog=EXAMPLES, formatter_class=argparse.RawDescriptionHelpFormatter,
        description="Race Ordis against Redis-like servers on loopback; print Markdown tables.")
    add = parser.add_argument
    add("rows", nargs="*", metavar="ROW", help="a suite, suite/row or suite/row/shape; * is any")
    add("--list", action="store_true", help="name the rows and stop")
    who = parser.add_mutually_exclusive_group().add_argument
    who("-s", "--server", action="append", metavar="'NAME [FLAGS]'",
        help=f"a contender, by name or path (ordis, and {' and '.join(PEERS)} if on PATH)")
    who("--alone", dest="server", action="store_const", const=["ordis"], help="no peers")
    add("--keys", type=count, default=1000000, help="the size of the data (1M)")
    add("--rounds", type=count, default=5, help="rounds of a load that can be repeated (5)")
    add("--seconds", type=float, default=0.2, help="the length of one (0.2)")
    add("--fills", type=count, default=3, help="rounds of a load that needs a new server (3)")
    add("--build", type=Path, help="where make ran ($ORDIS_BUILD, build/release, or the source)")
    add("--save", type=Path, metavar="FILE", help="add every sample to this JSON file")
    return parser.parse_intermixed_args(words)


def find_build(given: Path | None) -> Path:
    source = Path(__file__).resolve().parents[2]
    named = given or os.environ.get("ORDIS_BUILD")
    places = [Path(named)] if named else [source / "build" / "release", source]
    for place in places:
        if (place / "ordis-bench").exists():
            return place.resolve()
    raise RaceError(f"no ordis-bench in {places[0]}; run make, or give --build")


def choose_rows(patterns: list[str]) -> list[Row]:
    def matches(row: Row, pattern: str) -> bool:
        return fnmatch(row.name + "/", pattern.rstrip("/") + "/*")

    rows = [row for suite in SUITES.values() for row in suite.rows]
    for pattern in patterns:
        if not any(matches(row, pattern) for row in rows):
            raise RaceError(f"no row matches '{pattern}'; see --list")
    return [row for row in rows if any(matches(row, pattern) for pattern in patterns or ["*"])]


def run_suites(race: Race, rows: list[Row], asked_for: bool) -> None:
    for name, suite in SUITES.items():
        chosen = [row for row in rows if row.suite == name]
        if chosen and suite.needs and not shutil.which(suite.needs):
            if asked_for:
                raise RaceError(f"the {name} suite needs {suite.needs} on PATH")
            print(f"race: leaving out {name}: {suite.needs} is not on PATH", file=sys.stderr)
        elif chosen:
            suite.run(race, chosen)


def run(args: argparse.Namespace) -> None:
    rows = choose_rows(args.rows)
    if args.list:
        print("\n".join(f"{row.name:32}{row.label} ({row.unit})" for row in rows))
        return
    if args.keys < 1000:
        raise RaceError("--keys must be at least 1000")
    build = find_build(args.build)
    specs = dict.fromkeys(args.server or ["ordis", *filter(find_peer, PEERS)])
    race = Race(build, [contender(spec, build) for spec in specs], args.keys, args.rounds,
                args.fills, args.seconds)
    saved = Results.read(args.save) if args.save and args.save.exists() else Results()
    try:
        run_suites(race, rows, bool(args.rows))
    finally:
        if sys.stderr.isatty():
            print("\r\x1b[K", end="", file=sys.stderr)
        # What was measured before a failure is still worth having.
        if race.results.rows:
            race.results.rows.sort(key=lambda result: rows.index(result.row))
            print(race.results.markdown(), end="")
            if args.save:
                saved.update(race.results)
                saved.write(args.save)


def main() -> int:
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that servers are stopped
    try:
        match sys.argv[1:]:
            case ["report", results]:
                print(Results.read(Path(results)).markdown(), end="")
            case ["plot", results, picture]:
                from racing.plot import headline  # only this needs matplotlib
                headline(Results.read(Path(results)), Path(picture))
            case ["report" | "plot", *_]:
                raise RaceError("usage: race report RESULTS, or race plot RESULTS PICTURE")
            case words:
                run(parse(words))
    except (RaceError, OSError, ImportError) as error:
        print(f"race: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 130
    return 0
