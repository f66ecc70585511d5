"""Failover by the stock Redis Sentinel, in the group that scripts/group starts."""

import itertools
import os
import re
import signal
import socket
import subprocess
import threading
from collections import namedtuple
from contextlib import suppress

import pytest
import redis
from redis.sentinel import Sentinel

from durable.support import expect_identical
from harness import SOURCE, Client, Process, wait_until

GROUP = SOURCE / "scripts" / "group"
Member = namedtuple("Member", "port pid folder")


@pytest.fixture
def group():
    with Process([GROUP, "--port", 0], "The primary of") as group:
        group.members = [Member(int(port), int(pid), folder) for port, pid, folder
                         in re.findall(r"port (\d+) +pid (\d+) +(.*)", group.log())]
        for member in group.members[3:]:
            with Client(member.port) as db:  # it would take 18 seconds to demote the old primary
                assert db("SENTINEL", "DEBUG", "info-period", 200, "publish-period", 200) == "OK"
        yield group
        group.process.send_signal(signal.SIGINT)
        assert group.process.wait() == 0
    for member in group.members:
        assert not os.path.exists(f"/proc/{member.pid}") and not os.path.exists(member.folder)


class Application(threading.Thread):
    """Writes to whichever server the Sentinels name, and notes what WAIT confirmed."""

    def __init__(self, sentinels):
        super().__init__()
        self.sentinel = Sentinel([("127.0.0.1", m.port) for m in sentinels], socket_timeout=0.5)
        self.written, self.confirmed, self.stopping = [], [], False

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.stopping = True
        self.join()

    def run(self):
        primary = self.sentinel.master_for("ordis")
        for n in itertools.takewhile(lambda _: not self.stopping, itertools.count()):
            with suppress(redis.ConnectionError, redis.TimeoutError, redis.ResponseError):
                _, replicas = primary.pipeline(transaction=False).set(n, n).wait(2, 20).execute()
                self.written.append(n)
                self.confirmed += [n] * (replicas == 2)


@pytest.mark.parametrize("fate", [signal.SIGKILL, signal.SIGSTOP], ids=["killed", "frozen"])
def test_failover(group, start, stack, fate):
    old, *others = servers = group.members[:3]
    with Application(group.members[3:]) as app:
        wait_until(lambda: len(app.confirmed) >= 200, "confirmed writes")
        os.kill(old.pid, fate)
        wait_until(lambda: group.log().count("The primary of") == 2, "a failover")
        count = len(app.written)
        wait_until(lambda: len(app.written) > count + 5, "writing to resume")

        if fate == signal.SIGKILL:
            assert "server-1 has ended" in group.log()
            start("--dir", old.folder, "--port", old.port)
        else:
            os.kill(old.pid, signal.SIGCONT)
        count = len(app.confirmed)
        wait_until(lambda: len(app.confirmed) > count + 20, "the old primary to confirm writes")

    clients = {m.port: stack.enter_context(Client(m.port)) for m in servers}
    port = app.sentinel.discover_master("ordis")[1]
    new = clients.pop(port)
    assert port in [m.port for m in others]
    assert new("MGET", *app.confirmed) == [b"%d" % n for n in app.confirmed]
    assert [db("ROLE")[:3] for db in clients.values()] == [[b"slave", b"127.0.0.1", port]] * 2
    expect_identical(new, *clients.values())


def test_a_group_that_cannot_start_says_why():
    def refusal(*args):
        done = subprocess.run([GROUP, *map(str, args)], capture_output=True, text=True, timeout=60)
        assert done.returncode == 1
        return done.stderr

    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert "cannot use port" in refusal("--port", taken.getsockname()[1])
    assert "shrub" in refusal("--port", 0, "--tree", "shrub")
