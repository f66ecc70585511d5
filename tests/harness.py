"""Real servers on loopback, and a plain RESP client, for the tests."""

import os
import re
import shutil
import socket
import subprocess
import tempfile
import time
from pathlib import Path

SOURCE = Path(os.environ.get("ORDIS_SOURCE", Path(__file__).resolve().parent.parent))
BUILD = Path(os.environ.get("ORDIS_BUILD", SOURCE / "build" / "release"))
PATIENCE = 30


def tool(name):
    path = shutil.which(name)
    assert path, f"{name} is missing; scripts/setup installs what the tests need"
    return path


def sanitized(build=BUILD):
    server = build / "ordis-server"
    return server.exists() and b"__asan_init" in server.read_bytes()


# For tests of resident memory, and those that need full speed.
PLAIN_BUILD = SOURCE / "build" / "release" if sanitized() else BUILD


def built(name, build=BUILD):
    """A program's path. Those under tests/ are built only by `make check`, or on request."""
    maker = f"`make -C {build} {name}`" if str(name).startswith("tests/") else "scripts/build"
    assert (build / name).exists(), f"{build / name} is missing; {maker} makes it"
    return build / name


def node_modules():
    """Where scripts/setup put them: in this tree, or in the one that `make distcheck` ran in."""
    found = [path for folder in (SOURCE, *BUILD.parents)
             if (path := folder / "examples" / "node_modules").is_dir()]
    assert found, "examples/node_modules is missing; scripts/setup installs it"
    return found[0]


def free_port():
    with socket.socket() as s:
        s.bind(("127.0.0.1", 0))
        return s.getsockname()[1]


def wait_until(condition, what="a condition", patience=PATIENCE):
    """Polls until condition() is true, and returns its value."""
    deadline = time.monotonic() + patience
    while not (value := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.005)
    return value


class Error(str):
    """An error reply. It equals its text."""


class Status(str):
    """A simple string reply."""


def encode(*args):
    parts = [a if isinstance(a, bytes) else str(a).encode() for a in args]
    return b"*%d\r\n" % len(parts) + b"".join(b"$%d\r\n%s\r\n" % (len(p), p) for p in parts)


class Client:
    """client("GET", "k") sends a command and returns its reply. Errors are returned too."""

    def __init__(self, address, source=None, tls=None):
        if isinstance(address, int):
            address = ("127.0.0.1", address)
        if isinstance(address, tuple):
            self.socket = socket.create_connection(address, PATIENCE, source)
            self.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        else:
            self.socket = socket.socket(socket.AF_UNIX)
            self.socket.settimeout(PATIENCE)
            self.socket.connect(str(address))
        if tls:
            self.socket = tls.wrap_socket(self.socket, server_hostname="localhost")
        self.file = self.socket.makefile("rb")

    def __call__(self, *args):
        self.send(*args)
        return self.read()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.close()

    def send(self, *args):
        self.socket.sendall(encode(*args))

    def pipeline(self, commands):
        requests = [encode(*c) for c in commands]
        self.socket.sendall(b"".join(requests))
        return [self.read() for _ in requests]

    def read(self):
        line = self.file.readline()
        if not line.endswith(b"\r\n"):
            raise EOFError("the server closed the connection")
        kind, text = line[:1], line[1:-2]
        if kind in b"+-":
            return (Status if kind == b"+" else Error)(text.decode("latin-1"))
        if kind == b"_" or (kind in b"$*" and text == b"-1"):
            return None
        if kind == b":":
            return int(text)
        if kind == b",":
            return float(text)
        if kind in b"$=":
            data = self.file.read(int(text) + 2)
            if len(data) < int(text) + 2:
                raise EOFError("the server closed the connection")
            return data[4 if kind == b"=" else 0:-2]
        if kind == b"%":
            return {self.read(): self.read() for _ in range(int(text))}
        assert kind in b"*~>", f"not a reply: {line!r}"
        return [self.read() for _ in range(int(text))]

    def is_closed(self):
        """Waits for the next byte, and says whether the end came instead."""
        try:
            return self.file.read(1) == b""
        except ConnectionResetError:
            return True

    def info(self, *sections):
        lines = self("INFO", *sections).decode().split("\r\n")
        fields = dict(line.split(":", 1) for line in lines if ":" in line)
        return {k: int(v) if re.fullmatch(r"-?\d{1,19}", v) else v for k, v in fields.items()}

    def close(self):
        self.file.close()
        self.socket.close()


class Process:
    """A server process. Leaving its `with` block stops it, and fails unless it exits cleanly."""

    def __init__(self, command, ready, **popen):
        self.scratch = tempfile.TemporaryDirectory(prefix="ordis-")
        self.log_path = Path(self.scratch.name) / "log"
        self.clients = []
        with open(self.log_path, "ab") as log:
            self.process = subprocess.Popen(
                [str(word) for word in command], stdin=subprocess.DEVNULL, stdout=log, stderr=log,
                **{"cwd": self.scratch.name, **popen})
        try:
            wait_until(lambda: re.search(ready, self.log()) or self.process.poll() is not None,
                       "the server to start")
            self.ready = re.search(ready, self.log())
            assert self.ready, self.log()
        except BaseException:
            self.kill()
            raise

    def __enter__(self):
        return self

    def __exit__(self, failure, *_):
        try:
            self.stop()
        finally:
            if failure:
                print(self.log()[-5000:])
            self.scratch.cleanup()

    def log(self):
        return self.log_path.read_text("latin-1")

    def client(self):
        self.clients.append(Client(self.port))
        return self.clients[-1]

    def stop(self):
        try:
            if self.process.returncode is None:
                self.process.terminate()
                assert self.process.wait(PATIENCE) == 0, self.log()
        finally:
            self.kill()

    def kill(self):
        self.process.kill()
        self.process.wait()
        for client in self.clients:
            client.close()


class Ordis(Process):
    """Ordis("--tree", "avl") starts ordis-server on a free port. `build` may be PLAIN_BUILD."""

    def __init__(self, *args, program="ordis-server", build=BUILD, **popen):
        port = [] if "--port" in args else ["--port", 0]
        super().__init__([built(program, build), *args, *port], r"ready on [\d.]+:(\d+)", **popen)
        self.port = int(self.ready[1])


def redis_program(name, folder):
    """redis-server or redis-sentinel. Debian's redis-tools has both, under another name."""
    if shutil.which(name):
        return name
    link = Path(folder) / name
    if not link.exists():
        link.symlink_to(tool("redis-check-rdb"))
    return link


class Redis(Process):
    def __init__(self, *args):
        self.port = free_port()
        with tempfile.TemporaryDirectory() as folder:
            super().__init__([redis_program("redis-server", folder), "--port", self.port,
                              "--bind", "127.0.0.1", "--save", "", *args], "Ready to accept")


def trees():
    listing = subprocess.check_output([built("ordis-server"), "--list-trees"], text=True)
    return [line.split()[0] for line in listing.splitlines()]
