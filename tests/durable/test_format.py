"""The format, as docs/persistence.md gives it. Every release must open each version-N/."""

import ctypes
import re
import shutil
import struct
from pathlib import Path

import pytest

from durable.support import FAR, SEVERAL, dump, following, in_database, run_server, wait_for_link
from harness import Ordis

KEPT = {version: Path(__file__).parent / f"version-{version}" for version in (1, 2)}
COLLECTIONS = Path(__file__).parent / "version-2-collections"

# Version 1 was made by these commands, and then by a clean stop.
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
# Version 2 was made by the same; then by these, with a replica attached; then by a restart.
MORE_COMMANDS = [("SET", "aside", "y" * 600), ("RENAME", "aside", "long"),
                 ("ZADD", "more", 1, "a", 2, "b", 3, "c"), ("ZREM", "more", "a", "b")]
MORE_DATA = {b"long": (b"y" * 600, -1), b"more": ([b"c", b"3"], -1)}
# The second folder of version 2 was made by these, each a frame, and then by a clean stop.
COLLECTION_COMMANDS = [
    ("HSET", "hash", "a", 1, "b", 2, "c", 3, "d", 4, "e", 5), ("RPUSH", "list", *"xabcdey"),
    *in_database(2, [("SADD", "set", *"abc")]), ("SAVE",), ("HDEL", "hash", "a", "b"),
    ("DELRANGE", "c", "d", "IN", "hash"), ("LTRIM", "list", 2, 4), ("LPUSH", "list", "first"),
    ("LINSERT", "list", "AFTER", "b", "between"), ("LSET", "list", -1, "last"),
    ("PEXPIREAT", "hash", FAR), ("MOVE", "hash", 1), ("SET", "flushed", 1), ("MOVE", "list", 2),
    ("FLUSHDB",), *in_database(2, [("SREM", "set", "b")]), ("SET", "plain", "text"),
]
COLLECTION_DATA = {
    b"plain": (b"text", -1), (1, b"hash"): (("hash", [b"e", b"5"]), FAR),
    (2, b"list"): (("list", [b"first", b"b", b"between", b"c", b"last"]), -1),
    (2, b"set"): (("set", [b"a", b"c"]), -1),
}
# b for bytes, n for a number, s for a score.
FIELDS = {1: "bbn", 2: "bbn", 3: "bn", 4: "b", 5: "bb", 6: "", 7: "bbs", 8: "bb", 9: "bb",
          128 + 7: "bs", 128 + 8: "b"}
COLLECTION_FIELDS = {10: "bbb", 11: "bb", 12: "bbb", 13: "bb", 14: "bbb"}
COLLECTION_FIELDS |= {128 + kind: rest[1:] for kind, rest in COLLECTION_FIELDS.items()} | {32: "n"}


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
    fields = FIELDS | COLLECTION_FIELDS
    return [(kind, *(read[field]() for field in fields[kind])) for kind in stream]


def offsets_in(history):
    """The ids are random."""
    assert re.fullmatch(rb"[0-9a-f]{40}([0-9a-f]{40}.{8})+", history, re.S)
    return [offset for _, offset in struct.iter_unpack(">40sQ", history[40:])]


def frames_in(log, expected_version):
    magic, version, salt, base, check = struct.unpack_from(">8s4Q", log)
    assert (magic, version, check) == (b"ORDISLOG", expected_version, checksum(log[:32]))
    frames, at = [], 40
    while at < len(log):
        word, of_payload, of_header = struct.unpack_from(">3Q", log, at)
        payload = log[at + 24:at + 24 + word % 2**56]
        assert (of_payload, of_header) == (checksum(payload), checksum(log[at:at + 16], salt + at))
        kind = chr(word >> 56)
        frames.append((kind, at < base, (offsets_in if kind == "H" else effects_in)(payload)))
        at += 24 + len(payload)
    return frames


def make(folder):
    with Ordis("--dir", folder) as server:
        db = server.client()
        for command in COMMANDS:
            db(*command)
        assert dump(db) == DATA
        with Ordis(*following(server.port)) as replica:
            wait_for_link(replica.client())
            for command in MORE_COMMANDS:
                db(*command)
    with Ordis("--dir", folder) as server:
        assert dump(server.client()) == DATA | MORE_DATA


def make_collections(folder):
    with Ordis("--dir", folder, *SEVERAL) as server:
        db = server.client()
        for command in COLLECTION_COMMANDS:
            db(*command)


def kept(source, tmp_path):
    return shutil.copytree(source, tmp_path / "data", copy_function=shutil.copyfile)


def frames_of(folder, version):
    return frames_in((folder / "ordis.log").read_bytes(), version)


@pytest.fixture
def folder(tmp_path):
    return kept(KEPT[2], tmp_path)


@pytest.mark.parametrize("version, data", [(1, DATA), (2, DATA | MORE_DATA)])
def test_the_kept_folder_opens(start, tmp_path, version, data):
    folder = kept(KEPT[version], tmp_path)
    assert "; 0 bytes are lost" in run_server("--dir", folder, "--check").stdout
    assert dump(start("--dir", folder).db) == data


def test_version_1_holds_every_kind_of_frame_and_effect():
    frames = frames_of(KEPT[1], 1)
    assert frames[0] == ("S", True, [(1, b"flushed", b"x", 0), (7, b"flushed set", b"m", 1.0)])
    assert frames[-1] == ("C", False, [])
    assert {effect[0] for *_, effects in frames for effect in effects} == set(range(1, 9))


def test_version_2_holds_every_kind_of_frame_and_effect(start, folder):
    frames = frames_of(KEPT[2], 2)
    assert {e[0] for kind, _, effects in frames if kind != "H" for e in effects} == set(FIELDS)
    assert all(whole for _, whole, _ in frames)
    offset = start("--dir", folder).db.info("replication")["master_repl_offset"]
    assert offset > 600
    assert [offsets for kind, _, offsets in frames if kind == "H"] == [[0], [offset, offset]]


def test_this_release_writes_the_same(tmp_path):
    make(tmp_path)
    assert frames_of(tmp_path, 2) == frames_of(KEPT[2], 2)
    assert len({(f / "role.conf").read_text() for f in (tmp_path, *KEPT.values())}) == 1


def test_the_kept_collections_open(start, tmp_path):
    folder = kept(COLLECTIONS, tmp_path)
    assert "; 0 bytes are lost" in run_server("--dir", folder, "--check").stdout
    assert dump(start("--dir", folder, *SEVERAL).db) == COLLECTION_DATA


def test_they_hold_every_newer_kind_of_effect_and_this_release_writes_the_same(tmp_path):
    frames = frames_of(COLLECTIONS, 2)
    kinds = {e[0] for kind, _, effects in frames if kind != "H" for e in effects}
    assert kinds >= set(COLLECTION_FIELDS)
    make_collections(tmp_path)
    assert frames_of(tmp_path, 2) == frames


def test_version_1_is_upgraded_only_by_a_write(start, tmp_path):
    folder = kept(KEPT[1], tmp_path)
    with Ordis("--dir", folder) as server:
        assert dump(server.client()) == DATA
    old = frames_of(folder, 1)
    server = start("--dir", folder)
    for command in MORE_COMMANDS:
        server.db(*command)
    server.kill()
    assert frames_of(folder, 2)[:len(old)] == old
    assert dump(start("--dir", folder).db) == DATA | MORE_DATA


@pytest.mark.parametrize("payload", [b"\x1f\1k\1f\1v", b"\x88\1m", b"\4\1k\x88\1m", b"\x84"],
                         ids=["reserved", "no key to repeat", "not after a member", "no member"])
def test_an_effect_that_is_not_known_is_refused_and_left_alone(folder, payload):
    log = (folder / "ordis.log").read_bytes()
    header = struct.pack(">2Q", ord("C") << 56 | len(payload), checksum(payload))
    seed = struct.unpack_from(">Q", log, 16)[0] + len(log)
    log += header + struct.pack(">Q", checksum(header, seed)) + payload
    (folder / "ordis.log").write_bytes(log)
    done = run_server("--dir", folder)
    assert done.returncode == 1 and "a newer one may" in done.stderr
    assert (folder / "ordis.log").read_bytes() == log


def test_a_newer_version_is_refused_and_left_alone(folder):
    log = folder / "ordis.log"
    header = struct.pack(">8sQ16s", b"ORDISLOG", 3, bytes(16))
    log.write_bytes(newer := header + struct.pack(">Q", checksum(header)) + b"who knows")
    for flags in ([], ["--check"], ["--repair", folder.parent / "new"]):
        done = run_server("--dir", folder, *flags)
        assert done.returncode == 1 and f"{log}, at offset 8: format version 3" in done.stderr
        assert "use a newer release" in done.stderr
    assert log.read_bytes() == newer and not (folder.parent / "new" / "ordis.log").exists()
