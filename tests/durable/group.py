"""Three servers, each on a troubled machine behind a gate, and three stock Sentinels."""

import os
import signal
from collections import Counter
from contextlib import ExitStack, suppress

from durable.gate import Gate
from durable.support import following
from durable.trouble import Machine
from harness import Client, Process, free_port, redis_program, wait_until

GONE = (OSError, EOFError)  # what a client meets when its server is dead, frozen or changes role
COUNTERS = {"sync_full": "full copies", "sync_partial_ok": "resumptions",
            "aof_rewrites": "compactions"}
SETTINGS = ["--fsync", "always", "--auto-aof-rewrite-min-size", "256kb",
            "--auto-aof-rewrite-percentage", 50, "--repl-backlog-size", "512kb",
            "--repl-timeout", 2]
SENTINEL_CONFIG = """bind 127.0.0.1
port {port}
sentinel monitor ordis 127.0.0.1 {primary} 2
sentinel down-after-milliseconds ordis 300
sentinel failover-timeout ordis 1500
sentinel parallel-syncs ordis 2
"""
# During a failover Sentinel sends INFO once a second whatever these say, and it promotes no replica
# whose INFO is older than five times ping-period.
SENTINEL_TIMES = ["info-period", 100, "publish-period", 100, "ping-period", 250, "ask-period", 100,
                  "tilt-period", 500, "min-link-reconnect-period", 1000]


class Node:
    """A server through all its restarts. The group knows it by its gate's port, which stays."""

    def __init__(self, home, gate, flags):
        self.name, self.gate, self.machine = home.name, gate, Machine(home)
        self.flags = [*SETTINGS, *flags, "--replica-announce-ip", "127.0.0.1",
                      "--replica-announce-port", gate.port]
        self.output = home / "output"  # of the runs that have ended
        self.server, self.counts = None, Counter()

    def __enter__(self):
        return self

    def __exit__(self, failure, *_):
        if self.server:
            self.end(cleanly=not failure)
        if failure and self.output.exists():
            print(f"---- {self.name}, at {self.gate.port}\n{self.output.read_text()[-4000:]}")

    def start(self, *flags):
        self.server = self.machine.start(*self.flags, *flags)
        self.gate.target = self.server.port

    def end(self, cleanly):
        with suppress(*GONE):
            info = self.info()
            self.counts.update({name: info[field] for field, name in COUNTERS.items()})
        server, self.server, self.gate.target = self.server, None, None
        try:
            assert server.process.poll() is None, f"{self.name} ended by itself:\n{server.log()}"
            if cleanly:
                server.stop()
        finally:
            server.kill()
            with self.output.open("a") as output:
                output.write(server.log())
            server.scratch.cleanup()

    def freeze(self):
        self.server.process.send_signal(signal.SIGSTOP)
        os.waitpid(self.server.process.pid, os.WUNTRACED)

    def thaw(self):
        self.server.process.send_signal(signal.SIGCONT)

    def client(self, patience):
        """It goes round the gate, as a client on the server's side of a cut would."""
        if not (port := self.gate.target):
            raise ConnectionRefusedError(f"{self.name} is down")
        db = Client(port)
        db.socket.settimeout(patience)
        return db

    def info(self):
        with self.client(patience=1) as db:
            return db.info()


class Sentinel(Process):
    def __init__(self, home, primary):
        home.mkdir()
        self.port, config = free_port(), home / "sentinel.conf"
        config.write_text(SENTINEL_CONFIG.format(port=self.port, primary=primary))
        super().__init__([redis_program("redis-sentinel", home), config], r"\+monitor")

    def ask(self, *words):
        with Client(self.port) as db:
            return db("SENTINEL", *words)

    def knows_everyone(self):
        return len(self.ask("REPLICAS", "ordis")) == len(self.ask("SENTINELS", "ordis")) == 2

    def is_at_rest(self):
        fields = self.ask("MASTER", "ordis")
        return fields[fields.index(b"flags") + 1] == b"master"


class Group(ExitStack):
    def __init__(self, home):
        super().__init__()
        self.home, self.nodes, self.sentinels = home, [], []

    def start(self):
        gates = []
        for i in range(3):
            gates.append(self.enter_context(Gate(gates)))
        for i, gate in enumerate(gates):
            role = following(gates[0].port) if i else ()
            self.nodes.append(self.enter_context(Node(self.home / f"server-{i + 1}", gate, role)))
            self.nodes[-1].start()
        for i in range(3):
            sentinel = self.enter_context(Sentinel(self.home / f"sentinel-{i + 1}", gates[0].port))
            assert sentinel.ask("DEBUG", *SENTINEL_TIMES) == "OK"
            self.sentinels.append(sentinel)
        wait_until(lambda: all(s.knows_everyone() for s in self.sentinels), "the Sentinels to meet")

    def named_by(self, sentinel):
        port = int(sentinel.ask("GET-MASTER-ADDR-BY-NAME", "ordis")[1])
        return next(node for node in self.nodes if node.gate.port == port)

    def primary(self):
        """The node that all the Sentinels name, if they agree."""
        named = {self.named_by(sentinel) for sentinel in self.sentinels}
        return named.pop() if len(named) == 1 else None

    def primary_at_rest(self):
        """The same, once no Sentinel is failing over or about to.

        If the old primary is promoted again while a Sentinel is still finishing the failover from
        it, that Sentinel (7.0) takes the new epoch with its own address, and disagrees for good."""
        return all(sentinel.is_at_rest() for sentinel in self.sentinels) and self.primary()

    def is_whole(self):
        """The Sentinels name a primary, and both the other servers follow it."""
        with suppress(*GONE):
            if (primary := self.primary()) and primary.info()["role"] == "master":
                links = [node.info() for node in self.nodes if node is not primary]
                return all(link.get("master_port") == primary.gate.port and
                           link["master_link_status"] == "up" for link in links)
        return False

    def is_level(self):
        with suppress(*GONE):
            infos = [node.info() for node in self.nodes]
            return len({(info["master_replid"], info["master_repl_offset"]) for info in infos}) == 1
        return False

    def failovers(self):
        return sum(sentinel.log().count("+promoted-slave") for sentinel in self.sentinels)
