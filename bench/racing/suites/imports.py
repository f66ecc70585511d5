"""Loading a file: ordis-cli import of CSV, against redis-cli --pipe of ready-made requests."""

import os
import subprocess
import tempfile
import time
from pathlib import Path

from racing import RaceError
from racing.race import Race, Suite
from racing.results import Row
from racing.servers import Server

SECONDS = Row("import/time", "ordis-cli import; against redis-cli --pipe", "seconds")
MEMORY = Row("import/memory", "The client's peak, at most", "resident MB")
STRIDE = 2654435761  # a prime, so that its multiples visit every key once, out of order


def write_files(rows: int, table: Path, requests: Path) -> None:
    with table.open("w") as csv, requests.open("w") as resp:
        csv.write("key,value\n")
        for i in range(rows):
            key, value = f"key:{i * STRIDE % rows:012}", f"v{i:031}"
            csv.write(f"{key},{value}\n")
            resp.write(f"*3\r\n$3\r\nSET\r\n$16\r\n{key}\r\n$32\r\n{value}\r\n")


def load(race: Race, server: Server, table: Path, requests: Path) -> dict[Row, float]:
    program, *words = ([str(race.build / "ordis-cli"), "import", str(table)] if server.is_ordis
                       else ["redis-cli", "--pipe"])
    start = time.monotonic()
    with requests.open() as source, tempfile.TemporaryFile() as said:
        client = subprocess.Popen([program, "-p", str(server.port), *words], stdin=source,
                                  stdout=said, stderr=said,
                                  preexec_fn=lambda: os.sched_setaffinity(0, {race.load_core}))
        _, client.returncode, usage = os.wait4(client.pid, 0)
        seconds = time.monotonic() - start
        if client.returncode != 0:
            said.seek(0)
            raise RaceError(f"{program} failed: {said.read().decode().strip()[-500:]}")
    server.expect(race.keys, "DBSIZE")
    # The peak counts the copy of Python that the client was before it started.
    return {SECONDS: seconds, MEMORY: usage.ru_maxrss * 1024 / 1e6}


def run(race: Race, chosen: list[Row]) -> None:
    with tempfile.TemporaryDirectory(prefix="race-") as folder:
        files = Path(folder) / "rows.csv", Path(folder) / "requests"
        write_files(race.keys, *files)
        for server in race.in_turn(race.fills):
            figures = load(race, server, *files)
            for row in chosen:
                race.record(row, server, figures[row])


SUITE = Suite([SECONDS, MEMORY], run, needs="redis-cli")
