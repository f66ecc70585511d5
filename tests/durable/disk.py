"""The disk under faulty-server: it fails calls on demand, and knows what a power cut would leave.

It is as unkind as Linux may be. Bytes are stable only once synced; a failed sync forgets the bytes
that it was to write, so a later one succeeds without them; a new name may reach the disk at any
time, but is sure to only once its folder is synced.
"""

import os
import socket
import socketserver
import stat
import struct
import tempfile
import threading
from collections import namedtuple
from pathlib import Path

from harness import Ordis

PROGRAM = "tests/durable/faulty-server"
Call = namedtuple("Call", "name thread")  # write, cut, sync, sync-folder or rename; loop or job


class File:
    def __init__(self, path):
        self.handle = open(path, "r+b", buffering=0)  # so that its inode is not used again
        self.stable = bytearray(self.handle.read())
        self.unsynced = []

    def sync(self, count, works):
        for name, at, data in self.unsynced[:count]:
            self.stable.extend(bytes(max(0, at + len(data) - len(self.stable))))
            if name == "cut":
                del self.stable[at:]
            elif works:
                self.stable[at:at + len(data)] = data
        del self.unsynced[:count]


class Question(socketserver.StreamRequestHandler):
    def handle(self):
        pid = struct.unpack("3i", self.request.getsockopt(socket.SOL_SOCKET, socket.SO_PEERCRED,
                                                          12))[0]
        try:
            name, thread, fd, number = self.rfile.readline().decode().split()
            error = self.server.answer(name, thread, f"/proc/{pid}/fd/{fd}", int(number),
                                       self.rfile.read())
            self.wfile.write(bytes([error]))
        except (FileNotFoundError, ProcessLookupError, ConnectionError, ValueError):
            pass  # the server was killed in the middle of asking


class Disk(socketserver.ThreadingUnixStreamServer):
    def __init__(self):
        self.scratch = tempfile.TemporaryDirectory(prefix="ordis-")
        super().__init__(f"{self.scratch.name}/disk", Question)
        self.environment = {**os.environ, "ORDIS_DISK": self.server_address}
        self.folder = Path(self.scratch.name) / "data"
        self.log = self.folder / "ordis.log"
        self.lock = threading.RLock()
        self.files = {}
        self.candidates = []  # the files that may be the log after a power cut
        self.before = lambda call: 0  # returns the call's errno
        self.before_read = lambda: 0
        self.after = lambda: None
        threading.Thread(target=self.serve_forever, args=[0.02]).start()

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()
        for file in self.files.values():
            file.handle.close()
        self.scratch.cleanup()

    def start(self, *args):
        return Ordis("--dir", self.folder, *args, program=PROGRAM, env=self.environment)

    def after_power_cut(self):
        """Each log that there may be."""
        with self.lock:
            return {bytes(file.stable) for file in self.candidates}

    def file(self, path):
        with self.lock:
            inode = os.stat(path).st_ino
            if inode not in self.files:
                self.files[inode] = File(path)
            return self.files[inode]

    def answer(self, name, thread, path, number, data):
        if name == "read":
            return self.before_read()
        if name == "rename":
            path, target = data.decode().split("\0")
        if stat.S_ISDIR(os.stat(path).st_mode):
            name, file = "sync-folder", None
        else:
            file = self.file(path)
            covered = len(file.unsynced)  # a sync does not cover what is written while it runs

        error = self.before(Call(name, thread))
        with self.lock:
            if name == "write" and error:
                data = data[:len(data) // 2]
                os.pwrite(file.handle.fileno(), data, number)
            if name == "write" or (name == "cut" and not error):
                file.unsynced.append((name, number, data))
            elif name == "sync":
                file.sync(covered, not error)
            elif name == "rename" and not error and target == str(self.log):
                self.candidates.append(file)
            elif name == "sync-folder" and not error and os.path.samefile(path, self.folder):
                del self.candidates[:-1]
            self.after()
        return error
