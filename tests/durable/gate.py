"""A loopback relay for any number of connections, which can cut a server off from its group."""

import socket
import threading
from contextlib import suppress

SILENT, BROKEN = "silent", "broken"


def hang_up(*sockets):
    for s in sockets:
        with suppress(OSError):
            s.shutdown(socket.SHUT_RDWR)


class Gate:
    """Its `port` leads to the port `target`, or nowhere while that is None.

    A cut takes in the connections to this gate, and those that its server makes to `peers`: a
    replica is known there by the port that it announces in its greeting. A SILENT cut holds bytes
    back until it is mended, as TCP does while packets are lost. A BROKEN one closes connections."""

    def __init__(self, peers):
        self.peers, self.target, self.cut = peers, None, None
        self.listener = socket.create_server(("127.0.0.1", 0))
        self.port = self.listener.getsockname()[1]
        self.mended = threading.Event()
        self.mended.set()
        self.sockets = set()  # of every connection that a cut here takes in
        self.acceptor = threading.Thread(target=self.accept)
        self.acceptor.start()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        hang_up(self.listener)
        self.acceptor.join()
        self.listener.close()
        self.sever(BROKEN)

    def sever(self, how):
        self.cut = how
        if how == SILENT:
            self.mended.clear()
        else:
            hang_up(*self.sockets.copy())
            self.mended.set()

    def mend(self):
        self.cut = None
        self.mended.set()

    def accept(self):
        with suppress(OSError):
            while True:
                caller = self.listener.accept()[0]
                threading.Thread(target=self.serve, args=[caller], daemon=True).start()

    def serve(self, caller):
        gates = [self]
        with suppress(OSError), caller, socket.socket() as server:
            try:
                self.sockets.add(caller)
                greeting = caller.recv(65536, socket.MSG_PEEK).split()
                if b"REPLSTREAM" in greeting:
                    gates += [gate for gate in self.peers if b"%d" % gate.port in greeting]
                for gate in gates:
                    gate.sockets.add(caller)
                if is_passable(gates) and (target := self.target):
                    server.connect(("127.0.0.1", target))
                    back = threading.Thread(target=carry, args=[server, caller, gates], daemon=True)
                    back.start()
                    carry(caller, server, gates)
                    back.join()
            finally:
                for gate in gates:
                    gate.sockets.discard(caller)


def is_passable(gates):
    """Waits out any silence."""
    return all(gate.mended.wait() and gate.cut != BROKEN for gate in gates)


def carry(source, sink, gates):
    with suppress(OSError):
        sink.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        while (data := source.recv(65536)) and is_passable(gates):
            sink.sendall(data)
    is_passable(gates)  # nor does the end of a connection get through a silence
    hang_up(source, sink)
