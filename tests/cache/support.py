from harness import wait_until

MB = 1 << 20
POLICIES = ["allkeys-lru", "allkeys-lfu", "allkeys-random",
            "volatile-lru", "volatile-lfu", "volatile-random", "volatile-ttl"]


def write(db, keys, *options, size=100):
    keys = list(keys)
    for at in range(0, len(keys), 1000):
        replies = db.pipeline(("SET", key, bytes(size), *options) for key in keys[at:at + 1000])
        assert set(replies) == {"OK"}


def named(prefix, count):
    return [f"{prefix}{i:06}" for i in range(count)]


def used(db):
    return db.info("memory")["used_memory_dataset"]


def shrink_to(db, limit):
    assert db("CONFIG", "SET", "maxmemory", limit) == "OK"
    wait_until(lambda: used(db) <= limit, "keys to be evicted")


def listener(server, pattern="__keyevent@*"):
    client = server.client()
    assert client("PSUBSCRIBE", pattern)[2] == 1
    return client


def heard(client):
    """(channel, text) of each message so far."""
    client.send("UNSUBSCRIBE", "end")
    return [tuple(message[2:]) for message in iter(client.read, [b"unsubscribe", b"end", 1])]


def events(client):
    return [f"{channel.split(b':', 1)[1].decode()} {text.decode()}"
            for channel, text in heard(client)]
