"""Format version 1, as docs/persistence.md gives it. Every release must open version-1/."""

import ctypes
import shutil
import struct
from pathlib import Path

import pytest

from durable.support import FAR, dump, run_server
from harness import Ordis

KEPT = Path(__file__).parent / "version-1"

# The folder was made by these commands, and then by a clean stop.
COMMANDS = [
    ("SET", "flushed", "x"), ("ZADD", "flushed set", 1, "m"), ("SAVE",), ("FLUSHALL",),
    ("SET", "plain", "text"), ("SET", "", b"\0\xff\r\n"), ("SET", "timed", "x" * 200, "PXAT", FAR),
    ("SETRANGE", "patched", 2, "ab"), ("APPEND", "patched", "c"),
    ("ZADD", "set", 1.5, "a", "-inf", "b", -2, "c"), ("ZREM", "set", "c"),
    ("PEXPIREAT", "set", FAR + 1), ("SET", "kept", 1, "PXAT", FAR), ("PERSIST", "kept"),
    ("MSET", "r1", 1, "r2", 2, "r3", 3, "r4", 4), ("DELRANGE", "r1", "r2"), ("DEL", "r4"),
    ("REPLICAOF", "NO", "ONE"),
]
DATA = {
    b"": (b"\0\xff\r\n", -1), b"kept": (b"1", -1), b"patched": (b"\0\0abc", -1),
    b"plain": (b"text", -1), b"r3": (b"3", -1), b"set": ([b"b", b"-inf", b"a", b"1.5"], FAR + 1),
    b"timed": (b"x" * 200, FAR),
}
# b for bytes, n for a number, s for a score.
FIELDS = {1: "bbn", 2: "bbn", 3: "bn", 4: "b", 5: "bb", 6: "", 7: "bbs", 8: "bb"}


def checksum(data, seed=0):
    xxh3 = ctypes.CDLL("libxxhash.so.0").XXH3_64bits_withSeed
    xxh3.restype = ctypes.c_uint64
    return xxh3(data, ctypes.c_size_t(len(data)), ctypes.c_uint64(seed))


def effects_in(payload):
    stream = iter(payload)

    def number():
        byte = next(stream)
        return byte if byte < 128 else byte - 128 + 128 * number()

    def take(count):
        return bytes(next(stream) for _ in range(count))

    read = {"n": number, "b": lambda: take(number()), "s": lambda: struct.unpack(">d", take(8))[0]}
    return [(kind, *(read[field]() for field in FIELDS[kind])) for kind in stream]


def frames_in(log):
    magic, version, salt, base, check = struct.unpack_from(">8s4Q", log)
    assert (magic, version, check) == (b"ORDISLOG", 1, checksum(log[:32]))
    frames, at = [], 40
    while at < len(log):
        word, of_payload, of_header = struct.unpack_from(">3Q", log, at)
        payload = log[at + 24:at + 24 + word % 2**56]
        assert (of_payload, of_header) == (checksum(payload), checksum(log[at:at + 16], salt + at))
        frames.append((chr(word >> 56), at < base, effects_in(payload)))
        at += 24 + len(payload)
    return frames


def make(folder):
    with Ordis("--dir", folder) as server:
        db = server.client()
        for command in COMMANDS:
            db(*command)
        assert dump(db) == DATA


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(KEPT, tmp_path / "data", copy_function=shutil.copyfile)


def test_the_kept_folder_opens(start, folder):
    assert "; 0 bytes are lost" in run_server("--dir", folder, "--check").stdout
    assert dump(start("--dir", folder).db) == DATA


def test_it_holds_every_kind_of_frame_and_effect():
    frames = frames_in((KEPT / "ordis.log").read_bytes())
    assert frames[0] == ("S", True, [(1, b"flushed", b"x", 0), (7, b"flushed set", b"m", 1.0)])
    assert frames[-1] == ("C", False, [])
    assert {effect[0] for *_, effects in frames for effect in effects} == set(FIELDS)


def test_this_release_writes_the_same(tmp_path):
    make(tmp_path)
    new, old = (frames_in((folder / "ordis.log").read_bytes()) for folder in (tmp_path, KEPT))
    assert new == old and (tmp_path / "role.conf").read_text() == (KEPT / "role.conf").read_text()


def test_a_newer_version_is_refused_and_left_alone(folder):
    log = folder / "ordis.log"
    header = struct.pack(">8sQ16s", b"ORDISLOG", 2, bytes(16))
    log.write_bytes(newer := header + struct.pack(">Q", checksum(header)) + b"who knows")
    for flags in ([], ["--check"], ["--repair", folder.parent / "new"]):
        done = run_server("--dir", folder, *flags)
        assert done.returncode == 1 and f"{log}, at offset 8: format version 2" in done.stderr
        assert "use a newer release" in done.stderr
    assert log.read_bytes() == newer and not (folder.parent / "new" / "ordis.log").exists()
