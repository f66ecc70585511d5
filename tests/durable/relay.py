"""A TCP relay on loopback, to stand between a replica and its primary."""

import math
import select
import socket
import threading
from contextlib import suppress


class Relay(threading.Thread):
    """Passes on `allowance` more bytes from the primary. Then it waits, or if `cuts` yields another
    allowance, it breaks the connection and goes on with that. One connection at a time."""

    def __init__(self, target, allowance=math.inf, cuts=()):
        super().__init__()
        self.target, self.allowance, self.cuts = target, allowance, iter(cuts)
        self.listener = socket.create_server(("127.0.0.1", 0))
        self.port = self.listener.getsockname()[1]
        self.broken, self.stopping = 0, False
        self.alter = lambda data: data
        self.lock = threading.Lock()
        self.start()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.stopping = True
        self.join()
        self.listener.close()

    def hold(self):
        """Nothing that the primary sends from now on gets through."""
        with self.lock:
            self.allowance = 0

    def run(self):
        while not self.stopping:
            if select.select([self.listener], [], [], 0.01)[0]:
                with suppress(ConnectionError), self.listener.accept()[0] as replica, \
                        socket.socket() as primary:
                    primary.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 65536)
                    primary.connect(("127.0.0.1", self.target))
                    self.carry(replica, primary)

    def carry(self, replica, primary):
        while not self.stopping:
            if self.allowance <= 0 and (allowance := next(self.cuts, None)):
                self.allowance = allowance
                self.broken += 1
                return
            ready = select.select([replica] + [primary] * (self.allowance > 0), [], [], 0.01)[0]
            if replica in ready:
                if not (data := replica.recv(4096)):
                    return
                primary.sendall(data)
            with self.lock:
                if primary in ready and self.allowance > 0:
                    if not (data := primary.recv(min(self.allowance, 65536))):
                        return
                    self.allowance -= len(data)
                    replica.sendall(self.alter(data))
