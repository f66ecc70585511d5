"""The same random commands go to Ordis and to Redis, and must get the same replies.

ORDIS_COMMANDS=200000 is a long form, and ORDIS_SEED gives other commands.
"""

import os

import pytest

from compat.random_commands import FAR_OFF, LARGE_SETS, LEX_SETS, SMALL_SETS, STRINGS, Commands
from harness import Ordis, Redis, encode, trees

COUNT = int(os.environ.get("ORDIS_COMMANDS", 2500))
SEED = os.environ.get("ORDIS_SEED", "1")


def read(file):
    """A reply as (type, content), so that no two encodings look alike."""
    line = file.readline()
    assert line.endswith(b"\r\n"), "the server closed the connection"
    kind, text = line[:1], line[1:-2]
    if kind == b"$" and text != b"-1":
        return kind, file.read(int(text) + 2)[:-2]
    if kind == b"*" and text != b"-1":
        return kind, [read(file) for _ in range(int(text))]
    return (b"nil" + kind, None) if kind in b"$*" else (kind, text)


def with_scores_read(reply):
    """Redis prints 17 digits of a score and at times -0 as 0; we print what reads back."""
    kind, content = reply
    if kind == b"*":
        return kind, [with_scores_read(part) for part in content]
    try:
        return kind, (float(content) + 0).hex().encode() if kind in (b"$", b",") else content
    except ValueError:
        return reply


def comparable(command, reply, is_ours):
    name, (kind, content) = command[0], reply
    if kind == b":" and name.endswith(("TTL", "EXPIRETIME")) and int(content) > 0:
        time, second = int(content), 1000 if name.startswith("P") else 1
        exact = name.endswith("TIME") and time >= FAR_OFF * second
        return kind, time if exact or is_ours else pytest.approx(time, rel=0, abs=60 * second)
    if kind == b"*" and name == "KEYS" and not is_ours:
        return kind, sorted(content)
    if kind == b"*" and name == "SCAN" and not is_ours:
        return kind, [content[0], (b"*", sorted(content[1][1]))]
    if kind == b"*" and name == "ZSCAN":
        flat = with_scores_read(content[1])[1]
        return content[0], sorted(zip(flat[::2], flat[1::2]))
    if kind == b"*" and name == "ZRANDMEMBER":
        return kind, [part[0] for part in content]
    return with_scores_read(reply) if name.startswith(("Z", "BZ")) else reply


def replies(client, commands, is_ours):
    client.socket.sendall(b"".join(encode(*command) for command in commands))
    queued = []
    for command in commands:
        reply = read(client.file)
        if reply == (b"+", b"QUEUED"):
            queued.append(command)
        if command[0] == "EXEC" and reply[0] == b"*":
            reply = [comparable(*pair, is_ours) for pair in zip(queued, reply[1], strict=True)]
        if command[0] in ("EXEC", "DISCARD"):
            queued = []
        yield reply if command[0] == "EXEC" else comparable(command, reply, is_ours)


def compare(ours, theirs, commands):
    answers = zip(list(replies(ours, commands, True)), list(replies(theirs, commands, False)))
    for i, (got, expected) in enumerate(answers):
        assert got == expected, "\n".join(repr(c)[:200] for c in commands[max(0, i - 8):i + 1])


@pytest.fixture(scope="module")
def redis():
    with Redis("--databases", 1) as server:
        yield server


@pytest.mark.parametrize("tree", trees())
def test_replies_are_those_of_redis(redis, tree):
    with Ordis("--tree", tree) as ordis:
        for protocol in (2, 3):
            pair = ordis.client(), redis.client()
            for client in pair:
                client.pipeline([["HELLO", protocol], ["FLUSHALL"]])
            source, sent = Commands(f"{SEED} {tree} {protocol}"), 0
            while sent < COUNT // 2:
                compare(*pair, batch := source.batch())
                sent += len(batch)
            compare(*pair, [command for key in [*STRINGS, *SMALL_SETS, *LARGE_SETS, *LEX_SETS]
                            for command in (["GET", key], ["PEXPIRETIME", key],
                                            ["ZRANGE", key, 0, -1, "WITHSCORES"])])
            assert pair[0]("TREE", "CHECK") == "OK"
