"""Many connections with mixed traffic at a set rate, dropped at awkward moments."""

import random
import socket
import statistics
import struct
import time

from guard.capped import MB
from harness import Client, Error, encode, wait_until

KEYS, SETS, MEMBERS = 20_000, 20, 300


class Traffic:
    """The data is of a bounded size, which `fill` reaches at once."""

    def __init__(self, server, connections):
        self.port = server.port
        self.random = random.Random(1)
        self.clients = [Client(self.port) for _ in range(connections)]
        self.requests = self.drops = 0

    def key(self):
        return f"key:{self.random.randrange(KEYS):06}"

    def value(self):
        return self.random.randbytes(self.random.choice([8, 30, 200, 700]))

    def member(self):
        return f"set:{self.random.randrange(SETS)}", self.random.randrange(MEMBERS)

    def fill(self, db):
        for _ in range(3 * KEYS // 1000):
            db.pipeline(self.commands(1000))

    def commands(self, count):
        for _ in range(count):
            key, (name, member) = self.key(), self.member()
            yield self.random.choice([
                ["SET", key, self.value()], ["SET", key, self.value()], ["DEL", key],
                ["SET", key, self.value(), "PX", 500], ["GET", key], ["RANK", key],
                ["NTH", 1 + member], ["RANGE", key, "+", "LIMIT", 0, 20],
                ["DELRANGE", key, key], ["ZADD", name, self.random.random(), member],
                ["ZREM", name, member], ["ZRANK", name, member], ["PUBLISH", "news", key]])

    def converse(self, client):
        key, value = self.key(), self.value()
        commands = [*self.commands(self.random.choice([0, 0, 1, 10])),
                    ["SET", key, value], ["GET", key]]
        in_transaction = self.random.random() < 0.1
        replies = client.pipeline([["MULTI"], *commands, ["EXEC"]] if in_transaction else commands)
        replies = replies[-1] if in_transaction else replies
        assert replies[-1] == value and not any(isinstance(r, Error) for r in replies), replies
        self.requests += len(commands)

    def drop(self, client):
        client.socket.sendall(self.random.choice([
            encode("SET", self.key(), "v" * 5000)[:-100],
            encode("WATCH", self.key()) + encode("MULTI") + encode("SET", self.key(), 1),
            encode("BZPOPMIN", "never", 0), encode("SUBSCRIBE", "news", self.key()),
            encode("RANGE", "-", "+", "LIMIT", 0, 1000), b"*1\r\nnonsense", b""]))
        if self.random.random() < 0.5:
            client.socket.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
        client.close()
        self.drops += 1

    def step(self):
        i = self.random.randrange(len(self.clients))
        if self.random.random() < 0.05:
            self.drop(self.clients[i])
            self.clients[i] = Client(self.port)
        else:
            self.converse(self.clients[i])


def run(traffic, measure, seconds, rate):
    """Returns the median of measure() in each quarter of the run. A stall makes the run longer."""
    quarters = []
    for quarter in range(1, 5):
        samples = []
        while not samples or traffic.requests < rate * seconds * quarter / 4:
            began, before = time.monotonic(), traffic.requests
            for _ in range(50):
                traffic.step()
            samples.append(measure())
            time.sleep(max(0, began + (traffic.requests - before) / rate - time.monotonic()))
        quarters.append([statistics.median(column) for column in zip(*samples)])
        used, resident = (n / MB for n in quarters[-1])
        print(f"quarter {quarter}: {traffic.requests} requests, {traffic.drops} drops, "
              f"{used:.1f} MiB used, {resident:.1f} resident", flush=True)
    return quarters


def soak(server, options):
    db, count = server.client(), options.connections

    def measure():
        return db.info("memory")["used_memory"], server.memory()

    def held_by_clients():
        return db.info("memory")["mem_clients_normal"]

    empty, held = measure(), held_by_clients()
    traffic = Traffic(server, count)
    assert all(client("PING") == "PONG" for client in traffic.clients)
    used, resident = ((now - before) / count for now, before in zip(measure(), empty))
    print(f"an idle connection, of {count}: {used:.0f} bytes used, {resident:.0f} resident")
    assert used < 2048

    traffic.fill(db)
    quarters = run(traffic, measure, options.seconds, options.rate)
    for early, late in zip(quarters[1], quarters[3]):
        assert late < 1.1 * early + 2 * MB, "memory did not stay level"
    assert db("TREE", "CHECK") == "OK"
    for client in traffic.clients:
        traffic.drop(client)
    wait_until(lambda: db.info()["connected_clients"] == 1, "the clients to be noticed gone")
    wait_until(lambda: held_by_clients() < held + MB // 2, "the clients' memory to be freed")
