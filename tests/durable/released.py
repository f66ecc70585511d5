"""The two ends of a link, as a server that knows only version 1 of the stream plays them."""

import ctypes
import io
import socket
import struct
from contextlib import suppress

from durable.support import dump
from harness import PATIENCE, Client, Error, wait_until

# b for bytes, n for a number, s for a score.
FIELDS = {1: "bbn", 2: "bbn", 3: "bn", 4: "b", 5: "bb", 6: "", 7: "bbs", 8: "bb"}
XXH3 = ctypes.CDLL("libxxhash.so.0").XXH3_64bits
XXH3.argtypes, XXH3.restype = [ctypes.c_char_p, ctypes.c_size_t], ctypes.c_uint64


def frame(kind, payload=b""):
    header = struct.pack(">2Q", ord(kind) << 56 | len(payload), XXH3(payload, len(payload)))
    return header + struct.pack(">Q", XXH3(header, len(header))) + payload


def effects_in(payload):
    stream = io.BytesIO(payload)

    def number():
        byte, = stream.read(1)
        return byte if byte < 128 else byte - 128 + 128 * number()

    read = {"n": number, "b": lambda: stream.read(number()),
            "s": lambda: struct.unpack(">d", stream.read(8))[0]}
    while kind := stream.read(1):
        assert kind[0] in FIELDS, f"version 1 has no effect of kind {kind[0]}"
        yield kind[0], *(read[field]() for field in FIELDS[kind[0]])


def apply(data, kind, key=None, *fields):
    """`data` has each key's value and deadline. A sorted set is a dict of scores."""
    value, deadline = data.get(key, (None, 0))
    if kind in (2, 7) and not isinstance(value, bytes if kind == 2 else dict):
        value, deadline = b"" if kind == 2 else {}, 0
    if kind == 1:
        data[key] = fields
    elif kind == 2:
        patch, at = fields
        data[key] = value[:at].ljust(at, b"\0") + patch + value[at + len(patch):], deadline
    elif kind == 3 and key in data:
        data[key] = value, fields[0]
    elif kind == 4:
        data.pop(key, None)
    elif kind in (5, 6):
        for gone in [k for k in data if kind == 6 or key <= k <= fields[0]]:
            del data[gone]
    elif kind == 7:
        value[fields[0]] = fields[1]
        data[key] = value, deadline
    elif kind == 8 and isinstance(value, dict):
        value.pop(fields[0], None)
        if not value:
            del data[key]


def data_of(db):
    """A server's keys, in the form that `apply` keeps."""
    return {key: (dict(zip(value[::2], map(float, value[1::2]))) if isinstance(value, list)
                  else value, max(deadline, 0)) for key, (value, deadline) in dump(db).items()}


class ReleasedReplica:
    """It reads its link only when asked to, and connects again if that has broken."""

    def __init__(self, port):
        self.port, self.link = port, None
        self.id, self.offset, self.data, self.copies = "0" * 40, 0, {}, 0

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.disconnect()

    def disconnect(self):
        if self.link:
            self.link.close()
        self.link = None

    def greet(self):
        self.link = Client(self.port)
        self.link.socket.sendall(f"REPLSTREAM 1 {self.id} {self.offset} 1\r\n".encode())
        if isinstance(reply := self.link.read(), Error):
            raise EOFError(reply)
        answer, history, offset = reply.split(" ")
        if answer == "COPY":
            data, offset = {}, int(offset)
            while (received := self.receive(data, "CSE"))[0] != "E":
                offset += received[1] * (received[0] == "C")
            self.data, self.offset, self.copies = data, offset, self.copies + 1
        else:
            assert (answer, int(offset)) == ("RESUME", self.offset)
        self.id = history

    def take(self, count):
        if len(data := self.link.file.read(count)) < count:
            raise EOFError("the primary closed the link")
        return data

    def receive(self, data, kinds):
        header = self.take(24)
        kind, payload = chr(header[0]), self.take(int.from_bytes(header[1:8], "big"))
        assert kind in kinds and frame(kind, payload)[:24] == header
        for effect in effects_in(payload):
            apply(data, *effect)
        return kind, len(payload)

    def catch_up(self, db):
        """Follows until it is at the same place in the same history as that server."""
        def is_level():
            info = db.info("replication")
            with suppress(EOFError, ConnectionError):
                if not self.link:
                    self.greet()
                while self.offset < info["master_repl_offset"]:
                    self.offset += self.receive(self.data, "C")[1]
                self.link.socket.sendall(b"REPLACK %d\r\n" % self.offset)
                if (self.id, self.offset) == (info["master_replid"], info["master_repl_offset"]):
                    return True
            self.disconnect()
            return False

        wait_until(is_level, "the released replica to catch up")


class ReleasedPrimary:
    """It leaves the answer to a greeting, and all that follows, to the test."""

    def __init__(self, stack):
        self.stack, self.listener = stack, stack.enter_context(socket.socket())
        self.listener.bind(("127.0.0.1", 0))
        self.listener.listen()
        self.listener.settimeout(PATIENCE)
        self.port = self.listener.getsockname()[1]

    def accept(self):
        """Returns the id, the offset and the port of a replica's greeting."""
        self.link = self.stack.enter_context(self.listener.accept()[0])
        self.link.settimeout(PATIENCE)
        self.lines = self.stack.enter_context(self.link.makefile("rb"))
        assert self.request()[:2] == ["REPLSTREAM", "2"]
        self.link.sendall(b"-ERR this server speaks version 1 of the replication stream\r\n")
        command, version, history, offset, port = self.request()
        assert (command, version) == ("REPLSTREAM", "1")
        return history, int(offset), int(port)

    def request(self):
        while (line := self.lines.readline()) == b"\r\n":
            continue
        return line.decode().split()

    def wait_for_acknowledgement(self, offset):
        def acknowledged():
            command, number = self.request()
            assert command == "REPLACK"
            return int(number)

        wait_until(lambda: acknowledged() == offset, f"REPLACK {offset}")
