"""Finding the contenders, and running them on loopback."""

import os
import shlex
import shutil
import socket
import subprocess
import tempfile
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from racing import RaceError

Kind = Literal["ordis", "peer", "floor"]
Reply = bytes | int | list["Reply"] | None

PEERS = ("redis", "valkey")
PATIENCE = 600  # seconds; a large data set takes a while to load or to free


@dataclass(frozen=True)
class Contender:
    name: str
    kind: Kind
    program: str
    flags: tuple[str, ...] = ()


def find_peer(name: str) -> str | None:
    # Debian's redis-tools has the server under this other name, and starts no service.
    fallback = "redis-check-rdb" if name == "redis" else name
    return shutil.which(f"{name}-server") or shutil.which(fallback)


def contender(spec: str, build: Path) -> Contender:
    """A name or a path, then any flags: 'valkey', 'ordis --tree avl', 'old/ordis-server'."""
    name, *flags = shlex.split(spec) or [""]
    program = shutil.which(build / "ordis-server") if name == "ordis" else find_peer(name)
    if not program:
        where = f"in {build}; run make there" if name == "ordis" else "on PATH"
        raise RaceError(f"no server '{name}' {where}")
    kind: Kind = "ordis" if "ordis" in Path(program).name else "peer"
    return Contender(spec, kind, os.path.abspath(program), tuple(flags))


def encode(*words: object) -> bytes:
    parts = [str(word).encode() for word in words]
    return b"*%d\r\n" % len(parts) + b"".join(b"$%d\r\n%s\r\n" % (len(p), p) for p in parts)


class Connection:
    """Enough of a client to set a server up and to check on it."""

    def __init__(self, port: int) -> None:
        self.socket = socket.create_connection(("127.0.0.1", port), PATIENCE)
        self.file = self.socket.makefile("rb")

    def __call__(self, *words: object) -> Reply:
        self.socket.sendall(encode(*words))
        return self._read(words[0])

    def _read(self, command: object) -> Reply:
        line = self.file.readline()
        kind, text = line[:1], line[1:-2]
        if kind == b"+":
            return text
        if kind == b":":
            return int(text)
        if kind == b"$":
            return None if text == b"-1" else self.file.read(int(text) + 2)[:-2]
        if kind == b"*":
            return [self._read(command) for _ in range(int(text))]
        raise RaceError(f"{command} got {repr(text) if line else 'no reply: the server has gone'}")

    def close(self) -> None:
        self.file.close()
        self.socket.close()


@dataclass
class Server:
    contender: Contender
    port: int
    pid: int
    folder: Path
    call: Connection

    @property
    def is_ordis(self) -> bool:
        return self.contender.kind == "ordis"

    def info(self) -> dict[str, str]:
        reply = self.call("INFO")
        lines = reply.decode().splitlines() if isinstance(reply, bytes) else []
        return dict(line.split(":", 1) for line in lines if ":" in line)

    def cpu_seconds(self) -> float:
        info = self.info()
        return float(info["used_cpu_user"]) + float(info["used_cpu_sys"])

    def resident(self) -> int:
        """Bytes, as the kernel counts them."""
        pages = int(Path(f"/proc/{self.pid}/statm").read_text().split()[1])
        return pages * os.sysconf("SC_PAGE_SIZE")

    def expect(self, wanted: Reply, *words: object) -> None:
        if (reply := self.call(*words)) != wanted:
            raise RaceError(f"{self.contender.name}: {words[0]} gave {reply!r}, not {wanted!r}")


def free_port() -> int:
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return int(probe.getsockname()[1])


def command_line(who: Contender, port: int, flags: Sequence[str]) -> list[str]:
    # Redis picks what to be from the name that it is called by.
    name = Path(who.program).name.replace("check-rdb", "server")
    memory_only = ["--save", "", "--appendonly", "no"] if who.kind == "peer" else []
    loopback = ["--bind", "127.0.0.1"] if who.kind != "floor" else []
    return [name, "--port", str(port), *loopback, *memory_only, *who.flags, *flags]


def connect(process: subprocess.Popen[bytes], port: int) -> Connection | None:
    deadline = time.monotonic() + PATIENCE
    while process.poll() is None and time.monotonic() < deadline:
        with suppress(ConnectionRefusedError):
            return Connection(port)
        time.sleep(0.002)
    return None


@contextmanager
def running(who: Contender, core: int, flags: Sequence[str] = ()) -> Iterator[Server]:
    """An empty server in a scratch folder. Its main thread is pinned; any helpers may roam."""
    port = free_port()
    with tempfile.TemporaryDirectory(prefix="race-") as folder, tempfile.TemporaryFile() as log:
        process = subprocess.Popen(command_line(who, port, flags), executable=who.program,
                                   cwd=folder, stdin=subprocess.DEVNULL, stdout=log, stderr=log)
        call = None
        try:
            if not (call := connect(process, port)):
                log.seek(0)
                raise RaceError(f"{who.name} did not start: {log.read().decode().strip()[-500:]}")
            server = Server(who, port, process.pid, Path(folder), call)
            if server.info().get("process_id") != str(process.pid):
                raise RaceError(f"another program took port {port}; try again")
            os.sched_setaffinity(process.pid, {core})
            yield server
        finally:
            if call:
                call.close()
            process.kill()
            process.wait()
