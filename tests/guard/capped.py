"""Servers under a cap on memory and time, and ways to look at them from outside."""

import os
import re
import resource
import socket
import threading
from contextlib import contextmanager, suppress
from pathlib import Path

from harness import BUILD, Ordis, sanitized

MB = 1 << 20


class Capped(Ordis):
    """It dies, and so fails its test, rather than exceed `megabytes` or `seconds` of CPU time."""

    def __init__(self, *args, megabytes=512, seconds=60, files=None, asan="", build=BUILD):
        limits = {resource.RLIMIT_CPU: seconds, resource.RLIMIT_NOFILE: files,
                  # ASan reserves terabytes of addresses, so it has to watch the cap itself.
                  resource.RLIMIT_AS: None if sanitized(build) else megabytes * MB}
        options = f"hard_rss_limit_mb={megabytes}:quarantine_size_mb=1:{asan}"

        def set_limits():
            for kind, limit in limits.items():
                if limit:
                    resource.setrlimit(kind, (limit, limit))

        super().__init__(*args, build=build, preexec_fn=set_limits,
                         env={**os.environ, "ASAN_OPTIONS": options})
        self.proc = Path(f"/proc/{self.process.pid}")

    def memory(self, field="VmRSS"):
        return 1024 * int(re.search(field + r":\s+(\d+)", (self.proc / "status").read_text())[1])

    def cpu_seconds(self):
        ticks = (self.proc / "stat").read_text().rpartition(")")[2].split()[11:13]
        return sum(map(int, ticks)) / os.sysconf("SC_CLK_TCK")


def say(client, data):
    """Sends bytes as they are, for as long as the server takes them."""
    with suppress(ConnectionError):
        client.socket.sendall(data)
        return True
    return False


def last_words(client):
    """The error that a client is dismissed with."""
    error = client.read()
    assert client.is_closed()
    return error


@contextmanager
def meanwhile(client, *loops):
    """Calls each function over and over on a thread, until it is false or the block ends."""
    def repeat(step):
        with suppress(ConnectionError):
            while step():
                pass

    threads = [threading.Thread(target=repeat, args=[step]) for step in loops]
    for thread in threads:
        thread.start()
    try:
        yield
    finally:
        with suppress(OSError):
            client.socket.shutdown(socket.SHUT_RDWR)
        for thread in threads:
            thread.join()
