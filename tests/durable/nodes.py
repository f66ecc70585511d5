"""Servers that outlast a restart, and a Sentinel to watch them."""

import tempfile
from pathlib import Path

from durable.support import following, wait_for_link, wait_until_level
from durable.trouble import Machine
from harness import Error, Process, free_port, redis_program, wait_until

MB = 1 << 20
HOUR = 3600


class Node(Machine):
    """A machine with a server on it, which keeps its port. `db` is a client of that server."""

    def __init__(self, stack, *args):
        super().__init__(stack.enter_context(tempfile.TemporaryDirectory(prefix="ordis-")))
        self.stack, self.args, self.port = stack, args, 0
        self.log_file = self.folder / "ordis.log"
        self.boot()

    def boot(self):
        self.server = self.stack.enter_context(self.start("--port", self.port, *self.args))
        self.stack.callback(self.empty_disk)  # so that it can stop cleanly
        self.port, self.db = self.server.port, self.server.client()

    def halt(self, how):
        {"stopped": self.server.stop, "killed": self.server.kill}[how]()

    def restart(self, how="killed"):
        self.halt(how)
        self.boot()

    def exhaust_disk(self, primary=None, free=0):
        """Fills the disk, and then the log's reserve. A replica needs its primary for that."""
        self.fill_disk(free)
        for _ in range(200):
            if isinstance((primary or self).db("SET", "filler", bytes(MB // 16)), Error):
                break
        wait_until(lambda: field(self.db, "aof_last_write_status") == "err", "the log to fail")


def start_group(stack, replicas, *args):
    """A primary, and then its replicas."""
    primary = Node(stack, *args)
    others = [Node(stack, *following(primary.port), *args) for _ in range(replicas)]
    wait_until(lambda: primary.db("WAIT", replicas, 10) == replicas, "replicas to connect")
    return primary, *others


def start_chain(stack, *args):
    """A primary, its replica, and a replica of that."""
    first, middle = start_group(stack, 1, *args)
    last = Node(stack, *following(middle.port), *args)
    wait_for_link(last.db)
    wait_until_level(first.db, middle.db, last.db)
    return first, middle, last


def field(db, name):
    return db.info().get(name)


def wait_for_field(db, name, value):
    wait_until(lambda: field(db, name) == value, f"{name} to be {value}")


def copies(db):
    return field(db, "sync_full")


def set_keys(db, prefix, count, *options):
    replies = db.pipeline(("SET", f"{prefix}{i}", i, *options) for i in range(count))
    assert replies == ["OK"] * count


def let_ticks_pass(db):
    """Gives a primary's periodic work the chance to do what it should not."""
    db("WAIT", 99, 250)


class Sentinel(Process):
    """The stock Sentinel, which decides alone and in a hurry. It kills the clients of a server
    whose role it changes."""

    def __init__(self, primary, *replicas, down_after=500):
        self.nodes, self.port = {node.port: node for node in (primary, *replicas)}, free_port()
        self.home = tempfile.TemporaryDirectory(prefix="ordis-")
        config = Path(self.home.name) / "sentinel.conf"
        config.write_text("\n".join([
            "bind 127.0.0.1", f"port {self.port}",
            f"sentinel monitor ordis 127.0.0.1 {primary.port} 1",
            f"sentinel down-after-milliseconds ordis {down_after}",
            "sentinel failover-timeout ordis 3000",
            *(f"sentinel known-replica ordis 127.0.0.1 {node.port}" for node in replicas), ""]))
        super().__init__([redis_program("redis-sentinel", self.home.name), config], r"\+monitor")
        self.db = self.client()
        assert self.db("SENTINEL", "DEBUG", "info-period", 200, "publish-period", 100) == "OK"
        wait_until(lambda: all(view[b"runid"] for view in self.replicas().values()), "Sentinel")

    def __exit__(self, *failure):
        with self.home:
            super().__exit__(*failure)

    def replicas(self):
        views = [dict(zip(v[::2], v[1::2])) for v in self.db("SENTINEL", "REPLICAS", "ordis")]
        return {int(view[b"port"]): view for view in views}

    def wait_for_successor(self):
        wait_until(lambda: "+switch-master" in self.log(), "a failover")
        heir = self.nodes[int(self.db("SENTINEL", "GET-MASTER-ADDR-BY-NAME", "ordis")[1])]
        heir.db = heir.server.client()
        return heir

    def wait_until_following(self, primary, node):
        wait_until(lambda: int(self.replicas()[node.port][b"master-port"]) == primary.port,
                   "Sentinel to point a server at the new primary")
        node.db = node.server.client()
