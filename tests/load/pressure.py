"""Loads at full speed, which take ordis-bench, and ways to see what they did."""

import hashlib
import signal
import subprocess

from harness import PATIENCE, PLAIN_BUILD, built, encode


class Load:
    """ordis-bench with these arguments, until the `with` block ends or the time is up."""

    def __init__(self, server, *args, seconds=PATIENCE):
        command = [built("ordis-bench", PLAIN_BUILD), "-p", server.port, "-t", seconds, *args]
        self.process = subprocess.Popen([str(word) for word in command], text=True,
                                        stdout=subprocess.DEVNULL, stderr=subprocess.PIPE)

    def __enter__(self):
        return self

    def __exit__(self, failure, *_):
        try:
            if not failure:
                self.process.send_signal(signal.SIGINT)
                self.finish()
        finally:
            self.process.kill()
            self.process.wait()
            self.process.stderr.close()

    def is_running(self):
        return self.process.poll() is None

    def finish(self):
        """Waits for the end, and fails if any reply was an error."""
        # An interrupt kills it only while it is starting.
        assert self.process.wait(2 * PATIENCE) in (0, -signal.SIGINT), self.process.stderr.read()


def apply(server, *args):
    """A load that ends by itself."""
    with Load(server, *args) as load:
        load.finish()


def fill(server, count, *args):
    """One request for each of `count` keys, in order."""
    apply(server, "--order", "ascending", "--keys", count, "-n", count, *args)


def zadd(key, members):
    """The command that gives the members ascending scores."""
    return "ZADD", key, *(word for pair in enumerate(members) for word in pair)


def digest(db, *commands):
    """Of the replies, which are too long to parse."""
    end, total, tail = b"$14\r\nend of replies\r\n", hashlib.sha1(), b""
    db.socket.sendall(b"".join(encode(*c) for c in [*commands, ("ECHO", "end of replies")]))
    assert not db.file.peek(1).startswith(b"-"), db.read()
    while tail != end:
        data = db.file.read1(1 << 20)
        assert data, "the server closed the connection"
        total.update(data)
        tail = (tail + data[-len(end):])[-len(end):]
    return total.hexdigest()
