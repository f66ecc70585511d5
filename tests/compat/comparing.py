"""Sends the same commands to Ordis and to Redis, and compares all that they may not differ on."""

import os

import pytest

from compat.random_commands import FAR_OFF
from harness import encode

COUNT = int(os.environ.get("ORDIS_COMMANDS", 2500))
SEED = os.environ.get("ORDIS_SEED", "1")


def read(file):
    """A reply as (type, content), so that no two encodings look alike."""
    line = file.readline()
    assert line.endswith(b"\r\n"), "the server closed the connection"
    kind, text = line[:1], line[1:-2]
    if kind == b"$" and text != b"-1":
        return kind, file.read(int(text) + 2)[:-2]
    if kind in b"*~%>" and text != b"-1":
        return kind, [read(file) for _ in range(int(text) * (2 if kind == b"%" else 1))]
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


def sorted_pairs(flat):
    return [part for pair in sorted(zip(flat[::2], flat[1::2])) for part in pair]


def shape_of(reply):
    kind, content = reply
    return kind, [shape_of(part) for part in content] if isinstance(content, list) else None


# Only Redis's replies are sorted, so ours must be in byte order as they come.
SORTED = {"HGETALL": sorted_pairs,
          **dict.fromkeys(["KEYS", "HKEYS", "SMEMBERS", "SINTER", "SUNION", "SDIFF"], sorted)}
SORTED_PAGES = {"SCAN": sorted, "SSCAN": sorted, "HSCAN": sorted_pairs}


def comparable(command, reply, is_ours):
    name, (kind, content) = command[0], reply
    if kind == b":" and name.endswith(("TTL", "EXPIRETIME")) and int(content) > 0:
        time, second = int(content), 1000 if name.startswith("P") else 1
        exact = name.endswith("TIME") and time >= FAR_OFF * second
        return kind, time if exact or is_ours else pytest.approx(time, rel=0, abs=60 * second)
    if isinstance(content, list) and name in SORTED and not is_ours:
        return kind, SORTED[name](content)
    if kind == b"*" and name in SORTED_PAGES and not is_ours:
        return kind, [content[0], (content[1][0], SORTED_PAGES[name](content[1][1]))]
    if kind == b"*" and name == "HVALS":  # Redis's cannot be put in the order of their fields
        return kind, sorted(content)
    if kind != b"-" and name in ("HRANDFIELD", "SRANDMEMBER", "SPOP", "OBJECT"):
        return shape_of(reply)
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
    """Returns our replies."""
    answers = list(replies(ours, commands, True))
    for i, (got, expected) in enumerate(zip(answers, list(replies(theirs, commands, False)))):
        assert got == expected, "\n".join(repr(c)[:200] for c in commands[max(0, i - 8):i + 1])
    return answers


def fresh_pair(ordis, redis, protocol):
    pair = ordis.client(), redis.client()
    for client in pair:
        client.pipeline([["HELLO", protocol], ["FLUSHALL"]])
    return pair


def compare_batches(pair, source):
    sent = 0
    while sent < COUNT // 2:
        compare(*pair, batch := source.batch())
        sent += len(batch)
