"""Sharded pub/sub, byte for byte beside Redis."""

import pytest

from compat.comparing import read
from harness import Redis

END = ["PING", "end"]
# Who sends what. A command names one channel where Redis's replies would be in no order.
STORY = [(who, line.split()) for who, line in [
    (0, "SUNSUBSCRIBE"), (0, "SUNSUBSCRIBE news"), (0, "SSUBSCRIBE"), (2, "SPUBLISH news none"),
    (0, "SSUBSCRIBE news news sport"), (0, "GET k"), (0, "SUBSCRIBE news"), (1, "PSUBSCRIBE *"),
    (2, "SPUBLISH news sharded"), (2, "PUBLISH news plain"), (2, "PUBLISH sport plain"),
    (1, "SSUBSCRIBE news"), (2, "SPUBLISH news both"), (2, "SPUBLISH news"),
    (2, "PUBSUB SHARDCHANNELS n*"), (2, "PUBSUB SHARDCHANNELS x"), (2, "PUBSUB CHANNELS"),
    (2, "PUBSUB SHARDNUMSUB news sport other"), (2, "PUBSUB SHARDNUMSUB"),
    (2, "PUBSUB NUMSUB news sport"), (0, "UNSUBSCRIBE"), (0, "GET k"), (2, "SPUBLISH sport still"),
    (0, "SUNSUBSCRIBE other sport"), (2, "PUBSUB SHARDCHANNELS"), (0, "SUNSUBSCRIBE"), (0, "GET k"),
    (1, "RESET"), (2, "SPUBLISH news nobody"), (2, "PUBSUB SHARDCHANNELS")]]


def heard(client):
    """All that has been sent to it so far."""
    client.send(*END)
    replies = [read(client.file)]
    while b"end" not in repr(replies[-1]).encode():
        replies.append(read(client.file))
    return replies


def play(server, protocol):
    clients = [server.client() for _ in range(3)]
    for client in clients:
        client("HELLO", protocol)
    for who, command in STORY:
        clients[who].send(*command)
        yield command, [heard(client) for client in [clients[who], *clients]]


@pytest.mark.parametrize("protocol", [2, 3])
def test_replies_and_messages_are_those_of_redis(server, protocol):
    with Redis() as redis:
        for ours, theirs in zip(play(server, protocol), play(redis, protocol), strict=True):
            assert ours == theirs


def test_a_subscriber_that_has_gone_is_forgotten(server, db):
    listener = server.client()
    listener("SSUBSCRIBE", "news")
    assert db("CLIENT", "KILL", "TYPE", "pubsub") == 1
    assert db.pipeline([["PUBSUB", "SHARDCHANNELS"], ["SPUBLISH", "news", 1]]) == [[], 0]
