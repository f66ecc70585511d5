"""Clients that write to whichever server a Sentinel names, and note what WAIT 2 confirmed.

A write on a connection that was given up may still be carried out, and after later ones. So each
write that is looked for leaves a mark that nothing overwrites."""

import itertools
import threading
import time
from contextlib import ExitStack, contextmanager

from durable.group import GONE
from durable.support import FAR, transaction
from harness import Error

BRIEF = 0.05  # seconds that the keys with short deadlines live
LEASE = 3600  # seconds, which a jump of the clock may pass
BOARD, PIECE = 900, 300  # members


class Stream(threading.Thread):
    """Numbered writes of one kind. Each is some batches of commands, with WAIT after the last."""

    pause = 0.01

    def __init__(self, group, sentinel, seed):
        super().__init__(name=type(self).__name__)
        self.group, self.sentinel, self.seed = group, sentinel, seed
        self.db, self.confirmed, self.stopping = None, [], False
        self.writing = threading.Lock()

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.stopping = True
        self.join()
        self.disconnect()

    def run(self):
        for n in itertools.takewhile(lambda _: not self.stopping, itertools.count()):
            with self.writing:
                if self.is_confirmed(n):
                    self.confirmed.append(n)
                else:
                    self.disconnect()
            time.sleep(self.pause)

    def is_confirmed(self, n):
        *batches, last = self.batches(n)
        try:
            self.db = self.db or self.group.named_by(self.sentinel).client(patience=0.5)
            for batch in [*batches, [*last, ("WAIT", 2, 100)]]:
                replies = self.db.pipeline(batch)
                if any(isinstance(reply, Error) for reply in replies):
                    return False
        except GONE:
            return False
        return replies[-1] == 2

    def disconnect(self):
        if self.db:
            self.db.close()
        self.db = None

    def lost(self, data):
        """The numbers of the confirmed writes that a dump lacks."""
        return []


class Strings(Stream):
    """Every other one has a deadline, beyond any jump of the clock."""

    def batches(self, n):
        return [[("SET", f"string:{n}", n, *(("PXAT", FAR + n) if n % 2 else ()))]]

    def lost(self, data):
        return [n for n in self.confirmed
                if data.get(b"string:%d" % n) != (b"%d" % n, FAR + n if n % 2 else -1)]


def scores(data, key):
    flat = data.get(key, ([], -1))[0]
    return dict(zip(flat[::2], map(int, flat[1::2])))


class Members(Stream):
    def batches(self, n):
        return [[("ZADD", "members", n, n)]]

    def lost(self, data):
        members = scores(data, b"members")
        return [n for n in self.confirmed if members.get(b"%d" % n) != n]


class Boards(Stream):
    """A sorted set is built aside, and published by RENAME."""

    pause = 0.04

    def batches(self, n):
        aside = f"aside:{n:09}"
        pieces = [("ZADD", aside, *(word for i in range(at, at + PIECE) for word in (n, i)))
                  for at in range(0, BOARD, PIECE)]
        return [[("DELRANGE", "[aside:", "(" + aside)], *([piece] for piece in pieces),
                [("MULTI",), ("RENAME", aside, "board"), ("SET", "board:number", n),
                 ("ZADD", "board:history", n, n), ("EXEC",)]]

    def lost(self, data):
        history = scores(data, b"board:history")
        shown = int(data.get(b"board:number", (-1, -1))[0])
        is_whole = scores(data, b"board") == {b"%d" % i: shown for i in range(BOARD)}
        return [n for n in self.confirmed if b"%d" % n not in history] + [shown] * (not is_whole)


class Deadlines(Stream):
    """A primary whose clock is ahead rightly deletes these, so the copies need only agree."""

    def batches(self, n):
        return [[("SET", f"brief:{n % 20}", n, "PX", 1 + n % int(1000 * BRIEF)),
                 ("SET", f"lease:{n % 300}", n, "EX", LEASE)]]


class Mixture(Stream):
    """Every kind of write, over the same keys. Here too the copies need only agree."""

    pause = 0.002

    def batches(self, n):
        return [transaction(self.seed, "mixed:", n)]


class Application(ExitStack):
    def start(self, group, seed):
        kinds = [Strings, Members, Boards, Deadlines, Mixture]
        self.streams = [self.enter_context(kind(group, sentinel, seed))
                        for kind, sentinel in zip(kinds, itertools.cycle(group.sentinels))]

    def confirmed(self):
        return {stream.name: len(stream.confirmed) for stream in self.streams}

    def lost(self, data):
        return {stream.name: lost[:10] for stream in self.streams if (lost := stream.lost(data))}

    @contextmanager
    def paused(self):
        """No key that a client can see changes within the block, not even by expiring."""
        with ExitStack() as locks:
            for stream in self.streams:
                locks.enter_context(stream.writing)
            time.sleep(BRIEF)
            yield
